"""Each group's own line given a fitted law, and the rows that it predicts."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._threads import spans
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats, Integers
from rc_core._data import LinearFit, Slope, group_places
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._roots import normal_mixture_quantiles
from rc_core._numerics._scaling import Affine
from rc_core._numerics._variance_function import quadratic_form


def _central(weights: Floats, means: Floats, variances: Floats, level: float) -> Floats:
    """The two ends of each row's normal mixture, as two rows."""
    sds, tail = np.sqrt(variances), (1 - _options.probability(level)) / 2
    levels = (np.full(len(sds), q) for q in (tail, 1 - tail))
    return np.array([normal_mixture_quantiles(weights, means, sds, q) for q in levels])


@dataclass(frozen=True, eq=False)
class GroupLines:
    """`rows` has no controls left, and `frame` leads from the law's units to all coefficients."""

    rows: Likelihood
    law: MixtureLaw
    frame: Affine
    y_scale: float
    sizes: Floats

    def means(self) -> Floats:
        return self.frame.to_user(self.rows.posterior_means(self.law))[:, : self.rows.random]

    def intervals(self, rows: Floats, level: float) -> Floats:
        """Of ``row @ coefficients``, with one of `rows` for all groups or for each."""
        working = np.broadcast_to(rows @ self.frame.matrix, (len(self.rows), self.rows.random))
        ends = []
        for part in spans(len(self.rows), 1 << 12):
            (chances, means, covariances), own = (
                self.rows.take(part).posterior(self.law),
                working[part],
            )
            variances = np.einsum("nkij,ni,nj->nk", covariances, own, own)
            variances = np.maximum(variances, 1e-24 * np.sum(own * own, axis=1, keepdims=True))
            ends.append(_central(chances, np.einsum("nki,ni->nk", means, own), variances, level))
        return np.asarray(np.hstack(ends) + rows @ self.frame.shift)

    def _with_errors(
        self, groups: Integers | None, chances: Floats, spreads: Floats
    ) -> tuple[Floats, Floats]:
        """Each component's chance and variance, with a last axis for the errors' variances."""
        rows = self.rows
        assert isinstance(rows, GroupedRows)
        if groups is not None:
            errors, odds = rows.variances[groups], rows.chances
        else:  # those of any group, for which evenly spaced ones stand
            count = 9 if np.ptp(rows.typical) else 1
            errors = np.quantile(rows.typical, (np.arange(count) + 0.5) / count)[None]
            odds = np.full(count, 1 / count)
        return chances[:, :, None] * odds, spreads[:, :, None] + errors[:, None] * self.y_scale**2

    def limits(
        self, design: Floats, places: Integers, level: float, doubt: Floats, prior: Floats | None
    ) -> Floats:
        """For a new row's y. A place of −1 is a new group, whose variance grows by `doubt`, and
        whose components have the chances `prior` if that is given."""
        loadings, ends, law = design @ self.frame.matrix, np.empty((2, len(design))), self.law
        prior = np.broadcast_to(
            law.weights if prior is None else prior, (len(design), len(law.weights))
        )
        for known in (False, True):
            at = np.flatnonzero((places >= 0) == known)
            for part in (at[stretch] for stretch in spans(len(at), 1 << 11)):
                if known:
                    x, (chances, means, covariances) = (
                        loadings[part],
                        self.rows.take(places[part]).posterior(law),
                    )
                    centres = np.einsum("nki,ni->nk", means, x)
                    spreads = np.einsum("nkij,ni,nj->nk", covariances, x, x)
                else:
                    centres, spreads = law.projected(loadings[part])
                    chances, spreads = prior[part], spreads + doubt[part, None]
                weights, variances = self._with_errors(
                    places[part] if known else None, chances, spreads
                )
                cells = np.broadcast_arrays(weights, centres[:, :, None], variances)
                weights, centres, variances = (cell.reshape(len(part), -1) for cell in cells)
                ends[:, part] = _central(weights, centres, variances, level)
        return np.asarray(design @ self.frame.shift + ends)


class GroupFit(LinearFit):
    """What every fit offers in which each group has its own line."""

    groups: NDArray[Any]
    predicted_params: Floats

    @property
    @abstractmethod
    def _lines(self) -> GroupLines: ...

    def _placed(self, x_new: Column, groups: Column) -> tuple[Floats, tuple[int, ...], Integers]:
        design, shape, _ = self._design(x_new)
        if groups is None:
            return design, shape, np.full(len(design), -1)
        places = group_places(self.groups, groups, x_new, None if x_new is None else len(design))
        if x_new is None:
            return np.ones((len(places), 1)), places.shape, places
        start = int(self._has_intercept)
        for term in self._coding.terms:
            own, start = slice(start, start + len(term.names)), start + len(term.names)
            if term.by_group is not None:
                design[places >= 0, own] += (term.by_group - term.by_group.mean(axis=0))[
                    places[places >= 0]
                ]
        return design, shape, places

    def _prior(self, x_new: Column) -> Floats | None:
        """The components' chances in new groups, if they are not the law's weights."""
        return None

    def _new_lines(self, x_new: Column) -> Floats:
        return self._mean_line

    def predict(self, x_new: Column = None, groups: Column = None) -> Any:
        """The mean of y at `x_new`: in a new group, or in those that `groups` labels.

        `groups` may name a column of `x_new`. A label that the fit did not see is a new group.
        """
        design, shape, places = self._placed(x_new, groups)
        lines, known = self._new_lines(x_new) + np.zeros_like(design), places >= 0
        if known.any():
            lines[known, : self.predicted_params.shape[1]] = self.predicted_params[places[known]]
        return np.sum(design * lines, axis=1).reshape(shape)[()]

    def predict_interval(
        self, x_new: Column = None, level: float = 0.9, groups: Column = None
    ) -> tuple[Any, Any]:
        """The central interval for a new row's y, error included; `groups` is as in `predict`."""
        design, shape, places = self._placed(x_new, groups)
        level, doubt = _options.probability(level), self._mean_variance(design)
        lower, upper = self._lines.limits(design, places, level, doubt, self._prior(x_new)).reshape(
            2, *shape
        )
        return lower, upper

    def _random_index(self, coefficient: str | int) -> int:
        if (index := self._index(coefficient)) >= self._lines.rows.random:
            raise InputError(f"{self.names[index]} is a control, and the same in every group.")
        return index

    def group_intervals(
        self, coefficient: str | int = "slope", level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Each group's central interval for one coefficient, given its rows and the fitted law."""
        lower, upper = self._lines.intervals(
            np.eye(len(self.names))[self._random_index(coefficient)], level
        )
        return lower, upper

    def _group_slopes(self, slope: Slope, level: float = 0.95) -> Floats:
        """Each group's total slope and the ends of its interval, as three rows."""
        first, size = self._has_intercept, self.predicted_params.shape[1]
        own = slope.index + first
        if slope.plain:
            return np.array([self.predicted_params[:, own], *self.group_intervals(own, level)])
        lines = np.tile(self._mean_line, (len(self.groups), 1))
        lines[:, :size] = self.predicted_params
        rows = slope.spread_out(slope.rows, first, len(self.names))
        ends = self._lines.intervals(rows, level) - rows @ self._lines.frame.shift
        ends -= np.sum(rows[:, :size] * (lines - self._lines.frame.shift)[:, :size], axis=1)
        # What the controls add is estimated too, and its error widens the interval.
        gaps = slope.spread_out(slope.rows - slope.mean, first, len(self.names))
        doubt = t_quantile(np.inf, level) ** 2 * quadratic_form(gaps, self._estimates[1])
        return np.asarray(
            slope.each(lines, first)
            + np.vstack([0 * doubt, [[-1], [1]] * np.sqrt(ends**2 + doubt)])
        )

    def tidy_groups(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each group: its coefficients, intervals and size.

        Where other terms hold a regressor, the columns "total ..." have the group's whole slope.
        """
        columns: dict[str, Any] = {}
        for j, (name, own) in enumerate(zip(self.names, self.predicted_params.T, strict=False)):
            lower, upper = self.group_intervals(j, level)
            columns |= {name: own, f"{name} lower": lower, f"{name} upper": upper}
        for slope in (slope for slope in self._coding.totals if not slope.plain):
            titles = (f"total {slope.name}{end}" for end in ("", " lower", " upper"))
            columns |= zip(titles, self._group_slopes(slope, level), strict=True)
        columns["rows"] = self._lines.sizes.astype(int)
        return tidy(self.groups.tolist(), **columns).rename_axis("group")
