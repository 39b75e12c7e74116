"""The default weights of `fit_average_slope`.

A variance estimated from a few rows makes a worse weight than none. Each group's is therefore
shrunk towards a model fitted to all the groups, and no part of that model may reach zero.
"""

import numpy as np

from rc_core._base._types import Floats
from rc_core._data import Groups
from rc_core._numerics._leverage import kept_share
from rc_core._numerics._passes import Rows, products, triangle
from rc_core.means._estimating_functions import Sums
from rc_core.means._robust import least_constant, nonnegative

#: The model counts as this many degrees of freedom against a group's own variance.
_PRIOR_FREEDOM = 10.0
_ROUNDS = 3


def _shrunk(scatter: Floats, freedom: Floats) -> Floats:
    """Each group's variance, in units of the model's."""
    return (_PRIOR_FREEDOM + scatter) / (_PRIOR_FREEDOM + freedom)


def _components(rows: Sums, slope: float, error: float) -> tuple[float, float, float]:
    """The next round's two variances, and the least that the error's may count as."""
    xx, slopes = Rows.of(rows.xx), Rows.of(rows.slopes)
    precisions = 1.0 / (slope * xx + error)
    ((total, weight),) = products(weights := xx * precisions, Rows.stack([slopes, 1.0]))
    squares = (xx * (slopes - total / weight).square() + rows.scatter) / kept_share(
        weights / weight
    )
    found = nonnegative(triangle(Rows.stack([xx, 1.0, squares]) * precisions))
    return float(found[0]), float(found[1]), least_constant(squares, precisions, xx.n)


def row_weights(
    x: Floats, y: Floats, groups: Groups | None, rows: Sums | None
) -> tuple[Floats, float, float]:
    """For a slope drawn for each row; with `groups`, each has variances of its own.

    Also the common variances of the slope and the error. `rows` saves making their sums again.
    """
    rows, model = rows or Sums.of(x, y), (0.0, 1.0)
    for _ in range(_ROUNDS):
        slope, error, least = _components(rows, *model)
        model = slope, max(error, least)
    variances = model[0] * rows.xx
    variances += model[1]
    if groups is not None:
        root = np.sqrt(variances)
        within = Sums.of(x / root, y / root, groups)
        variances = variances * _shrunk(within.scatter, within.n - (within.xx > 0))[groups.codes]
    return np.divide(rows.xx, variances, out=variances), slope, error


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
        kept = weights * (1 - weights / weights.sum())
        excess = weights @ (sums.slopes - sums.average(weights)) ** 2 - kept @ noise
        spread = max(float(excess / kept.sum()), 0.0)
    return 1 / (spread + noise), spread, error
