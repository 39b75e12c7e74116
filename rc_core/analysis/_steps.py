"""The results that an analysis's findings are read from, and whether they agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._summary import figure
from rc_core._base._types import Floats
from rc_core._data import AverageSlope, Coding, Pairs, Slope
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._study import FAR, Study, Variance
from rc_core.analysis._remedy import Change
from rc_core.analysis._reported import NUMERICAL, Reported
from rc_core.density import JointDensity
from rc_core.means import EffectBounds, MeanFit
from rc_core.moments import CrossMomentFit, MomentFit


def rejects(test: HypothesisTest | None) -> bool:
    return test is not None and test.pvalue <= 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Steps(Reported):
    """`_data` holds the first regressor, and `_study` all of them, with the controls last."""

    _data: Pairs
    _skipped: tuple[tuple[str, str], ...]
    _warnings: tuple[tuple[str, str], ...]
    linearity: HypothesisTest | None
    degeneracy: HypothesisTest | None
    means: MeanFit | None
    cross_moments: CrossMomentFit | None
    moments: MomentFit | None
    density: JointDensity | None
    _study: Study
    _names: tuple[str, ...]
    _other_slopes: tuple[HypothesisTest | None, ...]
    effect: EffectBounds | None = None
    #: What was tried after a rejection, each with the test of the model that it made. If there is
    #: a `remedy`, the last is that.
    _trials: tuple[tuple[Change, HypothesisTest], ...] = ()
    remedy: "Steps | None" = None
    _two_stage: AverageSlope | None = None

    _has_intercept = True

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return (INTERCEPT_NAME, *self._names)

    @property
    def nobs(self) -> int:
        """The number of rows that were used."""
        return len(self._data.y)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the steps warned about."""
        return tuple(dict.fromkeys(message for _, message in self._warnings))

    @property
    def _regressors(self) -> tuple[str, ...]:
        return self._names[: len(self._study.random) - 1]

    @property
    def _controls(self) -> tuple[str, ...]:
        return self._names[len(self._regressors) :]

    @property
    def degeneracies(self) -> dict[str, HypothesisTest | None]:
        """For each regressor, the test that its slope is fixed."""
        return dict(zip(self._regressors, (self.degeneracy, *self._other_slopes), strict=False))

    @property
    def _coding(self) -> Coding:
        return self._data.coding or Coding.plain(self._regressors)

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self._study.estimates

    def _variance(self, rows: Floats) -> Variance:
        return self._study.variance(rows)

    def _told(self, slope: Slope) -> Variance | None:
        try:
            return slope.variance(self, self._study.random) if len(self._data.x) > 4 else None
        except IdentificationError:
            return None

    @cached_property
    def _variances(self) -> list[Variance | None]:
        """Of each regressor's own coefficient, where x can tell it."""
        return [self._told(Slope.alone(name, j)) for j, name in enumerate(self._regressors)]

    @cached_property
    def _spreads(self) -> dict[str, Variance | None]:
        """Of each total slope."""
        slopes = self._coding.slopes
        return {s.name: self._variances[s.index] if s.plain else self._told(s) for s in slopes}

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The headline: the mean of dy/dx over the cases, through every term that holds x."""
        found: AverageSlope = (self.effect or self._step("means")).average_slope(name, level)
        return found

    def _least_squares(self, slope: Slope) -> AverageSlope:
        return slope.average(*self._study.least_squares, 1, lambda _: np.inf, 0.95)

    @cached_property
    def _objections(self) -> tuple[str, ...]:
        """Findings that the model cannot explain. Each is rare enough to leave the test's level."""
        found = [
            f"the variance of the slope on {name} is estimated as clearly negative"
            for name, variance in zip(self._regressors, self._variances, strict=True)
            if variance is not None and variance.error and variance.interval(0.998)[1] < 0
        ]
        for slope in self._coding.slopes if self.means else ():
            plain, weighted = (
                self._least_squares(slope),
                self._step("means").average_slope(slope.name),
            )
            if abs(weighted.value - plain.value) > FAR * plain.se > 1e-10 * abs(plain.value):
                found.append(
                    f"the average slope on {slope.name} depends on how the rows are weighted "
                    f"({figure(weighted.value, 3)}, or {figure(plain.value, 3)} by least squares)"
                )
        if self.density is not None and self.density._line is not None:
            found.append("the fitted density's mean line is far from the least-squares line")
        return tuple(found)

    @property
    def fits(self) -> bool | None:
        """Whether the model stands, at the 5% level; None if that could not be tested."""
        if self.linearity is None:
            return None
        return not (rejects(self.linearity) or self._objections)

    @cached_property
    def _share_positive(self) -> tuple[float, float] | None:
        """The 95% interval, where the model can bear it."""
        if self.fits is False or self.density is None:
            return None
        if len(self._regressors) != 1 or len(np.unique(self._data.y)) <= 2:
            return None
        try:
            low, high = self.density.cdf_interval(0.0, 1, total=True)
        except (InputError, *NUMERICAL):
            return None
        return 1 - high, 1 - low
