"""Parametric laws in standard units. Each gives the log of its density, up to a constant."""

import math
from dataclasses import dataclass

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions.smooth._axis import Axis, Points

_LINE = Axis(math.inf, math.inf)


def _power(exponent: float, logs: Floats) -> Floats:
    return exponent * logs if exponent else np.zeros_like(logs)


@dataclass(frozen=True, eq=False)
class Family(Frozen):
    """A law on `axis`. Its moments of order `tail_index` and above are infinite."""

    name: str
    axis: Axis

    @property
    def tail_index(self) -> float:
        return math.inf

    def log_density(self, points: Points) -> Floats:
        raise NotImplementedError

    def _gap(self, points: Points) -> Floats:
        """The log of the distance to the nearer end, relative to the mean's."""
        return points.lower if self.axis.below <= self.axis.above else points.upper


@dataclass(frozen=True, eq=False)
class Exponential(Family):
    """exp(slope z − curvature z² / 2): a normal or an exponential law, cut to the support."""

    slope: float
    curvature: float

    def log_density(self, points: Points) -> Floats:
        return points.z * (self.slope - self.curvature / 2 * points.z)


def normal(axis: Axis = _LINE) -> Family:
    return Exponential("normal", axis, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Beta(Family):
    first: float
    second: float

    def log_density(self, points: Points) -> Floats:
        return _power(self.first - 1, points.lower) + _power(self.second - 1, points.upper)


@dataclass(frozen=True, eq=False)
class BetaPrime(Family):
    """Pearson's type VI: y**(shape − 1) (1 + share (y − 1))**−(shape + tail), y having mean 1."""

    shape: float
    tail: float
    share: float

    @property
    def tail_index(self) -> float:
        return self.tail

    def log_density(self, points: Points) -> Floats:
        gap = self._gap(points)
        growth = np.log1p(self.share * np.expm1(gap))
        return _power(self.shape - 1, gap) - (self.shape + self.tail) * growth


@dataclass(frozen=True, eq=False)
class GeneralizedGamma(Family):
    """Prentice's form, for the log of the distance to the end.

    q = sigma is the gamma law, 1 Weibull's, 0 the lognormal and −sigma the inverse gamma.
    """

    mu: float
    sigma: float
    q: float

    @property
    def tail_index(self) -> float:
        return -1 / (self.sigma * self.q) if self.q < 0 else math.inf

    def log_density(self, points: Points) -> Floats:
        gap = self._gap(points)
        at_end = np.isneginf(gap)
        gap = np.where(at_end, 0, gap)
        w = (gap - self.mu) / self.sigma
        u = np.minimum(self.q * w, 600)
        series = w * w * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u / 720))))
        bend = np.where(np.abs(u) < 3e-3, series, (np.expm1(u) - u) / (self.q**2 or 1))
        # At the end itself the density goes as a power, which is zero for the exponential law.
        exponent = 1 / (self.sigma * self.q) - 1 if self.q > 0 else 1.0
        if abs(exponent) < 1e-12:
            return np.where(at_end, 1 / self.q**2 - self.mu, -bend - gap)
        return np.where(at_end, -exponent * np.inf, -bend - gap)


@dataclass(frozen=True, eq=False)
class PearsonIV(Family):
    """(1 + u²)**−power exp(skew arctan u) for u = (z − centre) / width. Skew 0 is t."""

    centre: float
    width: float
    power: float
    skew: float

    @property
    def tail_index(self) -> float:
        return 2 * self.power - 1

    def log_density(self, points: Points) -> Floats:
        # Both terms are taken relative to z = 0: near the normal and type V they are huge.
        u0, step = -self.centre / self.width, np.clip(points.z, -1e150, 1e150) / self.width
        with np.errstate(over="ignore"):
            growth = step * ((2 * u0 + step) / (1 + u0 * u0))
        far = 2 * np.log(np.hypot(1, u0 + step) / math.hypot(1, u0))
        logs = np.where(np.abs(growth) < 0.5, np.log1p(np.clip(growth, -0.5, 0.5)), far)
        return self.skew * np.arctan2(step, 1 + u0 * (u0 + step)) - self.power * logs


@dataclass(frozen=True, eq=False)
class NormalInverseGaussian(Family):
    """Exponential tails on both sides, with any skewness, and every moment finite."""

    alpha: float
    beta: float
    delta: float
    mu: float

    def log_density(self, points: Points) -> Floats:
        from scipy import special

        z = np.clip(points.z, -1e150, 1e150)
        root, at_mean = np.hypot(self.delta, z - self.mu), math.hypot(self.delta, self.mu)
        rise = z * ((z - 2 * self.mu) / (root + at_mean))  # root − at_mean
        bessel = np.log(special.k1e(self.alpha * root) / root)
        return np.asarray(self.beta * z - self.alpha * rise + bessel)


@dataclass(frozen=True, eq=False)
class InverseGaussian(Family):
    def log_density(self, points: Points) -> Floats:
        gap, shape = np.maximum(self._gap(points), -600), min(self.axis.below, self.axis.above) ** 2
        return np.asarray(-1.5 * gap - 2 * shape * np.sinh(gap / 2) ** 2)
