"""Rows whose y is seen as it is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._likelihoods._rows import SingleRows

Weights = TypeVar("Weights", bound=Floats | None)

_STRIDE = 1 << 17
_GRAIN = 0.04


def merged(data: Floats, weights: Weights, cells: Floats) -> tuple[Floats, Weights | Floats]:
    """Columns whose `cells` are equal as one, at their mean and with their total weight.

    They are left as they are if that would save under a tenth.
    """
    # Equal columns have equal keys, and others seldom do.
    mix = np.sqrt(np.arange(len(cells)) + np.pi)
    if len(np.unique(head := np.einsum("j,jn->n", mix, cells[:, :_STRIDE]))) > 0.9 * len(head):
        return data, weights
    order = np.argsort(np.einsum("j,jn->n", mix, cells), kind="stable" if cells is data else None)
    ordered = cells.take(order, axis=1)
    starts = np.flatnonzero(np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)))
    counts = np.ones(len(order)) if weights is None else weights[order]
    totals = np.add.reduceat(counts, starts)
    if cells is data:
        return ordered.take(starts, axis=1), totals
    return np.add.reduceat(data.take(order, axis=1) * counts, starts, axis=1) / totals, totals


@dataclass(frozen=True, eq=False, kw_only=True)
class ExactRows(SingleRows):
    """The constant that is left out is −log(2π) / 2 for each row."""

    #: Rows that are about this near to each other count as one, at their mean.
    grain: float = 0.0

    @classmethod
    def of(cls, directions: Floats, values: Floats) -> "ExactRows":
        """Rows for which ``directions @ coefficients`` is `values`."""
        return cls(data=np.vstack([directions.T, values]), floor=0 * np.eye(directions.shape[1]))

    @cached_property
    def _distinct(self) -> tuple[Floats, Floats | None]:
        cells = np.round(self.data / self.grain) if self.grain else self.data
        return merged(self.data, self.survey.likelihood_weights, cells)

    def coarse(self) -> Self:
        found = replace(self, grain=_GRAIN)
        return found if 3 * found._distinct[0].size < self._distinct[0].size else self

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        name, (data, weights) = "exact" + " in single precision" * single, self._distinct
        sizes = data.shape[1], self.random, self.own_count
        return _core.NativeLikelihood(name, *sizes, [data, weights], _STRIDE)

    def derivatives(self, means: Floats, variances: Floats) -> Iterator[Floats]:
        gaps = self.data[-1, :, None] - means
        yield -(gaps * gaps / variances + np.log(variances)) / 2
        yield gaps / variances
        yield -1 / variances
