"""Maximum entropy for moments known without sampling error."""

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._numerics._precision import working_bits
from rc_core.distributions.laws._direct import Piecewise, clustered_edges, composite_rule
from rc_core.distributions.reading._sequence import MomentSequence

#: Past this order the exponent's terms cancel beyond what double precision holds.
MAX_ORDER = 40
#: The most of the flat law that may be left in the target; it bounds the effect on the cdf.
LEFTOVER_SHARE = 1e-6


def _orthonormal(
    t: Floats, weights: Floats, order: int
) -> tuple[Floats, list[tuple[float, float]]]:
    """Stieltjes' procedure: b[k] p[k + 1] = (t − a[k]) p[k] − b[k − 1] p[k − 1]."""
    rows, steps, b = [np.zeros_like(t), np.ones_like(t)], [], 0.0
    for _ in range(order):
        a = float(weights @ (t * rows[-1] ** 2))
        raised = (t - a) * rows[-1] - b * rows[-2]
        b = float(np.sqrt(weights @ raised**2))
        rows.append(raised / b)
        steps.append((a, b))
    return np.array(rows[2:]), steps


def _expectations(moments: MomentSequence, steps: list[tuple[float, float]]) -> Floats:
    """Of those polynomials under the given moments, in enough bits for the cancellation."""
    with working_bits(128 + 8 * len(steps)) as ctx:
        row = [ctx.mpf(value) / moments.denominator for value in moments.values[: len(steps) + 1]]
        previous, before, means = [0] * len(row), 0.0, []
        for a, b in steps:
            previous, row = (
                row,
                [(row[i + 1] - a * row[i] - before * previous[i]) / b for i in range(len(row) - 1)],
            )
            before = b
            means.append(float(row[0]))
    return np.array(means)


class _Search:
    """A density on a quadrature grid, as the logs of the masses at its nodes."""

    def __init__(self, moments: MomentSequence, window: tuple[float, float]) -> None:
        self.moments = moments
        # Even steps in asinh(t), so that a long tail does not starve the centre.
        low, high = np.arcsinh(np.divide(window, 4))
        self.edges = 4 * np.sinh(clustered_edges(low, high, 256))
        self.edges[[0, -1]] = window
        nodes, self.weights = composite_rule(self.edges, 8)
        self.t = nodes.ravel()
        self.flat = self.weights.ravel() / self.weights.sum()
        self.logs = np.log(self.flat)

    def match(self, order: int, flat_share: float = 0.0, iterations: int = 40) -> bool:
        """Move to the density with the moments of the target, mixed with a share of the flat law.

        The polynomials orthonormal for the current density keep Newton's method well conditioned.
        """
        with np.errstate(all="ignore"):
            masses = np.exp(self.logs)
            basis, steps = _orthonormal(self.t, masses / masses.sum(), order)
            if not np.abs(basis).max() < 1e100:
                return False
            target = (1 - flat_share) * _expectations(self.moments, steps)
            target += flat_share * (basis @ self.flat)
            # Far in the tails a polynomial is huge, and the target's last bits would tilt them.
            target[np.abs(target) < 1e-13] = 0
            no_penalty = np.zeros((order, order))
            logs, converged = _core.tilt(basis, self.logs, target, no_penalty, 1e-9, iterations)
        if converged:
            self.logs = logs
        return converged

    def law(self) -> Piecewise:
        density = np.exp(self.logs).reshape(self.weights.shape) / self.weights
        return Piecewise.interpolate(self.edges, density, True)


def by_rising_order(moments: MomentSequence, window: tuple[float, float]) -> dict[int, Piecewise]:
    """The densities for orders 2, 4, ..., each started from the last. Quick for light tails."""
    search = _Search(moments, window)
    search.logs -= search.t**2 / 2
    top, found = min(moments.order, MAX_ORDER), {}
    for order in (*range(2, top, 2), top):
        if not search.match(order, iterations=120):
            break
        found[order] = search.law()
    return found


def by_homotopy(
    moments: MomentSequence, window: tuple[float, float], order: int
) -> Piecewise | None:
    """The density of one order, reached from the flat law by withdrawing its share.

    Newton's method cannot see tails that hold no mass yet; along this path they always do.
    """
    search = _Search(moments, window)
    share, factor = 1.0, 0.1
    for _ in range(60):
        if share <= 1e-12:
            search.match(order)
            break
        if search.match(order, share * factor):
            share, factor = share * factor, max(factor**1.5, 1e-4)
        elif (factor := factor**0.4) > 0.7:
            break
    return search.law() if share <= LEFTOVER_SHARE else None
