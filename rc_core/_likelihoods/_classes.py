"""Groups in latent classes, which may differ in their error variances and their odds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassedGroups(Likelihood):
    """The arrays and the own parameters are as in likelihoods/classes.c.

    Each class has its own row of those parameters. `held` stands in where none are given. The
    constant that is left out is −log(2π) / 2 for each row.
    """

    stats: Floats
    within: Floats
    freedom: Floats
    covariates: Floats
    held: Floats | None = None

    def __len__(self) -> int:
        return len(self.stats)

    @property
    def controls(self) -> int:
        return len(self.within[0]) - 1

    @property
    def own_count(self) -> int:
        return self.controls + 1 + int(self.covariates.shape[1])

    def take(self, chosen: Any) -> Self:
        names = "stats", "within", "freedom", "covariates"
        parts: dict[str, Any] = {name: getattr(self, name)[chosen] for name in names}
        return replace(self, **parts, survey=self.survey.take(chosen))

    @cached_property
    def _native(self) -> _core.NativeLikelihood:
        arrays = [
            self.stats,
            self.survey.likelihood_weights,
            self.within,
            self.freedom,
            self.covariates,
        ]
        return _core.NativeLikelihood(
            "classes", len(self), self.random, self.own_count, arrays, 1 << 14
        )

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        return self._native

    def describe(self, law: MixtureLaw, own: Floats, depth: int) -> list[Floats]:
        table = law.table(own if self.held is None or own.size else self.held)
        return self._native.describe(table, 0, len(self), depth > 0)[: depth + 1]

    def odds(self, weights: Floats, own: Floats, covariates: Floats) -> Floats:
        """Each class's chance before the rows are seen, for each row of `covariates`."""
        scores = covariates @ own[:, self.controls + 1 :].T + np.log(weights)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def simulated(self, law: MixtureLaw, own: Floats, rng: np.random.Generator) -> Self:
        """With y drawn anew from this model."""
        count, p, q = len(self), self.random, self.controls
        chances = self.odds(law.weights, own, self.covariates)
        chosen = np.sum(chances.cumsum(axis=1)[:, :-1] < rng.random((count, 1)), axis=1)
        sds, values, vectors = np.exp(own[chosen, q] / 2)[:, None], *np.linalg.eigh(law.covariances)
        roots = (vectors * np.sqrt(values.clip(0))[:, None])[chosen]
        lines = law.means[chosen] + np.einsum("gij,gj->gi", roots, rng.normal(size=(count, p)))
        stats, within = self.stats.copy(), self.within.copy()
        stats[:, :, -1] = np.einsum(
            "gij,gj->gi", stats[:, :, :-1], np.hstack([lines, own[chosen, :q]])
        )
        stats[:, :, -1] += sds * rng.normal(size=(count, p)) * stats[:, :, :p].any(axis=2)
        # About the groups' own lines, y has a part along the controls and a chi-square across them.
        values, vectors = np.linalg.eigh(within[:, :q, :q])
        seen = (values > 1e-9 * values.max(initial=0)) & (q - np.arange(q) <= self.freedom[:, None])
        roots = vectors * np.sqrt(values * seen)[:, None]
        along = own[0, :q] @ roots + sds * rng.normal(size=(count, q)) * seen
        within[:, :q, q] = within[:, q, :q] = np.einsum("gij,gj->gi", roots, along)
        across = 2 * rng.gamma((self.freedom - seen.sum(axis=1)) / 2) * sds[:, 0] ** 2
        within[:, q, q] = np.sum(along**2, axis=1) + across
        return replace(self, stats=stats, within=within)
