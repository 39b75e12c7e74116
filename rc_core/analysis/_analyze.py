"""`analyze` and its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options, _plotting, _summary
from rc_core._base._arrays import require_rows
from rc_core._base._errors import IdentificationError, InputError, collected_warnings
from rc_core._base._progress import tracked
from rc_core._base._result import plain_dict
from rc_core._base._threads import check_threads
from rc_core._base._types import Axes, Column, Seed
from rc_core._data import Coded, Pairs, read_columns
from rc_core.analysis._findings import findings, spread_is_clear
from rc_core.analysis._steps import Steps
from rc_core.density import fit_density
from rc_core.means import fit_hildreth_houck
from rc_core.moments import CrossMomentFit, fit_cross_moments, fit_moments
from rc_core.specification import degeneracy_test, linearity_test

STEPS = ("linearity", "degeneracy", "means", "cross_moments", "moments", "density")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Steps):
    """The result of `analyze`. A step that could not run is None, and `skipped` says why.

    Attributes
    ----------
    linearity, degeneracy : HypothesisTest
    means : MeanFit
    cross_moments : CrossMomentFit
        To order 2; the slope's spread is read from these, which assume no independence.
    moments : MomentFit
        Centred where the coefficients are uncorrelated, or at the mean of x if that is unclear.
    density : JointDensity
        With the intercept taken at the mean of x.
    """

    @cached_property
    def _findings(self) -> dict[str, str]:
        return findings(self)

    @property
    def findings(self) -> dict[str, str]:
        """Each question with its answer, in plain words."""
        return dict(self._findings)

    def __repr__(self) -> str:
        return f"Analysis({self._data.y_name} on {self._data.x_name}, nobs={len(self._data.x)})"

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        if self.means is None:
            raise IdentificationError(f"There are no means. {self.skipped['means']}")
        return self.means.tidy(level)

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        steps = {name: step and step.to_dict() for name in STEPS for step in [getattr(self, name)]}
        data = self._data
        return plain_dict(
            x=data.x_name,
            y=data.y_name,
            nobs=len(data.x),
            n_dropped=data.dropped,
            findings=self.findings,
            skipped=self.skipped,
            warnings=self.warnings,
            **steps,
        )

    def summary(self) -> _summary.Summary:
        """The findings."""
        blocks = [
            f"{question}\n{_summary.paragraph(answer, '  ')}"
            for question, answer in self._findings.items()
        ]
        return _summary.summary(
            *blocks,
            notes=[
                *(f"No {step.replace('_', ' ')}: {why}" for step, why in self._skipped),
                *(self._data.coding.notes if self._data.coding else ()),
            ],
        )

    def plot(self, ax: Axes = None, *, level: float = 0.9) -> Axes:
        """Draw the data, with the mean line and a prediction band where those could be fitted."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        data, model = self._data, self.density or self.moments
        grid = np.linspace(data.x.min(), data.x.max(), 80)
        _plotting.scatter(ax, data.x, data.y)
        if model is not None:
            _plotting.prediction_band(
                ax,
                grid,
                model.predict(Coded(grid)),
                model.predict_interval(Coded(grid), level),
                level,
            )
        _plotting.label(ax, data.x_name, data.y_name)
        return ax


def _independent_origin(cross: CrossMomentFit | None) -> float | str:
    if cross is None or not spread_is_clear(cross):
        return "mean"
    return float(cross.center - cross.cov()[0, 1] / cross.cov()[1, 1])


def analyze(
    x: Column,
    y: Column = None,
    *,
    rng: Seed = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Run the tests, the efficient means, the moments and the joint density, with their defaults.

    The steps' warnings are kept in the result rather than issued.

    Parameters
    ----------
    x, y : array_like or str
        One regressor, and the response.
    rng, data, missing, threads, progress
        As everywhere in the library.

    Examples
    --------
    >>> import rc_core as rc
    >>> analysis = rc.analyze("income", "foodexp", data=rc.datasets.load("engel"))
    >>> analysis.findings["Is the slope random?"].split(".")[0]
    'Yes'
    """
    generator, threads = _options.generator(rng), check_threads(threads)
    table = read_columns({"x": x, "y": y}, data, missing)
    pairs = Pairs.of(table)
    require_rows(len(pairs.x), 4, pairs.dropped)
    if pairs.x.min() == pairs.x.max():
        raise IdentificationError(f"{pairs.x_name} is constant, so there is no slope to analyse.")
    own = replace(pairs, x=pairs.x.copy(), y=pairs.y.copy())
    given: dict[str, Any] = {"x": table}
    results: dict[str, Any] = {}
    steps: dict[str, Callable[[], object]] = {
        "linearity": lambda: linearity_test(**given),
        "degeneracy": lambda: degeneracy_test(**given),
        # Two values of x leave room for two variances, but not for a covariance too.
        "means": lambda: fit_hildreth_houck(
            **given, covariance="full" if len(np.unique(own.x)) > 2 else "diagonal"
        ),
        "cross_moments": lambda: fit_cross_moments(**given, order=2, center="mean"),
        "moments": lambda: fit_moments(
            **given, center=_independent_origin(results["cross_moments"]), threads=threads
        ),
        "density": lambda: fit_density(**given, center="mean", rng=generator, threads=threads),
    }
    skipped, warnings = [], []
    for name in tracked(STEPS, len(STEPS), "analysis", _options.flag(progress, "progress")):
        with collected_warnings() as messages:
            try:
                results[name] = steps[name]()
            except InputError as error:
                results[name] = None
                skipped.append((name, str(error)))
        warnings += [(name, message) for message in messages]
    return Analysis(own, tuple(skipped), tuple(warnings), **results)
