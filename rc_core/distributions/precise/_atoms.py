"""A law that the moments confine to a few atoms."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rc_core._core import Longs
from rc_core._numerics._precision import as_float, bits_for
from rc_core._numerics.long._numbers import fractions, running_products, running_sums, scalar
from rc_core.distributions.precise._ends import simplest_between
from rc_core.distributions.precise._method import Approximate, Estimate
from rc_core.distributions.reading._problem import MomentProblem
from rc_core.distributions.reading._recurrence import spread, uncertainty

#: Bits by which the true uncertainty may exceed what the copies of the moments show.
_MARGIN = 5


def _plainest(value: Fraction, reach: Fraction) -> Fraction:
    """A fraction within `reach`, if it is too simple to be there by chance."""
    simple = simplest_between(value - reach, value + reach)
    return simple if simple.denominator**3 * reach < 1 else value


@dataclass(frozen=True)
class AtomicLaw:
    """The points and their weights. Errors are magnitudes, and are round-off for exact moments.

    Attributes
    ----------
    leak : the largest mean of Π (X − point)² that the moments allow. Rounded moments cannot tell
        atoms from very narrow peaks, and this bounds the mass that lies away from the points.
    """

    points: list[Fraction]
    weights: Longs
    point_error: float
    weight_error: float
    leak: float
    rounded: bool
    bits: int
    order: int

    @classmethod
    def of(cls, problem: MomentProblem, digits: int) -> "AtomicLaw":
        bits, order = bits_for(digits), problem.moments.order
        rounded = bool(problem.moments.errors.any())
        if problem.single_point:
            leak = scalar(4 * problem.variance[1], 64).magnitude if order > 1 else -math.inf
            one = scalar(1, bits)
            return cls([problem.moments[1]], one, leak / 2, -math.inf, leak, rounded, bits, order)
        recurrence = problem.precise_recurrence
        count, copies = recurrence.atoms or 0, list(recurrence.copies)
        rules = [copy.gauss_rule(count, copy.beta.bits) for copy in copies]
        loc, scale = problem.frame
        unit = scalar(scale, 64).magnitude
        point_error = float(spread([rule.nodes for rule in rules]).max()) + unit + _MARGIN
        points = [loc + scale * node for node in fractions(rules[0].nodes)]
        points = [_plainest(point, Fraction(2) ** math.ceil(point_error)) for point in points]
        weight_error = float(spread([rule.weights for rule in rules]).max()) + _MARGIN
        # The pivot that vanished; on the edge of a support it is not among those that were found.
        pivots = spread([copy.beta for copy in copies])
        pivot = pivots[count] if count < len(pivots) else uncertainty(copies).max()
        norm = running_products(copies[0].beta[:count])[-1].magnitude
        leak = float(norm + pivot + 2 * count * unit + _MARGIN)
        return cls(points, rules[0].weights, point_error, weight_error, leak, rounded, bits, order)

    def snapped(self, t: Fraction) -> Fraction:
        """The atom that a float stands for, as 0.3 does for 3/10; or else `t` itself."""
        return next((point for point in self.points if as_float(point) == t), t)

    def estimate(self, t: Fraction) -> Estimate:
        gaps = Longs.of([point - t for point in self.points], 64)
        distances = gaps.magnitudes()
        nearest = int(distances.argmin())
        on_atom = distances[nearest] <= self.point_error
        count = nearest + 1 if on_atom else int((gaps.signs() < 0).sum())
        below, above = self.weights[:count].sum(), self.weights[count:].sum()
        tail = min(below, above)
        error = self.weight_error + math.log2(len(self.points)) if tail.sign else -math.inf
        strayed = -math.inf
        if self.rounded:
            largest = self.weights[nearest].magnitude
            strayed = largest if on_atom else min(self.leak - 2 * distances.sum(), largest)
        error = max(float(np.logaddexp2(error, strayed)), tail.magnitude - self.bits)
        density_error = math.inf if on_atom else strayed - distances[nearest]
        zero = scalar(0, 64)
        return Estimate(tail, above < below, error, zero, density_error, "atoms", self.order)

    def quantile(self, level: Fraction, upper: bool) -> Approximate:
        """The least point whose cdf reaches the level; from the top, whose sf is at most it."""
        totals = running_sums(self.weights)[1:]
        excess = totals - (1 - level if upper else level)
        doubt = max(self.weight_error + math.log2(len(self.points)), 16 - totals.bits)
        tied = excess.magnitudes() <= doubt
        k = int(np.argmax((excess.signs() > 0) | tied))
        point = scalar(self.points[k], self.bits + 64)
        error = max(self.point_error, point.magnitude - self.bits) if point.sign else -math.inf
        if self.rounded:
            others = Longs.of([other - self.points[k] for other in self.points], 64).magnitudes()
            # Too little mass to matter lies further from the point than this.
            spare = excess.magnitudes().min()
            width = (self.leak - 2 * np.delete(others, k).sum() - spare) / 2
            unsure = tied[k] and k + 1 < len(self.points)
            error = max(error, self.point_error, float(others[k + 1] + 0.01 if unsure else width))
        return Approximate(point, error, "atoms", self.order)
