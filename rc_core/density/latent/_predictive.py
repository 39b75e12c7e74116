"""The fitted law of the latent y at some rows: a mixture of normal laws for each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats
from rc_core._likelihoods._intervals import FAR
from rc_core._mixture._law import MixtureLaw
from rc_core._numerics._scaling import Affine
from rc_core._responses._response import BELOW


@dataclass(frozen=True)
class RowLaws:
    """`means` and `sds` have a row for each row, and a column for each component.

    `limit` gives the response's own limit on a side.
    """

    weights: Floats
    means: Floats
    sds: Floats
    limit: Callable[[int], Floats]

    @classmethod
    def at(
        cls,
        design: Floats,
        law: MixtureLaw,
        frame: Affine,
        noise: Floats | float,
        limit: Callable[[int], Floats],
    ) -> "RowLaws":
        """`frame` leads from the law's coordinates to the coefficients; `noise` adds to y."""
        means, variances = law.projected(design @ frame.matrix)
        sds = np.sqrt(np.maximum(variances.T + noise, 1e-300)).T
        return cls(law.weights, means + (design @ frame.shift)[:, None], sds, limit)

    def _scores(self, limit: Floats) -> Floats:
        return np.asarray((np.clip(limit, -FAR, FAR)[:, None] - self.means) / self.sds)

    def mean(self) -> Floats:
        return self.means @ self.weights

    def below(self, limit: Floats) -> Floats:
        from scipy import special

        return np.asarray(special.ndtr(self._scores(limit)) @ self.weights)

    def overshoot(self, limit: Floats, side: int) -> Floats:
        """For a standard normal Z, the mean of max(z − Z, 0) is z Φ(z) + φ(z)."""
        from scipy import special

        scores = self._scores(limit)
        z = np.maximum(scores if side == BELOW else -scores, -40)
        standard = z * special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return np.asarray((self.sds * standard) @ self.weights)
