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
from rc_core._numerics._regression import Regression
from rc_core._numerics._variance_function import VarianceFunction, fit_variance_function
from rc_core.specification import _bases
from rc_core.specification._evidence import Scores
from rc_core.specification._problem import Problem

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
    """The columns of `random` have random coefficients; `fixed` and the controls, fixed ones."""

    problem: Problem
    random: Floats
    fixed: Floats
    y: Floats

    @cached_property
    def _fixed(self) -> Floats:
        return np.hstack([self.fixed, self.problem.controls])

    @cached_property
    def line(self) -> VarianceFunction:
        return fit_variance_function(self.random, self.y, self._fixed, self.problem.survey.mass)

    @cached_property
    def _scale(self) -> Floats | float:
        """Functions of the rows are multiplied by this, which makes their products weighted."""
        return self.problem.survey.mass**0.5

    def _by_unit(self, influence: Floats, basis: Floats) -> Floats:
        """Summed within clusters, each divided by the root of one less its leverage."""
        survey = self.problem.survey
        leverage = survey.totals(np.einsum("ij,ij->j", basis, basis)[:, None])[:, 0]
        least = 0.01 if survey.clusters is None else 0.5
        return np.asarray(survey.totals(influence.T).T / np.sqrt(np.maximum(1 - leverage, least)))

    @cached_property
    def _root(self) -> Floats:
        return np.sqrt(self.line.variance)

    @cached_property
    def directions(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.line.covariance).T @ self.random.T / self._root)

    @cached_property
    def _spread(self) -> float:
        return float(np.sqrt(self.problem.survey.mean(self.line.residuals**2 / self.line.variance)))

    @cached_property
    def _residuals(self) -> Floats:
        return self.line.residuals / (self._root * self._spread)

    def _score(self, order: int, bounded: bool) -> Floats:
        if bounded:
            t, weights = _trigonometric_weights(order)
            return np.asarray(
                weights @ (np.sin if order % 2 else np.cos)(t[:, None] * self._residuals)
            )
        # A limit that grows with n keeps one row from deciding the test, and vanishes in the end.
        limit = math.inf if order == 1 else 1.2 * len(self.y) ** 0.25
        clipped = np.clip(self._residuals, -limit, limit)
        return np.asarray(math.prod([clipped] * order))

    def _slope(self, order: int, bounded: bool) -> Floats:
        """The expected derivative of the score by U, given x."""
        if order == 1 or order == 2:
            return np.full(len(self.y), 2.0 - order)
        basis = _bases.span(_bases.monomials(self.directions, order - 1) * self._scale)
        lower = self._score(order - 1, bounded) * self._scale
        return np.asarray(order * (basis @ lower) @ basis / self._scale)

    def can_test(self, order: int) -> bool:
        terms = math.comb(self.random.shape[1] + order - 1, order)
        return order == 1 or terms <= min(_MAX_TERMS, len(self.y) / _ROWS_PER_TERM)

    def scores(
        self, order: int, candidates: Floats, bounded: bool = False, least: float = 0.3
    ) -> Scores | None:
        """None if the model's own polynomial leaves none of the candidates to test with."""
        if not self.can_test(order):
            return None
        terms = _bases.monomials(self.directions, order)
        if self._fixed.size:  # the effect of having estimated the fixed coefficients
            slope = self._slope(order, bounded) / self._root
            terms = np.vstack([terms, self._fixed.T * slope])
        basis = _bases.span(terms * self._scale)
        tests = _bases.outside(candidates * self._scale, basis, least)
        if not len(tests):
            return None
        rest = _bases.remainder(self._score(order, bounded) * self._scale, basis)
        size = float(np.sqrt(np.mean(rest**2)))
        if size < 1e-9:  # as when U takes two values, and its square is constant
            return Scores(np.zeros(len(tests)), self._by_unit(0 * tests, basis))
        influence = self._by_unit(tests * rest, basis)
        if stage := self.problem.first_stage:
            loadings = self.problem.control_loadings(self.line.coefficients) / self._spread
            influence += stage.influence(-tests * slope * loadings)
        return Scores(tests @ rest / size, influence / size)

    def fixed_coefficient(self) -> tuple[float, float]:
        """The first of `fixed`, and its standard error (HC3)."""
        if not (survey := self.problem.survey).plain:
            line = Regression(np.hstack([self.random, self._fixed]), 1 / self.line.variance, survey)
            moves = line.influence(self.line.residuals)[:, self.random.shape[1]]
            return float(self.line.coefficients[self.random.shape[1]]), float(np.linalg.norm(moves))
        others = np.hstack([self.random, self._fixed[:, 1:]]).T / self._root
        basis = _bases.span(others)
        own = _bases.remainder(self._fixed[:, 0] / self._root, basis)
        weights = own / (own @ own)
        spare = np.maximum(1 - np.einsum("ij,ij->j", basis, basis) - own * weights, 0.01)
        influence = weights * self.line.residuals / self._root / spare
        if stage := self.problem.first_stage:
            influence += stage.influence(
                -weights / self._root * self.problem.control_loadings(self.line.coefficients)
            )
        return float(self.line.coefficients[self.random.shape[1]]), float(np.linalg.norm(influence))
