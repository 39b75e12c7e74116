"""Reading numbers exactly, and judging how many digits they really have."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from rc_core._base._errors import InputError

#: A numerator and a positive denominator, not always in lowest terms.
Ratio = tuple[int, int]

MAX_ORDER = 10_000
EXACT: Ratio = (0, 1)
#: Exponents beyond this many bits would make the exact arithmetic crawl.
_MAX_EXPONENT = 1_000_000


def _mpf_ratio(value: Any) -> tuple[Ratio, int]:
    if value == 0:  # gmpy2 gives its zero the form of mpmath's infinity
        return (0, 1), 0
    sign, mantissa, exponent, _ = map(int, value._mpf_)
    if not mantissa or abs(exponent) > _MAX_EXPONENT or not value - value == 0:
        raise OverflowError
    top = -mantissa if sign else mantissa
    bits = mantissa.bit_length() - (mantissa & -mantissa).bit_length() + 1
    return ((top << exponent, 1) if exponent >= 0 else (top, 1 << -exponent)), bits


def _decimal_ratio(value: Decimal) -> tuple[Ratio, int]:
    if not value.is_finite() or 3 * abs(value.adjusted()) > _MAX_EXPONENT:
        raise OverflowError
    _, digits, exponent = value.as_tuple()
    # Written out as a whole number, it is taken as exact, like an int.
    return value.as_integer_ratio(), len(digits) if exponent else 0


def _fraction_ratio(text: str) -> Ratio:
    # Through Decimal, since int() refuses text of more than 4,300 digits.
    (a, b), (c, d) = (_decimal_ratio(Decimal(part))[0] for part in text.split("/"))
    return Fraction(a * d, b * c).as_integer_ratio()


def _shared_length(lengths: list[int], least: int, slack: int) -> int:
    """The length that many entries were rounded to, or 0 if their lengths look exact."""
    longest = max(lengths, default=0)
    full = sum(length >= longest - slack for length in lengths)
    return longest if longest >= least and 4 * full >= len(lengths) else 0


def _shared_places(decimals: list[Any]) -> int:
    """The many decimal places to which a table was printed, or 0 if it was not printed so."""
    exponents = [
        -int(Decimal(str(each).replace("−", "-")).as_tuple().exponent) for each in decimals
    ]
    most = max(exponents, default=0)
    is_shared = len(exponents) > 3 and exponents.count(most) >= len(exponents) - 1
    return most if is_shared and most > 13 else 0


def entries_of(moments: Any) -> list[Any]:
    if isinstance(moments, str | bytes | Mapping | Set) or not isinstance(moments, Iterable):
        raise InputError("moments must be a sequence of numbers: E[X**k] for k = 0, 1, 2, ...")
    if len(shape := getattr(moments, "shape", (0,))) != 1:
        raise InputError(f"moments must be one-dimensional, not of shape {shape}.")
    entries = [value for value, _ in zip(moments, range(MAX_ORDER + 2), strict=False)]
    if not 0 < len(entries) <= MAX_ORDER + 1:
        raise InputError(f"moments must run from order 0 to an order of at most {MAX_ORDER:,}.")
    return [
        value[()] if type(value) is np.ndarray and not value.ndim else value for value in entries
    ]


def exact_ratio(value: Any, name: str) -> Ratio:
    """One number, in any of the forms a moment may take."""
    return read_numbers([value], lambda _: name)[0][0]


def read_numbers(
    entries: list[Any], name: Callable[[int], str] = "moments[{}]".format
) -> tuple[list[Ratio], list[Ratio]]:
    """Each number, and how far the rounding of its type may have moved it."""
    ratios: list[Ratio] = []
    bits = [0] * len(entries)
    binary: dict[int, int] = {}
    decimal: dict[int, int] = {}
    for k, value in enumerate(entries):
        try:
            if not isinstance(value, float) and isinstance(value, numbers.Rational):
                # A Fraction keeps NumPy's integers, which would overflow.
                ratio = int(value.numerator), int(value.denominator)
            elif isinstance(value, float | np.floating):
                ratio = value.as_integer_ratio()
                width = 53 if isinstance(value, float) else np.finfo(value.dtype).nmant + 1
                # A float that leaves its last bits unused, such as 0.125, was not rounded.
                if ratio[0].bit_length() - (ratio[0] & -ratio[0]).bit_length() >= width - 12:
                    bits[k] = width
            elif hasattr(value, "_mpf_"):
                ratio, binary[k] = _mpf_ratio(value)
            elif isinstance(value, str) and "/" in value:
                ratio = _fraction_ratio(value.replace("−", "-"))
            elif isinstance(value, str | Decimal):
                ratio, decimal[k] = _decimal_ratio(Decimal(str(value).replace("−", "-")))
            elif hasattr(value, "denominator"):  # python-flint's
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
    errors = [(abs(n), d << b) if b else EXACT for (n, d), b in zip(ratios, bits, strict=True)]
    if places := _shared_places([entries[k] for k in decimal]):
        for k in decimal:
            is_whole = k == 0 and ratios[k] == (1, 1)
            errors[k] = EXACT if is_whole else _half_unit(-places)
    return ratios, errors


def _half_unit(exponent: int) -> Ratio:
    return (10**exponent, 2) if exponent >= 0 else (1, 2 * 10**-exponent)


def errors_at_digits(ratios: list[Ratio], digits: int) -> list[Ratio]:
    """Half a unit in the last of `digits` significant digits. A zero is exact."""
    return [
        _half_unit(math.floor(math.log10(abs(n)) - math.log10(d) + 1e-12) + 1 - digits)
        if n
        else EXACT
        for n, d in ratios
    ]


def _plain(value: Any) -> Any:
    """NumPy's short floats would overflow in a comparison with a large one."""
    return value.item() if isinstance(value, np.generic) else value


def _written(value: Any) -> Decimal | None:
    """A number as it would have been typed; None for the types that nobody copies from print."""
    if isinstance(value, str | Decimal) and "/" not in str(value):
        return Decimal(str(value).replace("−", "-"))
    if isinstance(value, float | np.floating | int | np.integer) and abs(_plain(value)) < 1e300:
        return Decimal(str(value if isinstance(value, np.floating) else float(value)))
    return None


def printed_errors(entries: list[Any], ratios: list[Ratio]) -> tuple[str, list[Ratio]] | None:
    """How the entries look rounded, in words, and their errors; None if they look exact.

    Exact decimals grow longer with the order. Rounded ones stop at one number of digits, or of
    decimal places, and only chance zeros make some shorter.
    """
    if all(isinstance(value, numbers.Rational) for value in entries):
        return None
    if any(isinstance(value, float) and float(f"{value:.13g}") != value for value in entries):
        return None
    written = [_written(value) for value in entries]
    # Each one's significant digits, and the exponent of the last.
    shapes = [
        (len(form.digits), int(form.exponent))
        for value, number in zip(entries, written, strict=True)
        if number
        for typed in [isinstance(value, str | Decimal) and number.as_tuple().exponent]
        for form in [(number if typed else number.normalize()).as_tuple()]
    ]
    if None in written or len(shapes) < 3:
        return None

    def shared(lengths: list[int]) -> int:
        longest = max(lengths)
        near = sum(length >= longest - 1 for length in lengths)
        fits = 4 * near >= 3 * len(lengths) and 2 * lengths.count(longest) >= len(lengths)
        return longest if fits and longest >= 3 else 0

    if max(length for length, _ in shapes) > 13:
        return None
    if digits := shared([length for length, _ in shapes]):
        if sum(exponent != 0 for _, exponent in shapes) >= 2:
            return f"{digits} digits", errors_at_digits(ratios, digits)
    elif places := shared([-exponent for _, exponent in shapes]):
        return f"{places} decimal places", [_half_unit(-places) if n else EXACT for n, _ in ratios]
    return None
