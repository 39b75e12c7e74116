"""A law with an atom at the lower end of its support."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions.laws._direct import Law


@dataclass(frozen=True, eq=False)
class WithAtom(Frozen):
    """`mass` on the point `at`, and the rest on a law with a density, at or above that point.

    `pdf` is the density of that part, and `pieces`, `along` and `coordinate` are its own.
    """

    mass: float
    at: float
    rest: Law

    @property
    def proper(self) -> bool:
        return self.rest.proper

    def support(self) -> tuple[float, float]:
        return self.at, self.rest.support()[1]

    def pmf(self, t: Floats) -> Floats:
        return np.where(t == self.at, self.mass, 0.0)

    def pdf(self, t: Floats) -> Floats:
        return (1 - self.mass) * self.rest.pdf(t)

    def logpdf(self, t: Floats) -> Floats:
        return math.log1p(-self.mass) + self.rest.logpdf(t)

    def cdf(self, t: Floats) -> Floats:
        return np.where(t < self.at, 0.0, self.mass + (1 - self.mass) * self.rest.cdf(t))

    def sf(self, t: Floats) -> Floats:
        return np.where(t < self.at, 1.0, (1 - self.mass) * self.rest.sf(t))

    def log_tail(self, t: Floats, sign: int) -> Floats:
        if sign > 0:
            return np.where(t < self.at, 0.0, math.log1p(-self.mass) + self.rest.log_tail(t, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.cdf(t))

    def ppf(self, q: Floats) -> Floats:
        levels = np.clip((q - self.mass) / (1 - self.mass), 0, 1)
        return np.where(q <= self.mass, self.at, self.rest.ppf(levels))

    def isf(self, q: Floats) -> Floats:
        levels = np.minimum(q / (1 - self.mass), 1)
        return np.where(levels == 1, self.at, self.rest.isf(levels))

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        nodes, weights = self.rest.rule(degree)
        return np.append(self.at, nodes), np.append(self.mass, (1 - self.mass) * weights)

    def moment(self, order: int, loc: float, scale: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            on_atom = self.mass * np.float64(loc + scale * self.at) ** order
            return float(on_atom + (1 - self.mass) * self.rest.moment(order, loc, scale))

    def moments(self, order: int, loc: float, scale: float) -> Iterator[float]:
        return (self.moment(k, loc, scale) for k in range(1, order + 1))

    def entropy(self) -> float:
        """Differential entropy falls without limit as mass gathers on a point."""
        return -math.inf

    def pieces(self) -> Floats:
        return self.rest.pieces()

    def along(self, v: Floats) -> tuple[Floats, Floats]:
        return self.rest.along(v)

    def coordinate(self, t: Floats) -> Floats:
        return self.rest.coordinate(t)
