"""A quantile, and how far the cdf's error lets it move."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rc_core._core import Longs
from rc_core._numerics.long._complex import exp, log
from rc_core._numerics.long._numbers import fraction, of_magnitude, running_sums, scalar
from rc_core.distributions.precise._method import Approximate, Estimate, Rung
from rc_core.distributions.precise._solver import Solver
from rc_core.distributions.reading._recurrence import Bound

_MOST_STEPS = 120
#: Where the cdf's relative error is below this magnitude, it is as good as linear within that.
_LINEAR = -10


@dataclass(frozen=True)
class _Search:
    """For the point beyond which the `upper` or the lower tail holds `level`, at most one half."""

    solver: Solver
    level: Longs
    upper: bool

    @property
    def inward(self) -> int:
        """The direction in which that tail grows."""
        return -1 if self.upper else 1

    def excess(self, estimate: Estimate) -> Longs:
        return estimate.on_side(self.upper) - self.level

    def start(self) -> Fraction:
        """The node at which the Gauss rule's tail reaches the level."""
        moments = self.solver.moments
        rule = moments.largest_rule(Rung(moments.size, 0))
        totals = running_sums(rule.weights[:: self.inward])[1:]
        k = int(np.argmax((totals - self.level).signs() >= 0))
        return moments.unstandardized(float(rule.nodes[:: self.inward][k]))

    def newton(self, t: Fraction, tail: Longs, density: Longs) -> Fraction | None:
        """A step on the tail's logarithm, and on that of the distance to the law's end, if any.

        Near such an end the tail is a power of the distance, and the step is exact.
        """
        if tail.sign <= 0 or density.sign <= 0:
            return None
        step = self.inward * log(self.level / tail) * tail / density
        end = self.solver.ends.high if self.upper else self.solver.ends.low
        if end is None or (t - end) * self.inward <= 0:
            return fraction(step + t)
        growth = step / (t - end)
        return end + fraction(exp(growth) * (t - end)) if growth.magnitude < 16 else None

    def polished(self, t: Fraction, estimate: Estimate) -> Fraction | None:
        """Where the approximant behind `estimate` has the level, or as near as it leads."""
        following = self.newton(t, estimate.on_side(self.upper), estimate.density)
        for _ in range(12):
            local = following and estimate.source and estimate.source.at(following, self.upper)
            if (
                not (following and local)
                or (local.tail - self.level).magnitude < estimate.error - 8
            ):
                break
            following = self.newton(following, local.tail, local.density) or following
        return following

    def root(self) -> tuple[Fraction, Estimate, Fraction]:
        """A point whose tail is the level to within its error, and a length to search around it."""
        moments = self.solver.moments
        inner: Bound
        outer: Bound
        outer, inner = moments.support[:: self.inward]
        t, stride = self.start(), moments.scale / moments.size
        for _ in range(_MOST_STEPS):
            estimate = self.solver.estimate(t)
            excess = self.excess(estimate)
            if excess.magnitude <= estimate.error:
                break
            if excess.sign > 0:
                inner = t
            else:
                outer = t
            following = self.polished(t, estimate)
            if following is not None and self._is_between(following, outer, inner):
                t = following
            elif inner is None or outer is None:
                stride *= 2
                t -= excess.sign * self.inward * stride
            else:
                stride = abs(inner - outer) / 2
                t = (inner + outer) / 2
        else:
            estimate = self.solver.estimate(t)
        return t, estimate, stride

    def _is_between(self, t: Fraction, outer: Bound, inner: Bound) -> bool:
        past_outer = outer is None or (t - outer) * self.inward > 0
        return past_outer and (inner is None or (inner - t) * self.inward > 0)

    def reach(self, t: Fraction, stride: Fraction, direction: int) -> Longs | None:
        """How far from t, inward (+1) or outward (−1), the tail is clearly past the level."""
        for _ in range(_MOST_STEPS):
            estimate = self.solver.estimate(t + direction * self.inward * stride)
            excess = self.excess(estimate)
            if excess.sign == direction and excess.magnitude > estimate.error:
                return scalar(stride, 64)
            stride *= 2
        return None


def quantile(solver: Solver, level: Fraction, upper: bool) -> Approximate:
    if level > Fraction(1, 2):
        level, upper = 1 - level, not upper
    search = _Search(solver, scalar(level, solver.bits + 64), upper)
    t, estimate, stride = search.root()
    # Long enough for a point that lies very close to an end.
    value = scalar(t, max(solver.bits + 64, min(t.denominator.bit_length(), 10 * solver.bits)))
    miss = float(np.logaddexp2(estimate.error, search.excess(estimate).magnitude))
    has_slope = estimate.density.sign > 0 and math.isfinite(estimate.density_error)
    if has_slope and miss < search.level.magnitude + _LINEAR:
        error = miss + 1 - estimate.density.magnitude
    else:
        first = fraction(of_magnitude(miss) / estimate.density) if has_slope else stride / 2
        reaches = [search.reach(t, first, direction) for direction in (1, -1)]
        error = max(math.inf if reach is None else reach.magnitude for reach in reaches)
    return Approximate(
        value, max(error, value.magnitude - solver.bits), estimate.method, estimate.order
    )
