"""Many quantiles at once."""

from collections.abc import Callable

import numpy as np

from rc_core._types import Floats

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
