"""The estimating functions of Ramanathan and Rajarshi (1992), on sums by group.

A row on its own is a group of one, so Model IV uses the same sums.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rc_core._base._types import Floats
from rc_core._data import Groups
from rc_core._numerics._leverage import unexplained
from rc_core._numerics._regression import Regression

_FOLDS = 50


@dataclass(frozen=True, eq=False)
class Sums:
    """For each group: its rows, Σx², its own slope (0 if x is), and Σ(y − own slope · x)²."""

    n: Floats
    xx: Floats
    slopes: Floats
    scatter: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, groups: Groups | None = None) -> "Sums":
        if groups is None:
            zero, slopes, scatter = x == 0, np.zeros(len(x)), np.zeros(len(x))
            np.divide(y, x, out=slopes, where=~zero)
            np.square(y, out=scatter, where=zero)
            return cls(np.broadcast_to(1.0, len(x)), x * x, slopes, scatter)
        xx = groups.totals(x * x)
        slopes = groups.totals(x * y) / np.where(xx > 0, xx, 1)
        return cls(groups.sizes, xx, slopes, groups.totals((y - slopes[groups.codes] * x) ** 2))

    def __getitem__(self, chosen: NDArray[np.bool_] | slice) -> "Sums":
        return Sums(self.n[chosen], self.xx[chosen], self.slopes[chosen], self.scatter[chosen])

    def squares(self, slope: float) -> Floats:
        """Σ(y − slope · x)²."""
        return self.scatter + self.xx * (self.slopes - slope) ** 2

    def average(self, weights: Floats) -> float:
        return float(weights @ self.slopes / weights.sum())

    def weighted(self, weights: Floats, power: int = 1) -> tuple[float, float, float]:
        """The weighted mean of the slopes, its robust variance, and the degrees of freedom."""
        ones = np.broadcast_to(1.0, (len(weights), 1))
        line = Regression.of(ones, self.slopes, weights / weights.max())
        cov, freedom = line.covariance(power), float(line.freedoms(np.ones(1), power)[0])
        return self.average(weights), float(cov[0, 0]), freedom

    @property
    def least_squares(self) -> float:
        return self.average(self.xx)

    @property
    def error_variance(self) -> float:
        """Pooled within the groups."""
        freedom = float(np.sum(self.n - (self.xx > 0)))
        return float(self.scatter.sum() / freedom) if freedom else 0.0


Estimator = Callable[[Sums], float]


def jackknife(estimator: Estimator, sums: Sums) -> tuple[float, float, float]:
    """For weights that depend on each group's own residuals. Many groups are deleted in folds."""
    folds = min(len(sums.n), _FOLDS)
    fold = np.arange(len(sums.n)) % folds
    parts = (sums[fold != k] for k in range(folds))
    values = np.array([estimator(part) for part in parts if part.xx.any()])
    return estimator(sums), float(values.var() * (folds - 1)), folds - 1.0


def _nearest_root(function: Callable[[float], float], start: float, reach: float) -> float | None:
    """Searching outward from `start`, on the side that the function points to."""
    from scipy import optimize

    sign, inner = np.sign(function(start)), start
    if not (sign and reach):
        return start
    for outer in start + sign * reach * np.linspace(0, 1, 17)[1:]:
        if np.sign(function(outer)) != sign:
            return float(optimize.brentq(function, inner, outer, xtol=1e-14 * reach))
        inner = outer
    return None


def _solve(
    sums: Sums, weights: Callable[[float], Floats], reach: float | None = None
) -> float | None:
    """A slope that is the mean under its own weights."""
    start, used = sums.least_squares, sums.slopes[sums.xx > 0]
    if reach is None:  # a weighted mean lies among the groups' slopes
        step = abs(sums.average(weights(start)) - start)
        near = _solve(sums, weights, 4 * step)
        if near is None:
            near = _solve(sums, weights, 1.001 * float(np.abs(used - start).max()))
        return near
    return _nearest_root(lambda slope: sums.average(weights(slope)) - slope, start, reach)


def one_step(sums: Sums, rescaled: bool) -> float:
    """Equations (2.2) and, with each group `rescaled` to Σx² = 1, (2.5).

    Iterating would fall into the pole at some group's own slope.
    """
    start = float(sums.slopes.mean()) if rescaled else sums.least_squares
    distances = (sums.slopes - start) ** 2
    return start if distances.min() < 1e-200 else sums.average(1 / distances)


def conditional(sums: Sums) -> float:
    """Equation (2.7): the root nearest to least squares."""
    root = _solve(sums, lambda slope: sums.n * sums.xx / np.maximum(sums.squares(slope), 1e-200))
    return sums.least_squares if root is None else root


def replicate(sums: Sums) -> float:
    """Equation (2.8)."""
    return sums.average(sums.xx * (sums.n - 1) / sums.scatter)


def common_components(sums: Sums, slope: float) -> tuple[float, float]:
    """The variances of the slope and the error in Section 3.1, with its erratum corrected."""
    error, mean_square = sums.error_variance, sums.xx / sums.n
    spread = mean_square @ (sums.slopes - slope) ** 2 - error * np.sum(1 / sums.n)
    return max(float(spread / mean_square.sum()), 0.0), error


def _inverse_variances(sums: Sums, slope_variance: float, error_variance: float) -> Floats:
    if not error_variance:
        return np.sign(sums.xx) if slope_variance else sums.xx
    return sums.xx / (slope_variance * sums.xx + error_variance)


def common_conditional(sums: Sums) -> float:
    """Section 3.1."""
    root = _solve(sums, lambda slope: _inverse_variances(sums, *common_components(sums, slope)))
    return sums.least_squares if root is None else root


def regression_components(sums: Sums, squares: Floats) -> tuple[float, float]:
    """Equation (3.3): the line through the squares against x², with each part cut at zero."""
    centered = sums.xx - sums.xx.mean()
    spread = float(centered @ centered)
    slope = float(centered @ squares) / spread if spread > 1e-20 * float(sums.xx @ sums.xx) else 0.0
    return max(slope, 0.0), max(float(squares.mean() - slope * sums.xx.mean()), 0.0)


def two_stage_components(sums: Sums) -> tuple[float, float]:
    squares = sums.squares(sums.least_squares) / unexplained(sums.xx / sums.xx.sum())
    return regression_components(sums, squares)


def two_stage(sums: Sums) -> float:
    """Equation (3.4)."""
    return sums.average(_inverse_variances(sums, *two_stage_components(sums)))


def profile(sums: Sums) -> float:
    """The function ĝ₁, whose variance components move with the slope."""
    root = _solve(
        sums,
        lambda slope: _inverse_variances(sums, *regression_components(sums, sums.squares(slope))),
    )
    return sums.least_squares if root is None else root
