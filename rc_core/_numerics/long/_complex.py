"""Complex long numbers, and the exponential and the logarithm."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rc_core._base._types import Floats, Integers
from rc_core._core import Longs
from rc_core._numerics.long._numbers import factorials

Complexes = NDArray[np.complex128]

#: The exponential's series is summed for arguments this many halvings below 1.
_HALVINGS = 8


@dataclass(frozen=True)
class ComplexLongs:
    real: Longs
    imag: Longs

    @classmethod
    def of(cls, values: Complexes, bits: int) -> "ComplexLongs":
        return cls(Longs.of(values.real.tolist(), bits), Longs.of(values.imag.tolist(), bits))

    def __len__(self) -> int:
        return len(self.real)

    def __getitem__(self, key: int | Integers) -> "ComplexLongs":
        return ComplexLongs(self.real[key], self.imag[key])

    def __setitem__(self, key: int | Integers, value: "ComplexLongs") -> None:
        self.real[key] = value.real
        self.imag[key] = value.imag

    def __sub__(self, other: "ComplexLongs") -> "ComplexLongs":
        return ComplexLongs(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "ComplexLongs") -> "ComplexLongs":
        real = self.real * other.real - self.imag * other.imag
        imag = self.real * other.imag + self.imag * other.real
        return ComplexLongs(real, imag)

    def __truediv__(self, other: "ComplexLongs") -> "ComplexLongs":
        return self * other.reciprocal()

    def reciprocal(self) -> "ComplexLongs":
        factor = 1 / (self.real * self.real + self.imag * self.imag)
        return ComplexLongs(self.real * factor, -self.imag * factor)

    def times(self, factor: Longs | float) -> "ComplexLongs":
        return ComplexLongs(self.real * factor, self.imag * factor)

    def with_bits(self, bits: int) -> "ComplexLongs":
        return ComplexLongs(self.real.with_bits(bits), self.imag.with_bits(bits))

    def real_dot(self, other: "ComplexLongs") -> Longs:
        """The real part of the sum of the products."""
        return self.real @ other.real - self.imag @ other.imag

    def magnitudes(self) -> Floats:
        return np.asarray(np.logaddexp2(2 * self.real.magnitudes(), 2 * self.imag.magnitudes()) / 2)

    def floats(self) -> Complexes:
        values = self.real.floats().astype(complex)
        values.imag = self.imag.floats()
        return values


def polynomial_at(coefficients: Longs, points: ComplexLongs) -> ComplexLongs:
    return ComplexLongs(*coefficients.complex_polynomial(points.real, points.imag))


@lru_cache(maxsize=32)
def _exponential_series(bits: int) -> Longs:
    count = 2
    while _HALVINGS * count + math.lgamma(count + 1) / math.log(2) < bits:
        count += 1
    return 1 / factorials(count, bits)


def complex_exp(z: ComplexLongs) -> ComplexLongs:
    """The series at z / 2**k, squared k times. It loses k bits, where |z| is near 2**(k − 8)."""
    halvings = _HALVINGS + math.ceil(z.magnitudes().max(initial=0))
    reduced = ComplexLongs(z.real.ldexp(-halvings), z.imag.ldexp(-halvings))
    power = polynomial_at(_exponential_series(z.real.bits), reduced)
    real, imag = power.real, power.imag
    for _ in range(halvings):
        product = real * imag
        real = (real + imag) * (real - imag)
        imag = product + product
    return ComplexLongs(real, imag)


def exp(x: Longs) -> Longs:
    return complex_exp(ComplexLongs(x, Longs.zeros(len(x), x.bits))).real


def log(x: Longs) -> Longs:
    """Of positive numbers: a float's logarithm, and the series of log(1 + what that leaves)."""
    rough = Longs.of((x.magnitudes() * math.log(2)).tolist(), x.bits)
    rest = x * exp(-rough) - 1
    bits_per_term = min(-rest.magnitudes().max(), x.bits)
    orders = range(1, 2 + int(x.bits / max(bits_per_term, 1)))
    coefficients = 1 / Longs.of([k if k % 2 else -k for k in orders], x.bits)
    return rough + rest * coefficients.polynomial(rest)


def exp_of_series(series: Longs) -> Longs:
    """As many Taylor coefficients of g = exp(f) as f has, from g′ = f′ g."""
    count = len(series)
    backwards = (series * Longs.of(range(count), series.bits))[::-1]
    result = Longs.zeros(count, series.bits)
    result[0] = exp(series[0])
    for k in range(1, count):
        result[k] = (result[:k] @ backwards[count - 1 - k : count - 1]) / k
    return result
