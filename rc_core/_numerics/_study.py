"""What regressions alone say of the coefficients' means and spreads, with no smoothing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._blocks import inner, product
from rc_core._numerics._design import with_intercept
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import Survey
from rc_core._numerics._variance_function import (
    fit_variance_function,
    quadratic_form,
    quadratic_terms,
    robust_frame,
)

#: Two estimates of one mean disagree when they are this many of least squares' errors apart.
FAR = 2.75


def t_quantile(freedom: float, level: float) -> float:
    """For a central interval."""
    from scipy import special

    return float(special.stdtrit(freedom, (1 + level) / 2))


@dataclass(frozen=True)
class Variance:
    """An estimate, its standard error, the skewness of its error, and the degrees of freedom."""

    value: float
    error: float
    skewness: float
    freedom: float

    def interval(self, level: float) -> tuple[float, float]:
        """Not cut at zero. Squares are skewed, which Hall's (1992) transformation allows for."""
        reach, bend = t_quantile(self.freedom, level), min(max(self.skewness, -0.3), 0.3)

        def end(point: float) -> float:
            root = math.cbrt(1 + bend * (point - bend / 6))
            return self.value - self.error * (3 * (root - 1) / bend if abs(bend) > 1e-6 else point)

        # Only to widen: a sample that lacks the tail shows neither its size nor its skewness.
        plain = self.error * reach
        return min(end(reach), self.value - plain), max(end(-reach), self.value + plain)

    def std_interval(self, level: float) -> tuple[float, float]:
        """An estimate below zero counts as zero, so that the interval is never empty."""
        low, high = self.interval(level)
        return math.sqrt(max(low, 0)), math.sqrt(high - min(self.value, 0))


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

    @property
    def random(self) -> list[int]:
        return [j for j in range(self.x.shape[1] + self.intercept) if j not in self.fixed]

    @cached_property
    def _working(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Standardised columns and y, and the matrix and shift back to the user's coefficients."""
        rows = self.survey.representative(*self.x.T, self.y)
        (middle, scale), (y_middle, y_scale) = (
            robust_frame(self.x[rows]),
            robust_frame(self.y[rows]),
        )
        if not self.intercept or 0 in self.fixed:  # the model depends on the origin of x
            middle, scale, y_middle = 0 * middle, np.hypot(middle, scale), y_middle * self.intercept
        design = with_intercept((self.x - middle) / scale, self.intercept)
        matrix = np.diag(np.append([1.0] * self.intercept, 1 / scale)) * y_scale
        matrix[0, self.intercept :] -= y_scale * middle / scale
        return design, (self.y - y_middle) / y_scale, matrix, np.eye(len(matrix))[0] * y_middle

    @property
    def design(self) -> Floats:
        return self._working[0]

    @property
    def matrix(self) -> Floats:
        return self._working[2]

    def to_user(self, working: Floats) -> Floats:
        return np.asarray(self.matrix @ working + self._working[3])

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        """The mean coefficients and their covariance, which hold whatever the law of the errors."""
        regression, y = Regression(self.design, 1.0, self.survey), self._working[1]
        coefficients = regression.solve(y)
        influence = regression.influence(y - product(self.design, coefficients))
        influence = product(influence, self.matrix.T)
        return self.to_user(coefficients), inner(influence, influence)

    @cached_property
    def rough_covariance(self) -> Floats:
        """Of the random working coefficients; positive definite, and good enough for weights."""
        rows = self.survey.representative(*self.x.T, self.y)
        design, y = self.design[rows], self._working[1][rows]
        return fit_variance_function(design[:, self.random], y, design[:, self.fixed]).covariance

    @cached_property
    def variances(self) -> Floats:
        """Each row's, under `rough_covariance`."""
        found = quadratic_form(self.design[:, self.random], self.rough_covariance)
        return np.where(found > 0, found, np.trace(self.rough_covariance))

    @cached_property
    def line(self) -> tuple[Regression, Floats, Floats]:
        """The efficient regression, with its working coefficients and residuals."""
        regression, y = Regression(self.design, 1 / self.variances, self.survey), self._working[1]
        coefficients = regression.solve(y)
        residuals = y - self.design @ coefficients
        exact = np.abs(residuals).max() <= 1e-13 * (
            1 + np.abs(self.y).max() / np.abs(self.matrix[0, 0])
        )
        return regression, coefficients, residuals * (not exact)

    @cached_property
    def _squares(self) -> tuple[Regression, Floats, Floats]:
        """The regression of the squared residuals, whose coefficients are the covariance."""
        line, _, residuals = self.line
        terms = quadratic_terms(self.design[:, self.random])
        regression = Regression(terms, self.variances**-2, self.survey)
        upper = regression.solve(residuals**2)
        coupling = regression.solve(2 * residuals[:, None] * self.design)
        own = regression.influence(residuals**2 - terms @ upper)
        return regression, upper, own - line.influence(residuals) @ coupling.T

    def variance(self, coefficient: int) -> Variance:
        regression, upper, influence = self._squares
        unit = float(np.abs(row := self.matrix[coefficient, self.random]).max())
        (contrast,) = quadratic_terms(row[None] / unit)
        if not regression.estimable(contrast):
            raise IdentificationError(
                "x has too few distinct values to tell this coefficient's variance from the others."
            )
        moves = influence @ contrast
        error = float(np.linalg.norm(moves))
        skewness = float(np.sum((moves / error) ** 3)) if error else 0.0
        freedom = regression.freedom(contrast)
        return Variance(float(upper @ contrast) * unit**2, error * unit**2, skewness, freedom)

    def design_effect(self, coefficient: int) -> float:
        """How much clusters, weights and estimated controls add to the variance of a mean.

        The yardstick is a likelihood of independent rows under `Survey.evidence`, with the fixed
        coefficients known.
        """
        if self.survey.plain and not self.fixed:
            return 1.0
        line, _, residuals = self.line
        actual = np.sum((line.influence(residuals) @ self.matrix[coefficient]) ** 2)
        alone = Regression(
            self.design[:, self.random], 1 / self.variances, Survey(self.survey.weights)
        )
        moves = alone.influence(residuals) @ self.matrix[coefficient, self.random]
        evidence = self.survey.evidence
        return max(float(actual / np.sum(moves**2 / (1 if evidence is None else evidence))), 1.0)
