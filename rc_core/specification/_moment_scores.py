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
from typing import Any

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._leverage import score_totals
from rc_core._numerics._passes import Rows, sums
from rc_core._numerics._regression import Regression
from rc_core._numerics._variance_function import VarianceFunction, fit_variance_function
from rc_core.specification import _bases
from rc_core.specification._evidence import Scores
from rc_core.specification._observations import Observations

#: An order is tested only if its polynomial has at most this many terms, and rows to spare.
_MAX_TERMS, _ROWS_PER_TERM = 130, 6
#: Frequencies of the characteristic function, and the order up to which its series is removed.
_NODES, _SERIES_ORDER = 8, 10
#: The weight of other test functions beside one that is favoured.
_BESIDE = 0.7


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
    random: Rows
    held: Rows
    y: Rows

    @cached_property
    def _controls(self) -> Rows:
        return Rows.stack([self.held, self.observed.controls.T])

    @cached_property
    def _fit(self) -> VarianceFunction:
        observed = self.observed
        return fit_variance_function(
            self.random, self.y, self._controls, observed.survey, observed.levels
        )

    @cached_property
    def inverse_sd(self) -> Rows:
        return 1.0 / self._fit.variance.sqrt()

    @cached_property
    def directions(self) -> Rows:
        return self.random.combined(np.linalg.cholesky(self._fit.covariance).T) * self.inverse_sd

    @property
    def centrality(self) -> Rows:
        """Highest for a typical row, and low towards all ends of x.

        A random term that the model leaves out shows mostly in this, whatever its form.
        """
        typical = sums(self.directions * self.observed.survey.mass) / self.y.n
        return self.directions.combined(typical).square().square()

    @cached_property
    def _spread(self) -> float:
        return float(np.linalg.norm(self._fit.line.leftover)) / math.sqrt(self.y.n)

    @cached_property
    def _residuals(self) -> Rows:
        return self._fit.line.residuals * self.inverse_sd / self._spread

    def _score(self, order: int, bounded: bool) -> Rows:
        if bounded:
            t, weights = _trigonometric_weights(order)
            angles = self._residuals * t[:, None]
            return (angles.sin() if order % 2 else angles.cos()).combined(weights)
        # A limit that grows with n keeps one row from deciding the test, and vanishes in the end.
        limit = math.inf if order == 1 else 1.2 * self.y.n**0.25
        return _bases.monomials(self._residuals.clip(-limit, limit), order)

    def _derivative(self, order: int, bounded: bool) -> Rows | None:
        """The expected derivative of the score by U given x, over the root of the variance.

        None where it is zero, or where there is no fixed coefficient that it would matter to.
        """
        if order == 2 or not (self._controls.width or self.observed.levels):
            return None
        if order == 1:
            return self.inverse_sd
        terms = _bases.monomials(self.directions, order - 1)
        table = Rows.stack([terms, self._score(order - 1, bounded)])
        fitted = Regression(table, 1.0, self.observed.survey).coefficients
        return terms.combined(order * fitted) * self.inverse_sd

    def can_test(self, order: int) -> bool:
        terms = math.comb(self.random.width + order - 1, order)
        return order == 1 or terms <= min(_MAX_TERMS, self.y.n / _ROWS_PER_TERM)

    def scores(
        self,
        order: int,
        candidates: Rows,
        bounded: bool = False,
        favoured: Rows | None = None,
        weight: float = 1.0,
    ) -> Scores | None:
        """None if the model's own polynomial leaves none of the candidates to test with."""
        if not self.can_test(order):
            return None
        observed, terms = self.observed, [_bases.monomials(self.directions, order)]
        # Having estimated the fixed coefficients adds terms.
        absorbing: dict[str, Any] = {}
        if derivative := self._derivative(order, bounded):
            terms.append(self._controls * derivative)
            absorbing = {"levels": observed.levels, "carrier": derivative}
        targets = Rows.stack([candidates, *filter(None, [favoured]), self._score(order, bounded)])
        table = Rows.stack([*terms, targets])
        line = Regression(table, 1.0, observed.survey, targets=targets.width, **absorbing)
        whole, left, count = line.factor.T[-targets.width :], line.leftover, candidates.width
        span = _bases.to_span(whole[:count])
        if not len(tests := _bases.to_main_part(span @ left[:count])):
            return None
        mixing = np.zeros((len(tests) + 2, targets.width))
        mixing[2:, :count] = tests @ span * (_BESIDE if favoured else 1.0)
        if favoured and (size := left[-2] @ left[-2]) > 1e-16 * (whole[-2] @ whole[-2]):
            mixing[1, -2] = size**-0.5
        else:
            mixing = mixing[1:]
        # A size of zero comes when U takes two values, and its square is constant.
        size = math.sqrt(left[-1] @ left[-1] / self.y.n)
        mixing[0, -1] = unit = weight / size if size >= 1e-9 else 0.0
        remainders, stand_ins = line.remainders(mixing), mixing @ left
        influence = score_totals(remainders[1:] * remainders[0], line.leverage, observed.survey)
        if derivative and (stage := observed.first_stage):
            loadings = observed.control_loadings(self._fit.line.coefficients) * (
                -unit / self._spread
            )
            influence += stage.influence(remainders[1:] * derivative * loadings)
        return Scores(stand_ins[1:] @ stand_ins[0], influence)

    def fixed_coefficient(self) -> tuple[float, float]:
        """The first of `held`, and its standard error (HC3)."""
        line, place = self._fit.line, self.random.width
        return float(line.coefficients[place]), self.observed.standard_error(line, place)
