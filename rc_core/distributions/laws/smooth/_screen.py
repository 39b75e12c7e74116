"""Closed forms that rule a family out before it is tabulated and checked."""

import math

from rc_core.distributions.laws.smooth._families import (
    Beta,
    Exponential,
    GeneralizedGamma,
    InverseGaussian,
    NormalInverseGaussian,
    Parametric,
)


def _pearson_moments(skewness: float, kurtosis: float) -> list[float]:
    """Orders 3 to 6, by the recurrence that Pearson's differential equation gives."""
    square, moments = skewness**2, [skewness, kurtosis]
    c0, c1, c2 = 4 * kurtosis - 3 * square, skewness * (kurtosis + 3), 2 * kurtosis - 3 * square - 6
    for n in (4, 5):
        divisor = 10 * kurtosis - 12 * square - 18 - (n + 2) * c2
        if abs(divisor) < 1e-2 * kurtosis:
            break
        moments.append(n * (c0 * moments[-2] + c1 * moments[-1]) / divisor)
    return moments


def _gamma_moments(family: GeneralizedGamma) -> list[float]:
    spread, sigma, q = 1 / min(family.axis.below, family.axis.above), family.sigma, family.q
    sign = 1 if family.axis.below <= family.axis.above else -1
    if q == sigma:
        return _pearson_moments(2 * sign * spread, 3 + 6 * spread**2)
    if not q:
        square = spread**2
        excess = square * (16 + square * (15 + square * (6 + square)))
        return [sign * spread * (3 + square), 3 + excess]
    if abs(q) < 0.02 or not 0.1 < spread < 100 or family.tail_index < 5:
        return []
    logs = [math.lgamma(q**-2 + k * sigma / q) - math.lgamma(q**-2) for k in range(5)]
    second, third, fourth = (math.exp(logs[k] - k * logs[1]) for k in (2, 3, 4))
    skewness = sign * (third - 3 * second + 2) / spread**3
    return [skewness, (fourth - 4 * third + 6 * second - 3) / spread**4]


def higher_moments(family: Parametric, given: list[float]) -> list[float]:
    """The standardised moments from order 3, as far as they are easily had.

    `given` holds the skewness and kurtosis that a member of Pearson's system was matched to.
    """
    below, above = family.axis.below, family.axis.above
    if isinstance(family, Exponential):
        return [0.0, 3.0, 0.0, 15.0]
    if isinstance(family, GeneralizedGamma):
        return _gamma_moments(family)
    if isinstance(family, InverseGaussian):
        return [3 / below if below <= above else -3 / above, 3 + 15 / min(below, above) ** 2]
    if isinstance(family, Beta):
        total, skewness = below * above - 1, 2 * (above - below) / (below * above + 1)
        return _pearson_moments(skewness, 3 + (1.5 * skewness**2 * (total + 2) - 6) / (total + 3))
    if isinstance(family, NormalInverseGaussian):
        rho, steep = family.beta / family.alpha, family.delta * family.alpha
        square = rho * rho
        steep *= math.sqrt(1 - square)
        third, fourth = 3 * rho / steep**0.5, 3 * (1 + 4 * square) / steep
        fifth = 15 * rho * (3 + 4 * square) / steep**1.5
        sixth = 45 * (1 + square * (12 + 8 * square)) / steep**2
        return [third, fourth + 3, fifth + 10 * third, sixth + 15 * (fourth + 1) + 10 * third**2]
    return _pearson_moments(*given[:2])


def may_have(family: Parametric, moments: list[float]) -> bool:
    """False if the family clearly lacks these standardised moments, of orders 3 and up."""
    try:
        own = higher_moments(family, moments)
    except OverflowError:
        return True
    return all(abs(a - b) < 1e-3 * (1 + abs(b)) for a, b in zip(own, moments, strict=False))
