"""How the rows were sampled: with unequal weights, and in clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import inner
from rc_core._numerics._passes import Rows, filled, products, totals

#: Weights count as repeats if they are whole multiples of one unit, with at most this mean.
_MOST_REPEATS = 30


@dataclass(frozen=True, eq=False)
class Survey(Frozen):
    """Positive `weights` with a mean of 1, and cluster numbers from 0; either may be None.

    With a `crossing` set of clusters too, the units are the clusters of both sets and then their
    cells, and the cells count negatively in `products` (Cameron, Gelbach and Miller 2011).
    """

    weights: Floats | None = None
    clusters: Integers | None = None
    crossing: Integers | None = None

    @property
    def plain(self) -> bool:
        return self.weights is None and self.clusters is None

    @property
    def mass(self) -> Floats | float:
        return 1.0 if self.weights is None else self.weights

    def mean(self, values: Floats) -> Floats:
        if self.weights is None:
            return np.asarray(values.mean(axis=0))
        return np.asarray(inner(self.weights, values) / len(values))

    def take(self, rows: Integers) -> "Survey":
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        ways = (np.unique(way[rows], return_inverse=True)[1] for way in self._given)
        return Survey(weights, *ways)

    @property
    def _given(self) -> list[Integers]:
        return [way for way in (self.clusters, self.crossing) if way is not None]

    @cached_property
    def _ways(self) -> list[tuple[Integers, int]]:
        ways = self._given
        if len(ways) > 1:
            ways.append(np.unique(ways[0] * (ways[1].max() + 1) + ways[1], return_inverse=True)[1])
        return [(way, int(way.max()) + 1) for way in ways]

    @property
    def n_clusters(self) -> int:
        """How many units `totals` has, or 0 if they are the rows."""
        return sum(count for _, count in self._ways)

    @property
    def most_freedom(self) -> float:
        return min((count - 1.0 for _, count in self._ways), default=np.inf)

    def products(self, influence: Floats | Rows) -> Floats:
        """The covariance of sums, from a column of influences for each unit."""
        if isinstance(influence, Rows):
            return (
                products(influence) if self.crossing is None else self.products(filled(influence))
            )
        return self.covariance([part @ part.T for part in self.by_set(influence)])

    def by_set(self, influence: Any) -> list[Any]:
        """The columns of each set of clusters, and those of their cells."""
        if self.crossing is None:
            return [influence]
        ends = np.cumsum([0, *(count for _, count in self._ways)]).tolist()
        return [influence[:, start:end] for start, end in pairwise(ends)]

    def covariance(self, squares: Sequence[Floats]) -> Floats:
        """From the cross products within each of `by_set`."""
        if self.crossing is None:
            return np.asarray(squares[0])
        first, second, cells = squares
        # Noise can leave a direction with far less than the cells alone give it, or even below
        # zero.
        sizes = np.sqrt((first + second).diagonal()) + 1e-300
        values, vectors = np.linalg.eigh((first + second) / sizes / sizes[:, None])
        held = values > 1e-12 * values[-1]
        root = vectors[:, held] * np.sqrt(values[held]) * sizes[:, None]
        inverse = (vectors[:, held] / np.sqrt(values[held]) / sizes[:, None]).T
        shares, turn = np.linalg.eigh(inverse @ cells @ inverse.T)
        return np.asarray(
            root @ turn * np.maximum(1 - shares, np.minimum(shares, 0.5) / 3) @ (root @ turn).T
        )

    def error(self, influence: Floats | Rows) -> float:
        """The standard error of one sum."""
        return float(np.sqrt(self.products(Rows.of(influence))[0, 0]))

    @cached_property
    def likelihood_weights(self) -> Floats | None:
        """The weights, scaled to sum to Kish's effective number of rows."""
        return None if self.weights is None else self.weights / np.mean(self.weights**2)

    @cached_property
    def repeats(self) -> Floats | None:
        """The smallest whole numbers that are in proportion to the weights, if those are small."""
        if self.weights is None:
            return None
        ratios = self.weights / self.weights.min()
        for unit in range(1, int(_MOST_REPEATS / ratios.mean()) + 1):
            if np.abs(unit * ratios - (whole := np.round(unit * ratios))).max() < 1e-9:
                return np.asarray(whole)
        return None

    def representative(self, *columns: Floats) -> Integers | slice:
        """Rows, repeated in proportion to their weights, on which to choose a tuning.

        Weights that are not `repeats` are rounded systematically. For that the rows are ordered
        by `columns`, so that the order in which they were given does not matter.
        """
        if self.weights is None:
            return slice(None)
        if self.repeats is not None:
            return np.repeat(np.arange(len(self.weights)), self.repeats.astype(np.intp))
        order = np.lexsort(columns)
        ends = np.floor(np.cumsum(self.weights[order]) + 0.5 + 1e-7)
        return np.repeat(order, np.diff(ends, prepend=0).astype(np.intp))

    def membership(self, n: int) -> Any:
        """A sparse matrix that takes the rows' values to their units' totals."""
        from scipy import sparse

        ones, rows = np.ones(n), np.arange(n)
        return sparse.vstack(
            [sparse.csr_array((ones, (way, rows))) for way, _ in self._ways or [(rows, n)]]
        )

    def units(self, functions: Rows) -> Rows:
        """Their totals within each independent unit: a cluster, or else a row."""
        return functions if self.clusters is None else Rows.of(self.totals(functions).T)

    def totals(self, values: Floats | Rows) -> Floats:
        """`units` as an array with a row for each unit, also of an array with one for each row."""
        if self.clusters is None:
            return filled(values).T if isinstance(values, Rows) else values
        functions = values if isinstance(values, Rows) else Rows.of(values.T)
        sums = [totals(functions, way, count) for way, count in self._ways]
        return sums[0] if len(sums) == 1 else np.vstack(sums)

    def draw(self, n: int, rng: np.random.Generator) -> Integers:
        """The rows of one bootstrap sample, which takes whole clusters of each set."""
        if self.clusters is None:
            return rng.integers(n, size=n)
        times = (np.bincount(rng.integers(k, size=k), minlength=k)[w] for w, k in self._ways[:2])
        return np.repeat(np.arange(n), np.prod(list(times), axis=0))

    def resampled(self, rows: Integers) -> "Survey":
        """For drawn rows, in which each copy of a cluster is a cluster of its own."""
        taken = self.take(rows)
        if taken.clusters is None:
            return taken
        copy = np.arange(len(rows)) - np.searchsorted(rows, rows)
        numbers = np.unique(taken.clusters * (copy.max() + 1) + copy, return_inverse=True)[1]
        return Survey(taken.weights, numbers, taken.crossing)

    @property
    def notes(self) -> tuple[str, ...]:
        weighted = ("The rows have sampling weights.",) * (self.weights is not None)
        counts = " and, across them, ".join(f"{count:,}" for _, count in self._ways[:2])
        return weighted + (f"The errors allow for {counts} clusters.",) * bool(counts)


INDEPENDENT = Survey()
