"""The fits that an analysis of groups is read from, and the tests on each group's own slope."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Floats, Integers, Range
from rc_core._data import AverageSlope, Slope
from rc_core.analysis._reported import Reported
from rc_core.analysis._steps import rejects
from rc_core.density import GroupedDensity
from rc_core.means import MixedFit

_DRAWS = 999


def own_slopes(density: GroupedDensity, index: int) -> tuple[Integers, Floats, Floats]:
    """Of the groups that can be fitted alone: their numbers, slopes, and variances per unit σ²."""
    stats, row = density._groups.stats, density._frame.matrix[index]
    whole = np.flatnonzero(np.all(stats[:, :, :-1].any(axis=2), axis=1))
    loadings = np.linalg.solve(
        stats[whole, :, :-1].transpose(0, 2, 1),
        np.broadcast_to(row[:, None], (len(whole), len(row), 1)),
    )[:, :, 0]
    slopes = density._frame.shift[index] + np.sum(loadings * stats[whole, :, -1], axis=1)
    return whole, slopes, np.sum(loadings**2, axis=1)


def _scores(gaps: Floats, variances: Floats, chances: Floats) -> Floats:
    """Normal scores under a mixture of variances, one column for each."""
    from scipy import special

    tails = special.ndtr(-np.abs(gaps)[:, None] / np.sqrt(variances)) @ chances
    return np.asarray(-np.sign(gaps) * special.ndtri(np.maximum(tails, 1e-300)))


def fixed_slope_test(density: GroupedDensity, index: int) -> HypothesisTest | None:
    """Cochran's Q, on scores that allow for the error in each group's variance."""
    from scipy import special

    whole, slopes, noise = own_slopes(density, index)
    if len(whole) < 3:
        return None
    errors = density._errors
    variances = noise * errors.typical(density._squares, density._freedom)[whole]
    gaps = (slopes - np.average(slopes, weights=1 / variances)) / np.sqrt(variances)
    freedom, count = errors.freedom + density._freedom[whole], len(whole) - 1
    if errors.freedom < np.inf:
        gaps = special.ndtri(np.maximum(special.stdtr(freedom, -np.abs(gaps)), 1e-300))
    statistic = float(gaps @ gaps)
    # The variances' common scale is estimated too.
    pvalue = float(special.fdtrc(count, density._freedom.sum(), statistic / count))
    null = f"The {'slope on ' * bool(index)}{density.names[index]} is the same in every group."
    return HypothesisTest(statistic, pvalue, null, "Cochran's Q", density.nobs, density.n_dropped)


def normality_test(density: GroupedDensity, index: int) -> HypothesisTest | None:
    """The skewness and kurtosis of the groups' own slopes, weighted by how well each is known."""
    from scipy import special

    whole, slopes, noise = own_slopes(density, index)
    spread = density._variance(np.eye(1, len(density.names), index)).value
    if len(whole) < 8 or spread <= 0:
        return None
    rows = density._groups
    variances = spread + noise[:, None] * rows.variances[whole]
    reliability = spread / (variances @ rows.chances)
    centre = np.average(slopes, weights=reliability)

    def statistic(z: Floats) -> Floats:
        z = z - np.average(z, -1, reliability, keepdims=True)
        z = z / np.sqrt(np.average(z * z, -1, reliability**2, keepdims=True))
        third, fourth = z * (z * z - 3), (z * z - 6) * z * z + 3
        skew = (third @ reliability**1.5) ** 2 / (6 * np.sum(reliability**3))
        return np.asarray(skew + (fourth @ reliability**2) ** 2 / (24 * np.sum(reliability**4)))

    found = float(statistic(_scores(slopes - centre, variances, rows.chances)))
    pvalue = float(special.chdtrc(2, found))
    if len(whole) < 2000:  # too few for the limit law
        drawn = statistic(np.random.default_rng(0).standard_normal((_DRAWS, len(whole))))
        pvalue = (1 + np.count_nonzero(drawn >= found)) / (1 + _DRAWS)
    null = (
        f"The groups' {f'slopes on {density.names[index]}' if index else 'levels'} follow a "
        "normal law, and so do the errors."
    )
    return HypothesisTest(
        found, float(pvalue), null, "skewness and kurtosis", density.nobs, density.n_dropped
    )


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
        size = len(self.means._factor)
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
                unequal = self.density is not None and self.density._errors.freedom < np.inf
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
