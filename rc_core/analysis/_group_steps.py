"""The fits that an analysis of groups is read from, and the tests on each group's own slope."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Floats, Integers, Range
from rc_core._data import AverageSlope, Slope
from rc_core.analysis._reported import Reported
from rc_core.analysis._steps import rejects
from rc_core.density import GroupedDensity
from rc_core.density.grouped._slope_tests import (
    fixed_slope_test,
    has_unequal_errors,
    normality_test,
)
from rc_core.means import MixedFit


@dataclass(frozen=True, eq=False, repr=False)
class GroupSteps(Reported):
    means: MixedFit
    density: GroupedDensity | None
    warnings: tuple[str, ...]
    _skipped: tuple[tuple[str, str], ...]
    #: The first regressor, y less the part of the terms that do not hold it, each row's group,
    #: and the means of all the columns.
    _x: Floats
    _y: Floats
    _codes: Integers
    _middle: Floats
    #: That y as fitted by each group's own coefficients, and by the mean ones.
    _own: Floats
    _common: Floats
    _checks: tuple[tuple[str, HypothesisTest], ...] = ()
    _failed: tuple[str, ...] = ()
    remedy: Self | None = None
    #: This model with serial errors and without, if the data leave them open.
    _cautious: MixedFit | None = None
    _careless: MixedFit | None = None
    _within: tuple[AverageSlope, ...] = ()
    _response: str | None = None

    @property
    def checks(self) -> dict[str, HypothesisTest]:
        """The tests of "within", "serial" and "curvature", as far as these data allow them."""
        return dict(self._checks)

    @property
    def fits(self) -> bool | None:
        """Whether the model that was asked for passes its `checks`; None if there are none."""
        return not self._failed if self._checks else None

    @property
    def _used(self) -> Self:
        """The analysis that the findings come from."""
        return self.remedy or self

    @property
    def _unidentified(self) -> bool:
        return any("cannot tell the variances apart" in note for note in self.means.notes)

    @property
    def _slopes(self) -> dict[str, int]:
        """The random regressors, or the intercept if there is none."""
        size = len(self.means.predicted_params.T)
        return {self.means.names[j]: j for j in range(size > 1, size)}

    @cached_property
    def degeneracies(self) -> dict[str, HypothesisTest]:
        """For each regressor, the test that all groups share its slope."""
        if self.remedy:
            return self.remedy.degeneracies
        found = {}
        for name, j in self._slopes.items():
            # Q allows for unequal error variances, and the ratio for an unknown correlation.
            tests = [
                (self.density and fixed_slope_test(self.density, j)) or self.means.fixed_test(j)
            ]
            if self._cautious:
                unequal = self.density is not None and has_unequal_errors(self.density)
                tests = [*tests * unequal, self._cautious.fixed_test(j)]
            found[name] = max(tests, key=lambda test: test.pvalue)
        return found

    @cached_property
    def normality(self) -> dict[str, HypothesisTest | None]:
        """For each regressor, the test that its slopes are normal; None if they show no spread."""
        if self.remedy:
            return self.remedy.normality
        return {
            name: normality_test(self.density, j)
            if self.density and rejects(self.degeneracies[name])
            else None
            for name, j in self._slopes.items()
        }

    @property
    def _richest(self) -> GroupedDensity | MixedFit:
        return self.density or self.means

    def _spread_interval(self, slope: Slope, level: float) -> Range:
        """The density's takes the serial correlation as known, so the test decides on zero."""
        low, high = self._richest.std_interval(
            slope.name if slope.index >= 0 and slope.name else slope.index + 1,
            level,
            total=not slope.plain,
        )
        test = self.degeneracies.get(self.means.names[slope.index + 1])
        if not (test and test.pvalue > 1 - level):
            return low, high
        known = None if slope.plain else slope.explained(*self.means._estimates, 1)
        return min(known.std_interval(level)[0], low) if known else 0.0, high

    def _centre(self, slope: Slope) -> float:
        """The mean that the groups' own values are compared with."""
        return (
            self.means.average_slope(slope.name).value
            if slope.index >= 0
            else float(self._richest._mean_line[0])
        )
