"""Polynomials in floats that follow a precise law wherever it has digits."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev

from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics.long._complex import log
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.precise._coordinate import Coordinate
from rc_core.distributions.precise._method import Estimate, complement
from rc_core.distributions.precise._solver import Solver

_DEGREE = 20
#: The relative accuracy that is aimed at, in bits: about 13 digits.
FLOAT_BITS = 46
#: A value with fewer bits than the first is never used, and one with the second always is.
_LEAST_BITS, _AMPLE_BITS = 4, 36
#: The magnitude of the smallest tail that is followed.
_DEEPEST = -960
_MOST_PROBES = 500


@dataclass(frozen=True)
class Panel:
    """From t = start to stop: log(cdf / sf) and log(pdf), as polynomials in the coordinate."""

    start: float
    stop: float
    logit: Chebyshev
    log_density: Chebyshev


class Comparison:
    """Of where the precise law is better than a `fallback`, which is some law with its moments.

    `probes` holds the best estimate at every point that was looked at.
    """

    def __init__(self, solver: Solver, fallback: Distribution) -> None:
        moments = solver.moments
        self.solver = solver
        self.fallback = fallback
        self.coordinate = Coordinate(
            solver.ends.low, solver.ends.high, float(moments.loc), float(moments.scale)
        )
        self.nodes = float(moments.loc) + float(moments.scale) * moments.nodes
        self.probes: dict[float, Estimate] = {}

    def probe(self, t: float) -> Estimate:
        if t not in self.probes:
            self.probes[t] = self.solver.estimate(Fraction(t))
        return self.probes[t]

    def miss(self, law: Distribution, t: float) -> float:
        """The magnitude of the distance between a law's tail at t and the precise one."""
        estimate = self.probe(t)
        return (estimate.tail - float(law.sf(t) if estimate.upper else law.cdf(t))).magnitude

    def knows_better(self, t: float) -> bool:
        """Whether the precise value there has ample digits, or shows the fallback to be wrong."""
        estimate = self.probe(t)
        if estimate.bits >= _AMPLE_BITS:
            return True
        return estimate.bits > _LEAST_BITS and self.miss(self.fallback, t) > estimate.error - 1

    def _outwards(self, start: float, direction: int) -> list[float]:
        """Points in ever longer steps, as far as the tail has digits and floats can hold it."""
        points, step = [start], 0.25
        while self.probe(points[-1]).bits > _LEAST_BITS:
            if self.probe(points[-1]).tail.magnitude < _DEEPEST:
                break
            v = self.coordinate.of(np.array(points[-1])) + direction * step
            following = float(self.coordinate.values(v))
            if not self.coordinate.holds(following):
                break
            points.append(following)
            step = min(2 * step, 16.0)
        return points[1:]

    def _first_edges(self) -> list[float]:
        inner = [t for t in self.nodes.tolist() if self.coordinate.holds(t)]
        places = np.unique(np.linspace(0, len(inner) - 1, 7).round().astype(int))
        # Padé's approximants may follow a kink at these two points exactly.
        kinks = [t for t in (0.0, float(self.solver.ends.center)) if inner[0] < t < inner[-1]]
        edges = sorted(
            {inner[k] for k in places if abs(inner[k]) > 1e-9 * self.coordinate.scale} | set(kinks)
        )
        return [*self._outwards(edges[0], -1)[::-1], *edges, *self._outwards(edges[-1], 1)]

    def _fitted(self, start: float, stop: float, middle: Estimate, bits: float) -> Panel | None:
        """From the approximant that is best in the middle, if that serves the whole panel."""
        assert middle.source
        ends = self.coordinate.of(np.array([start, stop]))
        angles = np.linspace(math.pi, 0, _DEGREE + 1)
        points = self.coordinate.values(ends.mean() + np.cos(angles) * np.ptp(ends) / 2)
        points[[0, -1]] = start, stop
        values = {}
        for t in (start, stop, *points[1:-1].tolist()):
            local = middle.source.at(Fraction(t), middle.upper)
            if local is None or local.density.sign <= 0 or not 0 < local.tail < 1:
                return None
            if t in (start, stop):
                best = self.probe(t)
                miss = (local.tail - best.on_side(middle.upper)).magnitude
                if miss > max(best.error, best.tail.magnitude - FLOAT_BITS):
                    return None
            values[t] = local
        if len(values) <= _DEGREE:
            return None
        v = self.coordinate.of(np.array(list(values)))

        def through(ratios: list[Longs], bits: float) -> Chebyshev | None:
            heights = log(Longs.join(ratios).with_bits(128)).floats()
            polynomial = Chebyshev.fit(v, heights, _DEGREE, domain=ends)
            polynomial += Chebyshev.fit(v, heights - polynomial(v), _DEGREE, domain=ends)
            steepness = np.abs(polynomial.deriv()(v)).max() * (1 + np.abs(ends).max())
            round_off = 2.0**-50 * (np.abs(polynomial.coef).sum() + steepness)
            return (
                polynomial if np.abs(polynomial.coef[-3:]).max() < 2.0**-bits + round_off else None
            )

        odds = through([local.tail / complement(local.tail) for local in values.values()], bits)
        log_density = through([local.density for local in values.values()], bits - 6)
        if odds is None or log_density is None:
            return None
        return Panel(start, stop, -odds if middle.upper else odds, log_density)

    def _deserves_panel(self, start: float, center: float, stop: float) -> bool:
        """The fallback may be right at one end by chance, as at a center of symmetry."""
        if not (self.probe(center).source and self.knows_better(center)):
            return False
        fallback_error = self.miss(self.fallback, center)
        return all(
            self.knows_better(t) or self.probe(t).error < fallback_error for t in (start, stop)
        )

    def nodes_between(self, start: float, stop: float) -> float:
        return float(np.ptp(np.interp([start, stop], self.nodes, range(len(self.nodes)))))

    def _is_too_short(self, start: float, stop: float) -> bool:
        """To be split. Much less than the space between two nodes is seldom resolved."""
        if self.nodes[0] <= start and stop <= self.nodes[-1]:
            length = self.nodes_between(start, stop)
        else:
            length = 6 * np.ptp(self.coordinate.of(np.array([start, stop])))
        is_sure = min(self.probe(t).bits for t in (start, stop)) >= _AMPLE_BITS
        return bool(length < (0.05 if is_sure else 0.6))

    def panels(self) -> list[Panel]:
        """In increasing order, with gaps where the law has too few digits or no mass."""
        panels = []
        waiting = list(pairwise(self._first_edges()))
        while waiting and len(self.probes) < _MOST_PROBES:
            start, stop = waiting.pop(0)
            center = float(
                self.coordinate.values(self.coordinate.of(np.array([start, stop])).mean())
            )
            estimates = [self.probe(t) for t in (start, center, stop)]
            bits = [min(estimate.bits, FLOAT_BITS) for estimate in estimates]
            tails: Floats = np.array([estimate.tail.magnitude for estimate in estimates])
            if tails.max() < _DEEPEST:
                continue
            if self._deserves_panel(start, center, stop):
                last_try = self._is_too_short(start, stop)
                wanted = min(bits) if last_try else min(max(bits) + 3, FLOAT_BITS)
                if panel := self._fitted(start, stop, estimates[1], wanted):
                    panels.append(panel)
                    continue
            is_empty = not any(estimate.source for estimate in estimates) and np.ptp(tails) < 1e-13
            is_beyond = max(bits) <= _LEAST_BITS and not self.nodes[0] < center < self.nodes[-1]
            if not (is_empty or is_beyond or self._is_too_short(start, stop)):
                waiting += [(start, center), (center, stop)]
        return sorted(panels, key=lambda panel: panel.start)
