"""Long numbers to and from other forms, and a few running products and sums."""

import math
import random
from fractions import Fraction
from itertools import accumulate
from operator import mul

from rc_core._base._types import Mpf
from rc_core._core import Longs
from rc_core._numerics._precision import scaled


def scalar(value: float | Fraction | Mpf, bits: int) -> Longs:
    return Longs.of([value], bits)


def of_magnitude(magnitude: float, bits: int = 64) -> Longs:
    """2**magnitude, to a float's digits."""
    if magnitude == -math.inf:
        return scalar(0, bits)
    whole = math.floor(magnitude)
    return scalar(2.0 ** (magnitude - whole), bits).ldexp(whole)


def entries(values: Longs) -> list[Longs]:
    return [values[k] for k in range(len(values))]


def fractions(values: Longs) -> list[Fraction]:
    return [scaled(Fraction(mantissa), exponent) for mantissa, exponent in values.binary()]


def fraction(value: Longs) -> Fraction:
    (exact,) = fractions(value)
    return exact


def mpfs(values: Longs, bits: int) -> list[Mpf]:
    """Ordinary mpmath numbers rounded to `bits`, whatever ``mpmath.mp.prec`` is."""
    import mpmath

    rounded = (mpmath.libmp.from_man_exp(*pair, bits, "n") for pair in values.binary())
    return [mpmath.mp.make_mpf(raw) for raw in rounded]


def running_products(factors: Longs) -> Longs:
    """1, the first factor, the product of the first two, and so on."""
    return Longs.join(accumulate(entries(factors), mul, initial=scalar(1, factors.bits)))


def running_sums(terms: Longs) -> Longs:
    """0, the first term, the sum of the first two, and so on."""
    return Longs.join(accumulate(entries(terms), initial=scalar(0, terms.bits)))


def powers(base: Longs, count: int) -> Longs:
    """From base**0."""
    return running_products(Longs.zeros(count - 1, base.bits) + base)


def factorials(count: int, bits: int) -> Longs:
    """From 0!."""
    return running_products(Longs.of(range(1, count), bits))


def jittered(values: Longs, magnitude: int, seed: int) -> Longs:
    """Each moved at random, by up to 2**magnitude of itself."""
    rng = random.Random(seed)
    noise = Longs.of([rng.uniform(-1, 1) for _ in range(len(values))], values.bits)
    return values + values * noise.ldexp(magnitude)
