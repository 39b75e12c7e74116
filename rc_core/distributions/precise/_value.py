"""`Precise`: a number with its error."""

import math
from dataclasses import dataclass
from typing import Any

from rc_core._base._result import Frozen
from rc_core._base._types import Mpf
from rc_core._numerics.long._numbers import mpfs, of_magnitude
from rc_core.distributions.precise._method import Approximate

#: In bits, so that a sharp bound is not lost in the error's own rounding.
_ROUNDED_UP = 1e-4


@dataclass(frozen=True, repr=False)
class Precise(Frozen):
    """A value from a `PreciseLaw`, and how far it may be off.

    ``float(result)`` gives the value as a float. Printing shows the digits that hold and two more.

    Attributes
    ----------
    value, error : mpmath.mpf
        The true value is taken to lie within ``value ± error``. Both keep all their digits whatever
        ``mpmath.mp.dps`` is, though arithmetic on them is rounded to it. The error is infinite for
        a density that may not exist.
    digits : int
        The significant digits of `value` that hold.
    method : str
        ``"derivative"``, ``"pade"`` or ``"mellin"``, whose errors are estimates; ``"bounds"``,
        whose error holds for every law with the moments; ``"atoms"``; ``"support"``, for a point
        outside it; or ``"gauss"``, for an expectation.
    order : int
        The highest moment that was used.

    Examples
    --------
    >>> import rc_core as rc
    >>> die = rc.from_moments_precise([f"{sum(j**k for j in range(1, 7))}/6" for k in range(13)])
    >>> result = die.cdf(2)
    >>> result.method, result.digits >= 30, round(float(result), 6)
    ('atoms', True, 0.333333)
    """

    value: Mpf
    error: Mpf
    digits: int
    method: str
    order: int

    @classmethod
    def _of(cls, number: Approximate, most_digits: int) -> "Precise":
        import mpmath

        (value,) = mpfs(number.value, number.value.bits)
        if number.error == math.inf:
            return cls(value, mpmath.inf, 0, number.method, number.order)
        digits = most_digits
        if number.error > -math.inf:
            held = (number.value.magnitude - number.error - _ROUNDED_UP) * math.log10(2)
            digits = math.floor(max(held, 0)) if most_digits else 0
        (error,) = mpfs(of_magnitude(number.error + _ROUNDED_UP), 24)
        return cls(value, error, digits, number.method, number.order)

    def __getstate__(self) -> dict[str, Any]:
        """With each number as its parts, since mpmath rounds what it unpickles."""
        parts = {name: tuple(map(int, getattr(self, name)._mpf_)) for name in ("value", "error")}
        return super().__getstate__() | parts

    def __setstate__(self, state: Any) -> None:
        import mpmath

        version, fields = state
        for name in ("value", "error"):
            sign, mantissa, exponent, bits = fields[name]
            parts = sign, mpmath.libmp.MPZ(mantissa), exponent, bits
            number = mpmath.mp.make_mpf(parts) if mantissa or not exponent else mpmath.inf
            fields = fields | {name: number}
        super().__setstate__((version, fields))

    def __float__(self) -> float:
        return float(self.value)

    def _texts(self) -> tuple[str, str]:
        """The value, and an error that is rounded up and covers the value's rounding too."""
        import mpmath

        value = mpmath.nstr(self.value, max(self.digits + 2, 3), min_fixed=-5, max_fixed=21)
        return value, mpmath.nstr(1.11 * self.error, 2, min_fixed=-3, max_fixed=3)

    def __str__(self) -> str:
        return " ± ".join(self._texts())

    def __repr__(self) -> str:
        return f"Precise({self}, {self.digits} digits, {self.method}, order {self.order})"

    def to_dict(self) -> dict[str, Any]:
        """As plain data, ready for JSON. The value and the error are text, to keep their digits."""
        value, error = self._texts()
        facts = {"digits": self.digits, "method": self.method, "order": self.order}
        return {"value": value, "error": error, **facts}
