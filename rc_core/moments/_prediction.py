"""Quantiles of A + B·x for independent A and B, with or without estimation error."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._roots import bisect, over_directions
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws._direct import Piecewise

#: Past this many distinct x, quantiles are interpolated.
_STEPS = 200
#: A resample's variance, which may even be negative, counts as at least this share of the fit's.
_LEAST_RATIO = 0.25


@dataclass(frozen=True)
class EstimationError:
    """The variance of y − ŷ as quadratic forms in (1, x), and the resampled means' errors."""

    form: Floats
    resampled_forms: Floats
    mean_errors: Floats


class _Sum:
    """A + B·x minus its mean. Its cdf is a sum over one coefficient of the other's cdf.

    Each is a default distribution: a point, or a piecewise density about its mean.
    """

    def __init__(self, intercept: Distribution, slope: Distribution) -> None:
        self.parts = intercept, slope
        self.sds = [part.std() for part in self.parts]
        self.rules = [part._deviations() for part in self.parts]
        self.middles = [part._law.moment(1, 0.0, 1.0) for part in self.parts]

    def sd(self, x: float) -> float:
        return math.hypot(self.sds[0], self.sds[1] * x)

    def _evaluate(self, x: float, at: Floats, guesses: Floats | None) -> Floats:
        # Sum over the narrower, so that the summand is smooth.
        wide, factors = int(self.sds[1] * abs(x) > self.sds[0]), (1.0, x)
        law, factor = self.parts[wide]._law, factors[wide] * self.parts[wide]._scale
        assert isinstance(law, Piecewise)
        (nodes, weights), shift = self.rules[1 - wide], factor * self.middles[wide]
        terms = nodes, weights, factors[1 - wide], factor
        if guesses is None:
            return law.compiled.of_sum(*terms, at + shift, None)
        return law.compiled.of_sum(*terms, at, guesses + shift) - shift

    def cdf(self, x: float, t: Floats) -> Floats:
        return self._evaluate(x, t, None)

    def ppf(self, x: float, levels: Floats) -> Floats:
        scores = [NormalDist().inv_cdf(min(level, 1 - 2**-53)) for level in levels.tolist()]
        return self._evaluate(x, levels, self.sd(x) * np.array(scores))


def deviation_quantiles(
    intercept: Distribution,
    slope: Distribution,
    x: Floats,
    levels: Floats,
    error: EstimationError | None,
) -> Floats:
    """Quantiles of y minus its estimated mean: one row for each x, one column for each level."""
    form = np.diag([intercept.var(), slope.var()]) if error is None else error.form
    total = _Sum(intercept, slope)

    def at(point: float) -> Floats:
        sd = total.sd(point)
        if error is None:
            return total.ppf(point, levels) if sd else np.zeros_like(levels)
        row = np.array([1.0, point])
        reach = np.ptp(intercept.support()) + np.ptp(slope.support()) * abs(point)
        # Each resample studentises a new y, drawn from the fit, with its own mean and scale.
        scale = np.sqrt(row @ form @ row)
        if not scale:
            return np.zeros_like(levels)
        grid = np.linspace(-1, 1, 401) * (min(reach, 8 * sd) or 1e-9 * scale)
        table = total.cdf(point, grid) if sd else np.linspace(0, 1, len(grid))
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
    distinct, where = np.unique(x, return_inverse=True)
    if len(distinct) <= _STEPS or not form[0, 0] * form[1, 1] > form[0, 1] ** 2:
        return np.array([at(point) for point in distinct.tolist()])[where]
    # Divided by the scale, the quantiles are smooth in the angle of (x − middle, width).
    middle = -form[0, 1] / form[1, 1]
    width = math.sqrt(form[0, 0] * form[1, 1] - form[0, 1] ** 2) / form[1, 1]

    def scaled(directions: Floats) -> Floats:
        cosines = np.maximum(directions[:, 0], 1e-17)
        points = middle + width * directions[:, 1] / cosines
        return np.array([at(t) * c for t, c in zip(points.tolist(), cosines, strict=True)])

    lengths = np.hypot(1, tangents := (distinct[:, None] - middle) / width)
    directions = np.hstack([1 / lengths, tangents / lengths])
    return np.asarray(over_directions(scaled, directions, _STEPS, math.inf) * lengths)[where]
