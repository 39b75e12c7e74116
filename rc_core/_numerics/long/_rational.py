"""Rational functions with long coefficients: interpolation, Taylor series and poles."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics.long import _polynomials
from rc_core._numerics.long._complex import ComplexLongs, polynomial_at
from rc_core._numerics.long._numbers import jittered, scalar
from rc_core._numerics.long._polynomials import plus, times_linear


@dataclass(frozen=True)
class PartialFractions:
    """Σ residues / (x − poles), but for a constant."""

    poles: ComplexLongs
    residues: ComplexLongs


@dataclass(frozen=True)
class Rational:
    numerator: Longs
    denominator: Longs

    def with_bits(self, bits: int) -> "Rational":
        return Rational(self.numerator.with_bits(bits), self.denominator.with_bits(bits))

    def series(self, center: float, count: int) -> Longs:
        """The first `count` Taylor coefficients, from numerator = denominator × series."""
        below = _polynomials.about(self.denominator, center)
        factor = 1 / below[0]
        backwards = below[:0:-1] * factor
        above = _polynomials.about(self.numerator, center) * factor
        series = plus(Longs.zeros(count, above.bits), above[:count])
        for k in range(1, count):
            span = min(k, len(backwards))
            series[k] = series[k] - series[k - span : k] @ backwards[len(backwards) - span :]
        return series

    def _partial_fractions(
        self, rough: PartialFractions | None = None
    ) -> tuple[PartialFractions | None, float]:
        """And the magnitude by which the residues miss their known sum."""
        degree = int(np.flatnonzero(self.denominator.signs()).max(initial=0))
        denominator = self.denominator[: degree + 1]
        start = rough.poles if rough and len(rough.poles) == degree else None
        poles = _polynomials.complex_roots(denominator, start) if degree else None
        if poles is None:
            return None, np.inf
        slopes = polynomial_at(_polynomials.derivative(denominator), poles)
        residues = polynomial_at(self.numerator, poles) / slopes
        numerator = plus(self.numerator, Longs.zeros(degree + 1, denominator.bits))
        constant = numerator[degree] / denominator[degree]
        total = (numerator[degree - 1] - constant * denominator[degree - 1]) / denominator[degree]
        miss = (residues.real.sum() - total).magnitude - max(total.magnitude, 0)
        return PartialFractions(poles, residues), miss

    def partial_fractions(
        self, accuracy: int, bits: int, *, multiple: bool = False, seed: int = 0
    ) -> PartialFractions | None:
        """Good to `accuracy` bits if `bits` or twice as many suffice; None if there are no poles.

        The numerator's degree must not exceed the denominator's. If poles may be `multiple`, they
        are split by a move that `seed` draws.
        """
        if multiple:
            return self._split_fractions(bits, seed)
        fractions, miss = self.with_bits(bits)._partial_fractions()
        if miss > -accuracy:
            fractions = self.with_bits(2 * bits)._partial_fractions(fractions)[0]
        return fractions

    def _split_fractions(self, bits: int, seed: int) -> PartialFractions | None:
        """A move of 2**−bits splits each multiple pole into a cluster.

        A cluster's residues are huge and cancel, for which the work takes three times the bits.
        """
        denominator = jittered(self.denominator.with_bits(3 * bits), -bits, seed)
        return Rational(self.numerator.with_bits(3 * bits), denominator)._partial_fractions()[0]


def interpolant(points: Floats, values: Longs, tolerance: float) -> tuple[Rational, int]:
    """Thiele's continued fraction through the values, and how many of the points it needed.

    It takes the point that it misses most, until no relative miss is above 2**tolerance. With x₀
    the point taken last, numerator A and denominator B both follow P ← c P + (x − x₀) P_before.
    So does the residual A − values × B, and c is what makes that zero at the new point.
    """
    bits = values.bits
    one = scalar(1, bits)
    chosen = len(points) // 2
    x = Longs.of(points.tolist(), bits)
    sizes = values.magnitudes()
    # Each pair is (before, now). The last two hold values at the points that are still left.
    numerators = one, values[chosen]
    denominators = Longs.zeros(1, bits), one
    residuals = Longs.zeros(len(x), bits) + 1, values[chosen] - values
    heights = Longs.zeros(len(x), bits), Longs.zeros(len(x), bits) + 1
    while True:
        last = x[chosen]
        left = np.delete(np.arange(len(x)), chosen)
        x = x[left]
        sizes = sizes[left]
        residuals = residuals[0][left], residuals[1][left]
        heights = heights[0][left], heights[1][left]
        with np.errstate(invalid="ignore"):
            misses = residuals[1].magnitudes() - heights[1].magnitudes() - sizes
        misses[np.isnan(misses)] = -np.inf
        if misses.max(initial=-np.inf) <= tolerance:
            return Rational(numerators[1], denominators[1]), len(points) - len(x)
        chosen = int(misses.argmax())
        gaps = x - last
        c = -gaps[chosen] * residuals[0][chosen] / residuals[1][chosen]
        residuals = residuals[1], c * residuals[1] + gaps * residuals[0]
        heights = heights[1], c * heights[1] + gaps * heights[0]
        numerators = numerators[1], plus(c * numerators[1], times_linear(numerators[0], last))
        denominators = (
            denominators[1],
            plus(c * denominators[1], times_linear(denominators[0], last)),
        )
