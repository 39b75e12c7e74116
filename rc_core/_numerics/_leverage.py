"""Giving back to residuals what fitting took from them, for rows and for clusters."""

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import BLOCK
from rc_core._numerics._passes import Rows, stored
from rc_core._numerics._survey import Survey

#: A row whose leverage is within this of 1 has a direction to itself, such as its own dummy.
ALONE = 1e-9


def unexplained(leverage: Floats) -> Floats:
    """The share of a row's variance that its residual keeps; 1 where it shows none."""
    return np.where(leverage < 1 - ALONE, 1 - leverage, 1.0)


def kept_share(leverage: Rows) -> Rows:
    """`unexplained`, as a function of the rows."""
    return leverage.below(1 - ALONE, 1.0 - leverage, 1.0)


def gains(hats: Floats) -> Floats:
    """The inverse root of I − H for each block H of a hat matrix, which enlarges its residuals."""
    values, vectors = _core.eigh(hats)
    return np.asarray(vectors / np.sqrt(unexplained(values))[:, None] @ vectors.transpose(0, 2, 1))


def crosses(codes: Integers, clusters: Integers, count: int) -> NDArray[np.bool_]:
    """Whether each of `count` codes occurs in more than one cluster."""
    one = np.zeros(count, clusters.dtype)
    one[codes] = clusters
    return np.bincount(codes.ravel(), (one[codes] != clusters).ravel(), count) > 0


def score_totals(scores: Rows, leverage: Rows, survey: Survey) -> Rows:
    """A test's scores for each independent unit, enlarged by what fitting took from them.

    That is HC2. A cluster's leverages may add up to more than 1, and count as a half at most.
    """
    if survey.clusters is None:
        return scores * (1.0 / kept_share(leverage).sqrt())
    sums = survey.units(Rows.stack([leverage, scores]))
    return sums[1:] / (1.0 - sums[0].clip(0, 0.5)).sqrt()


class ClusterGains:
    """Bell and McCaffrey's CR2 in an orthonormal basis, where a cluster's matrices are small."""

    def __init__(self, basis: Rows, residuals: Rows, survey: Survey) -> None:
        self._basis, self._survey = stored(basis) if basis.width > 8 else basis, survey
        basis, size = self._basis, basis.width
        self._hats = np.empty((survey.n_clusters, size, size))
        for j in range(size):
            self._hats[:, j:, j] = self._hats[:, j, j:] = survey.totals(basis[j:] * basis[j])
        self._gains = np.empty_like(self._hats)
        for part in spans(len(self._hats), BLOCK):
            self._gains[part] = gains(self._hats[part])
        #: Each cluster's enlarged sums of the basis times the residuals.
        self.scores = Rows.of(
            np.einsum("gjk,gk->jg", self._gains, survey.totals(basis * residuals))
        )

    def cumulants(self, directions: Floats) -> tuple[Floats, Floats]:
        """The mean and half the variance of each direction's estimated variance."""
        survey, squares = self._survey, self._basis.combined(directions).square()
        moved = self._gains @ directions.T
        if survey.weights is not None:
            heavier = survey.totals(squares * survey.weights) / (survey.totals(squares) + 1e-300)
            moved *= np.sqrt(heavier)[:, None]
        fitted = self._hats @ moved
        own, lost = (np.einsum("gjc,gjc->cg", part, fitted) for part in (moved, fitted))
        inners = [np.sum(np.square(part @ part.T)) for part in fitted.T]
        return (own - lost).sum(axis=1), (own * (own - 2 * lost)).sum(axis=1) + inners
