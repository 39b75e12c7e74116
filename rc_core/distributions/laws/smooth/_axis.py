"""A coordinate in which any support, with its singular ends and long tails, is a short range."""

import math
from dataclasses import dataclass

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats


@dataclass(frozen=True)
class Points:
    """Standardised values z, and the logs of their distances to each end, relative to z = 0's."""

    z: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Axis(Frozen):
    """The support −below < z < above, either end of which may be infinite.

    With d = log((1 + z/below) / (1 − z/above)), or asinh z on the whole line, the coordinate is
    v = asinh(d / width). Values t are z measured from `origin`: from an end, if one is near, so
    that those close to it keep their digits.
    """

    below: float
    above: float

    @property
    def whole_line(self) -> bool:
        return self.below == self.above == math.inf

    @property
    def origin(self) -> float:
        if self.below < 1e4:
            return -self.below
        return self.above if self.above < 1e4 else 0.0

    @property
    def _rate(self) -> float:
        return 1.0 if self.whole_line else 1 / self.below + 1 / self.above

    @property
    def _width(self) -> float:
        return min(self._rate, 1.0)

    def values(self, points: Points) -> Floats:
        if self.origin == -self.below:
            return np.minimum(self.below * np.exp(points.lower), self.below + self.above)
        return -self.above * np.exp(points.upper) if self.origin else points.z

    def support(self) -> tuple[float, float]:
        return -self.below - self.origin, self.above - self.origin

    def locate(self, t: Floats) -> tuple[Points, Floats]:
        """The points and v, for finite values t within the support."""
        z = t + self.origin
        low, high = self.support()

        def gap(step: Floats, distance: Floats, end: float) -> Floats:
            if end == math.inf:
                return np.zeros_like(z)
            with np.errstate(divide="ignore"):
                near_mean = np.log1p(np.maximum(step / end, -0.5))
                return np.where(step > -end / 2, near_mean, np.log(distance) - math.log(end))

        points = Points(z, gap(z, t - low, self.below), gap(-z, high - t, self.above))
        d = np.arcsinh(z) if self.whole_line else points.lower - points.upper
        return points, np.arcsinh(d / self._width)
