"""Rows whose y is seen as it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._likelihoods._rows import Rows

_STRIDE = 1 << 17


def _merged(data: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    """Equal columns as one with their total weight, unless that would save under a tenth."""
    # Equal columns have equal keys, and others seldom do.
    mix = np.sqrt(np.arange(len(data)) + np.pi)
    if len(np.unique(head := np.einsum("j,jn->n", mix, data[:, :_STRIDE]))) > 0.9 * len(head):
        return data, weights
    order = np.argsort(np.einsum("j,jn->n", mix, data), kind="stable")
    ordered = data.take(order, axis=1)
    starts = np.flatnonzero(np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)))
    totals = np.add.reduceat(np.ones(len(order)) if weights is None else weights[order], starts)
    return ordered.take(starts, axis=1), totals


@dataclass(frozen=True, eq=False, kw_only=True)
class ExactRows(Rows):
    """The constant that is left out is −log(2π) / 2 for each row."""

    @classmethod
    def of(cls, directions: Floats, values: Floats) -> "ExactRows":
        """Rows for which ``directions @ coefficients`` is `values`."""
        return cls(data=np.vstack([directions.T, values]), floor=0 * np.eye(directions.shape[1]))

    @cached_property
    def _distinct(self) -> tuple[Floats, Floats | None]:
        return _merged(self.data, self.survey.likelihood_weights)

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        name, (data, weights) = "exact" + " in single precision" * single, self._distinct
        sizes = data.shape[1], self.random, self.own_count
        return _core.NativeLikelihood(name, *sizes, [data, weights], _STRIDE)

    def derivatives(self, means: Floats, variances: Floats) -> Iterator[Floats]:
        gaps = self.data[-1, :, None] - means
        yield -(gaps * gaps / variances + np.log(variances)) / 2
        yield gaps / variances
        yield -1 / variances
