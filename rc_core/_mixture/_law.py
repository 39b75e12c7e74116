"""A Gaussian mixture for the coefficients, for which everything is in closed form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._roots import normal_mixture_quantiles
from rc_core._numerics._variance_function import lower_entries, quadratic_terms, upper_entries
from rc_core.distributions.laws._direct import Law, NormalMixture

_BLOCK = 1 << 13


@dataclass(frozen=True, eq=False)
class MixtureLaw(Frozen):
    """Each field has an entry for each component. Points and directions are rows."""

    weights: Floats
    means: Floats
    covariances: Floats

    @staticmethod
    def normal(covariance: Floats) -> "MixtureLaw":
        return MixtureLaw(np.ones(1), np.zeros((1, len(covariance))), covariance[None])

    @staticmethod
    def from_table(table: Floats, dimensions: int) -> tuple["MixtureLaw", Floats]:
        """The law and the likelihood's own parameters in a table of mixture.h."""
        row, column = lower_entries(dimensions)
        matrices = np.empty((len(table), dimensions, dimensions))
        matrices[:, row, column] = matrices[:, column, row] = table[:, -len(row) :]
        law = MixtureLaw(table[:, 0], table[:, 1 : 1 + dimensions], matrices)
        return law, table[0, 1 + dimensions : -len(row)]

    def table(self, own: Floats) -> Floats:
        entries = self.covariances[:, *lower_entries(self.dimensions)]
        parts = (
            self.weights,
            self.means,
            np.broadcast_to(own, (len(entries), own.shape[-1])),
            entries,
        )
        return np.ascontiguousarray(np.column_stack(parts))

    @property
    def dimensions(self) -> int:
        return int(self.means.shape[1])

    def take(self, chosen: Integers) -> "MixtureLaw":
        return MixtureLaw(self.weights[chosen], self.means[chosen], self.covariances[chosen])

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariances), dtype=float)

    @cached_property
    def _inverse_roots(self) -> Floats:
        return np.asarray(np.linalg.inv(self._roots), dtype=float)

    def pdf(self, points: Floats) -> Floats:
        heights = (
            self.weights * np.linalg.det(self._inverse_roots) / (2 * np.pi) ** (self.dimensions / 2)
        )
        values = np.empty(len(points))
        for part in spans(len(points), _BLOCK):
            scores = self._inverse_roots @ (points[part].T - self.means[:, :, None])
            values[part] = heights @ np.exp(-0.5 * np.einsum("kdn,kdn->kn", scores, scores))
        return values

    def projected(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each component's mean and variance of ``row @ coefficients``; (rows, components)."""
        entries = self.covariances[:, *upper_entries(self.dimensions)]
        return rows @ self.means.T, quadratic_terms(rows) @ entries.T

    def characteristic(self, t: Floats) -> NDArray[np.complex128]:
        values = np.empty(len(t), dtype=complex)
        for part in spans(len(t), _BLOCK):
            means, variances = self.projected(t[part])
            values[part] = np.exp(1j * means - variances / 2) @ self.weights
        return values

    def marginal(self, direction: Floats) -> Law:
        means, variances = self.projected(direction[None, :])
        return NormalMixture(self.weights.copy(), means[0], np.sqrt(variances[0]))

    def moments(self) -> tuple[Floats, Floats]:
        mean = self.weights @ self.means
        offsets = self.means - mean
        return mean, np.tensordot(
            self.weights, self.covariances, 1
        ) + offsets.T * self.weights @ offsets

    def peaks(self) -> Floats:
        return self.means

    def rvs(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        draws = rng.standard_normal((count, self.dimensions))
        for k, (mean, root) in enumerate(zip(self.means, self._roots, strict=True)):
            draws[chosen == k] = mean + draws[chosen == k] @ root.T
        return draws

    def quantiles(self, directions: Floats, levels: Floats) -> Floats:
        result = np.empty((len(directions), len(levels)))
        for part in spans(len(directions), _BLOCK):
            means, variances = self.projected(directions[part])
            for j, level in enumerate(levels):
                wanted = np.full(len(means), level)
                result[part, j] = normal_mixture_quantiles(
                    self.weights, means, np.sqrt(variances), wanted
                )
        return result
