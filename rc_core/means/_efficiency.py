"""The asymptotic efficiency of adaptive WLS (van der Genugten 1988, Section 3)."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options
from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError
from rc_core.means._window import Window


def _expectation(window: Window, shape: float, own: int, power: int) -> float:
    """E[ε^(2 own) / σ̃^(2 power)] of (3.4), as an integral of the squares' Laplace transform."""
    from scipy import integrate

    def integrand(log_s: float) -> float:
        s = math.exp(log_s)
        logs = sum(
            length * shape * math.log1p(s * weight / shape) for _, length, weight in window.runs
        )
        return math.exp(power * log_s - logs - own * math.log1p(s * window.own_weight / shape))

    options = {"points": [-5, 0, 5, 20], "epsabs": 0, "epsrel": 1e-11, "limit": 300}
    return float(integrate.quad(integrand, -40, 300, **options)[0])


def adaptive_wls_efficiency(
    window: int | Mapping[int, float],
    ols_efficiency: ArrayLike,
    *,
    steps: int | None = None,
    shape: float = 0.5,
) -> float:
    r"""The large-sample efficiency of `fit_adaptive_wls`, relative to knowing the variances.

    For a slowly changing variance, :math:`\Phi_q = a_q \tilde\Phi + b_q \Phi_0` (equations 3.5
    and 3.7), so the efficiency is :math:`1 / (a_q + b_q / R_0)`.

    Parameters
    ----------
    window : int or mapping
        As in `fit_adaptive_wls`.
    ols_efficiency : float or array_like
        R₀, the variance with known weights over that of least squares. For several regressors,
        the eigenvalues of that matrix ratio; the result is then a ratio of determinants.
    steps : int, optional
        By default, as many as the stopping rule takes.
    shape : float
        The squared errors are gamma with this shape: 0.5 for normal errors.

    Returns
    -------
    float

    Examples
    --------
    >>> import rc_core as rc
    >>> round(rc.adaptive_wls_efficiency(3, 0.6), 2)
    0.66
    """
    weights, shape = Window.checked(window), _options.positive(shape, "shape")
    ratios = as_finite(ols_efficiency, "ols_efficiency")
    if not ratios.size or not ((ratios > 0) & (ratios <= 1)).all():
        raise InputError("ols_efficiency must lie above 0 and at most at 1.")
    if weights.size * shape <= (1 if weights.own_weight else 2):
        raise InputError(
            "The window is too short: the weights' variance is infinite for these errors."
        )
    v0, v1, v2 = (_expectation(weights, shape, *powers) for powers in ((0, 1), (1, 1), (1, 2)))
    tau = 2 * weights.own_weight * v2 / v0

    def efficiency(q: int) -> float:
        c = sum(tau**j for j in range(q))
        a = c * c * v2 / v0**2 + 2 * tau**q * c * v1 / v0
        return float(np.prod(1 / (a + tau ** (2 * q) / ratios)))

    if steps is not None:
        return efficiency(_options.integer(steps, "steps", 0, 300))
    return efficiency(next((q for q in range(300) if efficiency(q + 1) <= efficiency(q)), 300))
