"""Reading a moment sequence exactly, and judging how many digits it really has."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._errors import InputError

Ratio = tuple[int, int]

#: Exponents beyond this many bits would make the exact arithmetic crawl.
_MAX_EXPONENT = 1_000_000


def _mpf_ratio(value: Any) -> tuple[Ratio, int]:
    sign, mantissa, exponent, bits = value._mpf_
    if (exponent and not mantissa) or abs(exponent) > _MAX_EXPONENT:
        raise OverflowError
    top = -int(mantissa) if sign else int(mantissa)
    return ((top << exponent, 1) if exponent >= 0 else (top, 1 << -exponent)), bits


def _decimal_ratio(value: Decimal) -> tuple[Ratio, int]:
    if not value.is_finite() or 3 * abs(value.adjusted()) > _MAX_EXPONENT:
        raise OverflowError
    _, digits, exponent = value.as_tuple()
    # Written out as a whole number, it is taken as exact, like an int.
    return value.as_integer_ratio(), len(digits) if exponent else 0


def _shared_length(lengths: list[int], least: int, slack: int) -> int:
    """The length that many entries were rounded to, or 0 if their lengths look exact."""
    longest = max(lengths, default=0)
    full = sum(length >= longest - slack for length in lengths)
    return longest if longest >= least and 4 * full >= len(lengths) else 0


def _entries(moments: Any) -> list[Any]:
    if isinstance(moments, str | bytes | Mapping | Set) or not isinstance(moments, Iterable):
        raise InputError("moments must be a sequence of numbers: E[X**k] for k = 0, 1, 2, ...")
    if isinstance(moments, np.ndarray) and moments.ndim != 1:
        raise InputError(f"moments must be one-dimensional, not of shape {moments.shape}.")
    entries = [value for value, _ in zip(moments, range(_core.MAX_ORDER + 2), strict=False)]
    if not 0 < len(entries) <= _core.MAX_ORDER + 1:
        raise InputError(f"moments must run from order 0 to an order of at most {_core.MAX_ORDER}.")
    return entries


def exact_ratio(value: Any, name: str) -> Ratio:
    """One number, in any of the forms a moment may take."""
    return _read([value], lambda _: name)[0][0]


def _read(entries: list[Any], name: Any) -> tuple[list[Ratio], list[int]]:
    ratios: list[Ratio] = []
    bits = [0] * len(entries)
    binary: dict[int, int] = {}
    decimal: dict[int, int] = {}
    for k, value in enumerate(entries):
        try:
            if type(value) in (int, Fraction):
                ratio = value.as_integer_ratio()
            elif isinstance(value, float | np.floating):
                ratio = value.as_integer_ratio()
                width = 53 if isinstance(value, float) else np.finfo(value.dtype).nmant + 1
                # A float that leaves its last bits unused, such as 0.125, was not rounded.
                if ratio[0].bit_length() - (ratio[0] & -ratio[0]).bit_length() >= width - 12:
                    bits[k] = width
            elif hasattr(value, "_mpf_"):
                ratio, binary[k] = _mpf_ratio(value)
            elif isinstance(value, str) and "/" in value:
                ratio = Fraction(value).as_integer_ratio()
            elif isinstance(value, str | Decimal):
                ratio, decimal[k] = _decimal_ratio(Decimal(value))
            elif isinstance(value, numbers.Rational):
                ratio = int(value.numerator), int(value.denominator)
            else:
                raise InputError(f"{name(k)} must be a real number, not {value!r}.")
        except InputError:
            raise
        except (OverflowError, ValueError, InvalidOperation, ZeroDivisionError):
            raise InputError(f"{name(k)} is not a finite number in range: {value!r}.") from None
        ratios.append(ratio)
    # mpmath numbers and decimals do not record whether they were rounded. Those that were
    # share one length, while exact ones such as 0.1**k grow longer one by one.
    if binary and (width := _shared_length([n for n in binary.values() if n], 40, 4)):
        for k, length in binary.items():
            bits[k] = width * (length >= width - 12)
    if decimal and (width := _shared_length([n for n in decimal.values() if n], 8, 1)):
        for k, length in decimal.items():
            bits[k] = int((width - 1) * math.log2(10)) + 1 if length >= width - 3 else 0
    return ratios, bits


def read_moments(moments: Any) -> tuple[list[Ratio], list[int]]:
    """Each moment as (numerator, denominator), and the bits it was rounded to (0: exact)."""
    ratios, bits = _read(_entries(moments), "moments[{}]".format)
    top, bottom = ratios[0]
    if top != bottom and abs(top - bottom) * 10**6 > bottom:
        raise InputError(
            "moments[0] must be 1: the sequence starts at order 0. Put a 1 in front, or divide "
            "by the total mass."
        )
    return ratios, bits
