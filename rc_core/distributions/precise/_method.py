"""What every method is given, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from rc_core._core import Longs

#: A transform is tried for being exactly rational with up to this many poles.
MOST_EXACT_TERMS = 50


class Rung(NamedTuple):
    """The moments up to order 2 × size, as given (copy 0) or as disturbed in another copy."""

    size: int
    copy: int


@dataclass(frozen=True)
class Local:
    """The probability on one side of a point, and the density there.

    `floor` is the magnitude of an error in the tail that every rung may share, such as the last
    term of a series, and that comparing rungs would therefore miss.
    """

    tail: Longs
    density: Longs
    floor: float

    def of_other_side(self) -> "Local":
        return Local(complement(self.tail), self.density, self.floor)

    def per(self, length: Longs | Fraction) -> "Local":
        """For a variable that is `length` times as wide here."""
        return Local(self.tail, self.density / length, self.floor)


class Approximant(Protocol):
    """One method's law, from one rung."""

    @property
    def exact(self) -> bool:
        """Whether it has all the moments, although it was fitted to fewer."""

    def at(self, t: Fraction, upper: bool) -> Local | None:
        """With P(X > t) if `upper`, and P(X <= t) if not. None where it has no value."""


@dataclass(frozen=True, eq=False)
class Method:
    """`fit` gives None for a rung on which the method breaks down.

    `is_exact` says cheaply whether a fit to a large rung is likely to be `Approximant.exact`.
    """

    name: str
    fit: Callable[[Rung], Approximant | None]
    is_exact: Callable[[], bool] = bool


@dataclass(frozen=True)
class Approximate:
    """Any one number, with the magnitude of its error and where it came from."""

    value: Longs
    error: float
    method: str
    order: int


@dataclass(frozen=True)
class Estimate:
    """A `Local` with the magnitudes of its errors, and where it came from."""

    tail: Longs
    upper: bool
    error: float
    density: Longs
    density_error: float
    method: str
    order: int
    #: The approximant that gave it, which is cheap to ask again nearby.
    source: Approximant | None = None

    @classmethod
    def outside(cls, upper: bool, order: int) -> "Estimate":
        """Beyond an end of the support, where there is nothing."""
        zero = Longs.zeros(1, 64)
        return cls(zero, upper, -math.inf, zero, -math.inf, "support", order)

    @property
    def bits(self) -> float:
        """Those of the tail that hold."""
        return self.tail.magnitude - self.error if self.tail.sign else 0.0

    def on_side(self, upper: bool) -> Longs:
        """The tail above the point, or that at and below it."""
        return self.tail if upper == self.upper else complement(self.tail)

    def probability(self, upper: bool) -> Approximate:
        value = self.on_side(upper)
        error = max(self.error, value.magnitude + 4 - value.bits) if self.tail.sign else self.error
        return Approximate(value, error, self.method, self.order)

    def smaller_tail(self) -> Approximate:
        return self.probability(self.upper)

    def height(self) -> Approximate:
        return Approximate(self.density, self.density_error, self.method, self.order)


def complement(tail: Longs) -> Longs:
    """1 − tail, long enough to keep a small tail's digits, within reason."""
    leading_zeros = min(max(-tail.magnitude, 0), 10 * tail.bits)
    return 1 - tail.with_bits(tail.bits + int(leading_zeros))
