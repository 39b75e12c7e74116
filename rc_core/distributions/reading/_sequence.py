"""Moment sequences in exact arithmetic, with bounds on their uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rc_core._base._types import Floats, Objects
from rc_core._numerics._precision import to_float


def objects(values: Sequence[int]) -> Objects:
    return np.array(values, dtype=object)


def square_root(value: Fraction, bits: int = 64) -> Fraction:
    """A binary fraction with about `bits` bits of the root."""
    shift = bits - (value.numerator.bit_length() - value.denominator.bit_length()) // 2
    up, down = max(shift, 0), max(-shift, 0)
    root = math.isqrt((value.numerator << 2 * up) // (value.denominator << 2 * down))
    return Fraction(root << down, 1 << up)


def _shifted(values: Objects, times: int, plus: int) -> Objects:
    """E[(times X + plus)**k] from E[X**k]."""
    row = [value * times**k for k, value in enumerate(values.tolist())]
    for done in range(1, len(row) if plus else 0):
        row[done:] = [b + a * plus for a, b in pairwise(row[done - 1 :])]
    return objects(row)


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
        ratios = [[number.as_integer_ratio() for number in part] for part in (values, errors)]
        return cls.from_ratios(*ratios)

    @classmethod
    def from_ratios(
        cls, values: Sequence[tuple[int, int]], errors: Sequence[tuple[int, int]]
    ) -> "MomentSequence":
        denominator = math.lcm(*[bottom for _, bottom in values])
        # A finer unit, so that rounding the errors up to it hardly changes them.
        coarsest = max([bottom // top for top, bottom in errors if top], default=0)
        denominator <<= max(coarsest.bit_length() - denominator.bit_length() + 8, 0)
        tops = objects([top * (denominator // bottom) for top, bottom in values])
        slack = objects([-(-top * denominator // bottom) for top, bottom in errors])
        return cls(tops, slack, denominator)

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
        plus, divisor = (f.numerator * (unit // f.denominator) for f in (loc, scale))
        common = objects([divisor**k for k in range(self.order, -1, -1)])
        return MomentSequence(
            _shifted(self.values, unit, -plus) * common,
            _shifted(self.errors, unit, abs(plus)) * common if self.errors.any() else self.errors,
            self.denominator * common[0],
        )
