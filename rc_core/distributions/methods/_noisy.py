"""Reconstruction from estimated moments, which are matched only as far as their errors justify."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.methods import _maxent
from rc_core.distributions.reading._problem import OPEN_WIDTH, MomentProblem

#: The highest order that sampled moments are matched to.
NOISY_ORDER = 8
#: How many standard errors outside the possible moments an estimate must lie to be called so.
_CLEARLY = 3.5


def noisy_order(usable: int, available: int) -> int:
    """The moments just past the usable order still help, once weighted by their errors."""
    return min(max(usable + 2, 4), NOISY_ORDER, available)


def usable_order(central: Floats, errors: Floats) -> int:
    """The last order up to which every moment is twice its standard error in size.

    An odd moment may well be zero, so the even one below it sets its size.
    """
    for k in range(2, len(errors)):
        size = central[k - 1] ** (k / (k - 1)) if k % 2 else central[k]
        if not 2 * errors[k] <= size > 0:
            return k - 1
    return len(errors) - 1


def from_noisy(
    mean: float, sd: float, central: Floats, covariance: Floats, window: tuple[float, float]
) -> Distribution:
    """`central` (0..m) and `covariance` (2..m) may be in any units; `window` is in sd's."""
    with np.errstate(all="ignore"):
        moments, noise = _maxent.standardize(central, covariance)
    order = len(central) - 1
    while order > 2 and not np.abs(noise[: order + 1, : order + 1]).max() < 1e100:
        order -= 1
    if order < len(central) - 1:
        return from_noisy(
            mean, sd, central[: order + 1], covariance[: order - 1, : order - 1], window
        )
    found = _maxent.from_noisy_moments(moments, np.nan_to_num(noise), *window)
    if found is None:
        note = (
            "The higher moments are beyond those of any law on this support, as when an outlier "
            "dominates them, so only the mean and the variance are used."
        )
        return replace(from_noisy(mean, sd, central[:3], covariance[:1, :1], window), notes=(note,))
    law, kept = found
    if kept:
        note = f"Moments 3 to {order} are matched as closely as their standard errors justify."
        return Distribution(law, mean, sd, "maxent", order, notes=(note,))
    note = "The higher moments show no departure from the normal shape beyond their noise."
    return Distribution(law, mean, sd, "normal", 2, notes=(note,) * (order > 2))


def central_covariance(problem: MomentProblem, cov: ArrayLike, given: int) -> tuple[Floats, Floats]:
    """Standardised central moments 0..m, and the covariance of those from order 2."""
    matrix = as_finite(cov, "cov")
    if matrix.shape not in ((given, given), (given - 1, given - 1)):
        raise InputError(
            f"cov must be {given} × {given} (orders 0 to {given - 1}) or leave out order 0, "
            f"not {matrix.shape}."
        )
    order = problem.moments.order
    matrix = matrix[-(given - 1) :, -(given - 1) :][:order, :order]
    sd = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    correlation = matrix / sd / sd[:, None]
    if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < -1e-6:
        raise InputError("cov must be symmetric and positive semidefinite.")
    loc, scale = map(as_float, problem.frame)
    central = problem.standard.floats()
    jacobian = np.zeros((order - 1, order))
    with np.errstate(all="ignore"):
        for k in range(2, order + 1):
            j = np.arange(1, k + 1)
            jacobian[k - 2, :k] = (
                [math.comb(k, i) for i in j] * (-loc / scale) ** (k - j) / scale**j
            )
            jacobian[k - 2, 0] -= k * central[k - 1] / scale  # the mean is estimated too
        # Far from the origin the terms cancel, and cov's own round-off is added as noise.
        round_off = 1e-15 * (np.abs(jacobian) @ sd) ** 2
        return central, jacobian @ matrix @ jacobian.T + np.diag(round_off)


def clearly_impossible(central: Floats, covariance: Floats) -> str | None:
    """In words, how central moments 0..m lie outside those of any law by more than their noise.

    Every law has a kurtosis of at least 1 + skewness². The margin is the mean square of
    t² − a t − b at its best a and b, which is linear in the moments.
    """
    if len(central) < 5 or not central[2] > 0:
        return None
    with np.errstate(all="ignore"):
        units = central[2] ** (np.arange(2, 5) / 2)
        _, skewness, kurtosis = central[2:5] / units
        gradient = np.array([skewness**2 - 2, -2 * skewness, 1]) / units
        error = np.sqrt(gradient @ covariance[:3, :3] @ gradient)
        least = 1 + skewness**2
    if not kurtosis < least - _CLEARLY * error:
        return None
    return (
        f"its kurtosis is {kurtosis:.3g}, which is {(least - kurtosis) / error:.1f} standard "
        f"errors below the least possible, 1 + skewness² = {least:.3g}"
    )


def on_support(problem: MomentProblem, central: Floats, covariance: Floats) -> Distribution:
    """Maximum entropy for standardised moments that have this covariance."""
    low, high = problem.standard_support
    if -low * high <= 1:
        raise InputError(
            "No distribution on this support has these moments: order 2 is the first that "
            "fails (Hausdorff condition). Widen the support."
        )
    reach = max(OPEN_WIDTH, 2 / min(-low, high))
    loc, scale = problem.frame
    window = max(low, -reach), min(high, reach)
    return from_noisy(as_float(loc), as_float(scale), central, covariance, window)
