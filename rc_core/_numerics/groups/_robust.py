"""Errors of the normal model's means that hold for any variances, with weights and clusters."""

import numpy as np

from rc_core._base._threads import spans
from rc_core._base._types import Floats
from rc_core._numerics._leverage import crosses, gains
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import Survey
from rc_core._numerics.groups._normal import Evaluation
from rc_core._numerics.groups._sums import Reduced


def _independent_rows(data: Reduced, factor: Floats) -> Floats:
    """For each group, rows with independent errors whose cross products are those of the model."""
    p = data.random
    spread = data.stats[:, :, :p] @ factor
    roots = np.linalg.cholesky(spread @ spread.transpose(0, 2, 1) + np.eye(p))
    values, vectors = np.linalg.eigh(data.within.T)
    rest = (vectors * np.sqrt(values.clip(0))[:, None]).transpose(0, 2, 1)
    return np.hstack([np.linalg.solve(roots, data.stats), np.pad(rest, ((0, 0), (0, 0), (p, 0)))])


def _given_back(rows: Floats, residuals: Floats, data: Reduced, inverse: Floats) -> Floats:
    """The residuals, with what fitting the dummies took from each group. A level that lies within
    one cluster takes nothing from that cluster's sums."""
    assert data.places
    index, clusters = data.places.index, data.survey.clusters
    if clusters is not None:
        crossed = crosses(index, clusters[:, None], len(inverse))
        inverse = inverse * np.outer(crossed, crossed)
    found = np.empty_like(residuals)
    for part in spans(len(rows), 1 + 2**20 // index.shape[1] ** 2):
        own = inverse[index[part, :, None], index[part, None]] * data.weights[part, None, None]
        hats = rows[part] @ own @ rows[part].transpose(0, 2, 1)
        found[part] = np.einsum("gij,gj->gi", gains(hats), residuals[part])
    return found


class RobustErrors:
    """The estimates as those of least squares on `_independent_rows`, clustered at least by group.

    `narrowed` is as in `NormalFit`. The covariance that it leaves, of the differences among an
    absorbed control's levels, stays that of the normal model.
    """

    def __init__(
        self, data: Reduced, factor: Floats, found: Evaluation, narrowed: tuple[Floats, ...]
    ) -> None:
        (self._basis, _, self._left), table = narrowed, _independent_rows(data, factor)
        if data.places:
            mix = data.for_groups(np.append(-found.coefficients, 1))
            residuals, inverse = np.einsum("gij,gj->gi", table, mix), self._left / found.variance
            residuals = _given_back(table, residuals, data, np.pad(inverse, (0, 1)))
            design = table @ data.for_groups(np.pad(self._basis, ((0, 1), (0, 0))))
            table = np.dstack([design, residuals])
        (count, size, width), survey = table.shape, data.survey
        survey = Survey(survey.weights, np.arange(count)) if survey.clusters is None else survey
        rows, owners = table.reshape(-1, width), np.repeat(np.arange(count), size)
        self._line = Regression.of(rows[:, :-1], rows[:, -1], 1.0, survey.take(owners))

    def covariance(self) -> Floats:
        return np.asarray(self._basis @ self._line.covariance() @ self._basis.T + self._left)

    def freedoms(self, contrasts: Floats) -> Floats:
        return self._line.freedoms(contrasts @ self._basis)
