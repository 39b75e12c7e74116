"""Parametric laws in standard units. The core's families.c has their densities."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core.distributions.laws.smooth._axis import Axis

_LINE = Axis(math.inf, math.inf)
#: The knee, damping, alpha, root_beta and multipliers of smooth.h.
Tilt = tuple[float, float, list[float], list[float], list[float]]


@dataclass(frozen=True, eq=False)
class Parametric(Frozen):
    """A law on `axis`. Its moments of order `tail_index` and above are infinite.

    `code` is its rc_smooth_family, and the fields after `axis` are its shape.
    """

    name: str
    axis: Axis

    code: ClassVar[int]

    @property
    def tail_index(self) -> float:
        return math.inf

    @property
    def parameters(self) -> tuple[float, ...]:
        return tuple(getattr(self, field.name) for field in fields(self)[2:])

    def compile(self, tilt: Tilt | None) -> _core.SmoothLaw:
        return _core.SmoothLaw(self.axis.below, self.axis.above, self.code, self.parameters, tilt)

    @cached_property
    def compiled(self) -> _core.SmoothLaw:
        return self.compile(None)


@dataclass(frozen=True, eq=False)
class Exponential(Parametric):
    """exp(slope z − curvature z² / 2): a normal or an exponential law, cut to the support.

    Past a `wall` other than 0 it falls at once.
    """

    slope: float
    curvature: float
    wall: float = 0.0

    code = 0


def normal(axis: Axis = _LINE) -> Parametric:
    return Exponential("normal", axis, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Beta(Parametric):
    first: float
    second: float

    code = 1


@dataclass(frozen=True, eq=False)
class BetaPrime(Parametric):
    """Pearson's type VI: y**(shape − 1) (1 + share (y − 1))**−(shape + tail), y having mean 1."""

    shape: float
    tail: float
    share: float

    @property
    def tail_index(self) -> float:
        return self.tail

    code = 2


@dataclass(frozen=True, eq=False)
class GeneralizedGamma(Parametric):
    """Prentice's form, for the log of the distance to the end.

    q = sigma is the gamma law, 1 Weibull's, 0 the lognormal and −sigma the inverse gamma.
    """

    mu: float
    sigma: float
    q: float

    @property
    def tail_index(self) -> float:
        return -1 / (self.sigma * self.q) if self.q < 0 else math.inf

    code = 3


@dataclass(frozen=True, eq=False)
class PearsonIV(Parametric):
    """(1 + u²)**−power exp(skew arctan u) for u = (z − centre) / width. Skew 0 is t."""

    centre: float
    width: float
    power: float
    skew: float

    @property
    def tail_index(self) -> float:
        return 2 * self.power - 1

    code = 4


@dataclass(frozen=True, eq=False)
class NormalInverseGaussian(Parametric):
    """Exponential tails on both sides, with any skewness, and every moment finite."""

    alpha: float
    beta: float
    delta: float
    mu: float

    code = 5


@dataclass(frozen=True, eq=False)
class InverseGaussian(Parametric):
    code = 6


@dataclass(frozen=True, eq=False)
class ScaleMixture(Parametric):
    """Laws of `GeneralizedGamma` that share sigma and q; `components` has each one's mu and the
    log of its weight, in turn.
    """

    sigma: float
    q: float
    components: tuple[float, ...]

    code = 7

    @property
    def count(self) -> int:
        return len(self.components) // 2

    @property
    def parameters(self) -> tuple[float, ...]:
        return self.sigma, self.q, self.count, *self.components
