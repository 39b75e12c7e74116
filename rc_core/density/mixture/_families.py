"""Gaussian mixtures of a given size in whitened coordinates, and their penalised likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._survey import Survey

#: The prior of mixture.h. Errors on the shapes of benchmarks/ change little within a factor of
#: three of either value.
_MEAN_PRECISION, _OWN_SHAPE = 0.3, 2.0
_TASK_ROWS = 1 << 17
_INDEPENDENT = Survey()

Likelihood = _core.MixtureRows | Callable[[Floats], tuple[float, Floats]]


def _merged(data: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    """Equal columns as one with their total weight, unless that would save under a tenth."""
    # Equal columns have equal keys, and others seldom do.
    keys = np.einsum("j,jn->n", np.sqrt(np.arange(len(data)) + np.pi), data)
    if len(np.unique(head := keys[:_TASK_ROWS])) > 0.9 * len(head):
        return data, weights
    order = np.argsort(keys, kind="stable")
    ordered = data.take(order, axis=1)
    starts = np.flatnonzero(np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)))
    totals = np.add.reduceat(np.ones(len(keys)) if weights is None else weights[order], starts)
    return ordered.take(starts, axis=1), totals


@dataclass(frozen=True, eq=False)
class Rows(Frozen):
    """Whitened data (see `Whitened`), and the lower triangle added to every covariance."""

    data: Floats
    random: int
    floor: Floats
    threads: int | None
    survey: Survey = _INDEPENDENT

    #: Sizes are chosen on this many rows at most; the best are then refitted to all.
    search_rows = 30_000

    def __len__(self) -> int:
        return int(self.data.shape[1])

    @property
    def fixed(self) -> int:
        return len(self.data) - 1 - self.random

    @cached_property
    def effective(self) -> float:
        """How many unweighted rows these are worth."""
        return len(self) if self.survey.evidence is None else float(self.survey.evidence.sum())

    def take(self, chosen: Integers) -> "Rows":
        data = np.ascontiguousarray(self.data[:, chosen])
        return replace(self, data=data, survey=self.survey.take(chosen))

    @cached_property
    def _distinct(self) -> tuple[Floats, Floats | None]:
        """The data with tied rows merged, and the weights."""
        return _merged(self.data, self.survey.evidence)

    @property
    def divided(self) -> bool:
        """Whether one likelihood is enough work to share among threads."""
        return len(self._distinct[0].T) > _TASK_ROWS

    def _kernel(self, rough: bool) -> _core.MixtureRows:
        return _core.MixtureRows(self._distinct[0], self.random, self._distinct[1], rough)

    def log_likelihood(self, table: Floats, rough: bool = False) -> tuple[float, Floats]:
        """With its derivatives by the table. `rough` allows single precision."""
        kernel = self._kernel(rough)
        if not self.divided:
            return kernel.sums(table, 0, kernel.count)
        parts = spans(kernel.count, _TASK_ROWS)
        results = ordered_map(lambda p: kernel.sums(table, p.start, p.stop), parts, self.threads)
        values, slopes = zip(*results, strict=True)
        return sum(values), np.sum(slopes, axis=0)

    def likelihood(self, rough: bool) -> Likelihood:
        """The same for the optimiser, which calls a kernel without the GIL."""
        return partial(self.log_likelihood, rough=rough) if self.divided else self._kernel(rough)


class Family(Protocol):
    @property
    def size(self) -> int: ...
    def compiled(self, rows: Rows) -> _core.MixtureFamily: ...
    def freedom(self, rows: Rows, table: Floats) -> float:
        """The effective number of parameters."""


@dataclass(frozen=True)
class Joint:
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

    def compiled(self, rows: Rows) -> _core.MixtureFamily:
        parts = [(self.size, self.prior)]
        return _core.MixtureFamily(len(rows.data) - 1, rows.random, rows.floor, parts, False)

    def freedom(self, rows: Rows, table: Floats) -> float:
        pairs = self.width - 1 - self.dimensions
        # A row shows a covariance in one direction only, and only if its component is clear.
        evidence = rows.effective * table[:, 0] / (4 * pairs)
        own_shapes = float(np.sum(evidence / (evidence + self.shared))) * (1 - 1 / self.size)
        return self.size * (1 + self.dimensions) - 1 + pairs * (1 + own_shapes)

    def scattered(self, fixed: int, rng: np.random.Generator) -> Floats:
        """A start with random means, and about the whitened data's covariance in all."""
        d = self.dimensions
        means = rng.standard_normal((self.size, d))
        means -= means.sum(axis=0) / self.size
        start = np.zeros(self.size * self.width + fixed)
        own = start[: self.size * self.width].reshape(self.size, self.width)
        if self.size > 1:
            own[:, 1 : 1 + d] = means * math.sqrt(0.6 * means.size / (means * means).sum())
            own[:, [1 + d + j * (j + 3) // 2 for j in range(d)]] = math.log(0.4) / 2
        return start

    def split(self, parameters: Floats, size: int, rng: np.random.Generator) -> Floats:
        """A start from a smaller mixture of `size`, by halving its heaviest components."""
        d = self.dimensions
        own, factor, lower = np.empty((self.size, self.width)), np.zeros((d, d)), np.tri(d) > 0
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


@dataclass(frozen=True)
class Product:
    """Independent coefficients, each a mixture of its own: a component for each combination."""

    factors: tuple[Joint, ...]

    @property
    def size(self) -> int:
        return math.prod(factor.size for factor in self.factors)

    def pieces(self, parameters: Floats) -> list[Floats]:
        """Each factor's parameters, then the fixed coefficients."""
        return np.split(parameters, np.cumsum([3 * factor.size for factor in self.factors]))

    def compiled(self, rows: Rows) -> _core.MixtureFamily:
        parts = [(factor.size, factor.prior) for factor in self.factors]
        return _core.MixtureFamily(len(rows.data) - 1, rows.random, rows.floor, parts, True)

    def freedom(self, rows: Rows, table: Floats) -> float:
        weights = table[:, 0].reshape([factor.size for factor in self.factors])
        return sum(
            factor.freedom(
                rows, np.moveaxis(weights, j, 0).reshape(factor.size, -1).sum(1, keepdims=True)
            )
            for j, factor in enumerate(self.factors)
        )
