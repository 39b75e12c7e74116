"""The total slope: what a regressor does to y through every column that holds it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from rc_core._base import _options, _summary
from rc_core._base._result import Frozen, attributes
from rc_core._base._types import Floats, Integers, Range
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._study import Variance

#: Units with like slopes are merged into this many, for a distribution.
_BINS = 200


@dataclass(frozen=True, repr=False)
class AverageSlope(Frozen):
    """The result of ``average_slope``: the mean of dy/dx over the cases, or over the groups.

    Attributes
    ----------
    name : str
        The regressor.
    value, se : float
        The estimate and its standard error.
    interval : (float, float)
        The confidence interval at `level`.
    level : float
        The probability that the intervals are to cover.

    Examples
    --------
    >>> import rc_core as rc
    >>> engel = rc.datasets.load("engel")
    >>> slope = rc.fit_hildreth_houck("income", "foodexp", data=engel).average_slope()
    >>> f"{slope.value:.2f} ± {slope.se:.2f}"
    '0.57 ± 0.02'
    """

    name: str
    value: float
    se: float
    interval: Range
    level: float

    def __repr__(self) -> str:
        ends = f"{100 * self.level:g}% interval {_summary.span(*self.interval)}"
        return f"AverageSlope({self.name}: {_summary.estimate(self.value, self.se)}, {ends})"

    def to_dict(self) -> dict[str, Any]:
        """As plain data, ready for JSON."""
        return attributes(self, "name value se interval level")

    def summary(self) -> _summary.Summary:
        """The estimate and its interval."""
        return _summary.summary(repr(self)[len("AverageSlope(") : -1])


class Spreads(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def _has_intercept(self) -> bool: ...
    @property
    def _estimates(self) -> tuple[Floats, Floats]: ...
    def _variance(self, rows: Floats) -> Variance:
        """The sum over `rows` of the variance of ``row @ coefficients``."""


@dataclass(frozen=True, eq=False)
class Slope(Frozen):
    """How the columns at `places` move with the regressor `name`, in each case or group.

    Columns are counted among the regressors and controls. Methods that take `first`, 1 if there is
    an intercept, take coefficients with it.

    Attributes
    ----------
    index : the regressor's own column
    rows, shares : the derivatives, and each row's share of the whole
    doubt : the covariance of the mean of `rows`, from the sampling of the units
    modifiers : each variable along which `rows` change, with its values
    """

    name: str
    index: int
    places: tuple[int, ...]
    rows: Floats
    shares: Floats
    doubt: Floats
    modifiers: tuple[tuple[str, Any], ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def alone(cls, name: str, index: int) -> "Slope":
        return cls(name, index, (index,), np.ones((1, 1)), np.ones(1), np.zeros((1, 1)))

    @property
    def plain(self) -> bool:
        """Whether it is simply the regressor's coefficient."""
        return len(self.places) == 1

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.shares @ self.rows)

    def with_residual(self, place: int, residuals: Floats, shares: Floats) -> "Slope":
        """With the column of a first stage's residual times this regressor. Their mean is zero."""
        rows = np.column_stack(
            [np.broadcast_to(self.rows, (len(shares), len(self.places))), residuals]
        )
        modifiers = *self.modifiers, ("the first stage's residual", residuals)
        doubt = np.pad(self.doubt, (0, 1))
        return Slope(
            self.name, self.index, (*self.places, place), rows, shares, doubt, modifiers, self.notes
        )

    def at(self, first: int) -> Integers:
        return np.array(self.places, np.intp) + first

    def spread_out(self, values: Floats, first: int, width: int) -> Floats:
        """With a column for every coefficient."""
        wide = np.zeros((*values.shape[:-1], width))
        wide[..., self.at(first)] = values
        return wide

    def each(self, params: Floats, first: int) -> Floats:
        """Each unit's slope, from the mean coefficients or from a row of its own."""
        return np.asarray(np.sum(self.rows * params[..., self.at(first)], axis=1))

    def average(
        self,
        params: Floats,
        cov: Floats,
        first: int,
        freedom: Callable[[Floats], float],
        level: float,
    ) -> AverageSlope:
        row, own = self.spread_out(self.mean, first, len(params)), params[self.at(first)]
        value, level = float(row @ params), _options.probability(level)
        error = math.sqrt(max(float(row @ cov @ row + own @ self.doubt @ own), 0))
        margin = error * t_quantile(freedom(row), level)
        return AverageSlope(self.name, value, error, (value - margin, value + margin), level)

    def explained(self, params: Floats, cov: Floats, first: int) -> Variance:
        """The variance of the slopes that follows the other columns, less what noise adds."""
        at, gaps = self.at(first), self.rows - self.mean
        form, own = gaps.T * self.shares @ gaps, params[at]
        noise, squares = form @ cov[np.ix_(at, at)], (gaps @ own) ** 2
        value, second = float(self.shares @ squares), float(np.trace(noise @ noise))
        error = max(4 * float(own @ noise @ form @ own) - 2 * second, 2 * second)
        error += float(self.shares**2 @ (squares - value) ** 2)
        return Variance.from_error(value - float(np.trace(noise)), math.sqrt(max(error, 0)))

    def random_part(self, first: int, width: int, random: Sequence[int]) -> Floats:
        """Rows r for which the sum of r′Σr is the variance that the random coefficients add."""
        rows = self.rows * np.isin(self.at(first), random)
        factor = np.linalg.qr(rows * np.sqrt(self.shares)[:, None], mode="r")
        return self.spread_out(np.asarray(factor)[np.any(factor, axis=1)], first, width)

    def variance(self, fit: Spreads, random: Sequence[int]) -> Variance:
        """Of the units' slopes: from the `random` coefficients, and from the other columns."""
        first, total = fit._has_intercept, Variance(0, 0, 0, np.inf)
        if len(rows := self.random_part(first, len(fit.names), random)):
            total = fit._variance(rows)
        return total if self.plain else total + self.explained(*fit._estimates, first)

    def bins(self, params: Floats, first: int) -> Integers:
        """A number for each unit, shared by those whose mean slopes are nearly alike."""
        values, place = np.unique(self.each(params, first), return_inverse=True)
        if len(values) <= _BINS:
            return place
        # Half by rank and half by size, so that neither the bulk nor the tails are coarse.
        scores = np.linspace(0, 1, len(values)) + (values - values[0]) / np.ptp(values)
        return np.unique((scores * (_BINS / 2)).astype(int), return_inverse=True)[1][place]
