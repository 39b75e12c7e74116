"""Quantiles of A + B·x for independent A and B, with or without estimation error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._roots import bisect, smooth_in_angle
from rc_core.distributions._distribution import Distribution

#: A resample's variance, which may even be negative, counts as at least this share of the fit's.
_LEAST_RATIO = 0.25


@dataclass(frozen=True)
class EstimationError:
    """The variance of y − ŷ as quadratic forms in (1, x), and the resampled means' errors."""

    form: Floats
    resampled_forms: Floats
    mean_errors: Floats


def _deviation_cdf(
    intercept: Distribution, slope: Distribution, x: float
) -> Callable[[Floats], Floats]:
    """The cdf of A + B·x minus its mean: a sum over one coefficient of the other's cdf."""
    parts = [(intercept, 1.0), (slope, x)]
    # Sum over a discrete coefficient, or else the narrower, so that the summand is smooth.
    parts.sort(
        key=lambda part: (not part[0].discrete and part[1] != 0, part[0].std() * abs(part[1]))
    )
    (summed, first), (other, second) = parts
    nodes, weights = summed._deviations()
    if second == 0:
        summed, first, other, second = other, second, summed, first
        nodes, weights = np.zeros(1), np.ones(1)
    mean, tail = other.mean(), other.cdf if second > 0 else other.sf
    return lambda t: np.asarray(tail(mean + (t[:, None] - first * nodes) / second) @ weights)


def deviation_quantiles(
    intercept: Distribution,
    slope: Distribution,
    x: Floats,
    levels: Floats,
    error: EstimationError | None,
) -> Floats:
    """Quantiles of y minus its estimated mean: one row for each x, one column for each level."""
    form = np.diag([intercept.var(), slope.var()]) if error is None else error.form

    def at(point: float) -> Floats:
        row = np.array([1.0, point])
        sd = np.hypot(intercept.std(), slope.std() * point)
        cdf = _deviation_cdf(intercept, slope, point)
        reach = np.ptp(intercept.support()) + np.ptp(slope.support()) * abs(point)
        if error is None:
            return bisect(cdf, levels, -reach, reach) if sd else np.zeros_like(levels)
        # Each resample studentises a new y, drawn from the fit, with its own mean and scale.
        scale = np.sqrt(row @ form @ row)
        if not scale:
            return np.zeros_like(levels)
        grid = np.linspace(-1, 1, 401) * (min(reach, 8 * sd) or 1e-9 * scale)
        table = cdf(grid) if sd else np.linspace(0, 1, len(grid))
        shifts = error.mean_errors @ row
        ratios = np.sqrt(np.maximum(error.resampled_forms @ row @ row / scale**2, _LEAST_RATIO))
        return bisect(
            lambda t: np.interp(shifts + t[:, None] * ratios, grid, table, 0, 1).mean(axis=1),
            levels,
            -100 * scale,
            100 * scale,
        )

    if error is None and not (intercept.std() and slope.std()):
        # One coefficient is fixed, so the other's quantiles are only rescaled.
        law, factor = (slope, x[:, None]) if slope.std() else (intercept, np.ones((len(x), 1)))
        ends = np.where(factor >= 0, law.ppf(levels), law.ppf(1 - levels))
        return np.asarray(factor * (ends - law.mean()))
    return smooth_in_angle(at, x, form)
