"""Moment sequences in exact arithmetic, with bounds on their uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._types import Floats, Objects
from rc_core._numerics._precision import scaled, to_float


def objects(values: Sequence[int]) -> Objects:
    return np.array(values, dtype=object)


def square_root(value: Fraction, bits: int = 64) -> Fraction:
    """A binary fraction with about `bits` bits of the root."""
    shift = bits - (value.numerator.bit_length() - value.denominator.bit_length()) // 2
    return scaled(Fraction(math.isqrt(int(scaled(value, 2 * shift)))), -shift)


def _shifted(values: Objects, times: int, plus: int) -> Objects:
    """E[(times X + plus)**k] from E[X**k]."""
    result = [values[0]]
    if not plus:
        return objects([value * times**k for k, value in enumerate(values)])
    for _ in range(len(values) - 1):
        values = values[1:] * times + values[:-1] * plus
        result.append(values[0])
    return objects(result)


@dataclass(frozen=True)
class MomentSequence:
    """Moment k is ``values[k] / denominator``, give or take ``errors[k] / denominator``.

    Errors that are not independent would be overstated by any transformation. They are followed
    through `copies` instead: the same sequence, disturbed.
    """

    values: Objects
    errors: Objects
    denominator: int
    copies: tuple["MomentSequence", ...] = ()

    @classmethod
    def from_fractions(
        cls, values: Sequence[Fraction], errors: Sequence[Fraction]
    ) -> "MomentSequence":
        denominator = math.lcm(*(value.denominator for value in values))
        # A finer unit, so that rounding the errors up to it hardly changes them.
        coarsest = max((e.denominator // e.numerator for e in errors if e), default=0)
        denominator <<= max(coarsest.bit_length() - denominator.bit_length() + 8, 0)
        return cls(
            objects([v.numerator * (denominator // v.denominator) for v in values]),
            objects([-(-e.numerator * denominator // e.denominator) for e in errors]),
            denominator,
        )

    def with_copies(self, copies: Sequence["MomentSequence"]) -> "MomentSequence":
        """With the errors that these disturbed copies show."""
        values = [self[k] for k in range(self.order + 1)]
        errors = [2 * max(abs(copy[k] - v) for copy in copies) for k, v in enumerate(values)]
        return replace(self.from_fractions(values, errors), copies=tuple(copies))

    @property
    def order(self) -> int:
        return len(self.values) - 1

    def __getitem__(self, k: int) -> Fraction:
        return Fraction(self.values[k], self.denominator)

    def floats(self) -> Floats:
        return np.array([to_float(value, self.denominator) for value in self.values])

    def up_to(self, order: int) -> "MomentSequence":
        copies = tuple(copy.up_to(order) for copy in self.copies)
        values, errors = self.values[: order + 1], self.errors[: order + 1]
        return MomentSequence(values, errors, self.denominator, copies)

    def standardized(self, loc: Fraction, scale: Fraction) -> "MomentSequence":
        """The moments of (X - loc) / scale."""
        if self.copies:
            plain = MomentSequence(self.values, self.errors * 0, self.denominator)
            moved = [copy.standardized(loc, scale) for copy in self.copies]
            return plain.standardized(loc, scale).with_copies(moved)
        unit = math.lcm(loc.denominator, scale.denominator)
        plus, divisor = -int(loc * unit), int(scale * unit)
        common = objects([divisor**k for k in range(self.order, -1, -1)])
        return MomentSequence(
            _shifted(self.values, unit, plus) * common,
            _shifted(self.errors, unit, abs(plus)) * common if self.errors.any() else self.errors,
            self.denominator * common[0],
        )
