"""Chebyshev's and Markov's bounds, which hold for every law with the moments.

Two laws that share the moments of a Gauss rule have cdfs that differ at t by no more than the
largest mass that either could have there, which is Christoffel's function. The rule is one such
law. Its cdf is also within a node's weight of the true one on either side (Stieltjes). Inside the
law these bounds are wide. In a gap, or beyond an end, they close exponentially fast.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rc_core._core import Longs
from rc_core._numerics.long._numbers import scalar
from rc_core.distributions.precise._method import Rung
from rc_core.distributions.precise._moments import Moments

#: A bound this small beside the nearest weights shows that the point lies where the law is not.
_EMPTY = np.log2(1e-6)


@dataclass(frozen=True)
class Bounds:
    """Of the smaller tail at a point, which is the `upper` one or the lower.

    Attributes
    ----------
    christoffel : the magnitude of the largest mass that the point can hold
    empty : whether the point lies in a gap or beyond an end
    """

    low: Longs
    high: Longs
    upper: bool
    christoffel: float
    empty: bool

    @property
    def error(self) -> float:
        """The magnitude of half their distance."""
        return (self.high - self.low).magnitude - 1


def _from_rule(moments: Moments, t: Fraction, rung: Rung, upper: bool | None) -> Bounds:
    rule = moments.largest_rule(rung)
    weights = rule.weights
    z = moments.standardized(t, weights.bits)
    below = int(((rule.nodes - z).signs() <= 0).sum())
    if upper is None:
        upper = weights[:below].sum() > weights[below:].sum()
    # From the tail's own end: the weights within the tail, and the others.
    ordered = weights[::-1] if upper else weights
    count = len(weights) - below if upper else below
    step = ordered[:count].sum()
    jacobi = moments.copies[rung.copy].head(len(weights) + 1, weights.bits)
    # Beyond the outermost node, one more moment than the rule has gives a sharper bound.
    has_more = count == 0 and 2 * len(weights) <= moments.order
    largest_mass = jacobi.head(len(weights) + has_more, weights.bits).christoffel(z)
    neighbours = ordered[max(count - 1, 0) : count + 1]
    fall = min(largest_mass, neighbours[0]) if count else scalar(0, weights.bits)
    rise = min(largest_mass, neighbours[-1]) if count < len(weights) else scalar(0, weights.bits)
    empty = largest_mass.magnitude < neighbours.magnitudes().min() + _EMPTY
    return Bounds(step - fall, step + rise, upper, largest_mass.magnitude, bool(empty))


def bounds(moments: Moments, t: Fraction, size: int) -> Bounds:
    """Widened by the round-off, and by what the input's rounding moves them."""
    given = _from_rule(moments, t, Rung(size, 0), None)
    slack = given.high.ldexp(-moments.bits)
    for copy in range(1, len(moments.copies) if moments.rounded else 0):
        moved = _from_rule(moments, t, Rung(size, copy), given.upper)
        slack = max(slack, 4 * (given.low - moved.low), 4 * (moved.high - given.high))
        slack = max(slack, 4 * abs(moved.low + moved.high - given.low - given.high))
    low = max(given.low - slack, scalar(0, given.low.bits))
    high = min(given.high + slack, scalar(1, given.low.bits))
    return Bounds(low, high, given.upper, given.christoffel, given.empty)
