"""`analyze` and its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options, _plotting, _summary
from rc_core._base._arrays import require_rows
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    collected_warnings,
    warn,
)
from rc_core._base._progress import tracked
from rc_core._base._result import attributes, plain_dict
from rc_core._base._threads import check_threads
from rc_core._base._types import Axes, Column, Range, Seed
from rc_core._data import Pairs, Panel, Slope, Table, bar_in, read_study
from rc_core._numerics._study import Study
from rc_core.analysis import _pictures
from rc_core.analysis._differences import draw_modifier
from rc_core.analysis._findings import findings
from rc_core.analysis._groups import GroupAnalysis, analyze_groups
from rc_core.analysis._remedy import trials
from rc_core.analysis._reported import NUMERICAL
from rc_core.analysis._steps import Steps, rejects
from rc_core.density import fit_density
from rc_core.means import effect_bounds, fit_hildreth_houck
from rc_core.moments import CrossMomentFit, fit_cross_moments, fit_moments
from rc_core.specification import degeneracy_test, linearity_test

STEPS = ("linearity", "degeneracy", "means", "cross_moments", "moments", "density")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Steps):
    """The result of `analyze`. A step that could not run is None, and `skipped` says why.

    Attributes
    ----------
    linearity, degeneracy : HypothesisTest
        The second is of the first regressor; `degeneracies` has each one's.
    means : MeanFit
    cross_moments : CrossMomentFit
        To order 2, for one regressor.
    moments : MomentFit
        For one regressor; centred where the coefficients are uncorrelated, or at the mean of x if
        that is unclear.
    density : JointDensity
        With the intercept taken at the mean of x and of the controls.
    effect : EffectBounds
        For one regressor with two values.
    remedy : Analysis
        If the model is rejected: the analysis of one that is not, with a curve or a logarithm.
    """

    @cached_property
    def _findings(self) -> dict[str, str]:
        return findings(self)

    @property
    def _notes(self) -> tuple[str, ...]:
        controls = self._coding.control_notes
        coding = self._data.coding.notes if self._data.coding else ()
        return (*controls, *coding, *self._study.survey.notes)

    def __repr__(self) -> str:
        x = ", ".join(self._regressors)
        return f"Analysis({self._data.y_name} on {x}, nobs={len(self._data.x)})"

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """The interval for one coefficient's mean, as in the findings."""
        if self.effect is not None and self._step("means")._index(coefficient) == 1:
            return self.effect.mean_interval(level=level)
        low, high = self._step("means").mean_interval(coefficient, level)
        return low, high

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """The interval for a coefficient's standard deviation; with `total`, as in the findings."""
        slope: Slope = self._step("means")._chosen(coefficient, total)
        level = _options.probability(level)
        if self.effect is not None and slope.index == 0:
            return self.effect.std_interval(level=level)
        self._doubt("spread")
        return slope.variance(self, self._study.random).std_interval(level)

    def predict_interval(self, x_new: Column, level: float = 0.9) -> Any:
        """The central interval for a new case's y, from `density`."""
        self._doubt("interval")
        return self._step("density").predict_interval(x_new, level)

    def _doubt(self, what: str) -> None:
        if self.fits is False:
            warn(f"The model is rejected, so this {what} is not reliable.", IdentificationWarning)

    @property
    def loglik(self) -> float | None:
        """That of `density`, if there is one."""
        return self.density.loglik if self.density else None

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        # The findings have the spreads, with their intervals and what they rest on.
        return self._step("means").tidy(level).drop(columns="std")

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        steps = {name: getattr(self, name) for name in (*STEPS, "effect", "remedy")}
        data, spreads = self._data, self._spreads.items()
        averages = {
            name: self.average_slope(name) for name, _ in spreads if self.means or self.effect
        }
        return plain_dict(
            x=data.x_name,
            y=data.y_name,
            regressors=self._regressors,
            controls=self._controls,
            nobs=len(data.x),
            n_dropped=data.dropped,
            **attributes(self, "fits findings"),
            std_interval={name: found and found.std_interval(0.95) for name, found in spreads},
            average_slope=averages,
            share_positive_interval=self._share_positive,
            **attributes(self, "skipped warnings"),
            **steps,
            degeneracies=self.degeneracies,
        )

    def plot(self, ax: Axes = None, *, level: float = 0.9) -> Axes:
        """Draw the data with the mean line and a prediction band.

        If the model is rejected there is no band, and the least-squares line is drawn too.
        """
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        _pictures.draw_data(self, ax, _options.probability(level))
        return ax

    def plot_differences(
        self, ax: Axes = None, *, name: str | None = None, variable: str | None = None
    ) -> Axes:
        """Draw the mean slope on `name` against a `variable` that it changes with."""
        return draw_modifier(
            ax, self._coding.slope(name), variable, *(self.means or self)._estimates
        )

    def summary(self) -> _summary.Summary:
        """The findings, and those of the `remedy` if there is one."""
        if self.remedy is None:
            return super().summary()
        heading = f"With {self._trials[-1][0].words}:"
        return _summary.summary(
            super().summary(), _summary.paragraph(heading), self.remedy.summary()
        )

    def plot_residuals(self, ax: Axes = None) -> Axes:
        """Draw the least-squares residuals against the first regressor."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        _pictures.draw_residuals(self, ax)
        return ax


def _independent_origin(cross: CrossMomentFit | None) -> float | str:
    if cross is None or not cross.moments[0, 2] > 1.96 * cross.moments_se[0, 2]:
        return "mean"
    return float(cross.center - cross.cov()[0, 1] / cross.cov()[1, 1])


def _ruled_out(table: Table, two_valued: list[str]) -> dict[str, str]:
    """The steps that these regressors leave no room for, each with the reason."""
    names = table.blocks["x"].names
    if len(names) > 1:
        return dict.fromkeys(("cross_moments", "moments"), "These take one regressor.")
    reason = f"Two values of {names[0]} show each group's law of y, but not how the two pair up."
    return dict.fromkeys(("linearity", "cross_moments", "density") if two_valued else (), reason)


def analyze(
    x: Column,
    y: Column = None,
    groups: Column = None,
    *,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    curve: bool = False,
    time: Column = None,
    serial: str | None = None,
    within: bool = False,
    rng: Seed = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool = False,
) -> Analysis | GroupAnalysis:
    """Run the tests, the efficient means, the moments and the joint density, with their defaults.

    The steps' warnings are kept in the result rather than issued.

    Parameters
    ----------
    x, y : array_like or str
        One or more regressors with random slopes, and the response; or one formula.
    groups : array_like or str, optional
        Each group then has one line, and the result is a `GroupAnalysis`.
    time, serial, within
        With groups, as in `fit_mixed`. `time` alone orders the check for serial errors.
    curve : bool
        Add a smooth curve in each regressor, which all cases share.
    controls, weights, cluster, rng, data, missing, threads, progress
        As everywhere in the library.

    Examples
    --------
    >>> import rc_core as rc
    >>> analysis = rc.analyze("income", "foodexp", data=rc.datasets.load("engel"))
    >>> analysis.findings["Is the slope random?"].split(".")[0]
    'Yes'
    """
    generator, threads = _options.generator(rng), check_threads(threads)
    panel, progress = (
        Panel(weights, cluster, time, serial, within, curve),
        _options.flag(progress, "progress"),
    )
    if groups is not None or bar_in(x, data):
        table = panel.table(
            {"x": x, "y": y, "groups": groups, "controls": controls}, data, missing, None
        )
        return analyze_groups(table, panel, generator, threads, progress)
    panel.refuse_without_groups()
    table = read_study(
        x, y, controls, weights, cluster, data, missing, curve=curve
    ).with_regressors()
    found = _analysis(table, generator, threads, progress)
    if found.fits is not False or found.linearity is None or len(np.unique(found._data.y)) < 3:
        return found
    tried = []
    for change, changed, test in trials(table, found.linearity):
        tried.append((change, test))
        if not rejects(test) and (other := _analysis(changed, generator, threads, progress)).fits:
            return replace(found, _trials=tuple(tried), remedy=other)
    return replace(found, _trials=tuple(tried))


def _analysis(
    table: Table, generator: np.random.Generator, threads: int | None, progress: bool
) -> Analysis:
    block, response = table.blocks["x"], table.vector("y").copy()
    require_rows(len(table), 3 + len(table.all_names), table.dropped)
    distinct = [len(np.unique(column)) for column in block.values.T]
    if 1 in distinct:
        name = block.names[distinct.index(1)]
        raise IdentificationError(f"{name} is constant, so there is no slope to analyse.")
    table.require_independent()
    two_valued = [name for name, count in zip(block.names, distinct, strict=True) if count == 2]
    treatment = two_valued == list(block.names[:1]) == list(block.names)
    results: dict[str, Any] = {}
    steps: dict[str, Callable[[], object]] = {
        "linearity": lambda: linearity_test(table),
        "degeneracy": lambda: degeneracy_test(table, column=0),
        # Two values of x leave room for two variances, but not for a covariance too.
        "means": lambda: fit_hildreth_houck(table, covariance="diagonal" if treatment else "full"),
        "cross_moments": lambda: fit_cross_moments(table, order=2, center="mean"),
        "moments": lambda: fit_moments(
            table, center=_independent_origin(results["cross_moments"]), threads=threads, copy=True
        ),
        "density": lambda: fit_density(
            table, center="mean", fixed=two_valued, rng=generator, threads=threads
        ),
    }
    if treatment:
        steps["effect"] = lambda: effect_bounds(table, rng=generator)
    others = [f"degeneracy of {name}" for name in block.names[1:]]
    for j, name in enumerate(others, 1):
        steps[name] = lambda j=j: degeneracy_test(table, column=j)  # type: ignore[misc]
    skipped, warnings = _ruled_out(table, two_valued), []
    for name in tracked(steps, len(steps), "analysis", progress):
        results[name] = None
        with collected_warnings() as messages:
            try:
                results[name] = None if name in skipped else steps[name]()
            except InputError as error:
                skipped[name] = str(error)
            except NUMERICAL as error:
                skipped[name] = f"Its arithmetic failed on these data ({error})."
        # With a treatment, these two's variances rest on the origin of x, and are not reported.
        if not (treatment and name in ("means", "moments")):
            warnings += [(name, message) for message in messages]
    columns = np.column_stack([block.values, table.controls])
    fixed = tuple(range(1 + len(block.names), 1 + columns.shape[1]))
    y_name = table.blocks["y"].names[0]
    first = Pairs(
        columns[:, 0].copy(), response, block.names[0], y_name, table.dropped, table.coding
    )
    other_slopes = tuple(results.pop(name) for name in others)
    return Analysis(
        first,
        tuple(skipped.items()),
        tuple(warnings),
        **results,
        _study=Study(columns, response, table.survey, fixed),
        _names=table.all_names,
        _other_slopes=other_slopes,
    )
