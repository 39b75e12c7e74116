"""The averaged Gaussian mixture, for which everything is in closed form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats
from rc_core._numerics._roots import normal_mixture_quantiles
from rc_core.density.mixture._families import Rows
from rc_core.density.mixture._search import Candidate, optimum, shares
from rc_core.distributions._laws import Law, NormalMixture

_BLOCK = 1 << 13


@dataclass(frozen=True, eq=False)
class Mixture(Frozen):
    rows: Rows
    candidates: tuple[Candidate, ...]
    shares: Floats
    iterations: int

    @cached_property
    def _table(self) -> Floats:
        tables = [candidate.table.copy() for candidate in self.candidates]
        for table, share in zip(tables, self.shares, strict=True):
            table[:, 0] *= share
        stacked = np.vstack(tables)
        return stacked[stacked[:, 0] > 0]

    @property
    def weights(self) -> Floats:
        return self._table[:, 0]

    @property
    def means(self) -> Floats:
        return self._table[:, 1 : 1 + self.rows.random]

    @property
    def fixed(self) -> Floats:
        return np.asarray(self.weights @ self._table[:, 1 + self.rows.random : len(self.rows.data)])

    @cached_property
    def covariances(self) -> Floats:
        row, column = np.tril_indices(self.rows.random)
        matrices = np.zeros((len(self.weights), self.rows.random, self.rows.random))
        matrices[:, row, column] = matrices[:, column, row] = self._table[:, len(self.rows.data) :]
        return matrices

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariances), dtype=float)

    @cached_property
    def _inverse_roots(self) -> Floats:
        return np.asarray(np.linalg.inv(self._roots), dtype=float)

    def pdf(self, points: Floats) -> Floats:
        heights = (
            self.weights
            * np.linalg.det(self._inverse_roots)
            / (2 * np.pi) ** (self.rows.random / 2)
        )
        values = np.empty(len(points))
        for part in spans(len(points), _BLOCK):
            scores = self._inverse_roots @ (points[part].T - self.means[:, :, None])
            values[part] = heights @ np.exp(-0.5 * np.einsum("kdn,kdn->kn", scores, scores))
        return values

    def _projected(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each component's mean and variance of ``row @ coefficients``; (rows, components)."""
        return rows @ self.means.T, np.square(rows @ self._roots).sum(axis=2).T

    def characteristic(self, t: Floats) -> NDArray[np.complex128]:
        values = np.empty(len(t), dtype=complex)
        for part in spans(len(t), _BLOCK):
            means, variances = self._projected(t[part])
            values[part] = np.exp(1j * means - variances / 2) @ self.weights
        return values

    def marginal(self, direction: Floats) -> Law:
        means, variances = self._projected(direction[None, :])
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
        draws = rng.standard_normal((count, self.rows.random))
        for k, (mean, root) in enumerate(zip(self.means, self._roots, strict=True)):
            draws[chosen == k] = mean + draws[chosen == k] @ root.T
        return draws

    def quantiles(self, directions: Floats, levels: Floats) -> Floats:
        result = np.empty((len(directions), len(levels)))
        for part in spans(len(directions), _BLOCK):
            means, variances = self._projected(directions[part])
            for j, level in enumerate(levels):
                wanted = np.full(len(means), level)
                result[part, j] = normal_mixture_quantiles(
                    self.weights, means, np.sqrt(variances), wanted
                )
        return result

    def posterior_mean(self, directions: Floats, values: Floats) -> Floats:
        result = np.empty_like(directions)
        for part in spans(len(values), _BLOCK):
            means, variances = self._projected(directions[part])
            errors = values[part, None] - means
            logs = np.log(self.weights) - (errors**2 / variances + np.log(variances)) / 2
            chances = np.exp(logs - logs.max(axis=1, keepdims=True))
            chances /= chances.sum(axis=1, keepdims=True)
            gains = np.einsum(
                "nk,knd->nd", chances * errors / variances, directions[part] @ self.covariances
            )
            result[part] = chances @ self.means + gains
        return result

    def resampled(self, rng: np.random.Generator) -> "Mixture":
        rows = replace(self.rows.take(self.rows.survey.draw(len(self.rows), rng)), threads=1)
        refits = tuple(
            optimum(c.family, rows, c.parameters, self.iterations) for c in self.candidates
        )
        # The shares stay: repeated rows would flatter the larger mixtures.
        return replace(self, candidates=refits)

    @property
    def converged(self) -> bool:
        return all(
            c.converged or share < 0.05
            for c, share in zip(self.candidates, self.shares, strict=True)
        )

    def details(self) -> dict[str, Any]:
        sizes: dict[int, float] = {}
        for candidate, share in zip(self.candidates, self.shares.tolist(), strict=True):
            sizes[candidate.family.size] = sizes.get(candidate.family.size, 0.0) + share
        return {"components": dict(sorted(sizes.items())), "converged": self.converged}


def averaged(rows: Rows, candidates: tuple[Candidate, ...], iterations: int) -> Mixture:
    return Mixture(rows, candidates, shares(candidates), iterations)
