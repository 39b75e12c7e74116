"""The result of `fit_density` with groups."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rc_core._base import _summary
from rc_core._base._errors import InputError
from rc_core._base._result import plain_dict, read_only
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats
from rc_core._likelihoods._error_law import ErrorLaw
from rc_core._likelihoods._group_lines import GroupFit, GroupLines
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._profile import Dictionary, Profile, turned
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._study import Variance
from rc_core._numerics._survey import INDEPENDENT
from rc_core.density._result import JointDensity

#: A share's interval is taken from this many groups at most, which can only widen it.
_PROFILE_GROUPS = 20_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedDensity(GroupFit, JointDensity):
    """The joint distribution of the groups' coefficients, apart from the rows' errors.

    It has all that `JointDensity` has.

    Attributes
    ----------
    groups : ndarray
        The labels, in the order of every array below.
    group_sizes : ndarray
        The number of rows in each group.
    serial_correlation : float or None
        With ``serial="ar1"``; it is taken from the normal model.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng, groups = np.random.default_rng(0), np.arange(500) // 5
    >>> x = rng.normal(size=500)
    >>> density = rc.fit_density(x, rng.normal(rng.normal(size=100)[groups] * x), groups)
    >>> density.predicted_params.shape
    (100, 2)
    """

    _INTERNAL = ("_group_slopes",)

    groups: NDArray[Any]
    group_sizes: Floats
    _errors: ErrorLaw
    _squares: Floats
    _freedom: Floats
    _y_scale: float
    serial_correlation: float | None = None
    _serial_deviance: float = 0.0
    _remarks: tuple[str, ...] = ()
    #: Of the differences among an absorbed control's levels, which the mixture takes as known.
    _levels_cov: Floats | float = 0.0

    @property
    def _mixture(self) -> FittedMixture:
        assert isinstance(self._model, FittedMixture)
        return self._model

    @property
    def _with_controls(self) -> GroupedRows:
        assert isinstance(self._mixture.data, GroupedRows)
        return self._mixture.data

    @cached_property
    def _groups(self) -> GroupedRows:
        return self._with_controls.at(self._mixture.own)

    @cached_property
    def _lines(self) -> GroupLines:
        return GroupLines(self._groups, self._mixture, self._frame, self._y_scale, self.group_sizes)

    @property
    def error_variance(self) -> float:
        """The variance of the rows' errors, pooled over the groups."""
        return self._errors.pooled * self._y_scale**2

    @property
    def group_variances(self) -> Floats:
        """Each group's own, shrunk towards the others' as far as they are alike."""
        return self._errors.typical(self._squares, self._freedom) * self._y_scale**2

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of all the rows' y under this density and the errors' law."""
        rows = self._with_controls
        logs = rows.logs(self._mixture, self._mixture.own) + self._errors.log_densities(
            self._squares, self._freedom
        )
        logs -= (self.group_sizes - self._freedom) * math.log(2 * math.pi) / 2
        return (
            float(rows._weights @ (logs - self.group_sizes * math.log(self._y_scale)))
            - self._serial_deviance / 2
        )

    def _variance(self, rows: Floats) -> Variance:
        own = np.where(
            self._freedom > 0, self._squares / self._freedom.clip(1), self._errors.pooled
        )
        return self._groups.variance(rows @ self._frame.matrix, own)

    @cached_property
    def _estimates(self) -> tuple[Floats, Floats]:
        """By the jackknife over groups."""
        mean, cov = self._with_controls.least_squares
        return self._full_frame.to_user(mean), self._full_frame.cov_to_user(cov) + self._levels_cov

    def _freedom_of(self, row: Floats) -> float:
        if not np.any(row @ self._full_frame.matrix):
            raise InputError("This density took its controls as known, so they have no interval.")
        return min(len(self.groups) - 1.0, self._with_controls.survey.most_freedom)

    def _profile(self, row: Floats, mean: Floats, level: float) -> Profile:
        rows = self._groups.subsample(_PROFILE_GROUPS, np.random.default_rng(0))
        least, most = self._variance(row[None]).std_interval(level)
        axes, unit = turned(row @ self._frame.matrix, most)
        members, centre = Dictionary.for_rows(len(rows)), float(mean @ self._frame.shift)
        allowed, (means, cov) = t_quantile(len(rows) - 1, level) ** 2 / 2, self._estimates
        margin = math.sqrt(2 * allowed * mean @ cov @ mean)
        constant = None if least else (float(mean @ means) - margin, float(mean @ means) + margin)
        if not rows.survey.plain:  # as much less evidence as the mean's variance shows
            alone = replace(rows, survey=INDEPENDENT).least_squares[1] * len(rows) / rows.effective
            own = row @ self._frame.matrix
            allowed *= max(float(own @ rows.least_squares[1] @ own / (own @ alone @ own)), 1)
        return Profile(rows, rows._weights, members, axes, centre, unit, allowed, constant)

    @cached_property
    def predicted_params(self) -> Floats:  # type: ignore[override]
        """Each group's posterior mean of the random coefficients."""
        return read_only(self._lines.means())

    @cached_property
    def _classes(self) -> MixtureLaw:
        """The one mixture's components, the largest first."""
        if len(self._mixture.candidates) > 1:
            raise InputError(
                "This density averages mixtures of several sizes. For classes, fit with "
                "components=k."
            )
        return self._mixture.take(np.argsort(-self._mixture.weights, kind="stable"))

    @cached_property
    def class_probabilities(self) -> Floats:
        """With ``components=k``: a row for each group, and a column for each of `classes`."""
        return read_only(self._groups.posterior(self._classes, depth=0)[0])

    def _class_columns(self) -> dict[str, Floats]:
        means, variances = self._classes.projected(self._frame.matrix)
        columns = {"share": self._classes.weights}
        for j in self._random:
            columns[f"mean {self.names[j]}"] = self._frame.shift[j] + means[j]
            columns[f"sd {self.names[j]}"] = np.sqrt(variances[j])
        return columns

    def classes(self) -> Any:
        """With ``components=k``: a pandas frame of each class's share, means and deviations."""
        return tidy(range(1, len(self._classes.weights) + 1), **self._class_columns()).rename_axis(
            "class"
        )

    def posterior_mean(self, x: Column, y: ArrayLike) -> Floats:
        """The expected coefficients of new groups of one row each; see `predicted_params`."""
        design, shape, values = self._observed(x, y)
        size, count = len(self._random), len(design)
        stats = np.zeros((count, size, size + 1))
        stats[:, 0] = (
            np.column_stack([design @ self._frame.matrix, values - design @ self._frame.shift])
            / self._y_scale
        )
        variances, chances = self._errors.nodes(np.zeros(count), np.zeros(count))
        rows = replace(self._groups, stats=stats, variances=variances, chances=chances)
        working = rows.posterior_means(self._mixture)
        return self._frame.to_user(working).reshape(*shape, len(self.names))

    def _notes(self) -> list[str]:
        alike = "alike in all" if self._errors.freedom == np.inf else "differing between"
        errors = (
            f"These are the coefficients of {len(self.groups):,} groups. The rows' errors have a "
            f"standard deviation of {_summary.figure(self.error_variance**0.5)}, {alike} groups."
        )
        return [errors, *self._remarks, *super()._notes()]

    def _tables(self) -> list[str]:
        if len(self._mixture.candidates) > 1 or len(self._classes.weights) < 2:
            return super()._tables()
        columns = self._class_columns()
        rows = ([k, *row] for k, row in enumerate(np.transpose(list(columns.values())).tolist(), 1))
        return [*super()._tables(), _summary.table(["class", *columns], rows)]

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        names = (
            "groups",
            "group_sizes",
            "predicted_params",
            "error_variance",
            "group_variances",
            "serial_correlation",
        )
        return super().to_dict() | plain_dict(**{name: getattr(self, name) for name in names})
