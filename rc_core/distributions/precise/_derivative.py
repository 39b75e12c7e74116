"""The derivative rule (Reinhardt, arXiv 1812.02196), with rational interpolation.

Where the density f is smooth, the Gauss rule's nodes x(k) and weights w(k) are smooth functions
of their index, and f(x(s)) = w(s) / x′(s). So the cdf at x(s) is the integral of w up to s. The
weights up to index k are a midpoint sum of that integral as far as k + ½. The Euler–Maclaurin
formula corrects the sum, and the Taylor series of w about k + ½ carries it on to s.

A rational function follows the singularities of x and w where a polynomial cannot, which gives
about half as many digits again. Weights that fall through many decades, as on an open support,
are better interpolated as logarithms.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache, partial

import numpy as np

from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics.long import _polynomials
from rc_core._numerics.long._complex import exp_of_series, log
from rc_core._numerics.long._numbers import scalar
from rc_core._numerics.long._orthogonal import GaussRule
from rc_core._numerics.long._rational import Rational, interpolant
from rc_core.distributions.precise._method import Local, Method, Rung
from rc_core.distributions.precise._moments import Moments


@lru_cache(maxsize=64)
def _euler_maclaurin(count: int, bits: int) -> Longs:
    """The integral less the midpoint sum, for each power j of the Taylor series at their end."""
    from mpmath import bernfrac

    def factor(j: int) -> Fraction:
        bernoulli = Fraction(*map(int, bernfrac(j + 1)))
        return bernoulli * (1 - Fraction(1, 2**j)) / (j + 1)

    return Longs.of([factor(j) if j % 2 else 0 for j in range(count)], bits)


def _up_to_the_smallest(magnitudes: Floats) -> tuple[int, float]:
    """How many terms to sum of a series that may diverge, and the magnitude of those at the cut.

    One small term can be chance, so they are judged four at a time.
    """
    pairs = np.maximum(magnitudes[:-1], magnitudes[1:])
    runs = np.maximum(pairs[:-2], pairs[2:])
    start = int(runs.argmin())
    return start + 2, float(pairs[start + 2])


@dataclass(frozen=True)
class _Cell:
    """The stretch between two nodes: the Taylor series of w at its middle, and the masses."""

    series: Longs
    antiderivative: Longs
    below: Longs
    above: Longs
    floor: float


@dataclass(frozen=True)
class DerivativeRule:
    """The index s is counted from the middle of the rule, so node k is at k − (size − 1) / 2."""

    moments: Moments
    rule: GaussRule
    nodes: Rational
    weights: Rational
    logarithmic: bool
    cells: dict[int, _Cell] = field(default_factory=dict)
    exact = False

    def _middle(self, k: int) -> float:
        """Of the cell between nodes k and k + 1."""
        return k + 1 - len(self.rule.nodes) / 2

    def _cell(self, k: int) -> _Cell:
        if k not in self.cells:
            count = min(len(self.rule.nodes), self.moments.bits) + 16
            series = self.weights.series(self._middle(k), count)
            if self.logarithmic:
                series = exp_of_series(series)
            terms = series * _euler_maclaurin(count, series.bits)
            used, floor = _up_to_the_smallest(terms.magnitudes())
            correction = terms[:used].sum()
            antiderivative = series / Longs.of(range(1, count + 1), series.bits)
            below = self.rule.weights[: k + 1].sum() + correction
            above = self.rule.weights[k + 1 :].sum() - correction
            self.cells[k] = _Cell(series, antiderivative, below, above, floor)
        return self.cells[k]

    def _index_of(self, z: Longs, start: float) -> tuple[Longs, Longs] | None:
        """The s near `start` with x(s) = z, and x′(s), by Newton's method."""
        equation = _polynomials.plus(self.nodes.numerator, -z * self.nodes.denominator)
        slope = _polynomials.derivative(equation)
        s = scalar(start, z.bits)
        for _ in range(40):
            rate = slope.polynomial(s)
            step = equation.polynomial(s) / rate
            s = s - step
            if abs(float(s) - start) > 2:
                break
            if step.magnitude < -self.moments.bits:
                return s, rate / self.nodes.denominator.polynomial(s)
        return None

    def at(self, t: Fraction, upper: bool) -> Local | None:
        z = self.moments.standardized(t, self.rule.nodes.bits)
        nodes = self.rule.nodes.floats()
        k = int(np.clip(np.searchsorted(nodes, float(z)) - 1, 0, len(nodes) - 2))
        middle = self._middle(k)
        start = middle - 0.5 + (float(z) - nodes[k]) / (nodes[k + 1] - nodes[k])
        solution = self._index_of(z, start) if abs(start - middle) < 2 else None
        if solution is None:
            return None
        s, stretch = solution
        offset = s - middle
        if stretch.sign <= 0 or (self.logarithmic and self._is_wild(middle)):
            return None
        cell = self._cell(k)
        sizes = cell.series.magnitudes() + np.arange(len(cell.series)) * max(offset.magnitude, -99)
        count, cut = _up_to_the_smallest(sizes)
        part = offset * cell.antiderivative[:count].polynomial(offset)
        density = cell.series[:count].polynomial(offset) / (stretch * self.moments.scale)
        tail = cell.above - part if upper else cell.below + part
        return Local(tail, density, max(cell.floor, cut - math.log2(count)))

    def _is_wild(self, s: float) -> bool:
        """Whether a stray pole gives log w(s) a value that no weight has."""
        point = scalar(s, self.rule.nodes.bits)
        value = self.weights.numerator.polynomial(point) / self.weights.denominator.polynomial(
            point
        )
        return value.magnitude > 30


def methods(moments: Moments) -> list[Method]:
    def through(values: Longs, parity: int) -> Rational:
        """For a symmetric law, a count of the other parity would force a pole into the middle."""
        indices = np.arange(len(values), dtype=float) - (len(values) - 1) / 2
        count = max(len(values) - (len(values) % 2 != parity), 2)
        return interpolant(indices[:count], values[:count], 48 - values.bits)[0]

    @cache
    def nodes_by_index(rung: Rung) -> Rational | None:
        rule = moments.rule(rung)
        return through(rule.nodes, 1) if rule else None

    def fit(logarithmic: bool, rung: Rung) -> DerivativeRule | None:
        rule, nodes = moments.rule(rung), nodes_by_index(rung)
        if rule is None or nodes is None or rung.size < 2:
            return None
        weights = through(log(rule.weights) if logarithmic else rule.weights, 0)
        return DerivativeRule(moments, rule, nodes, weights, logarithmic)

    return [Method("derivative", partial(fit, logarithmic)) for logarithmic in (False, True)]
