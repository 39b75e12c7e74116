"""Rows of which it is seen only whether y lies below a threshold: a mixture of probits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._likelihoods._rows import Rows
from rc_core._mixture._families import Joint
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import LEAST_VARIANCE
from rc_core._mixture._search import optimum
from rc_core._numerics._scaling import Affine, rounded
from rc_core._numerics._variance_function import quadratic_terms

#: As in the kernel: added to every chance, so that one wrong answer cannot decide the fit.
_LEAST_CHANCE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class BinaryRows(Rows):
    """What is seen is the threshold. `signs` is 1 where y is below it, and −1 elsewhere."""

    signs: Floats

    @classmethod
    def whitened(
        cls, design: Floats, random: int, threshold: Floats, below: Floats
    ) -> tuple[Self, Affine]:
        """For standardised columns. One normal law is fitted twice, and gives the next units."""
        size = design.shape[1]
        frame = Affine(np.zeros(size), np.diag([0.5] + [0.25] * (size - 1)))
        for remaining in (2, 1, 0):
            data = rounded(np.vstack([(design @ frame.matrix).T, threshold - design @ frame.shift]))
            rows = cls(data=data, signs=2 * below - 1, floor=LEAST_VARIANCE * np.eye(random))
            if remaining:
                family = Joint(random, 1, 0.0)
                found = optimum(family, rows, np.zeros(family.width + size - random), 300)
                root = np.eye(size) * np.sqrt(found.law.covariances[0].diagonal().mean())
                root[:random, :random] = np.linalg.cholesky(found.law.covariances[0])
                frame = frame.then(np.append(found.law.means[0], found.own), root)
        return rows, frame

    def take(self, chosen: Any) -> Self:
        return replace(super().take(chosen), signs=self.signs[chosen])

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        arrays = [self.data, self.survey.likelihood_weights, self.signs]
        return _core.NativeLikelihood(
            "binary", len(self), self.random, self.own_count, arrays, 8192
        )

    def derivatives(self, gaps: Floats, variances: Floats) -> Iterator[Floats]:
        from scipy import special

        scores = self.signs[:, None] * gaps / np.sqrt(variances)
        chances = special.ndtr(scores) + _LEAST_CHANCE
        yield np.log(chances)
        hazards = np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi) / chances
        yield -self.signs[:, None] * hazards / np.sqrt(variances)
        yield -hazards * (hazards + scores) / variances

    def chances(self, law: MixtureLaw, own: Floats) -> tuple[Floats, Floats]:
        """P(y is below) for each row, and functions that span its changes with the parameters.

        The last of those are its derivatives by the own parameters.
        """
        from scipy import special

        (gaps, variances), regressors = self.gaps(law, own), self.data[: self.random]
        sds, pairs = np.sqrt(variances.T), quadratic_terms(regressors.T).T
        parts, heights = special.ndtr(scores := gaps.T / sds), np.exp(-scores * scores / 2) / sds
        tangents = [parts[1:] - parts[0], *(height * regressors for height in heights)]
        tangents += [row * pairs for row in heights * scores / sds]
        tangents.append(-(law.weights @ heights) / np.sqrt(2 * np.pi) * self.data[self.random : -1])
        return np.clip(law.weights @ parts, _LEAST_CHANCE, 1 - _LEAST_CHANCE), np.vstack(tangents)
