"""The results that an analysis's findings are read from, and whether they agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._summary import figure
from rc_core._base._types import Floats
from rc_core._data import Pairs
from rc_core._numerics._study import FAR, Study, Variance
from rc_core.analysis._reported import Reported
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
    _remedy: str | None
    effect: EffectBounds | None = None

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
        return dict(zip(self._regressors, (self.degeneracy, *self._other_slopes), strict=True))

    @cached_property
    def _variances(self) -> list[Variance | None]:
        """Of each slope, where x can tell it."""
        found: list[Variance | None] = []
        for j in self._study.random[1:]:
            try:
                found.append(self._study.variance(j) if len(self._data.x) > 4 else None)
            except IdentificationError:
                found.append(None)
        return found

    @cached_property
    def _least_squares(self) -> tuple[Floats, Floats]:
        """The slopes and their standard errors."""
        coefficients, cov = self._study.least_squares
        return coefficients[1:], np.sqrt(cov.diagonal())[1:]

    @cached_property
    def _objections(self) -> tuple[str, ...]:
        """Findings that the model cannot explain. Each is rare enough to leave the test's level."""
        found = []
        for j, (name, variance) in enumerate(zip(self._regressors, self._variances, strict=True)):
            if variance is not None and variance.error and variance.interval(0.998)[1] < 0:
                found.append(
                    f"the variance of the slope on {name} is estimated as clearly negative"
                )
            slope, error = (part[j] for part in self._least_squares)
            weighted = slope if self.means is None else self.means.params[1 + j]
            if abs(weighted - slope) > FAR * error > 1e-10 * abs(slope):
                found.append(
                    f"the average slope on {name} depends on how the rows are weighted "
                    f"({figure(weighted, 3)}, or {figure(slope, 3)} by least squares)"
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
        if len(self._regressors) > 1 or len(np.unique(self._data.y)) <= 2:
            return None
        low, high = self.density.cdf_interval(0.0, 1)
        return 1 - high, 1 - low
