"""The average of several fitted mixtures, which is itself a mixture."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._types import Floats
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood
from rc_core._mixture._search import Candidate, optimum, shares


@dataclass(frozen=True, eq=False)
class FittedMixture(MixtureLaw):
    """A law, with the likelihood's `own` parameters and all that is needed to fit it again."""

    own: Floats
    data: Likelihood
    candidates: tuple[Candidate, ...]
    shares: Floats
    iterations: int

    @classmethod
    def of(
        cls,
        data: Likelihood,
        candidates: tuple[Candidate, ...],
        iterations: int,
        given: Floats | None = None,
    ) -> "FittedMixture":
        """By the candidates' scores, unless their shares are `given`."""
        parts, laws = shares(candidates) if given is None else given, [c.law for c in candidates]
        weights = np.concatenate([p * law.weights for p, law in zip(parts, laws, strict=True)])
        means = np.concatenate([law.means for law in laws])[weights > 0]
        covariances = np.concatenate([law.covariances for law in laws])[weights > 0]
        own = parts @ np.array([c.own for c in candidates])
        return cls(
            weights[weights > 0], means, covariances, own, data, candidates, parts, iterations
        )

    def refits(self, data: Likelihood) -> tuple[Candidate, ...]:
        """Each candidate's nearest maximum on other data."""
        limit = self.iterations
        return tuple(optimum(c.family, data, c.parameters, limit) for c in self.candidates)

    def resampled(self, rng: np.random.Generator) -> "FittedMixture":
        data = self.data.take(self.data.survey.draw(len(self.data), rng))
        # The shares stay: repeated units would flatter the larger mixtures.
        return self.of(self.data, self.refits(data), self.iterations, self.shares)

    @property
    def converged(self) -> bool:
        pairs = zip(self.candidates, self.shares, strict=True)
        return all(c.converged or share < 0.05 for c, share in pairs)

    def details(self) -> dict[str, Any]:
        sizes: dict[int, float] = {}
        for candidate, share in zip(self.candidates, self.shares.tolist(), strict=True):
            sizes[candidate.family.size] = sizes.get(candidate.family.size, 0.0) + share
        return {"components": dict(sorted(sizes.items())), "converged": self.converged}
