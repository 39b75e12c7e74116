"""The result of `fit_density` with groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rc_core._base import _options, _summary
from rc_core._base._errors import InputError
from rc_core._base._result import plain_dict, read_only
from rc_core._base._threads import spans
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats
from rc_core._data import group_places
from rc_core._numerics._roots import normal_mixture_quantiles
from rc_core._numerics._study import Variance, t_quantile
from rc_core.density._result import JointDensity
from rc_core.density._share import Dictionary, Profile, turned
from rc_core.density.grouped._errors import ErrorLaw
from rc_core.density.grouped._rows import GroupMoments, GroupRows
from rc_core.density.mixture._model import Mixture
from rc_core.density.mixture._search import subsample

#: A share's interval is taken from this many groups at most, which can only widen it.
_PROFILE_GROUPS = 20_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedDensity(JointDensity):
    """The joint distribution of the groups' coefficients, apart from the rows' errors.

    It has all that `JointDensity` has.

    Attributes
    ----------
    groups : ndarray
        The labels, in the order of every array below.
    group_sizes : ndarray
    """

    groups: NDArray[Any]
    group_sizes: Floats
    _errors: ErrorLaw
    _squares: Floats
    _freedom: Floats
    _y_scale: float

    @property
    def _mixture(self) -> Mixture:
        assert isinstance(self._model, Mixture)
        return self._model

    @property
    def _groups(self) -> GroupRows:
        assert isinstance(self._mixture.rows, GroupRows)
        return self._mixture.rows

    @property
    def error_variance(self) -> float:
        """The variance of the rows' errors, pooled over the groups."""
        return self._errors.pooled * self._y_scale**2

    @property
    def group_variances(self) -> Floats:
        """Each group's own, shrunk towards the others' as far as they are alike."""
        return self._errors.typical(self._squares, self._freedom) * self._y_scale**2

    @cached_property
    def _moments(self) -> GroupMoments:
        own = np.where(
            self._freedom > 0, self._squares / np.maximum(self._freedom, 1), self._errors.pooled
        )
        return GroupMoments(self._groups, own)

    @property
    def _has_data(self) -> bool:
        return True

    def _variance(self, index: int) -> Variance:
        return self._moments.variance(self._frame.matrix[index])

    def _mean_interval(self, index: int, level: float) -> tuple[float, float]:
        (mean, cov), row = self._moments.mean, self._frame.matrix[index]
        reach = t_quantile(len(self.groups) - 1, level) * float(np.sqrt(row @ cov @ row))
        centre = float(self._frame.to_user(mean)[index])
        return centre - reach, centre + reach

    def _profile(self, index: int, level: float) -> Profile:
        rows = subsample(self._groups, _PROFILE_GROUPS, np.random.default_rng(0))
        assert isinstance(rows, GroupRows)
        ends = self._variance(index).std_interval(level)
        axes, unit = turned(self._frame.matrix[index], ends[1])
        members, size = Dictionary.for_rows(len(rows)), rows.random
        covariances = np.einsum("ak,mk,bk->mab", axes, members.widths**2, axes)
        table = np.column_stack(
            [
                np.ones(len(covariances)),
                members.centres @ axes.T,
                covariances[:, *np.tril_indices(size)],
            ]
        )
        logs = rows.details(table, slice(None), 1)[1][1]
        allowed = t_quantile(len(rows) - 1, level) ** 2 / 2
        fixed = None if ends[0] else self._mean_interval(index, level)
        return Profile(
            members,
            np.ascontiguousarray(logs.T),
            np.ones(len(rows)),
            float(self._frame.shift[index]),
            unit,
            allowed,
            fixed,
        )

    def _posteriors(
        self, table: Floats, chosen: Any = slice(None)
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For a stretch of groups at a time: each component's chance, mean and covariance."""
        rows = self._groups.take(chosen)
        for part in spans(len(rows), 1 << 12):
            _, logs, means, covariances = rows.details(table, part, 2)[1]
            chances = table[:, 0] * np.exp(logs - logs.max(axis=1, keepdims=True))
            yield chances / chances.sum(axis=1, keepdims=True), means, covariances

    @cached_property
    def predicted_params(self) -> Floats:
        """Each group's posterior mean of the random coefficients."""
        means = [
            np.einsum("gk,gkp->gp", c, m) for c, m, _ in self._posteriors(self._mixture._table)
        ]
        return read_only(self._frame.to_user(np.concatenate(means))[:, self._random])

    def group_intervals(
        self, coefficient: str | int = "slope", level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Each group's central posterior interval for one coefficient, given the fitted density."""
        index, tail = self._index(coefficient), (1 - _options.probability(level)) / 2
        row, ends = self._frame.matrix[index], []
        if index not in self._random:
            raise InputError(f"{self.names[index]} is a control, and the same in every group.")
        for chances, means, covariances in self._posteriors(self._mixture._table):
            sds = np.sqrt(np.maximum(covariances @ row @ row, 1e-24 * (row @ row)))
            ends.append(
                [
                    normal_mixture_quantiles(chances, means @ row, sds, np.full(len(sds), q))
                    for q in (tail, 1 - tail)
                ]
            )
        lower, upper = np.hstack(ends) + self._frame.shift[index]
        return lower, upper

    def tidy_groups(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each group: its coefficients, intervals and size."""
        columns: dict[str, Any] = {}
        for j in self._random:
            name, ends = self.names[j], self.group_intervals(j, level)
            columns |= {
                name: self.predicted_params[:, j],
                f"{name} lower": ends[0],
                f"{name} upper": ends[1],
            }
        return tidy(
            self.groups.tolist(), **columns | {"rows": self.group_sizes.astype(int)}
        ).rename_axis("group")

    @cached_property
    def _classes(self) -> Floats:
        """The one mixture's components, the largest first."""
        if len(self._mixture.candidates) > 1:
            raise InputError(
                "This density averages mixtures of several sizes. For classes, fit with "
                "components=k."
            )
        table = self._mixture._table
        return table[np.argsort(-table[:, 0], kind="stable")]

    @cached_property
    def class_probabilities(self) -> Floats:
        """With ``components=k``: a row for each group, and a column for each of `classes`."""
        return read_only(
            np.concatenate([chances for chances, _, _ in self._posteriors(self._classes)])
        )

    def _class_columns(self) -> dict[str, Floats]:
        table, size = self._classes, len(self._random)
        a, b = np.tril_indices(size)
        matrix = self._frame.matrix[self._random]
        sds = np.sqrt(
            table[:, 1 + size :] @ (matrix[:, a] * matrix[:, b] * np.where(a == b, 1, 2)).T
        )
        means, columns = self._frame.to_user(table[:, 1 : 1 + size]), {"share": table[:, 0]}
        for j in self._random:
            columns |= {f"mean {self.names[j]}": means[:, j], f"sd {self.names[j]}": sds[:, j]}
        return columns

    def classes(self) -> Any:
        """With ``components=k``: a pandas frame of each class's share, means and deviations."""
        return tidy(range(1, len(self._classes) + 1), **self._class_columns()).rename_axis("class")

    def predict(self, x_new: Column, groups: Column = None) -> Any:
        """The mean of y at `x_new`: in a new group, or in those that `groups` labels.

        `groups` may name a column of `x_new`. A label that the fit did not see is a new group.
        """
        design, shape, _ = self._design(x_new)
        coefficients = np.tile(self.mean(), (len(design), 1))
        if groups is not None:
            places = group_places(self.groups, groups, x_new, len(design))
            coefficients[places >= 0, : len(self._random)] = self.predicted_params[
                places[places >= 0]
            ]
        return np.sum(design * coefficients, axis=1).reshape(shape)[()]

    def predict_interval(
        self, x_new: Column, level: float = 0.9, groups: Column = None
    ) -> tuple[Any, Any]:
        """The central interval for a new row's y, error included; `groups` is as in `predict`."""
        tail, mixture = (1 - _options.probability(level)) / 2, self._mixture
        design, shape, _ = self._design(x_new)
        places = (
            np.full(len(design), -1)
            if groups is None
            else group_places(self.groups, groups, x_new, len(design))
        )
        offset, rows, limits = (
            design @ self._frame.shift,
            design @ self._frame.matrix,
            np.empty((2, len(design))),
        )
        # A new group's variance is that of any group, for which evenly spaced ones stand.
        typical = self._groups.variances[:, len(self._groups.chances) // 2]
        unknown = np.quantile(typical, (np.arange(9) + 0.5) / 9) if np.ptp(typical) else typical[:1]
        for known in (False, True):
            at = np.flatnonzero((places >= 0) == known)
            for part in (at[stretch] for stretch in spans(len(at), 1 << 11)):
                if known:
                    ((chances, means, covariances),) = self._posteriors(
                        mixture._table, places[part]
                    )
                    errors, odds = self._groups.variances[places[part]], self._groups.chances
                else:
                    chances, means, covariances = (
                        mixture.weights[None],
                        mixture.means[None],
                        mixture.covariances[None],
                    )
                    errors, odds = unknown[None], np.full(len(unknown), 1 / len(unknown))
                centres = np.sum(means * rows[part, None], axis=2)
                spreads = np.einsum(
                    "n...ij,ni,nj->n...",
                    np.broadcast_to(covariances, (len(part), *covariances.shape[1:])),
                    rows[part],
                    rows[part],
                )
                sds = np.sqrt(spreads[:, :, None] + errors[:, None] * self._y_scale**2).reshape(
                    len(part), -1
                )
                weights = np.broadcast_to(
                    (chances[:, :, None] * odds).reshape(len(chances), -1), sds.shape
                )
                for side, q in enumerate((tail, 1 - tail)):
                    limits[side, part] = normal_mixture_quantiles(
                        weights, centres.repeat(len(odds), axis=1), sds, np.full(len(part), q)
                    )
        lower, upper = ((offset + side).reshape(shape)[()] for side in limits)
        return lower, upper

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
        rows = GroupRows(
            np.zeros((size + 1, count)),
            size,
            self._groups.floor,
            1,
            stats=stats,
            variances=variances,
            chances=chances,
        )
        _, logs, means, _ = rows.details(table := self._mixture._table, slice(None), 2)[1]
        odds = table[:, 0] * np.exp(logs - logs.max(axis=1, keepdims=True))
        working = np.einsum("gk,gkp->gp", odds, means) / odds.sum(axis=1, keepdims=True)
        return self._frame.to_user(working).reshape(*shape, len(self.names))

    def _notes(self) -> list[str]:
        alike = "alike in all" if self._errors.freedom == np.inf else "differing between"
        errors = (
            f"These are the coefficients of {len(self.groups):,} groups. The rows' errors have a "
            f"standard deviation of {_summary.figure(self.error_variance**0.5)}, {alike} groups."
        )
        return [errors, *super()._notes()]

    def _tables(self) -> list[str]:
        if len(self._mixture.candidates) > 1 or len(self._classes) < 2:
            return super()._tables()
        columns = self._class_columns()
        rows = ([k, *row] for k, row in enumerate(np.transpose(list(columns.values())).tolist(), 1))
        return [*super()._tables(), _summary.table(["class", *columns], rows)]

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        names = ("groups", "group_sizes", "predicted_params", "error_variance", "group_variances")
        return super().to_dict() | plain_dict(**{name: getattr(self, name) for name in names})
