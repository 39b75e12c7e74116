"""`analyze` with groups, and its result."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _plotting
from rc_core._base._errors import IdentificationError, InputError, collected_warnings
from rc_core._base._result import attributes
from rc_core._base._types import Axes, Column, Range
from rc_core._data import Coded, Grouped, Table
from rc_core.analysis._group_findings import findings
from rc_core.analysis._group_steps import GroupSteps
from rc_core.analysis._pictures import draw_lines
from rc_core.density import GroupedDensity, fit_density
from rc_core.means import fit_mixed


@dataclass(frozen=True, eq=False, repr=False)
class GroupAnalysis(GroupSteps):
    """The result of `analyze` with groups.

    Attributes
    ----------
    means : MixedFit
    density : GroupedDensity or None
        With the intercept at the mean of x. If it is None, `skipped` says why.
    """

    @cached_property
    def _findings(self) -> dict[str, str]:
        return findings(self)

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """The interval for one coefficient's mean, from `means`."""
        return self.means.mean_interval(coefficient, level)

    def std_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """From `density` if there is one, and else from `means`; so are the four below."""
        return self._richest.std_interval(coefficient, level)

    @property
    def loglik(self) -> float:
        return self._richest.loglik

    def predict(self, x_new: Column, groups: Column = None) -> Any:
        return self._richest.predict(x_new, groups)

    def predict_interval(self, x_new: Column, level: float = 0.9, groups: Column = None) -> Any:
        return self._richest.predict_interval(x_new, level, groups)

    def tidy_groups(self, level: float = 0.95) -> Any:
        return self._richest.tidy_groups(level)

    def __repr__(self) -> str:
        return (
            f"GroupAnalysis({self.means._y_name} on {', '.join(self._slopes)}, "
            f"nobs={self.means.nobs})"
        )

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        return self.means.tidy(level)

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        own = attributes(self, "findings skipped warnings means density degeneracies normality")
        return attributes(self.means, "nobs n_dropped") | own

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the shrunken lines along the first regressor, the others at their means."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        fit, middle = self._richest, Coded(np.tile(self._middle, (len(self.means.groups), 1)))
        lines = fit.predict(middle, fit.groups), fit.predicted_params[:, 1]
        mean = self.means.predict(middle)[0], self.means.params[1]
        draw_lines(ax, self._x, self._y, self._codes, self._middle[0], lines, mean)
        y = self.means._y_name + ", other variables held" * (len(self._middle) > 1)
        _plotting.label(ax, self.means.names[1], y)
        return ax

    def plot_slopes(self, ax: Axes = None, *, coefficient: str | int = 1) -> Axes:
        """Draw each group's shrunken slope with its 95% interval; of many groups, a selection."""
        j = self.means._index(coefficient)
        return self.means._plot_groups(ax, j, self._shrunken(j))


def analyze_groups(
    table: Table, rng: np.random.Generator, threads: int | None, progress: bool
) -> GroupAnalysis:
    source, density, skipped = Grouped.of(table).checked(), None, []
    with collected_warnings() as messages:
        means = fit_mixed(source, threads=threads)
        try:
            density = fit_density(
                replace(source, diagonal=False),
                center="mean",
                rng=rng,
                threads=threads,
                progress=progress,
            )
            assert isinstance(density, GroupedDensity)
            for j in range(1, source.random):
                density.std_interval(j)
        except (IdentificationError, InputError) as error:
            density = None
            skipped.append(("density", str(error)))
    columns = np.column_stack([table.blocks["x"].values, table.controls])
    codes = table.labels["groups"].codes
    middle = columns.mean(axis=0)
    slopes = np.hstack(
        [means.predicted_params[codes, 2:], np.tile(means.params[source.random :], (len(codes), 1))]
    )
    y = table.vector("y") - np.sum((columns - middle)[:, 1:] * slopes, axis=1)
    return GroupAnalysis(
        means, density, tuple(messages), tuple(skipped), columns[:, 0].copy(), y, codes, middle
    )
