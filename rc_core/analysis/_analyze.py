"""`analyze`. Pickles of formats 1 and 2 look for `Analysis` here."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rc_core._base import _options, _progress
from rc_core._base._arrays import require_rows
from rc_core._base._errors import (
    IdentificationError,
    InputError,
    collected_warnings,
)
from rc_core._base._progress import tracked
from rc_core._base._threads import check_threads, threaded
from rc_core._base._types import Column, Floats, Seed
from rc_core._data import AverageSlope, Pairs, Table
from rc_core._model import Design, design_for
from rc_core._numerics._study import Study
from rc_core.analysis._groups import GroupAnalysis, analyze_groups
from rc_core.analysis._latent import SKIPPED, LatentAnalysis
from rc_core.analysis._remedy import Change, trials
from rc_core.analysis._reported import NUMERICAL, Run
from rc_core.analysis._response import piles
from rc_core.analysis._result import STEPS, Analysis
from rc_core.analysis._steps import rejects
from rc_core.density import LatentDensity, fit_density
from rc_core.means import effect_bounds, fit_hildreth_houck
from rc_core.moments import CrossMomentFit, fit_cross_moments, fit_moments
from rc_core.specification import degeneracy_test, linearity_test


def _independent_origin(cross: CrossMomentFit | None) -> float | str:
    if cross is None or not cross.moments[0, 2] > 1.96 * cross.moments_se[0, 2]:
        return "mean"
    return float(cross.center - cross.cov()[0, 1] / cross.cov()[1, 1])


def _ruled_out(table: Table, two_valued: list[str]) -> dict[str, str]:
    """The steps that these regressors leave no room for, each with the reason."""
    names = table.blocks["x"].names
    if table.control and not two_valued:
        return dict.fromkeys(("cross_moments", "moments"), "These take no instrument.")
    if len(names) > 1:
        return dict.fromkeys(("cross_moments", "moments"), "These take one regressor.")
    reason = f"Two values of {names[0]} show each group's law of y, but not how the two pair up."
    return dict.fromkeys(
        ("linearity", "cross_moments", "density", *["moments"] * bool(table.control))
        if two_valued
        else (),
        reason,
    )


@threaded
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
    censored: tuple[Any, Any] | None = None,
    upper: Column = None,
    special: Column = None,
    se: Column = None,
    instrument: Column = None,
    endogenous: str | int = 0,
    rng: Seed = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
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
    censored, upper, special, se, instrument, endogenous
        As in `fit_density`.
    curve : bool
        Add a smooth curve in each regressor, which all cases share.
    controls, weights, cluster, rng, data, missing, threads, progress
        As everywhere in the library.

    Returns
    -------
    Analysis or GroupAnalysis
        ``summary()`` gives the findings in plain words; each step's result is an attribute.

    Examples
    --------
    >>> import rc_core as rc
    >>> analysis = rc.analyze("income", "foodexp", data=rc.datasets.load("engel"))
    >>> analysis.findings["Is the slope random?"].split(".")[0]
    'Yes'
    """
    design = design_for("analyze", locals())
    run = Run(_options.generator(rng), check_threads(threads), _progress.checked(progress))
    if design.spec.has_groups:
        return analyze_groups(design, run)
    if design.spec.response:
        return _latent(design, run)
    analysis = _analysis(design.given.with_regressors(), run, design.spec.endogenous)
    is_rejected = analysis.fits is False and analysis.linearity is not None
    if is_rejected and design.spec.instrument is None:
        return _mended(analysis, design, run)
    return analysis


def _mended(rejected: Analysis, design: Design, run: Run) -> Analysis:
    """With the changes to the model that were tried, and the first that fits as its remedy."""
    assert rejected.linearity is not None
    y = design.given.vector("y")
    if len(np.unique(y)) < 3:
        return rejected
    tried = []
    if (limits := piles(y)) != (None, None):
        words = f"a model that reads the pile of {design.given.name_of('y')} as censoring"
        with suppress(InputError, *NUMERICAL):
            censored = _latent(design.changed(censored=limits), run)
            tried.append((Change(words, (("censored", limits),)), censored.density.check))
            if censored.fits:
                return replace(rejected, _trials=tuple(tried), remedy=censored)
    for change, table, test in trials(design.given, rejected.linearity):
        tried.append((change, test))
        if not rejects(test) and (changed := _analysis(table, run)).fits:
            return replace(rejected, _trials=tuple(tried), remedy=changed)
    return replace(rejected, _trials=tuple(tried))


def _described(table: Table, y: Floats) -> tuple[Pairs, Study]:
    columns, names = table.built, table.all_names
    fixed = tuple(range(1 + len(table.terms.slopes), 1 + len(names)))
    first = columns[:, 0].copy() if names else np.zeros(len(y))
    pairs = Pairs(
        first, y, (*names, "")[0], table.blocks["y"].names[0], table.dropped, table.coding
    )
    return pairs, Study(columns.copy(), y, table.survey, fixed, True, table.control, table.levels)


def _latent(design: Design, run: Run) -> LatentAnalysis:
    """Only the density can be fitted to a y that is partly seen, so all findings come from it."""
    with collected_warnings() as messages:
        table = design.given.with_control_function(design.spec.endogenous)
        names = [slope.name for slope in table.terms.slopes]
        columns = zip(names, table.regressors.T, strict=False)
        two_valued = [name for name, x in columns if len(np.unique(x)) == 2]
        density = fit_density(design.changed(table), center="mean", fixed=two_valued, **vars(run))
    assert isinstance(density, LatentDensity)
    pairs, study = _described(table, density._response.middle)
    return LatentAnalysis(
        pairs,
        tuple((step, SKIPPED) for step in STEPS[:-1]),
        tuple(("density", message) for message in messages),
        linearity=None,
        degeneracy=None,
        means=None,
        cross_moments=None,
        moments=None,
        density=density,
        _study=study,
        _names=table.all_names,
        _other_slopes=(None,) * (len(names) - 1),
    )


def _two_valued(table: Table) -> list[str]:
    """The regressors that have only two values. A constant or collinear one is refused."""
    require_rows(len(table), 3 + len(table.all_names), table.dropped)
    block = table.blocks["x"]
    counts = [len(np.unique(column)) for column in block.values.T]
    if 1 in counts:
        name = block.names[counts.index(1)]
        raise IdentificationError(f"{name} is constant, so there is no slope to analyse.")
    table.require_independent()
    return [name for name, count in zip(block.names, counts, strict=True) if count == 2]


@dataclass
class _Log:
    """What became of the steps: the reason for each that was skipped, and each one's warnings."""

    skipped: dict[str, str]
    warnings: list[tuple[str, str]]
    #: The steps whose warnings are of figures that are not reported.
    muted: tuple[str, ...]

    def attempt(self, name: str, step: Callable[[], object]) -> object:
        """The step's result, or None if it is skipped or fails."""
        if name in self.skipped:
            return None
        result = None
        with collected_warnings() as messages:
            try:
                result = step()
            except InputError as error:
                self.skipped[name] = str(error)
            except NUMERICAL as error:
                self.skipped[name] = f"Its arithmetic failed on these data ({error})."
        if name not in self.muted:
            self.warnings += [(name, message) for message in messages]
        return result


def _analysis(given: Table, run: Run, endogenous: Any = 0) -> Analysis:
    """Every step that independent rows with an exact y allow. One that fails is skipped.

    The fits get an instrument's first stage as controls. The tests get the `given` columns, since
    they fit that stage themselves in order to allow for its errors.
    """
    with collected_warnings() as first_stage_warnings:
        table = given.with_control_function(endogenous)
    regressors = table.blocks["x"].names
    two_valued = _two_valued(table)
    is_one_dummy = len(regressors) == 1 and bool(two_valued)
    is_treatment = is_one_dummy and not table.control
    threads = run.threads
    degeneracy = partial(degeneracy_test, given, endogenous=endogenous, threads=threads)
    # Two values of x leave room for two variances, but not for a covariance too.
    covariance = "diagonal" if is_one_dummy else "full"
    results: dict[str, Any] = {}

    def moments() -> object:
        # This runs after the cross moments. The result keeps its data, so it needs its own copy.
        center = _independent_origin(results["cross_moments"])
        return fit_moments(table, center=center, threads=threads, copy=True)

    steps: dict[str, Callable[[], object]] = {
        "linearity": lambda: linearity_test(given, endogenous=endogenous, threads=threads),
        "degeneracy": partial(degeneracy, column=0),
        "means": lambda: fit_hildreth_houck(table, covariance=covariance, threads=threads),
        "cross_moments": lambda: fit_cross_moments(table, order=2, center="mean", threads=threads),
        "moments": moments,
        "density": lambda: fit_density(table, center="mean", fixed=two_valued, **vars(run)),
    }
    if is_treatment:
        steps["effect"] = lambda: effect_bounds(table, rng=run.rng)
    further_tests = [f"degeneracy of {name}" for name in regressors[1:]]
    for column, name in enumerate(further_tests, 1):
        steps[name] = partial(degeneracy, column=column)
    log = _Log(
        skipped=_ruled_out(table, two_valued),
        # The first stage is no step of its own, and the means are the first to rest on it.
        warnings=[("means", message) for message in first_stage_warnings],
        # With a treatment, these two's variances rest on the origin of x.
        muted=("means", "moments") if is_treatment else (),
    )
    for name in tracked(steps, len(steps), "analysis", run.progress):
        results[name] = log.attempt(name, steps[name])
    pairs, study = _described(table, table.vector("y").copy())
    other_slopes = tuple(results.pop(name) for name in further_tests)
    return Analysis(
        pairs,
        tuple(log.skipped.items()),
        tuple(log.warnings),
        **results,
        _study=study,
        _two_stage=_two_stage(given, endogenous) if table.control else None,
        _names=table.all_names,
        _other_slopes=other_slopes,
    )


def _two_stage(table: Table, endogenous: Any) -> AverageSlope | None:
    """Two-stage least squares, which is least squares with the first stage's residual added."""
    place = table.blocks["x"].position(endogenous, "endogenous")
    if not (own := [s for s in table.coding.slopes if s.index == place and s.plain]):
        return None
    with collected_warnings():
        both = table.with_control_function(endogenous, products=False)
    study = Study(
        both.built, table.vector("y"), table.survey, control=both.control, levels=both.levels
    )
    return own[0].average(*study.least_squares, 1, lambda _: np.inf, 0.95)
