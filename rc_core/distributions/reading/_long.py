"""Thousands of moments, in fixed-point integers just wide enough for what cancels.

Every step is a subtraction. Moments about a point c follow from those of X / c by Pascal's
triangle, and with M[k][j] = E[2 T_k(t) (2t)**j], Chebyshev's recurrence is
M[k + 1][j] = M[k][j + 1] − M[k − 1][j].
"""

import math
import random
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._progress import when_slow
from rc_core._base._types import Floats
from rc_core._numerics._precision import WARNING_TOLERANCE, to_float, working_bits
from rc_core.distributions.reading._parse import Ratio

#: The most of order² × working bits; about five minutes.
_MOST_WORK = 3e13
_CHEBYSHEV_GROWTH = math.log2(1 + math.sqrt(2))

Table = NDArray[np.int64]
Transform = Callable[[list[Ratio]], Floats]


def _log2(value: Fraction) -> float:
    return math.log2(abs(value.numerator)) - math.log2(value.denominator)


def _fixed(moments: list[Ratio], factor: Fraction, bits: int, slope: float) -> list[int]:
    """moments[j] × factor**j × 2**bits, where they grow by at most `slope` bits an order."""
    order = len(moments) - 1
    width = bits + math.ceil(max(slope, 0) * order) + 64
    if order * order * width > _MOST_WORK:
        raise InputError(
            f"Order {order:,} needs {width:,} working bits here, and order² × bits is limited to "
            f"{_MOST_WORK:.0e}. Lower the order, or give the moments about a point within the "
            "support, which needs fewer bits."
        )
    with working_bits(width) as ctx:
        step, power = ctx.mpf(factor.numerator) / factor.denominator, ctx.ldexp(1, bits)
        found = []
        for top, bottom in moments:
            _, mantissa, exponent, _ = power._mpf_
            drop = max(min(abs(top).bit_length(), bottom.bit_length()) - width, 0)
            value, bottom = (top >> drop) * int(mantissa), bottom >> drop
            value = (value << exponent) // bottom if exponent > 0 else value // bottom >> -exponent
            found.append(-value if power < 0 else value)
            power *= step
    return found


def _table(values: list[int], limbs: int) -> Table:
    data = b"".join(value.to_bytes(4 * limbs, "little", signed=True) for value in values)
    table = np.frombuffer(data, "<u4").reshape(len(values), limbs).T.astype(np.int64, order="C")
    table[-1] = table[-1].astype(np.int32)
    return table


def _triangle(values: list[int], chebyshev: bool, progress: bool) -> list[int]:
    """The first entry of each row of differences."""
    count = len(values)
    growth = math.ceil(count * (_CHEBYSHEV_GROWTH if chebyshev else 1))
    limbs = (max(abs(value).bit_length() for value in values) + growth) // 32 + 2
    now, before = _table([2 * v for v in values] if chebyshev else values, limbs), None
    if chebyshev:
        before = _table([*values[1:], 0], limbs)  # T_(−1) = T_1
    heads = [values[0] * (1 + chebyshev)]
    for length in when_slow(range(count, 1, -_core.DIFFERENCE_STEPS), "moments", progress):
        steps = min(_core.DIFFERENCE_STEPS, length - 1)
        words = _core.difference_steps(now, before, length, steps).T.astype("<u4", order="C")
        heads += [int.from_bytes(row.tobytes(), "little", signed=True) for row in words]
    return heads


def _moved(
    moments: list[Ratio],
    shifts: list[Fraction],
    unit: Fraction,
    reach: Fraction,
    bits: int,
    progress: bool,
) -> list[int]:
    """E[((X − Σ shifts) / unit)**j] × 2**bits, for |X| <= reach."""
    order = len(moments) - 1
    if not shifts:
        return _fixed(moments, 1 / unit, bits, _log2(reach / unit))
    *earlier, shift = shifts
    # An error in entry j of the triangle doubles with each row, and is then scaled as the result.
    wide = bits + math.ceil(order * max(1 + _log2(shift / unit), 0))
    heads = _triangle(_moved(moments, earlier, shift, reach, wide, progress), False, progress)
    far = reach + sum(map(abs, shifts))
    return _fixed([(head, 1 << wide) for head in heads], shift / unit, bits, _log2(far / unit))


def _shifts(point: Fraction, width: Fraction) -> list[Fraction]:
    """A tiny shift would need huge integers, so it is made as two large ones."""
    return [] if not point else [point] if 16 * abs(point) > width else [point + width, -width]


def chebyshev_moments(
    moments: list[Ratio], low: Fraction, high: Fraction, progress: bool
) -> Floats:
    """E[T_k] with the support mapped to [−1, 1], to within 1e-30."""
    bits = math.ceil(len(moments) * _CHEBYSHEV_GROWTH) + 128
    half, reach = (high - low) / 2, max(-low, high)
    scaled = _moved(moments, _shifts(low + half, half), half / 2, reach, bits, progress)
    return np.array([to_float(head, 2 << bits) for head in _triangle(scaled, True, progress)])


def masses(
    moments: list[Ratio], low: Fraction, high: Fraction, bits: int, progress: bool
) -> tuple[list[int], int]:
    """Hausdorff's masses as numerators and their denominator, to within 2**−bits."""
    order, width = len(moments) - 1, high - low
    bits += math.ceil(order * math.log2(3)) + 32
    scaled = _moved(moments, _shifts(low, width), width, max(-low, high), bits, progress)
    found, ways = [], 1
    for k, head in enumerate(_triangle(scaled[::-1], False, progress)):
        found.append(ways * head)
        ways = ways * (order - k) // (k + 1)
    return found[::-1], 1 << bits


def carried_order(errors: list[Ratio], size: Callable[[list[Ratio]], float]) -> int:
    """The highest order at which `size` of a disturbance within `errors` is still negligible."""
    top = len(errors) - 1
    if not any(error for error, _ in errors):
        return top
    rng = random.Random(0)
    noise = [(error * rng.choice((-1, 1)), unit) for error, unit in errors]
    good, bad = 1, top + 1
    # Low orders are cheap to try, so the search doubles its way up. It stops within 2%.
    while bad - good > max(good // 50, 1):
        trial = min(2 * good, top) if bad > top else (good + bad) // 2
        if 4 * size(noise[: trial + 1]) <= WARNING_TOLERANCE:
            good = trial
        else:
            bad = trial
    return good
