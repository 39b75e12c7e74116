"""The member of each family that has given standardised moments; see the core's matching.h."""

import math

from rc_core import _core
from rc_core._base._types import Floats
from rc_core.distributions.laws.smooth._axis import Axis
from rc_core.distributions.laws.smooth._families import (
    Beta,
    BetaPrime,
    Exponential,
    GeneralizedGamma,
    NormalInverseGaussian,
    Parametric,
    PearsonIV,
    ScaleMixture,
)


def from_core(below: float, above: float, code: int, shape: tuple[float, ...]) -> Parametric:
    """With the name that a reader knows it by."""
    axis, (first, second, third, fourth) = Axis(below, above), shape[:4]
    match code:
        case Exponential.code:
            return Exponential("normal", axis, first, second, third)
        case Beta.code:
            return Beta("beta", axis, first, second)
        case BetaPrime.code:
            return BetaPrime("beta prime", axis, first, second, third)
        case GeneralizedGamma.code:
            names = {"gamma": second, "Weibull": 1, "inverse gamma": -second, "lognormal": 0}
            close = (name for name, q in names.items() if abs(third - q) <= 1e-7 * abs(q))
            return GeneralizedGamma(next(close, "generalised gamma"), axis, first, second, third)
        case PearsonIV.code:
            return PearsonIV("Pearson IV" if fourth else "Student's t", axis, *shape)
        case NormalInverseGaussian.code:
            return NormalInverseGaussian("normal inverse Gaussian", axis, *shape)
    kernel = "gamma" if second else "lognormal"
    name = kernel if third == 1 else f"{third:.0f}-component {kernel} mixture"
    return ScaleMixture(name, axis, first, second, shape[3:])


def matched(name: str, axis: Axis, moments: Floats) -> Parametric | None:
    """The law with mean 0, variance 1, and as many of the higher `moments` as it has room for."""
    found = _core.matched(name, axis.below, axis.above, moments)
    return found and from_core(*found)


def exponential(axis: Axis) -> Parametric:
    """The law of maximum entropy with mean 0, whatever its variance."""
    from scipy.optimize import brentq

    near, far = sorted((axis.below, axis.above))
    share, rate = near / (near + far), 1 / near
    if share > 0.02:

        def excess(x: float) -> float:
            mean = 1 / x - 1 / math.expm1(x) if x > 1e-2 else 1 / 2 - x / 12 + x**3 / 720
            return mean - share

        rate = brentq(excess, 0, 60, xtol=1e-15) / (near + far)
    return Exponential("exponential", axis, -rate if axis.below == near else rate, 0.0)
