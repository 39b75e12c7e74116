"""The expectation of any function under a continuous law, by adaptive quadrature."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from rc_core._base._errors import PrecisionWarning, warn
from rc_core._base._types import Floats
from rc_core.distributions.laws._direct import Law, unit_rule
from rc_core.distributions.laws._with_atom import WithAtom


@cache
def _edge_rule() -> tuple[Floats, Floats]:
    """Lobatto's nodes on [0, 1], with the outer two just inside, and their weights."""
    inner = legendre.legroots(legendre.legder([0] * 8 + [1]))
    nodes = np.concatenate([[1e-9 - 1], inner, [1 - 1e-9]])
    return (nodes + 1) / 2, np.linalg.inv(legendre.legvander(nodes, 8))[0]


def vectorised(function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """As in SciPy, a function need only take one number at a time."""

    def each(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(x), dtype=float)
                if values.shape == x.shape:
                    return values
            except (TypeError, ValueError):
                pass
            return np.array([function(point) for point in x], dtype=float)

    return each


def integral(law: Law, function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Of `function` times the density, from `low` to `high`."""
    if isinstance(law, WithAtom):
        at = np.array([law.support()[0]])
        on_atom = float(function(at)[0]) if low <= at[0] <= high else 0.0
        return law.mass * on_atom + (1 - law.mass) * integral(law.rest, function, low, high)
    edges = law.pieces()
    whole = edges[[0, -1]]
    edges = np.unique(np.clip(edges, *law.coordinate(np.array([low, high]))))

    def over(starts: Floats, widths: Floats, rule: tuple[Floats, Floats]) -> Floats:
        nodes, weights = rule
        values, density = law.along((starts[:, None] + widths[:, None] * nodes).ravel())
        held = density != 0
        density[held] *= function(values[held])
        return np.asarray(density.reshape(-1, len(nodes)) @ weights * widths)

    if len(edges) < 2 or not np.isfinite(edges).all():
        return 0.0
    starts, widths = edges[:-1], np.diff(edges)
    with np.errstate(over="ignore", invalid="ignore"):
        sums, total = over(starts, widths, unit_rule(8)), 0.0
        size = float(np.abs(sums).sum())
        if not np.isfinite(size):
            return float(sums.sum())
        open_ends = np.isinf(law.support()) & (edges[[0, -1]] == whole)
        doubt = float(np.abs(sums[[0, -1]])[open_ends].sum())
        # Each piece is halved until its halves agree with it, which also finds a jump.
        for _ in range(50):
            starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
            halves = over(starts, widths, unit_rule(8))
            change = np.abs(halves.reshape(2, -1).sum(axis=0) - sums)
            # Gauss's nodes all miss a jump that is close to an edge.
            at_edges = np.abs(over(starts, widths, _edge_rule()) - halves)
            again = np.tile(change > 1e-13 * size, 2) | (at_edges > 1e-12 * size)
            total += float(halves[~again].sum())
            starts, widths, sums = starts[again], widths[again], halves[again]
            if not 0 < len(sums) < 100_000:
                break
    if doubt + float(change.sum()) > 1e-7 * size:
        warn("The expectation did not converge, and may not exist.", PrecisionWarning)
    return total + float(sums.sum())
