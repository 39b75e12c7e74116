"""The ``precision`` option, and mpmath arithmetic that leaves ``mpmath.mp`` alone."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._types import Mpf

MAX_DIGITS = 10_000
#: The relative accuracy that ``precision="auto"`` delivers.
AUTO_TOLERANCE = 1e-13
#: A tier the caller chose warns when the estimated error exceeds this.
WARNING_TOLERANCE = 1e-6
#: Names of the compiled tiers, and their rc_tier values.
NATIVE_TIERS = {"double": 0, "double-double": 1}

_local = threading.local()


def check_precision(precision: object) -> str | int:
    if not isinstance(precision, str):
        return _options.integer(precision, "precision (decimal digits)", 1, MAX_DIGITS)
    if precision != "auto" and precision not in NATIVE_TIERS:
        raise InputError(
            "precision must be 'auto', 'double', 'double-double' or a whole number of digits, "
            f"not {precision!r}."
        )
    return precision


def bits_for(digits: float) -> int:
    return int(digits * 3.3219281) + 4


@contextmanager
def working_bits(bits: int) -> Iterator[Any]:
    """This thread's own mpmath context, at the given precision."""
    if not hasattr(_local, "context"):
        import mpmath

        _local.context = mpmath.MPContext()
    with _local.context.workprec(bits):
        yield _local.context


def to_mpf(value: Fraction, bits: int) -> Mpf:
    """An ordinary mpmath number with `bits` of `value`, whatever ``mpmath.mp.prec`` is."""
    import mpmath

    raw = mpmath.libmp.from_rational(value.numerator, value.denominator, bits, "n")
    return mpmath.mp.make_mpf(raw)


def to_fraction(value: Mpf) -> Fraction:
    """The exact value of a finite mpmath number."""
    sign, mantissa, exponent, _ = value._mpf_
    return scaled(Fraction(-int(mantissa) if sign else int(mantissa)), exponent)


def scaled(value: Fraction, exponent: int) -> Fraction:
    """``value * 2**exponent``."""
    return value * (1 << exponent) if exponent >= 0 else value / (1 << -exponent)


def to_float(numerator: int, denominator: int) -> float:
    """The nearest float, or an infinity."""
    try:
        return numerator / denominator
    except OverflowError:
        return float("inf") if (numerator > 0) == (denominator > 0) else float("-inf")


def as_float(value: Fraction) -> float:
    return to_float(value.numerator, value.denominator)
