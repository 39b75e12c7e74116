"""Safe weights from a model of the variance."""

import math

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._passes import Rows, products

#: In 50 rows, a constant variance keeps at least this share of the total; less in more rows.
_CONSTANT_SHARE = 0.35


def nonnegative(factor: Floats) -> Floats:
    """Least squares of the last column on the others, with no negative coefficient."""
    from scipy import optimize

    size = np.linalg.norm(factor[:, :-1], axis=0)
    size[size == 0] = 1
    unit = float(np.abs(factor[:, -1]).max()) or 1.0
    return np.asarray(optimize.nnls(factor[:, :-1] / size, factor[:, -1] / unit)[0] * unit / size)


def least_constant(squares: Rows, precisions: Rows, rows: float) -> float:
    """The least constant part of a variance that is to be trusted, from the last `precisions`.

    A constant clipped to zero would give the rows with the least variance unbounded weights.
    """
    ((total, weight),) = products(precisions, Rows.stack([squares, 1.0]))
    return _CONSTANT_SHARE * min(1.0, math.sqrt(50 / rows)) * float(total / weight)
