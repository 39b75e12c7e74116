"""What regressions alone say of the coefficients' means and spreads, with no smoothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Range
from rc_core._numerics._blocks import filled, largest
from rc_core._numerics._first_stage import ControlFunction
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import Survey
from rc_core._numerics._variance_function import (
    fit_variance_function,
    quadratic_form,
    quadratic_terms,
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

    Those in `fixed` are the same for all cases.
    """

    x: Floats
    y: Floats
    survey: Survey
    fixed: tuple[int, ...] = ()
    intercept: bool = True
    control: ControlFunction | None = None

    @property
    def random(self) -> list[int]:
        return [j for j in range(self.x.shape[1] + self.intercept) if j not in self.fixed]

    @cached_property
    def scaling(self) -> Scaling:
        rows = self.survey.representative(*self.x.T, self.y)
        return Scaling.robust(self.x[rows], self.y[rows], self.intercept, 0 not in self.fixed)

    @cached_property
    def design(self) -> Floats:
        return self.scaling.design(self.x)

    @cached_property
    def response(self) -> Floats:
        return self.scaling.response(self.y)

    @property
    def frame(self) -> Affine:
        return self.scaling.frame

    def regression(self, precisions: Floats | float) -> tuple[Regression, Floats]:
        """In working units, with its residuals. Those are zero if y is a line but for rounding."""
        found = Regression.of(self.design, self.response, precisions, self.survey)
        line, scaling = found.coefficients, self.scaling
        residuals = filled(lambda rows: self.response[rows] - self.design[rows] @ line, len(self.y))
        sizes = np.array([*[1.0] * self.intercept, *map(largest, self.x.T), largest(self.y)])
        if largest(residuals) <= 1e-14 * np.append(np.abs(line), 1) @ (sizes / scaling.scale):
            found.exact, residuals[:] = True, 0
        return self._allowing(found), residuals

    def _allowing(self, line: Regression) -> Regression:
        if self.control:
            self.control.allow_for(
                line, self.frame.to_user(line.coefficients), self.scaling.y_scale
            )
        return line

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        """The mean coefficients and their covariance, which hold whatever the law of the errors."""
        line = self._allowing(Regression.of(self.design, self.response, 1.0, self.survey))
        cov = line.errors(np.empty((0, line.count)))[0]
        return self.frame.to_user(line.coefficients), self.frame.cov_to_user(cov)

    def _columns(self, chosen: Sequence[int], rows: Any) -> Floats:
        design = self.design[rows]
        return np.asarray(design if len(chosen) == design.shape[1] else design[:, chosen])

    @cached_property
    def pilot_covariance(self) -> Floats:
        """Of the random working coefficients; positive definite, and good enough for weights."""
        rows = self.survey.representative(*self.x.T, self.y)
        random, controls = (self._columns(chosen, rows) for chosen in (self.random, self.fixed))
        return fit_variance_function(random, self.response[rows], controls).covariance

    @cached_property
    def precisions(self) -> Floats:
        """The inverse of each row's variance under `pilot_covariance`."""
        cov = self.pilot_covariance

        def inverse(rows: slice) -> Floats:
            found = quadratic_form(self._columns(self.random, rows), cov)
            return 1 / np.where(found > 0, found, np.trace(cov))

        return filled(inverse, len(self.y))

    @cached_property
    def line(self) -> tuple[Regression, Floats]:
        """The efficient regression."""
        return self.regression(self.precisions)

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """The mean coefficients of `line`, and their covariance."""
        line = self.line[0]
        cov = line.errors(np.empty((0, line.count)))[0]
        return self.frame.to_user(line.coefficients), self.frame.cov_to_user(cov)

    def freedom(self, row: Floats) -> float:
        """Of ``row @ estimates``."""
        return self.line[0].errors(row @ self.frame.matrix)[1]

    def interval(self, row: Floats, level: float) -> Range:
        line, own = self.line[0], row @ self.frame.matrix
        (cov, freedom), mean = line.errors(own), row @ self.frame.to_user(line.coefficients)
        margin = math.sqrt(max(float(own @ cov @ own), 0)) * t_quantile(freedom, level)
        return float(mean - margin), float(mean + margin)

    def unit(self, coefficient: int) -> Floats:
        return np.eye(1, self.x.shape[1] + self.intercept, coefficient)

    @cached_property
    def _squares(self) -> tuple[Regression, Floats]:
        """The regression of the squared residuals, whose coefficients are the covariance."""
        line, residuals = self.line
        terms = quadratic_terms(self.design[:, self.random])
        found = Regression.of(terms, residuals**2, self.precisions**2, self.survey)
        coupling = found.solve(2 * residuals[:, None] * self.design)
        return found, found.influences - line.influences @ coupling.T

    def variance(self, rows: Floats) -> Variance:
        """The sum over `rows` of the variance of ``row @ coefficients``."""
        (regression, influences), own = self._squares, (rows @ self.frame.matrix)[:, self.random]
        unit = float(np.abs(own).max())
        contrast = quadratic_terms(own / unit).sum(axis=0)
        if not regression.estimable(contrast):
            raise IdentificationError(
                "x has too few distinct values to tell this coefficient's variance from the others."
            )
        moves, value = influences @ contrast, float(regression.coefficients @ contrast)
        error = self.survey.error(moves)
        skewness = float(np.sum((moves / error) ** 3)) if error else 0.0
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
        (line, residuals), row = self.line, random @ self.frame.matrix
        rows, weights = Survey(self.survey.weights), self.survey.likelihood_weights
        alone = Regression.of(self.design[:, self.random], residuals, self.precisions, rows)
        moves = alone.influences @ row[self.random]
        yardstick = np.sum(moves**2 / (1 if weights is None else weights))
        return max(
            self.survey.error(line.influences @ (mean @ self.frame.matrix)) ** 2 / float(yardstick),
            1.0,
        )
