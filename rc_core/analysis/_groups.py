"""`analyze` with groups, and its result."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _plotting
from rc_core._base._errors import InputError, collected_warnings
from rc_core._base._result import attributes
from rc_core._base._types import Axes, Column, Floats, Range
from rc_core._data import AverageSlope, Grouped, Slope, Table
from rc_core._model import Design
from rc_core._numerics._design import with_intercept
from rc_core._numerics._survey import INDEPENDENT
from rc_core.analysis._checks import check, within_estimates
from rc_core.analysis._differences import draw_modifier
from rc_core.analysis._group_findings import findings
from rc_core.analysis._group_steps import GroupSteps
from rc_core.analysis._pictures import draw_lines
from rc_core.analysis._reported import NUMERICAL, Run
from rc_core.analysis._response import response_note
from rc_core.density import GroupedDensity, fit_density
from rc_core.means import MixedFit, fit_mixed


@dataclass(frozen=True, eq=False, repr=False)
class GroupAnalysis(GroupSteps):
    """The result of `analyze` with groups.

    Attributes
    ----------
    means : MixedFit
        The model that was asked for.
    density : GroupedDensity or None
        With the intercept at the mean of x. If it is None, `skipped` says why.
    remedy : GroupAnalysis or None
        If one of `checks` fails: the analysis of the model that allows for that. The findings,
        the intervals, the predictions and the pictures then come from it.

    Examples
    --------
    >>> import rc_core as rc
    >>> firms = rc.datasets.load("grunfeld")
    >>> panel = rc.analyze("log(value)", "log(inv)", "firm", data=firms)
    >>> sorted(panel.checks)
    ['curvature', 'serial', 'within']
    """

    _INTERNAL = ("_used",)

    @property
    def notes(self) -> tuple[str, ...]:
        """The choices that were made."""
        means = self._used.means
        own = (note for note in means.notes if note not in means._serial_notes)
        return (*means._coding.control_notes, *means._coding.notes, *own)

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names, in the remedy if there is one."""
        return self._used.means.names

    @property
    def nobs(self) -> int:
        """The number of rows that were used."""
        return self.means.nobs

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self._used.means._estimates

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The headline: the mean of dy/dx over the groups, through every term that holds x."""
        return self._used.means.average_slope(name, level)

    @cached_property
    def _findings(self) -> dict[str, str]:
        return findings(self)

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """The interval for one coefficient's mean, from `means`."""
        return self._used.means.mean_interval(coefficient, level)

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """A confidence interval for one coefficient's standard deviation across the groups.

        Like the predictions, it comes from `density` if there is one, and otherwise from `means`.
        """
        return self._used._spread_interval(self._used.means._chosen(coefficient, total), level)

    @property
    def loglik(self) -> float:
        """The log-likelihood of `density` if there is one, and otherwise of `means`."""
        return self._used._richest.loglik

    def predict(self, x_new: Column, groups: Column = None) -> Any:
        """The mean of y at `x_new`: in a new group, or in the known `groups`."""
        return self._used._richest.predict(x_new, groups)

    def predict_interval(self, x_new: Column, level: float = 0.9, groups: Column = None) -> Any:
        """The central interval for a new row's y: in a new group, or in the known `groups`."""
        return self._used._richest.predict_interval(x_new, level, groups)

    def tidy_groups(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each group: its coefficients, with intervals."""
        return self._used._richest.tidy_groups(level)

    def __repr__(self) -> str:
        return (
            f"GroupAnalysis({self.means._y_name} on {', '.join(self._slopes)}, "
            f"nobs={self.means.nobs})"
        )

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        return self._used.means.tidy(level)

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        own = attributes(
            self,
            "findings skipped warnings means density degeneracies normality fits checks remedy",
        )
        own["average_slope"] = {
            s.name: self.average_slope(s.name).to_dict() for s in self.means._coding.slopes
        }
        return attributes(self.means, "nobs n_dropped") | own

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the shrunken lines along the first regressor, the others at their means."""
        if not (used := self._used).means._coding.slopes:
            return self.plot_slopes(ax, coefficient=0)
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        first = used.means._coding.slopes[0]
        draw_lines(
            ax,
            used._x,
            used._y,
            used._codes,
            used._own,
            used._common,
            first.name in dict(first.modifiers),
        )
        y = self.means._y_name + ", other variables held" * (len(used._middle) > len(first.places))
        _plotting.label(ax, first.name, y)
        return ax

    def plot_slopes(self, ax: Axes = None, *, coefficient: str | int = 1) -> Axes:
        """Draw each group's shrunken slope with its 95% interval; of many groups, a selection."""
        used = self._used
        j = used.means._index(coefficient)
        slope = next(
            (s for s in used.means._coding.slopes if s.index + 1 == j), Slope.alone("", j - 1)
        )
        mean = used._centre(slope) if slope.name or not j else None
        return used.means._plot_groups(ax, j, used._richest._group_slopes(slope), mean=mean)

    def plot_differences(
        self, ax: Axes = None, *, name: str | None = None, variable: str | None = None
    ) -> Axes:
        """Draw the mean slope on `name` against a `variable` that it changes with."""
        means = self._used.means
        return draw_modifier(ax, means._coding.slope(name), variable, *means._estimates)


def _shown(table: Table, fit: GroupedDensity | MixedFit) -> tuple[Any, ...]:
    """The fields that the picture of the lines is drawn from."""
    columns, codes, slopes = table.built, table.labels["groups"].codes, fit._coding.slopes
    levels, size = table.levels, fit.predicted_params.shape[1]
    middle, moving = levels.mean(columns, INDEPENDENT), np.zeros(len(fit._mean_line), bool)
    moving[[0, *(slopes[0].at(1) if slopes else ())]] = True
    origin = fit._origin + np.zeros_like(middle)
    # The terms that do not hold the first regressor are held at their means.
    line = np.where(moving, 0, fit._mean_line)[1:]
    held = levels.times(columns, line) - middle @ line
    common = levels.times(columns, fit._mean_line[1:]) - origin @ fit._mean_line[1:] - held
    common += fit._mean_line[0]
    gaps = fit.predicted_params[codes] - fit._mean_line[:size]
    apart = with_intercept(columns[:, : size - 1] - middle[: size - 1]) * ~moving[:size]
    design = with_intercept(columns[:, : size - 1] - origin[: size - 1])
    y = table.vector("y") - held - np.sum(apart * gaps, axis=1)
    own = common + np.sum((design - apart) * gaps, axis=1)
    x = np.zeros(len(y))
    if slopes:
        named = slopes[0].name in table.all_names
        x = (
            columns[:, slopes[0].index].copy()
            if named
            else table.columns[slopes[0].name].values.copy()
        )
    return x, y, codes, middle, own, common


def _analysis(table: Table, serial: bool, run: Run) -> GroupAnalysis:
    source, density, skipped = Grouped.of(table, serial).checked(), None, []
    with collected_warnings() as messages:
        means = fit_mixed(source, threads=run.threads)
        try:
            whole = replace(source, diagonal=False) if source.diagonal else source
            density = fit_density(whole, center="mean", **vars(run))
            assert isinstance(density, GroupedDensity)
            for j in range(source.random > 1, source.random):
                density.std_interval(j)
        except (InputError, *NUMERICAL) as error:
            density = None
            skipped.append(("density", str(error)))
    shown = _shown(table, density or means)
    return GroupAnalysis(means, density, tuple(messages), tuple(skipped), *shown)


def analyze_groups(design: Design, run: Run) -> GroupAnalysis:
    table = design.given
    serial = design.spec.serial is not None
    asked = _analysis(design.table, serial, run)
    checked = check(table, design.spec.within, serial, run.threads)
    more: dict[str, Any] = {"_cautious": checked.cautious, "_careless": checked.careless}
    more["_within"] = within_estimates(table) if "x" in table.blocks else ()
    if checked.failed:
        remedy = _analysis(checked.table, checked.serial, run)
        more = {"remedy": replace(remedy, _checks=tuple(checked.tests.items()), **more)}
    note = response_note(table.vector("y"), table.blocks["y"].names[0])
    return replace(
        asked, _checks=tuple(checked.tests.items()), _failed=checked.failed, _response=note, **more
    )
