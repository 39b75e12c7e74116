"""Tests of conditional moments for a model that is linear in its random coefficients.

Whiten the regressors by the coefficients' covariance, and divide each row by its length. The
scaled residual is then U = u′ξ for a unit vector u and one fixed law of ξ, so E[U^k | x] is a
homogeneous polynomial of degree k in u. The scores are what is left of U^k after that
polynomial, summed against functions of x outside its span. No sieve has to approximate
anything, which is why the level holds at any sample size.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._blocks import Functions, at, remembered
from rc_core._numerics._regression import Regression, score_totals
from rc_core._numerics._variance_function import VarianceFunction, fit_variance_function
from rc_core.specification import _bases
from rc_core.specification._evidence import Scores
from rc_core.specification._observations import Observations

#: An order is tested only if its polynomial has at most this many terms, and rows to spare.
_MAX_TERMS, _ROWS_PER_TERM = 130, 6
#: Frequencies of the characteristic function, and the order up to which its series is removed.
_NODES, _SERIES_ORDER = 8, 10


@cache
def _trigonometric_weights(order: int) -> tuple[Floats, Floats]:
    """Frequencies t and weights a such that Σ a cos(tU) (or sin) estimates E[He(U)] of this order,
    and no other term of the characteristic function's series in t^k exp(−t²/2)."""
    nodes, weights = (part[_NODES:] for part in np.polynomial.hermite_e.hermegauss(2 * _NODES))
    t, root = 0.35 * nodes, np.sqrt(weights)
    orders = list(range(order % 2, _SERIES_ORDER + 1, 2))
    series = root * np.exp(-t * t / 2) * t ** np.array(orders)[:, None]
    dual = np.linalg.pinv(series)[:, orders.index(order)] * root
    return t, dual * math.factorial(order) * (-1) ** (order // 2)


@dataclass(frozen=True, eq=False)
class MomentModel:
    """The columns of `random` have random coefficients; `held` and the controls, fixed ones."""

    observed: Observations
    random: Floats
    held: Floats
    y: Floats

    @cached_property
    def _controls(self) -> Floats:
        return np.hstack([self.held, self.observed.controls])

    @cached_property
    def line(self) -> VarianceFunction:
        return fit_variance_function(self.random, self.y, self._controls, self.observed.survey.mass)

    def _scale(self, rows: slice) -> Floats | float:
        """Functions of the rows are multiplied by this, which makes their products weighted."""
        scale: Floats | float = at(self.observed.survey.mass, rows) ** 0.5
        return scale

    def root(self, rows: slice) -> Floats:
        return np.sqrt(self.line.variance[rows])

    @cached_property
    def directions(self) -> Functions:
        turn = np.linalg.cholesky(self.line.covariance).T
        random = self.random
        variance = self.line.variance
        return remembered(lambda rows: turn @ random[rows].T / np.sqrt(variance[rows]))

    @cached_property
    def _spread(self) -> float:
        return float(
            np.sqrt(self.observed.survey.mean(self.line.residuals**2 / self.line.variance))
        )

    def _score(self, order: int, bounded: bool, rows: slice) -> Floats:
        residuals = self.line.residuals[rows] / (self.root(rows) * self._spread)
        if bounded:
            t, weights = _trigonometric_weights(order)
            return np.asarray(weights @ (np.sin if order % 2 else np.cos)(t[:, None] * residuals))
        # A limit that grows with n keeps one row from deciding the test, and vanishes in the end.
        limit = math.inf if order == 1 else 1.2 * len(self.y) ** 0.25
        return np.asarray(math.prod([np.clip(residuals, -limit, limit)] * order))

    def _derivative(self, order: int, bounded: bool) -> Functions:
        """The expected derivative of the score by U given x, over the root of the variance."""
        if order == 1 or order == 2:
            return lambda rows: (2.0 - order) / self.root(rows)

        @remembered
        def lower(rows: slice) -> Floats:
            terms = _bases.monomials(self.directions(rows), order - 1)
            return np.vstack([terms, self._score(order - 1, bounded, rows)])

        own, values = _bases.stand_ins(lambda r: lower(r) * self._scale(r), self.observed.parts)
        fitted = own[-1] - _bases.remainder(own[-1], _bases.span(own[:-1], values), values)
        return lambda rows: order * fitted @ lower(rows) / self.root(rows)

    def can_test(self, order: int) -> bool:
        terms = math.comb(self.random.shape[1] + order - 1, order)
        return order == 1 or terms <= min(_MAX_TERMS, len(self.y) / _ROWS_PER_TERM)

    def scores(
        self, order: int, candidates: Functions, bounded: bool = False, least: float = 0.3
    ) -> Scores | None:
        """None if the model's own polynomial leaves none of the candidates to test with."""
        if not self.can_test(order):
            return None
        # Having estimated the fixed coefficients adds terms.
        derivative = self._derivative(order, bounded) if self._controls.size else None
        count = math.comb(self.random.shape[1] + order - 1, order) + self._controls.shape[1]

        @remembered
        def stacked(rows: slice) -> Floats:
            terms = [_bases.monomials(self.directions(rows), order)]
            terms += [self._controls[rows].T * derivative(rows)] if derivative else []
            table = np.vstack([*terms, candidates(rows), self._score(order, bounded, rows)])
            return table if self.observed.survey.weights is None else table * self._scale(rows)

        own, values = _bases.stand_ins(stacked, self.observed.parts)
        basis = _bases.span(own[:count], values)
        tests = _bases.outside(own[count:-1], basis, least, values)
        if not len(tests):
            return None
        rest = _bases.remainder(own[-1], basis, values)
        size = float(np.linalg.norm(rest @ values)) / math.sqrt(len(self.y))
        # A size of zero comes when U takes two values, and its square is constant.
        unit, combinations = 1 / size if size >= 1e-9 else 0.0, np.vstack([rest, tests, basis])

        def influence(rows: slice) -> Floats:
            left, tested, spanned = np.split(combinations @ stacked(rows), [1, 1 + len(tests)])
            found = score_totals(tested * left, spanned, self.observed.survey)
            if derivative and (stage := self.observed.first_stage):
                loadings = self.observed.control_loadings(self.line.coefficients) / self._spread
                found += stage.influence(-tested * derivative(rows) * loadings)
            return found * unit

        return Scores(tests @ values @ (rest @ values) * unit, influence)

    def fixed_coefficient(self) -> tuple[float, float]:
        """The first of `held`, and its standard error (HC3)."""
        place, design = self.random.shape[1], (self.random.T, self._controls.T, self.y[None])

        def table(rows: slice) -> Floats:
            return np.vstack([part[:, rows] for part in design])

        line = Regression(table, len(self.y), 1 / self.line.variance, self.observed.survey)
        return float(line.coefficients[place]), self.observed.standard_error(line, place)
