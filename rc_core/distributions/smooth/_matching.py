"""The member of each family that has mean 0, variance 1, and a given skewness and kurtosis."""

import math

from rc_core import _core
from rc_core.distributions.smooth._axis import Axis
from rc_core.distributions.smooth._families import (
    Beta,
    BetaPrime,
    Exponential,
    Family,
    GeneralizedGamma,
    InverseGaussian,
    NormalInverseGaussian,
    PearsonIV,
    normal,
)

#: Shape figures this close to a special case are taken as that case.
_TINY = 1e-9


def beta(axis: Axis) -> Family | None:
    total = axis.below * axis.above - 1
    if not total > 1e-5:
        return None
    shapes = (total * end / (axis.below + axis.above) for end in (axis.below, axis.above))
    return Beta("beta", axis, *(1.0 if abs(shape - 1) < 1e-13 else shape for shape in shapes))


def gamma(axis: Axis) -> Family:
    sigma = 1 / min(axis.below, axis.above)
    return GeneralizedGamma("gamma", axis, 0.0, sigma, sigma)


def lognormal(axis: Axis) -> Family:
    variance = math.log1p(min(axis.below, axis.above) ** -2)
    return GeneralizedGamma("lognormal", axis, -variance / 2, math.sqrt(variance), 0.0)


def inverse_gaussian(axis: Axis) -> Family:
    return InverseGaussian("inverse Gaussian", axis)


def exponential(axis: Axis) -> Family:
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


def generalized_gamma(axis: Axis, skewness: float) -> Family | None:
    """With its end at the nearer end of `axis`. None if the skewness is beyond the family's."""
    from scipy.optimize import brentq

    spread = 1 / min(axis.below, axis.above)
    skewness *= 1 if axis.below <= axis.above else -1
    if not 1e-30 < spread < 1e30:
        return None
    second = math.log1p(spread**2)
    ratio = spread**3 * (skewness - 3 * spread - spread**3) / (1 + spread**2) ** 3
    if not ratio > -1:  # the third moment about that end is not even positive
        return None
    third = math.log1p(ratio)

    def excess(q: float) -> float:
        sigma, _, found = _core.generalized_gamma(q, second)
        return 1e3 if math.isnan(sigma) else found - third

    if abs(third) < _TINY * second**1.5:
        return lognormal(axis)
    low, high = (1e-10, 10.0) if third < 0 else (-10.0, -1e-10)
    if excess(low) * excess(high) > 0:
        return None
    q = brentq(excess, low, high, xtol=1e-15)
    sigma, first, found = _core.generalized_gamma(q, second)
    if math.isnan(sigma) or abs(found - third) > 1e-6:
        return None
    names = {"gamma": sigma, "Weibull": 1, "inverse gamma": -sigma}
    name = next((n for n, at in names.items() if abs(q - at) < 1e-7), "generalised gamma")
    return GeneralizedGamma(name, axis, -first, sigma, q)


def normal_inverse_gaussian(axis: Axis, skewness: float, kurtosis: float | None) -> Family | None:
    """None for the normal limit. Without a kurtosis in its reach it takes a light one."""
    least = 2 * skewness**2
    excess = least if kurtosis is None else max(kurtosis - 3, 0.9 * least)
    if excess < 1e-12:
        return None
    steepness = 3 / (excess - 4 * skewness**2 / 3)  # delta × gamma
    rho = skewness * math.sqrt(steepness) / 3
    root = math.sqrt(steepness / (1 - rho**2))  # gamma
    alpha, delta = root / math.sqrt(1 - rho**2), steepness / root
    name = "normal inverse Gaussian"
    return NormalInverseGaussian(name, axis, alpha, rho * alpha, delta, -delta * rho * alpha / root)


def _half_line(end: float) -> Axis:
    return Axis(-end, math.inf) if end < 0 else Axis(math.inf, end)


def pearson(skewness: float, kurtosis: float | None) -> Family:
    """The solution of f'/f = −(d z + c1) / (c0 + c1 z + c2 z²), on its own support.

    Without a kurtosis it is type III, the gamma law. The kurtosis must exceed 1 + skewness².
    """
    skewness = skewness if abs(skewness) > 100 * _TINY else 0.0
    square = skewness**2
    kurtosis = 3 + 1.5 * square if kurtosis is None else kurtosis
    c0, c1, c2 = 4 * kurtosis - 3 * square, skewness * (kurtosis + 3), 2 * kurtosis - 3 * square - 6
    d, discriminant = 10 * kurtosis - 12 * square - 18, c1 * c1 - 4 * c0 * c2
    if abs(c2) < _TINY * kurtosis:
        return gamma(_half_line(-2 / skewness)) if skewness else normal()
    if abs(discriminant) < _TINY * c1 * c1:
        end = -c1 / (2 * c2)
        shape = end * end + 2
        sigma = shape**-0.5
        return GeneralizedGamma(
            "inverse gamma", _half_line(end), math.log1p(-1 / shape), sigma, -sigma
        )
    if discriminant < 0:
        centre, width = -c1 / (2 * c2), math.sqrt(-discriminant) / (2 * c2)
        name = "Pearson IV" if skewness else "Student's t"
        skew = -(d * centre + c1) / (c2 * width)
        return PearsonIV(name, normal().axis, centre, width, d / (2 * c2), skew)
    half = -(c1 + math.copysign(math.sqrt(discriminant), c1)) / 2
    near, far = c0 / half, half / c2
    shape = 1 - (d * near + c1) / (c2 * (near - far))
    if c2 > 0:
        return BetaPrime("beta prime", _half_line(near), shape, d / c2 - 1, near / far)
    other = 1 - (d * far + c1) / (c2 * (far - near))
    if near < 0:
        return Beta("beta", Axis(-near, far), shape, other)
    return Beta("beta", Axis(-far, near), other, shape)
