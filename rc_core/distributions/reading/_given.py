"""Moments as the user gave them: their kind, their support and their rounding."""

import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import MAX_DIGITS, to_float, to_fraction, to_mpf
from rc_core.distributions.reading import _parse
from rc_core.distributions.reading._kinds import FROM_ORDER_ZERO, KINDS, ORTHOGONAL, to_raw
from rc_core.distributions.reading._parse import EXACT, Ratio
from rc_core.distributions.reading._recurrence import Bound
from rc_core.distributions.reading._sequence import MomentSequence

_TIER_BITS = {"double": 53, "double-double": 106}


def read_support(support: Any) -> tuple[Bound, Bound]:
    if support is None:
        return None, None
    if isinstance(support, str) or not hasattr(support, "__len__") or len(support) != 2:
        raise InputError(
            f"support must be (low, high), with None for an open end, not {support!r}."
        )
    low, high = (
        None
        if end is None or end == side * math.inf
        else Fraction(*_parse.exact_ratio(end, "support"))
        for end, side in zip(support, (-1, 1), strict=True)
    )
    if low is not None and high is not None and low >= high:
        raise InputError(f"support must have low < high, not {support!r}.")
    return low, high


@dataclass(frozen=True)
class Given:
    """Entry k is ``values[k]``, give or take ``errors[k]``.

    Attributes
    ----------
    printed : the errors if the entries were rounded for print, as stated or as they look
    looks : how they look rounded, in words; None if ``digits`` was stated or they look exact
    """

    values: list[Ratio]
    errors: list[Ratio]
    kind: str
    support: tuple[Bound, Bound]
    printed: list[Ratio] | None = None
    looks: str | None = None

    @classmethod
    def read(
        cls, moments: Any, support: Any, kind: str, normalize: bool, digits: int | None
    ) -> "Given":
        _options.choice(kind, "kind", KINDS)
        ends = read_support(support)
        if kind in ORTHOGONAL and None in ends:
            raise InputError(f"kind={kind!r} needs the support=(low, high) that maps to [-1, 1].")
        if _options.flag(normalize, "normalize") and kind not in FROM_ORDER_ZERO:
            raise InputError(f"normalize=True divides by order 0, which kind={kind!r} leaves out.")
        entries = _parse.entries_of(moments)
        values, errors = _parse.read_numbers(entries)
        if normalize and values[0][0] <= 0:
            raise InputError("With normalize=True, moments[0] is the total and must be positive.")
        # A total of 1 is there by definition, and was not rounded.
        skip = int(kind in FROM_ORDER_ZERO and values[0][0] == values[0][1])
        looks, printed = None, None
        if digits is not None:
            digits = _options.integer(digits, "digits", 1, MAX_DIGITS)
            printed = _parse.errors_at_digits(values[skip:], digits)
        else:
            looks, printed = _parse.printed_errors(entries[skip:], values[skip:]) or (None, None)
        return cls(values, errors, kind, ends, printed and [EXACT] * skip + printed, looks)

    @property
    def order(self) -> int:
        return len(self.values) - (self.kind in FROM_ORDER_ZERO)

    @property
    def has_unit_mass(self) -> bool:
        top, bottom = self.values[0]
        return self.kind not in FROM_ORDER_ZERO or abs(top - bottom) * 10**6 <= bottom

    def up_to(self, order: int) -> "Given":
        count = order + (self.kind in FROM_ORDER_ZERO)
        values, errors = self.values[:count], self.errors[:count]
        return replace(
            self, values=values, errors=errors, printed=self.printed and self.printed[:count]
        )

    def as_printed(self) -> "Given":
        return replace(self, errors=self.printed or self.errors)

    def loosened(self, factor: int) -> "Given":
        return replace(self, errors=[(top * factor, bottom) for top, bottom in self.errors])

    def floats(self) -> Floats:
        """The entries over the first, for a kind that starts at order 0."""
        top, bottom = self.values[0]
        return np.array([to_float(n * bottom, d * top) for n, d in self.values])

    def rounded(self, precision: str | int) -> "Given":
        """To the bits of a compiled tier, if `precision` names one."""
        if not (bits := _TIER_BITS.get(str(precision))):
            return self
        values, errors = list(self.values), list(self.errors)
        for k, ratio in enumerate(self.values):
            if (value := to_fraction(to_mpf(Fraction(*ratio), bits))) != Fraction(*ratio):
                values[k] = value.as_integer_ratio()
                errors[k] = max(Fraction(*errors[k]), abs(value) / 2**bits).as_integer_ratio()
        return replace(self, values=values, errors=errors)

    def sequence(self) -> MomentSequence:
        """The raw moments."""
        if self.kind == "raw" and self.values[0] == (1, 1) and not self.errors[0][0]:
            return MomentSequence.from_ratios(self.values, self.errors)
        values = [Fraction(*ratio) for ratio in self.values]
        errors = [Fraction(*ratio) for ratio in self.errors]
        if self.kind == "raw":
            total = values[0]
            share = errors[0] / total if self.printed else 0
            errors = [(e + abs(v) * share) / total for v, e in zip(values, errors, strict=True)]
            return MomentSequence.from_fractions(
                [value / total for value in values], [Fraction(0), *errors[1:]]
            )
        sequence = to_raw(values, self.kind, self.support)
        if not any(errors):
            return sequence
        if self.kind not in FROM_ORDER_ZERO and len(values) > 1:
            # An error in the mean moves the law without changing it.
            errors[0] = min(errors[0], Fraction(math.isqrt(int(abs(values[1]) * 2**400)), 2**220))
        # Errors that are independent here are not so among the raw moments, so copies carry them.
        rng = random.Random(0)
        pairs = list(zip(values, errors, strict=True))

        def draw() -> int:
            return rng.choice((-1, 1)) * rng.randint(128, 256)

        copies = [[value + error * draw() / 256 for value, error in pairs] for _ in range(3)]
        return sequence.with_copies([to_raw(copy, self.kind, self.support) for copy in copies])
