"""Many quantiles at once."""

from collections.abc import Callable

import numpy as np

from rc_core._base._types import Floats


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


def over_directions(
    function: Callable[[Floats], Floats],
    directions: Floats,
    steps: int = 400,
    tolerance: float = 3e-8,
) -> Floats:
    """`function` of many unit vectors, which are rows, as are its results.

    In a plane it is interpolated over the angle, wherever half of the `steps` would be within
    `tolerance` of its size.
    """
    if directions.shape[1] > 2 or len(directions) <= steps:
        return function(directions)
    if directions.shape[1] == 1:
        return np.asarray(function(np.array([[-1.0], [1.0]]))[(directions[:, 0] > 0).astype(int)])
    from scipy.interpolate import make_interp_spline

    # Measured from the first direction, the angles of a half-plane never wrap round.
    turns = (directions[:, 0] + 1j * directions[:, 1]) / (first := complex(*directions[0]))
    angles = np.angle(turns)
    knots = np.linspace(angles.min(), angles.max(), steps + 1)
    if not (np.diff(knots) > 1e-15).all():  # all share one direction
        return np.repeat(function(directions[:1]), len(directions), axis=0)
    exact = function((first * np.exp(1j * knots)).view(float).reshape(-1, 2))
    if not np.isfinite(exact).all():
        return function(directions)
    # The spline through every other knot is tested on the rest; the full one is 64 times as close.
    misses = np.abs(make_interp_spline(knots[::2], exact[::2], 5)(knots) - exact).max(axis=1)
    uneven = np.convolve(misses > tolerance * np.abs(exact).max(), np.ones(9), "same") > 0
    values = np.asarray(make_interp_spline(knots, exact, 5)(angles))
    if (direct := uneven[np.searchsorted(knots, angles)]).any():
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
