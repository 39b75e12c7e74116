"""What likelihoods of single rows share: each row sees its coefficients through one number."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np

from rc_core._base._types import Floats
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood


@dataclass(frozen=True, eq=False, kw_only=True)
class SingleRows(Likelihood):
    """`data` has a row for each regressor, the random ones first, and a last for what is seen.

    The own parameters are the other regressors' coefficients.
    """

    data: Floats

    def __len__(self) -> int:
        return int(self.data.shape[1])

    @property
    def own_count(self) -> int:
        return len(self.data) - 1 - self.random

    def take(self, chosen: Any) -> Self:
        data = np.ascontiguousarray(self.data[:, chosen])
        return replace(self, data=data, survey=self.survey.take(chosen))

    def moments(self, law: MixtureLaw, own: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of y, for each row and component."""
        means, variances = law.projected(self.data[: self.random].T)
        return means + (own @ self.data[self.random : -1])[:, None], variances

    @abstractmethod
    def derivatives(self, means: Floats, variances: Floats) -> Iterator[Floats]:
        """The log-likelihood, and then its first and second derivative by the mean of y."""

    def describe(self, law: MixtureLaw, own: Floats, depth: int) -> list[Floats]:
        """By Tweedie's formula, which holds for any way of seeing a normal variable."""
        found = list(islice(self.derivatives(*self.moments(law, own)), depth + 1))
        if depth > 0:
            moves = (self.data[: self.random].T @ law.covariances).transpose(1, 0, 2)
            found[1] = law.means + moves * found[1][..., None]
        if depth > 1:
            outer = moves[..., None] * moves[..., None, :]
            found[2] = law.covariances + outer * found[2][..., None, None]
        return found
