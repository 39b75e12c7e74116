"""The picture of digits against moments."""

import math
from fractions import Fraction

from rc_core._base import _plotting
from rc_core._base._types import Axes
from rc_core.distributions.precise import _ladder
from rc_core.distributions.precise._atoms import AtomicLaw
from rc_core.distributions.precise._method import Estimate
from rc_core.distributions.precise._stage import Stage

_MOST_STEPS = 12
_MARKERS = {"derivative": "o", "pade": "s", "mellin": "^"}


def steps(stage: Stage, t: Fraction) -> list[Estimate]:
    """The best estimates from about evenly spaced numbers of moments."""
    law = stage.law
    final = law.estimate(t)
    if isinstance(law, AtomicLaw) or final.method == "support":
        return [final]
    ladder = _ladder.sizes(law.moments.size)
    targets = (ladder[0] * k / _MOST_STEPS for k in range(1, _MOST_STEPS + 1))
    sizes = {min(ladder, key=lambda size: abs(size - target)) for target in targets}
    return [law.up_to(t, size) for size in sorted(sizes)]


def plot(estimates: list[Estimate], t: float, determined: bool, ax: Axes) -> Axes:
    (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
    orders = [estimate.order for estimate in estimates]
    digits = [
        max(estimate.bits, 0) * math.log10(2) if determined else 0.0 for estimate in estimates
    ]
    ax.plot(orders, digits, color=_plotting.INK)
    for method in dict.fromkeys(estimate.method for estimate in estimates):
        chosen = [k for k, estimate in enumerate(estimates) if estimate.method == method]
        points = [orders[k] for k in chosen], [digits[k] for k in chosen]
        ax.plot(*points, _MARKERS.get(method, "x"), label=method)
    ax.set_xlim(left=0)
    ax.set_ylim(0, 1.08 * max(*digits, 1))
    ax.legend(frameon=False, fontsize="small", title="method", loc="upper left")
    relation = ">" if estimates[-1].upper else "≤"
    _plotting.label(ax, "moments used", "digits that hold", f"P(X {relation} {t:.6g})")
    return ax
