"""A coordinate in which a law's singular ends and long tails are smooth and short."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rc_core._base._types import Floats
from rc_core.distributions.reading._recurrence import Bound


def _distance(end: Fraction, t: Floats, offset: Floats | float) -> Floats:
    """|t + offset − end|, with its digits even where the end is not a float."""
    nearest = float(end)
    return np.abs((t - nearest) + offset - float(end - Fraction(nearest)))


@dataclass(frozen=True)
class Coordinate:
    """v = log(t − low) − log(high − t), without the terms of open ends; on the line, an asinh."""

    low: Bound
    high: Bound
    center: float
    scale: float

    def of(self, t: Floats, offset: Floats | float = 0.0) -> Floats:
        """At t + offset."""
        if self.low is None and self.high is None:
            return np.arcsinh(((t - self.center) + offset) / self.scale)
        from_low = self.scale if self.low is None else _distance(self.low, t, offset)
        from_high = self.scale if self.high is None else _distance(self.high, t, offset)
        return np.asarray(np.log(from_low / from_high))

    def values(self, v: Floats) -> Floats:
        if self.low is None:
            if self.high is None:
                return np.asarray(self.center + self.scale * np.sinh(v))
            return np.asarray(float(self.high) - self.scale * np.exp(-v))
        if self.high is None:
            return np.asarray(float(self.low) + self.scale * np.exp(v))
        distance = float(self.high - self.low) / (1 + np.exp(np.abs(v)))
        return np.asarray(np.where(v < 0, float(self.low) + distance, float(self.high) - distance))

    def holds(self, t: float) -> bool:
        """Whether t is far enough inside the ends for floats to resolve its surroundings."""
        return all(
            side * (t - float(end)) > max(1e-11 * abs(t), 1e-60 * self.scale)
            for side, end in ((1, self.low), (-1, self.high))
            if end is not None
        )
