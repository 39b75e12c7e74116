"""How the rows were sampled: with unequal weights, and in clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import blocks, inner

#: Weights count as repeats if they are whole multiples of one unit, with at most this mean.
_MOST_REPEATS = 30


@dataclass(frozen=True, eq=False)
class Survey(Frozen):
    """Positive `weights` with a mean of 1, and cluster numbers from 0; either may be None."""

    weights: Floats | None = None
    clusters: Integers | None = None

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
        if (clusters := self.clusters) is not None:
            clusters = np.unique(clusters[rows], return_inverse=True)[1]
        return Survey(weights, clusters)

    @cached_property
    def n_clusters(self) -> int:
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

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

    def parts(self, n: int) -> list[slice]:
        """Blocks of rows that cut no independent unit."""
        return blocks(n) if self.clusters is None else [slice(0, n)]

    def totals(self, values: Floats) -> Floats:
        """Of each column within each independent unit: a cluster, or else a row."""
        if self.clusters is None:
            return values
        sums = np.empty((self.n_clusters, values.shape[1]))
        for j, column in enumerate(values.T):
            sums[:, j] = np.bincount(self.clusters, column, self.n_clusters)
        return sums

    def draw(self, n: int, rng: np.random.Generator) -> Integers:
        """The rows of one bootstrap sample, which takes whole clusters."""
        if self.clusters is None:
            return rng.integers(n, size=n)
        count = self.n_clusters
        return np.repeat(
            np.arange(n),
            np.bincount(rng.integers(count, size=count), minlength=count)[self.clusters],
        )

    def resampled(self, rows: Integers) -> "Survey":
        """For drawn rows, in which each copy of a cluster is a cluster of its own."""
        taken = self.take(rows)
        if taken.clusters is None:
            return taken
        copy = np.arange(len(rows)) - np.searchsorted(rows, rows)
        numbers = np.unique(taken.clusters * (copy.max() + 1) + copy, return_inverse=True)[1]
        return Survey(taken.weights, numbers)

    @property
    def notes(self) -> tuple[str, ...]:
        weighted = ("The rows have sampling weights.",) * (self.weights is not None)
        return weighted + (f"The errors allow for {self.n_clusters:,} clusters.",) * bool(
            self.n_clusters
        )


INDEPENDENT = Survey()
