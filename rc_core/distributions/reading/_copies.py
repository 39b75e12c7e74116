"""Moments in long numbers, with copies that are disturbed within their uncertainty.

Whatever is worked out from every copy shows how far rounding can have moved it.
"""

import math
import random
from fractions import Fraction

from rc_core._core import Longs
from rc_core._numerics.long._numbers import jittered, powers, scalar
from rc_core.distributions.reading._sequence import MomentSequence

#: Copies differ by at least this many bits above the last, which shows the arithmetic's round-off.
_ROUND_OFF = 48


def _shifted(moments: Longs, origin: Fraction, scale: Fraction) -> Longs:
    """Of (X − origin) / scale. The moments of X / origin − 1 are repeated differences."""
    count, bits = len(moments), moments.bits
    if not origin:
        return moments * powers(scalar(1 / scale, bits), count)
    row = moments * powers(scalar(1 / origin, bits), count)
    heads = []
    for _ in range(count):
        heads.append(row[0])
        row = row[1:] - row[:-1]
    return Longs.join(heads) * powers(scalar(origin / scale, bits), count)


def _raw_copies(raw: MomentSequence, bits: int) -> list[Longs]:
    sequences = [raw, *raw.copies]
    copies = [
        Longs.of(each.values, bits) * (1 / scalar(each.denominator, bits)) for each in sequences
    ]
    if raw.copies or not raw.errors.any():
        return copies
    rng = random.Random(0)
    errors = Longs.of(raw.errors, bits) * (1 / scalar(raw.denominator, bits))
    for _ in range(3):
        shares = [rng.choice((-1, 1)) * rng.randint(128, 256) / 256 for _ in raw.errors]
        copies.append(copies[0] + errors * Longs.of(shares, bits))
    return copies


def moments_about(raw: MomentSequence, origin: Fraction, scale: Fraction, bits: int) -> list[Longs]:
    """The moments of (X − origin) / scale as given, and then one or three disturbed copies."""
    # Each order cancels as many bits as the origin lies deviations from zero.
    variance = raw[2] - raw[1] ** 2 if raw.order > 1 else Fraction(0)
    squared_distance = origin**2 / (variance if variance > 0 else scale**2)
    cancelled = math.log2(2 + 2 * math.isqrt(math.ceil(squared_distance)))
    wide = bits + 64 + math.ceil(raw.order * cancelled)
    copies = [_shifted(copy, origin, scale).with_bits(bits) for copy in _raw_copies(raw, wide)]
    given, *others = copies
    magnitude = _ROUND_OFF - given.bits
    return [given, *(jittered(copy, magnitude, k) for k, copy in enumerate(others or [given]))]
