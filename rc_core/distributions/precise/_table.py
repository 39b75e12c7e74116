"""A proper distribution in floats: the precise law where that has digits, and a fallback between.

The cdf is pinned at *anchors*, where the precise law knows better than the fallback. The mass
between two anchors is spread as a panel says, if there is one, and otherwise as the fallback does.
"""

import bisect
import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rc_core._numerics.long._numbers import fraction
from rc_core.distributions.laws._direct import Law, Piecewise
from rc_core.distributions.laws._with_atom import WithAtom
from rc_core.distributions.precise import _stretches
from rc_core.distributions.precise._method import Estimate
from rc_core.distributions.precise._panels import FLOAT_BITS, Comparison, Panel
from rc_core.distributions.precise._stretches import Stretch
from rc_core.distributions.reading._check import Target


def _rising(anchors: dict[float, Estimate]) -> dict[float, Fraction]:
    """The cdf at each, in order. The surest are placed first, and the rest held between them."""
    points, levels = [-math.inf, math.inf], [Fraction(0), Fraction(1)]
    for t, estimate in sorted(anchors.items(), key=lambda pair: pair[1].error):
        tail = fraction(estimate.tail) if estimate.tail.magnitude > -1100 else Fraction(0)
        place = bisect.bisect(points, t)
        level = 1 - tail if estimate.upper else tail
        levels.insert(place, min(max(level, levels[place - 1]), levels[place]))
        points.insert(place, t)
    return dict(zip(points[1:-1], levels[1:-1], strict=True))


def _atom_at_the_end(comparison: Comparison) -> float | None:
    """The lower end, if the precise law is sure of a mass there."""
    low = comparison.solver.ends.low
    if low is None or float(low) != low:
        return None
    return float(low) if comparison.probe(float(low)).bits > FLOAT_BITS else None


def _between(comparison: Comparison, panel: Panel | None, levels: dict[float, Fraction]) -> Stretch:
    """`levels` has the cdf at two neighbouring anchors."""
    (start, first), (stop, last) = levels.items()
    mass = float(last - first)
    errors = [2.0**each.error for t, each in comparison.probes.items() if start <= t <= stop]
    tails = np.array([[first, last], [1 - first, 1 - last]], dtype=float)
    if panel is None:
        ends, nodes = np.array([start, stop]), comparison.nodes_between(start, stop)
        return _stretches.inner(comparison.fallback, ends, tails, mass, nodes, 30 * max(errors))
    return _stretches.of_panel(panel, comparison.coordinate, tails, mass, min(errors))


def _beyond(comparison: Comparison, t: float, side: int, mass: Fraction) -> Stretch | None:
    estimate = comparison.probes[t]
    length = float(mass / estimate.density) if estimate.source else comparison.fallback.std()
    return _stretches.outer(comparison.fallback, t, side, float(mass), length, math.inf)


def tabulated(comparison: Comparison, target: Target) -> Law | None:
    """With the moments of `target`, as far as can be; None if the precise law knows no better."""
    panels = {panel.start: panel for panel in comparison.panels()}
    if not panels:
        return None
    atom = _atom_at_the_end(comparison)
    panel_ends = {t for panel in panels.values() for t in (panel.start, panel.stop)}
    anchors = {
        t: estimate
        for t, estimate in comparison.probes.items()
        if (t == atom or t in panel_ends or comparison.knows_better(t))
        and not any(panel.start < t < panel.stop for panel in panels.values())
    }
    levels = _rising(anchors)
    first, last = min(levels), max(levels)
    parts = [
        _beyond(comparison, first, -1, levels[first]) if atom is None else None,
        *(
            _between(comparison, panels.get(a), {a: levels[a], b: levels[b]})
            for a, b in pairwise(levels)
        ),
        _beyond(comparison, last, 1, 1 - levels[last]),
    ]
    loc, scale = float(target.loc), float(target.scale)
    moments = target.moments
    if atom is not None:
        moments = moments - float(levels[atom]) * ((atom - loc) / scale) ** np.arange(len(moments))
    stretches = _stretches.with_moments([part for part in parts if part], moments, loc, scale)
    edges = np.concatenate([stretches[0].edges[:1], *(each.edges[1:] for each in stretches)])
    law = Piecewise.interpolate(edges, np.concatenate([each.densities for each in stretches]), True)
    return law if atom is None else WithAtom(float(levels[atom]), atom, law)
