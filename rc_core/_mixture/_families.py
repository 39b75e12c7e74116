"""Gaussian mixtures of a given size in whitened coordinates, and their penalised likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood
from rc_core._numerics._variance_function import lower_entries

#: The prior of mixture.h. Errors on the shapes of benchmarks/ change little within a factor of
#: three of either value.
_MEAN_PRECISION, _OWN_SHAPE = 0.3, 2.0


def _compiled(data: Likelihood, parts: "list[Joint]", product: bool) -> _core.MixtureFamily:
    floor, priors = data.floor[lower_entries(data.random)], [(p.size, p.prior) for p in parts]
    return _core.MixtureFamily(data.random + data.own_count, data.random, floor, priors, product)


@dataclass(frozen=True)
class Joint(Frozen):
    """`size` components in `dimensions`; `shared` is how strongly their shapes are tied."""

    dimensions: int
    size: int
    shared: float

    @property
    def width(self) -> int:
        """Parameters of one component."""
        return (self.dimensions + 1) * (self.dimensions + 2) // 2

    @cached_property
    def prior(self) -> tuple[float, ...]:
        # Components that share the unit ball each take a 1 / size part of its volume.
        return _MEAN_PRECISION, self.size ** (-2 / self.dimensions), _OWN_SHAPE, self.shared

    def compiled(self, data: Likelihood) -> _core.MixtureFamily:
        return _compiled(data, [self], False)

    def freedom(self, units: float, weights: Floats) -> float:
        """The effective number of parameters."""
        pairs = self.width - 1 - self.dimensions
        # A row shows a covariance in one direction only, and only if its component is clear.
        seen = units * weights / (4 * pairs)
        own_shapes = float(np.sum(seen / (seen + self.shared))) * (1 - 1 / self.size)
        return self.size * (1 + self.dimensions) - 1 + pairs * (1 + own_shapes)

    def scattered(self, own_count: int, rng: np.random.Generator) -> Floats:
        """A start with random means, and about the whitened data's covariance in all."""
        d = self.dimensions
        means = rng.standard_normal((self.size, d))
        means -= means.sum(axis=0) / self.size
        start = np.zeros(self.size * self.width + own_count)
        own = start[: self.size * self.width].reshape(self.size, self.width)
        if self.size > 1:
            own[:, 1 : 1 + d] = means * math.sqrt(0.6 * means.size / (means * means).sum())
            own[:, [1 + d + j * (j + 3) // 2 for j in range(d)]] = math.log(0.4) / 2
        return start

    def split(self, parameters: Floats, size: int, rng: np.random.Generator) -> Floats:
        """A start from a smaller mixture of `size`, by halving its heaviest components."""
        d = self.dimensions
        own, factor, lower = np.empty((self.size, self.width)), np.zeros((d, d)), lower_entries(d)
        own[:size] = parameters[: size * self.width].reshape(size, self.width)
        for new in range(size, self.size):
            k = int(own[:new, 0].argmax())
            own[k, 0] -= math.log(2)
            factor[lower] = own[k, 1 + d :]
            factor.flat[:: d + 1] = np.exp(factor.diagonal())
            direction = rng.standard_normal(d)
            step = factor @ direction * (0.6 / math.sqrt(direction @ direction))
            own[new] = own[k]
            own[k, 1 : 1 + d] += step
            own[new, 1 : 1 + d] -= step
        return np.append(own, parameters[size * self.width :])


class Loose(Joint):
    """With a fifth of the prior, so that it follows a skew of which the data show little."""

    @cached_property
    def prior(self) -> tuple[float, ...]:
        precision, volume, own_shape, shared = super().prior
        return precision / 5, volume, own_shape / 5, shared


class Bare(Joint):
    """With only enough of the prior to keep the likelihood bounded."""

    @cached_property
    def prior(self) -> tuple[float, ...]:
        return tuple(strength / 100 for strength in super().prior)


@dataclass(frozen=True)
class Product(Frozen):
    """Independent coefficients, each a mixture of its own: a component for each combination."""

    factors: tuple[Joint, ...]

    @property
    def size(self) -> int:
        return math.prod(factor.size for factor in self.factors)

    def pieces(self, parameters: Floats) -> list[Floats]:
        """Each factor's parameters, then the likelihood's own."""
        return np.split(parameters, np.cumsum([3 * factor.size for factor in self.factors]))

    def compiled(self, data: Likelihood) -> _core.MixtureFamily:
        return _compiled(data, list(self.factors), True)

    def freedom(self, units: float, weights: Floats) -> float:
        table = weights.reshape([factor.size for factor in self.factors])
        return sum(
            factor.freedom(units, np.moveaxis(table, j, 0).reshape(factor.size, -1).sum(axis=1))
            for j, factor in enumerate(self.factors)
        )


@dataclass(frozen=True)
class Tied(Frozen):
    """A mixture with no prior. `kinds` says how the components share each column of the table.

    The table is that of mixture/tied.h, in which the likelihood's own parameters may differ too.
    """

    size: int
    kinds: tuple[int, ...]

    ZERO, SHARED, OWN, UNLESS_FIRST = range(4)

    @cached_property
    def _ties(self) -> Integers:
        kinds, later = np.array(self.kinds), np.arange(self.size)[:, None] > 0
        new = (kinds == self.OWN) | np.where(
            later, kinds == self.UNLESS_FIRST, kinds == self.SHARED
        )
        ties = np.where(new, new.cumsum().reshape(new.shape) - 1, -1)
        return np.where(kinds == self.SHARED, ties[0], ties)

    def point(self, cells: Floats) -> Floats:
        """The parameters, from a table that keeps to the ties."""
        found = np.empty(self._ties.max() + 1)
        found[self._ties[self._ties >= 0]] = cells[self._ties >= 0]
        return found

    def compiled(self, data: Likelihood) -> _core.MixtureFamily:
        return _compiled(data, [Joint(data.random, self.size, 0.0)], False).tied(self._ties)

    def law(self, data: Likelihood, point: Floats) -> tuple[MixtureLaw, Floats]:
        """With a row of the likelihood's own parameters for each component."""
        table, start = self.compiled(data).table(point), 1 + data.random
        return MixtureLaw.from_table(table, data.random)[0], table[
            :, start : start + data.own_count
        ]


Family = Joint | Product
