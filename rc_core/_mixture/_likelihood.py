"""What the engine asks of the data. docs/architecture.md says how to add a likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, ClassVar, Self

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._threads import shared_map, spans
from rc_core._base._types import Floats
from rc_core._mixture._law import MixtureLaw
from rc_core._numerics._survey import INDEPENDENT, Survey

#: No component's variance is less, in any direction of the whitened coefficients.
LEAST_VARIANCE = 1e-4
NOTHING = np.empty(0)
_BLOCK = 1 << 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Likelihood(Frozen, ABC):
    """The data of independent units, rows or groups, that each draw their coefficients once.

    The coefficients are whitened: their mean is about zero and their covariance about the
    identity. A likelihood may have parameters of its `own` beside their law, which start from
    zero, and are scaled so that a unit says about as much of each as of a mean. Log-likelihoods
    leave out any term that depends on neither.
    """

    #: Added to every component's covariance: what these data cannot resolve.
    floor: Floats
    survey: Survey = INDEPENDENT

    #: Sizes are chosen on this many units at most; the best are then refitted to all.
    search_units: ClassVar[int] = 30_000

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def own_count(self) -> int: ...

    @abstractmethod
    def take(self, chosen: Any) -> Self:
        """Those units, which may repeat."""

    @abstractmethod
    def native(self, single: bool = False) -> _core.NativeLikelihood:
        """The kernel with its data, which runs without the GIL. It may use `single` precision."""

    @abstractmethod
    def describe(self, law: MixtureLaw, own: Floats, depth: int) -> list[Floats]:
        """For each unit and each component: the log-likelihood; from a `depth` of 1, the mean of
        the unit's coefficients given that component; and at 2 their covariance."""

    @property
    def random(self) -> int:
        return len(self.floor)

    @property
    def effective(self) -> float:
        """How many unweighted units these are worth."""
        weights = self.survey.likelihood_weights
        return len(self) if weights is None else float(weights.sum())

    def subsample(self, count: int, rng: np.random.Generator) -> Self:
        if len(self) <= count:
            return self
        return self.take(np.sort(rng.choice(len(self), count, replace=False)))

    def coarse(self) -> Self:
        """Nearly the same likelihood for less work, in which to do most of a long climb."""
        return self

    def blocks(self) -> Iterator[Self]:
        """Small enough to be described at once."""
        return map(self.take, spans(len(self), _BLOCK))

    def logs(self, law: MixtureLaw, own: Floats = NOTHING) -> Floats:
        """Each unit's log-likelihood under the whole law."""
        found = (part.describe(law, own, 0)[0] + np.log(law.weights) for part in self.blocks())
        return np.concatenate([np.logaddexp.reduce(logs, axis=1) for logs in found])

    def posterior(self, law: MixtureLaw, own: Floats = NOTHING, depth: int = 2) -> list[Floats]:
        """`describe`, with each component's chance in the place of its log-likelihood."""
        logs, *moments = self.describe(law, own, depth)
        odds = law.weights * np.exp(logs - logs.max(axis=1, keepdims=True))
        return [odds / odds.sum(axis=1, keepdims=True), *moments]

    def posterior_means(self, law: MixtureLaw, own: Floats = NOTHING) -> Floats:
        found = (np.einsum("gk,gkp->gp", *part.posterior(law, own, 1)) for part in self.blocks())
        return np.concatenate([np.empty((0, self.random)), *found])


def total(
    native: _core.NativeLikelihood, threads: int | None, table: Floats
) -> tuple[float, Floats]:
    """The log-likelihood and its gradient by a law's table; the same bits on any threads."""
    if native.count <= native.stride:
        return native.sums(table, 0, native.count)
    parts = spans(native.count, native.stride)
    found = shared_map(lambda part: native.sums(table, part.start, part.stop), parts, threads)
    return reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), found)


def summed(native: _core.NativeLikelihood, threads: int | None) -> Any:
    """For a climb, which runs without the GIL unless threads share each evaluation."""
    alone = threads == 1 or native.count <= native.stride
    return native if alone else partial(total, native, threads)
