"""Gaussian mixtures of a given size in whitened coordinates, and their penalised likelihood."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Protocol

import numpy as np

from rc_core import _core
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._survey import Survey

#: The prior of mixture.h. Errors on the shapes of benchmarks/ change little within a factor of
#: three of either value.
_MEAN_PRECISION, _OWN_SHAPE = 0.3, 2.0
_TASK_ROWS = 1 << 16
_INDEPENDENT = Survey()


@dataclass(frozen=True, eq=False)
class Rows:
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

    def log_likelihood(self, table: Floats) -> tuple[float, Floats]:
        """With its derivatives by the table."""
        kernel = _core.MixtureKernel(self.data, self.random, len(table), self.floor)
        if len(self) <= _TASK_ROWS:
            return kernel.sums(table, 0, len(self), self.survey.evidence)
        parts = spans(len(self), _TASK_ROWS)
        results = ordered_map(
            lambda part: kernel.sums(table, part.start, part.stop, self.survey.evidence),
            parts,
            self.threads,
        )
        values, slopes = zip(*results, strict=True)
        return sum(values), np.sum(slopes, axis=0)


class Family(Protocol):
    @property
    def size(self) -> int: ...
    def table(self, rows: Rows, parameters: Floats) -> Floats: ...
    def objective(self, rows: Rows, parameters: Floats) -> tuple[float, Floats]:
        """The prior's terms minus the log-likelihood, and the gradient."""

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

    def kernel(self, rows: Rows) -> _core.MixtureKernel:
        return _core.MixtureKernel(rows.data, self.dimensions, self.size, rows.floor)

    def table(self, rows: Rows, parameters: Floats) -> Floats:
        return self.kernel(rows).unpack(parameters)

    def objective(self, rows: Rows, parameters: Floats) -> tuple[float, Floats]:
        kernel = self.kernel(rows)
        table = kernel.unpack(parameters)
        value, slopes = rows.log_likelihood(table)
        penalty, gradient = kernel.gradient(self.prior, parameters, table, slopes)
        return penalty - value, gradient

    def freedom(self, rows: Rows, table: Floats) -> float:
        pairs = self.width - 1 - self.dimensions
        # A row shows a covariance in one direction only, and only if its component is clear.
        evidence = rows.effective * table[:, 0] / (4 * pairs)
        own_shapes = float(np.sum(evidence / (evidence + self.shared))) * (1 - 1 / self.size)
        return self.size * (1 + self.dimensions) - 1 + pairs * (1 + own_shapes)

    def scattered(self, fixed: int, rng: np.random.Generator) -> Floats:
        """A start with random means, and about the whitened data's covariance in all."""
        means = rng.standard_normal((self.size, self.dimensions))
        means -= means.mean(axis=0)
        means *= math.sqrt(0.6) / (np.sqrt(np.mean(means**2)) or 1)
        factor = np.eye(self.dimensions) * math.log(0.4 if self.size > 1 else 1) / 2
        factors = np.tile(factor[np.tril_indices(self.dimensions)], (self.size, 1))
        return np.append(np.column_stack([np.zeros(self.size), means, factors]), np.zeros(fixed))

    def split(self, parameters: Floats, size: int, rng: np.random.Generator) -> Floats:
        """A start from a smaller mixture of `size`, by halving its heaviest components."""
        d = self.dimensions
        own = parameters[: size * self.width].reshape(size, self.width).copy()
        while len(own) < self.size:
            k = int(own[:, 0].argmax())
            own[k, 0] -= math.log(2)
            factor = np.zeros((d, d))
            factor[np.tril_indices(d)] = own[k, 1 + d :]
            np.fill_diagonal(factor, np.exp(factor.diagonal()))
            direction = rng.standard_normal(d)
            step = 0.6 * factor @ direction / np.linalg.norm(direction)
            own = np.vstack([own, own[k]])
            own[[k, -1], 1 : 1 + d] += [step, -step]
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

    @cached_property
    def _combinations(self) -> list[Floats]:
        """For each factor, which of its components (columns) each combination (row) has."""
        choices = np.indices([factor.size for factor in self.factors]).reshape(
            len(self.factors), -1
        )
        return [np.eye(f.size)[choice] for f, choice in zip(self.factors, choices, strict=True)]

    def _kernels(self, rows: Rows) -> list[_core.MixtureKernel]:
        diagonal = [j * (j + 3) // 2 for j in range(rows.random)]
        return [
            _core.MixtureKernel(rows.data[-2:], 1, factor.size, rows.floor[at : at + 1])
            for factor, at in zip(self.factors, diagonal, strict=True)
        ]

    @staticmethod
    def _places(rows: Rows, j: int) -> list[int]:
        """The columns of the joint table that hold factor j's weight, mean and variance."""
        return [0, 1 + j, len(rows.data) + j * (j + 3) // 2]

    def table(self, rows: Rows, parameters: Floats) -> Floats:
        *pieces, fixed = self.pieces(parameters)
        table = np.zeros((self.size, len(rows.data) + len(rows.floor)))
        table[:, 1 + rows.random : len(rows.data)] = fixed
        spread = [
            chosen @ kernel.unpack(piece)
            for chosen, kernel, piece in zip(
                self._combinations, self._kernels(rows), pieces, strict=True
            )
        ]
        for j, columns in enumerate(spread):
            table[:, self._places(rows, j)] = columns
        table[:, 0] = reduce(np.multiply, (columns[:, 0] for columns in spread))
        return table

    def objective(self, rows: Rows, parameters: Floats) -> tuple[float, Floats]:
        value, slopes = rows.log_likelihood(self.table(rows, parameters))
        gradients, total = [], -value
        for j, (kernel, piece) in enumerate(
            zip(self._kernels(rows), self.pieces(parameters), strict=False)
        ):
            own = np.ascontiguousarray(self._combinations[j].T @ slopes[:, self._places(rows, j)])
            penalty, gradient = kernel.gradient(
                self.factors[j].prior, piece, kernel.unpack(piece), own
            )
            total += penalty
            gradients.append(gradient)
        fixed = -slopes[:, 1 + rows.random : len(rows.data)].sum(axis=0)
        return total, np.concatenate([*gradients, fixed])

    def freedom(self, rows: Rows, table: Floats) -> float:
        return sum(
            factor.freedom(rows, chosen.T @ table[:, :1])
            for factor, chosen in zip(self.factors, self._combinations, strict=True)
        )
