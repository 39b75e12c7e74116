"""The moments in the forms that the methods need, each worked out once."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics._precision import bits_for
from rc_core._numerics.long._numbers import scalar
from rc_core._numerics.long._orthogonal import GaussRule, Jacobi, gauss_nodes
from rc_core.distributions.precise._method import Rung
from rc_core.distributions.reading._copies import moments_about
from rc_core.distributions.reading._problem import MomentProblem

#: The nodes of a Gauss rule start as floats, whose range holds coefficients up to this.
_LARGEST_COEFFICIENT = 1e280
_BITS_PER_ORDER = 12


class Moments:
    """Of a law that is not confined to a few atoms.

    Attributes
    ----------
    bits : those that a result may have at most
    order : the highest that the input's digits carry
    size : the nodes of the largest Gauss rule
    loc, scale : the mean and deviation, nearly; Gauss rules are those of (X − loc) / scale
    """

    def __init__(self, problem: MomentProblem, digits: int) -> None:
        recurrence = problem.precise_recurrence
        in_range = np.append(np.abs(recurrence.beta) < _LARGEST_COEFFICIENT, False)
        self.bits = bits_for(digits)
        self.order = min(recurrence.carried, 2 * int(in_range.argmin()) - 1)
        self.size = (self.order + 1) // 2
        self.loc, self.scale = problem.frame
        self.support = problem.support
        self.rounded = bool(problem.moments.errors.any())
        self.copies: tuple[Jacobi, ...] = recurrence.copies
        self.raw = problem.moments.up_to(max(self.order, 2))
        self._rules: dict[Rung, GaussRule | None] = {}
        self._shifted: dict[tuple[Fraction, Fraction, int], list[Longs]] = {}

    def standardized(self, t: Fraction, bits: int) -> Longs:
        return scalar((t - self.loc) / self.scale, bits)

    def unstandardized(self, z: float) -> Fraction:
        return self.loc + self.scale * Fraction(z)

    def rough_nodes(self, size: int) -> Floats:
        return gauss_nodes(*self.copies[0].floats(), size)

    @cached_property
    def nodes(self) -> Floats:
        """Of the largest rule."""
        return self.rough_nodes(self.size)

    def rule(self, rung: Rung) -> GaussRule | None:
        """None if some nodes are too close to separate."""
        if rung not in self._rules:
            bits = self.bits + 64 + 3 * rung.size
            try:
                self._rules[rung] = self.copies[rung.copy].accurate_rule(rung.size, bits)
            except InputError:
                self._rules[rung] = None
        return self._rules[rung]

    def largest_rule(self, rung: Rung) -> GaussRule:
        """That rung's, or a smaller one if its nodes cannot be separated."""
        return self.rule(rung) or self.largest_rule(Rung(3 * rung.size // 4, rung.copy))

    def order_for(self, size: int) -> int:
        """One of a few orders that reach this size, so that small rungs share cheap work."""
        return min(self.order, next((k for k in (48, 100, 200) if k >= 2 * size), self.order))

    def about(self, origin: Fraction, scale: Fraction, copy: int, order: int) -> Longs:
        """The moments of (X − origin) / scale, with room for what Hankel matrices cancel."""
        if (origin, scale, order) not in self._shifted:
            bits = self.bits + 128 + _BITS_PER_ORDER * order
            copies = moments_about(self.raw.up_to(max(order, 2)), origin, scale, bits)
            self._shifted[origin, scale, order] = copies
        given, *disturbed = self._shifted[origin, scale, order]
        return disturbed[(copy - 1) % len(disturbed)] if copy else given
