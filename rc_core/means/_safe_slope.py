"""The default weights of `fit_average_slope`.

A variance estimated from a few rows makes a worse weight than none. Each group's is therefore
shrunk towards a model fitted to all the groups, and no part of that model may reach zero.
"""

import numpy as np

from rc_core._base._types import Floats
from rc_core._data import Groups
from rc_core._numerics._blocks import blocks, triangle
from rc_core.means._estimating_functions import Sums
from rc_core.means._robust import nonnegative, with_floor

#: The model counts as this many degrees of freedom against a group's own variance.
_PRIOR_FREEDOM = 10.0
_ROUNDS = 3


def _shrunk(scatter: Floats, freedom: Floats) -> Floats:
    """Each group's variance, in units of the model's."""
    return (_PRIOR_FREEDOM + scatter) / (_PRIOR_FREEDOM + freedom)


def row_weights(
    x: Floats, y: Floats, groups: Groups | None, rows: Sums | None
) -> tuple[Floats, float, float]:
    """For a slope drawn for each row; with `groups`, each has variances of its own.

    Also the common variances of the slope and the error. `rows` saves making their sums again.
    """
    rows, variances = rows or Sums.of(x, y), np.ones_like(x)

    def weighted(part: slice) -> Floats:
        xx = rows.xx[part]
        return np.asarray(np.array([xx, np.ones_like(xx), squares[part]]) / variances[part])

    for _ in range(_ROUNDS):
        spare = rows.xx / variances
        squares = rows.squares(rows.average(spare))
        spare /= -spare.sum()
        spare += 1
        squares /= np.maximum(spare, 0.01, out=spare)
        del spare
        slope, error = nonnegative(triangle(weighted, blocks(len(x))))
        variances = with_floor(slope * rows.xx, error, squares, variances)
    if groups is not None:
        root = np.sqrt(variances)
        within = Sums.of(x / root, y / root, groups)
        variances = variances * _shrunk(within.scatter, within.n - (within.xx > 0))[groups.codes]
    return rows.xx / variances, float(slope), float(error)


def group_weights(sums: Sums, common: bool) -> tuple[Floats, float, float]:
    """For a slope drawn for each group. One draw says nothing of a group's own slope variance."""
    error = sums.error_variance
    errors = error if common or not error else error * _shrunk(sums.scatter / error, sums.n - 1)
    noise = errors / sums.xx
    if not error:
        return np.ones_like(noise), float(sums.slopes.var(ddof=1)), 0.0
    # The moment estimator of DerSimonian and Laird, repeated with its own weights.
    spread = 0.0
    for _ in range(_ROUNDS):
        weights = 1 / (spread + noise)
        spare = weights * (1 - weights / weights.sum())
        excess = weights @ (sums.slopes - sums.average(weights)) ** 2 - spare @ noise
        spread = max(float(excess / spare.sum()), 0.0)
    return 1 / (spread + noise), spread, error
