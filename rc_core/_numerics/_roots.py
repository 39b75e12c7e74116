"""Many quantiles at once."""

from collections.abc import Callable

import numpy as np

from rc_core._base._types import Floats

#: Past this many distinct points, values are interpolated.
_DIRECT_POINTS = 200


def bisect(
    cdf: Callable[[Floats], Floats], levels: Floats, low: Floats | float, high: Floats | float
) -> Floats:
    """The least t in [low, high] where a vectorised, rising `cdf` reaches each level."""
    below, above = np.broadcast_to(low, levels.shape), np.broadcast_to(high, levels.shape)
    for _ in range(48):
        middle = (below + above) / 2
        reached = cdf(middle) >= levels
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return np.asarray(above)


def smooth_in_angle(function: Callable[[float], Floats], x: Floats, form: Floats) -> Floats:
    """`function` at each x, for values that scale like the root of the quadratic `form` in (1, x).

    So divided they are smooth in the direction of (1, x), and a spline in it serves many points.
    """
    distinct, where = np.unique(x, return_inverse=True)
    determinant = form[0, 0] * form[1, 1] - form[0, 1] ** 2
    if len(distinct) <= _DIRECT_POINTS or not determinant > 0:
        return np.array([function(point) for point in distinct.tolist()])[where]
    from scipy.interpolate import CubicSpline

    middle, width = -form[0, 1] / form[1, 1], np.sqrt(determinant) / form[1, 1]
    first, last = np.arctan((distinct[[0, -1]] - middle) / width)
    knots = np.linspace(first, last, _DIRECT_POINTS)
    points = middle + width * np.tan(knots)
    table = np.array([function(point) for point in points.tolist()]) * np.cos(knots)[:, None]
    if not (np.diff(knots) > 0).all():  # so far out that all share one direction
        return np.asarray(table[0] * np.hypot(1, (x - middle) / width)[:, None])
    values = CubicSpline(knots, table)(np.arctan((x - middle) / width))
    return np.asarray(values * np.hypot(1, (x - middle) / width)[:, None])


def over_directions(function: Callable[[Floats], Floats], directions: Floats) -> Floats:
    """`function` of many unit vectors, which are rows, as are its results.

    In a plane it is interpolated over the angle wherever that is seen to be right to 1e-9.
    """
    if directions.shape[1] > 2 or len(directions) <= 10 * _DIRECT_POINTS:
        return function(directions)
    if directions.shape[1] == 1:
        return np.asarray(function(np.array([[-1.0], [1.0]]))[(directions[:, 0] > 0).astype(int)])
    from scipy.interpolate import make_interp_spline

    # Measured from the first direction, the angles of a half-plane never wrap round.
    turns = (directions[:, 0] + 1j * directions[:, 1]) / (first := complex(*directions[0]))
    angles = np.angle(turns)
    knots = np.linspace(angles.min() - 1e-3, angles.max() + 1e-3, 2 * _DIRECT_POINTS + 1)
    exact = function((first * np.exp(1j * knots)).view(float).reshape(-1, 2))
    if not np.isfinite(exact).all():
        return function(directions)
    # The spline through every other knot is tested on the rest; the full one is 64 times as close.
    misses = np.abs(make_interp_spline(knots[::2], exact[::2], 5)(knots) - exact).max(axis=1)
    rough = np.convolve(misses > 3e-8 * np.abs(exact).max(), np.ones(9), "same") > 0
    values = np.asarray(make_interp_spline(knots, exact, 5)(angles))
    if (direct := rough[((angles - knots[0]) / (knots[1] - knots[0])).astype(np.intp)]).any():
        values[direct] = function(directions[direct])
    return values


def normal_mixture_quantiles(weights: Floats, means: Floats, sds: Floats, levels: Floats) -> Floats:
    """One quantile for each of `levels`; the other three have a row for each, or one for all."""
    from scipy import special

    def mixed(values: Floats) -> Floats:
        return np.asarray(
            values @ weights if weights.ndim == 1 else np.sum(values * weights, axis=1)
        )

    # Mirror the upper half, where 1 − cdf would lose its digits.
    sign = np.where(levels > 0.5, -1.0, 1.0)
    tail, means = np.minimum(levels, 1 - levels), sign[:, None] * means
    target = special.ndtri(np.maximum(tail, 1e-300))
    own = means + sds * target[:, None]
    low, high, t = own.min(axis=1), own.max(axis=1), mixed(own)
    # Newton's method on the normal scale, bisecting whenever it leaves the bracket.
    for _ in range(100):
        scores = (t[:, None] - means) / sds
        probit = special.ndtri(mixed(special.ndtr(scores)))
        if (np.abs(probit - target) < 1e-11).all():
            break
        low, high = np.where(probit < target, t, low), np.where(probit > target, t, high)
        with np.errstate(all="ignore"):
            slope = mixed(np.exp((probit[:, None] ** 2 - scores**2) / 2) / sds)
            step = t - (probit - target) / slope
        t = np.where((step >= low) & (step <= high), step, (low + high) / 2)
    return np.asarray(sign * np.where(tail > 0, t, -np.inf))
