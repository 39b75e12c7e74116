"""Tests on the slopes that each group has when it is fitted alone."""

import numpy as np

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Floats, Integers
from rc_core.density.grouped._result import GroupedDensity

_DRAWS = 999


def _own_slopes(density: GroupedDensity, index: int) -> tuple[Integers, Floats, Floats]:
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

    whole, slopes, noise = _own_slopes(density, index)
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

    whole, slopes, noise = _own_slopes(density, index)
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

    observed = float(statistic(_scores(slopes - centre, variances, rows.chances)))
    pvalue = float(special.chdtrc(2, observed))
    if len(whole) < 2000:  # too few for the limit law
        drawn = statistic(np.random.default_rng(0).standard_normal((_DRAWS, len(whole))))
        pvalue = (1 + np.count_nonzero(drawn >= observed)) / (1 + _DRAWS)
    null = (
        f"The groups' {f'slopes on {density.names[index]}' if index else 'levels'} follow a "
        "normal law, and so do the errors."
    )
    return HypothesisTest(
        observed, float(pvalue), null, "skewness and kurtosis", density.nobs, density.n_dropped
    )


def has_unequal_errors(density: GroupedDensity) -> bool:
    """Whether the groups' error variances were found to differ."""
    return bool(density._errors.freedom < np.inf)
