"""How much of the differences in a total slope its other terms explain, in words and pictures."""

from typing import Any

import numpy as np

from rc_core._base import _plotting
from rc_core._base._errors import InputError
from rc_core._base._summary import figure, printable, shares
from rc_core._base._types import Axes, Floats, Integers
from rc_core._data import Slope
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._study import Variance
from rc_core._numerics._variance_function import quadratic_form

QUESTION = "What explains the differences?"


def _bands(values: Any) -> tuple[Any, Integers]:
    """A factor's levels, or up to twenty stretches of a number with their means."""
    labels, codes = np.unique(values, return_inverse=True)
    if values.dtype != float or len(labels) <= 20:
        return labels, codes
    edges = np.quantile(values, np.arange(1, 20) / 20)
    codes = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
    return np.bincount(codes, values) / np.bincount(codes), codes


def _along(slope: Slope, values: Any, width: int) -> tuple[Any, Floats]:
    """Those bands, and for each the row of the mean slope within it."""
    labels, codes = _bands(values)
    totals = np.column_stack([np.bincount(codes, slope.shares * c) for c in slope.rows.T])
    return labels, slope.spread_out(totals / np.bincount(codes, slope.shares)[:, None], 1, width)


def _shown(label: Any) -> str:
    return figure(label, 3) if isinstance(label, float) else printable(label)


def explanation(
    slope: Slope, params: Floats, cov: Floats, rest: Variance | None, shown: bool = True
) -> str:
    """`rest` is the variance of the random part, if that can be trusted.

    Unless a test has `shown` that it is there, its interval starts at zero.
    """
    from scipy import special

    gaps = slope.spread_out(
        np.asarray(np.linalg.qr(slope.rows - slope.mean, mode="r")), 1, len(params)
    )
    sizes = np.sqrt(cov.diagonal()) + 1e-300
    _, values, right = np.linalg.svd(gaps * sizes, full_matrices=False)
    rows = right[values > 1e-6 * values[0]] / sizes
    statistic = rows @ params @ np.linalg.pinv(rows @ cov @ rows.T) @ rows @ params
    names = " and ".join(name for name, _ in slope.modifiers) or "the other terms"
    if not len(rows) or special.chdtrc(len(rows), statistic) > 0.05:
        return f"There is no clear evidence that the slope changes with {names}."
    parts = []
    for name, held in slope.modifiers[:3]:
        labels, each = _along(slope, held, len(params))
        low, high = (find(each @ params) for find in (np.argmin, np.argmax))
        ends = (
            f"{figure(each[k] @ params, 3)} where {name} is {_shown(labels.tolist()[k])}"
            for k in (low, high)
        )
        parts.append("from {} to {}".format(*ends))
    known = max(slope.explained(params, cov, 1).value, 0)
    text = f"The mean slope runs {', and '.join(parts)}. " * bool(parts)
    text += f"That makes a standard deviation of {figure(known**0.5, 3)}"
    if rest is None:
        return f"{text}. How much is left beside it cannot be told."
    left, (least, most) = max(rest.value, 0), rest.std_interval(0.95)
    least *= shown
    share = shares((known / (known + most**2 or 1), known / (known + least**2 or 1)))
    return (
        f"{text}, and {figure(left**0.5, 3)} is left (95% interval {figure(least, 3)} to "
        f"{figure(most, 3)}). So {share} of the slopes' variance goes with {names}."
    )


def draw_modifier(
    ax: Axes, slope: Slope, variable: str | None, params: Floats, cov: Floats
) -> Axes:
    held = dict(slope.modifiers)
    if (variable := variable or next(iter(held), None)) not in held:
        raise InputError(f"The slope on {slope.name} changes with {', '.join(held) or 'nothing'}.")
    (ax,), (labels, rows) = (
        _plotting.panels(ax, 1, (5.6, 3.6)),
        _along(slope, held[variable], len(params)),
    )
    means, margins = rows @ params, t_quantile(np.inf, 0.95) * np.sqrt(quadratic_form(rows, cov))
    if labels.dtype == float and len(labels) > 4:
        ax.fill_between(labels, means - margins, means + margins, color=_plotting.INK, alpha=0.15)
        ax.plot(labels, means, color=_plotting.INK)
    else:
        ax.errorbar(range(len(labels)), means, margins, fmt="o", color=_plotting.INK)
        ax.set_xticks(range(len(labels)), map(_shown, labels.tolist()), parse_math=False)
        ax.set_xlim(-0.5, len(labels) - 0.5)
    ax.axhline(slope.mean @ params[slope.at(1)], color=_plotting.ACCENT, label="the average slope")
    ax.legend(frameon=False, fontsize="small")
    _plotting.label(ax, str(variable), f"slope on {slope.name}, with its 95% interval")
    return ax
