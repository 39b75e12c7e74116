"""What regressions alone say of the coefficients' means and spreads, with no smoothing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers, Range
from rc_core._numerics._first_stage import ControlFunction
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._passes import Rows, filled, sizes_of
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import Survey
from rc_core._numerics._variance_function import (
    fit_variance_function,
    quadratic_rows,
    quadratic_terms,
    variance_under,
)

#: Two estimates of one mean disagree when they are this many of least squares' errors apart.
FAR = 2.75
#: With fewer groups, their own skewness and kurtosis are no guide to a variance's error.
_FEW = 40


@dataclass(frozen=True)
class Variance:
    """An estimate, its standard error, the skewness of its error, and the degrees of freedom."""

    value: float
    error: float
    skewness: float
    freedom: float
    #: If it is a sum: its terms, which it cannot be below.
    parts: "tuple[Variance, ...]" = ()
    #: For groups: the sampling variance that was taken out of their own estimates' variance.
    noise: float | None = None

    @classmethod
    def from_error(cls, value: float, error: float) -> "Variance":
        """With the skewness that a gamma law has for this mean and deviation."""
        return cls(value, error, 2 * error / value if value > error else 2.0, math.inf)

    def __add__(self, other: "Variance") -> "Variance":
        """Of two independent estimates, neither of which counts as less than zero."""
        error = math.hypot(self.error, other.error) or 1e-300
        parts = [(part, part.error / error) for part in (self, other)]
        skewness = sum(part.skewness * share**3 for part, share in parts)
        freedom = 1 / (sum(share**4 / part.freedom for part, share in parts) or 1e-300)
        return Variance(
            max(self.value, 0) + max(other.value, 0),
            error,
            skewness,
            min(freedom, 1e9),
            (self, other),
        )

    def interval(self, level: float) -> tuple[float, float]:
        """Not cut at zero. Squares are skewed, which Hall's (1992) transformation allows for."""
        critical, bend = t_quantile(self.freedom, level), min(max(self.skewness, -0.3), 0.3)

        def end(point: float) -> float:
            root = math.cbrt(1 + bend * (point - bend / 6))
            return self.value - self.error * (3 * (root - 1) / bend if abs(bend) > 1e-6 else point)

        # Only to widen: a sample that lacks the tail shows neither its size nor its skewness.
        plain = self.error * critical
        low, high = min(end(critical), self.value - plain), max(end(-critical), self.value + plain)
        if self.noise is not None:
            least, most = self._by_chi_square(self.noise, level)
            low, high = (least, most) if self.freedom < _FEW else (low, max(high, most))
        for part in self.parts:
            least, most = part.interval(level)
            low, high = max(low, least), max(high, most + self.value - max(part.value, 0))
        return low, high

    def _by_chi_square(self, noise: float, level: float) -> Range:
        """Exact for normal coefficients in like groups, and wider for longer tails."""
        from scipy import special

        whole = max(self.value + noise, 1e-3 * noise)
        freedom = max(min(self.freedom, 2.5 * (whole / (self.error or 1e-150)) ** 2), 1)
        low, high = whole * freedom / special.chdtri(freedom, [(1 - level) / 2, (1 + level) / 2])
        return low - noise, high - noise

    def std_interval(self, level: float) -> tuple[float, float]:
        """An estimate below zero counts as zero, so that the interval is never empty."""
        low, high = self.interval(level)
        return math.sqrt(max(low, 0)), math.sqrt(max(high - min(self.value, 0), 0))


@dataclass(frozen=True, eq=False)
class Study(Frozen):
    """y on an intercept, if any, and the columns of x. Coefficients are numbered in that order.

    Those in `fixed` are the same for all cases. The dummies of `levels` count among them, though x
    does not hold their columns.
    """

    x: Floats
    y: Floats
    survey: Survey
    fixed: tuple[int, ...] = ()
    intercept: bool = True
    control: ControlFunction | None = None
    levels: Levels = NO_LEVELS

    @cached_property
    def random(self) -> list[int]:
        return sorted(set(range(self.x.shape[1] + self.intercept)) - set(self.fixed))

    @cached_property
    def _representative(self) -> Integers | slice:
        return self.survey.representative(*self.x.T, self.y)

    @cached_property
    def scaling(self) -> Scaling:
        rows = self._representative
        return Scaling.robust(self.x[rows], self.y[rows], self.intercept, 0 not in self.fixed)

    @cached_property
    def table(self) -> Rows:
        """The terms and then y, in working units."""
        return self.scaling.table(self.x, self.y)

    @cached_property
    def frame(self) -> Affine:
        return self.scaling.widened(self.levels).frame

    @property
    def typical(self) -> Floats:
        """The mean of each column."""
        return self.levels.mean(self.x, self.survey)

    def _regression(self, precisions: Rows | float) -> Regression:
        return Regression(self.table, precisions, self.survey, levels=self.levels)

    def regression(self, precisions: Rows | float) -> Regression:
        """In working units. It is `exact` if y is a line but for rounding."""
        found = self._regression(precisions)
        given = Rows.stack([*[1.0] * self.intercept, self.x.T, self.y, found.residuals])
        sizes, line = sizes_of(given), np.abs(self.levels.split(found.coefficients)[0])
        if sizes[-1] <= 1e-14 * np.append(line, 1) @ (sizes[:-1] / self.scaling.scale):
            found.set_exact()
        return self._allowing(found)

    def _allowing(self, line: Regression) -> Regression:
        if self.control:
            self.control.allow_for(
                line, self.frame.to_user(line.coefficients), self.scaling.y_scale
            )
        return line

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        """The mean coefficients and their covariance, which hold whatever the law of the errors."""
        return self._to_user(self._allowing(self._regression(1.0)))

    def _to_user(self, line: Regression) -> tuple[Floats, Floats]:
        return self.frame.to_user(line.coefficients), self.frame.cov_to_user(line.covariance())

    @cached_property
    def pilot_covariance(self) -> Floats:
        """Of the random working coefficients; positive definite, and good enough for weights."""
        rows = self._representative
        table = self.scaling.table(self.x[rows], self.y[rows])
        controls = table[[j for j in range(table.width - 1) if j not in self.random]]
        return fit_variance_function(
            table[self.random], table[-1], controls, levels=self.levels.take(rows)
        ).covariance

    @cached_property
    def precisions(self) -> Rows:
        """The inverse of each row's variance under `pilot_covariance`."""
        return 1.0 / variance_under(self.table[self.random], self.pilot_covariance)

    @cached_property
    def line(self) -> Regression:
        """The efficient regression."""
        return self.regression(self.precisions)

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """The mean coefficients of `line`, and their covariance."""
        return self._to_user(self.line)

    def freedom(self, row: Floats) -> float:
        """Of ``row @ estimates``."""
        return float(self.line.freedoms(row @ self.frame.matrix)[0])

    def interval(self, row: Floats, level: float) -> Range:
        means, cov = self.estimates
        margin = math.sqrt(max(float(row @ cov @ row), 0)) * t_quantile(self.freedom(row), level)
        return float(row @ means - margin), float(row @ means + margin)

    @cached_property
    def _squares(self) -> tuple[Regression, Rows]:
        """The regression of the squared residuals, whose coefficients are the covariance."""
        residuals, terms = self.line.residuals, quadratic_rows(self.table[self.random])
        table = Rows.stack([terms, residuals.square()])
        found = Regression(table, self.precisions.square(), self.survey)
        return found, found.influence() - self.line.through(found.loadings() * (2.0 * residuals))

    def variance(self, rows: Floats) -> Variance:
        """The sum over `rows` of the variance of ``row @ coefficients``."""
        (regression, influences), own = self._squares, (rows @ self.frame.matrix)[:, self.random]
        unit = float(np.abs(own).max())
        contrast = quadratic_terms(own / unit).sum(axis=0)
        if not regression.estimable(contrast):
            raise IdentificationError(
                "x has too few distinct values to tell this coefficient's variance from the others."
            )
        moves, value = (
            filled(influences.combined(contrast))[0],
            float(regression.coefficients @ contrast),
        )
        error = self.survey.error(moves)
        skewness = float(np.square(moves / error) @ moves / error) if error else 0.0
        freedom = regression.effective_units(contrast)
        return Variance(value * unit**2, error * unit**2, skewness, freedom)

    def design_effect(self, mean: Floats, random: Floats) -> float:
        """How much clusters, weights and estimated controls add to the variance of a mean.

        The yardstick is a likelihood of independent rows under `Survey.likelihood_weights`, with
        the fixed coefficients known. The mean is that of ``mean @ coefficients``, and `random` is
        that row's part in the random ones.
        """
        if self.survey.plain and not self.fixed:
            return 1.0
        row, weights = random @ self.frame.matrix, self.survey.likelihood_weights
        table = Rows.stack([self.table[self.random], self.line.residuals])
        alone = Regression(table, self.precisions, Survey(self.survey.weights))
        moves = filled(alone.influence(row[self.random]))[0]
        yardstick = float(np.sum(moves**2 / (1 if weights is None else weights)))
        error = self.survey.error(self.line.influence(mean @ self.frame.matrix))
        return max(error**2 / yardstick, 1.0)
