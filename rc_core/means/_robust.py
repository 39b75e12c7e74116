"""Safe weights from a variance model, and errors that hold when that model is wrong."""

import math

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._blocks import Functions, blocks, remembered, summed, triangle

#: In 50 rows, a constant variance keeps at least this share of the total; less in more rows.
_CONSTANT_SHARE = 0.35


def nonnegative(factor: Floats) -> Floats:
    """Least squares of the last column on the others, with no negative coefficient."""
    from scipy import optimize

    size = np.linalg.norm(factor[:, :-1], axis=0)
    size[size == 0] = 1
    unit = float(np.abs(factor[:, -1]).max()) or 1.0
    return np.asarray(optimize.nnls(factor[:, :-1] / size, factor[:, -1] / unit)[0] * unit / size)


def least_constant(squares: Functions, previous: Functions, n: int, rows: float) -> float:
    """The least constant part of a variance that is to be trusted, from `previous` variances.

    A constant clipped to zero would give the rows with the least variance unbounded weights.
    """

    def sums(part: slice) -> Floats:
        weights = 1 / previous(part)
        return np.array([squares(part) @ weights, weights.sum()])

    total, weight = summed(sums, blocks(n))
    return _CONSTANT_SHARE * min(1.0, math.sqrt(50 / rows)) * float(total / weight)


def sandwich(
    design: Floats, residuals: Floats, weights: Floats, power: float
) -> tuple[Floats, float]:
    """The HC2 (power 1, which is Wu's weighted jackknife) or HC3 (power 2) covariance.

    Also the degrees of freedom of Bell and McCaffrey (2002), for the coefficient that has fewest.
    """
    parts = blocks(len(residuals))
    scaled = remembered(lambda rows: design[rows].T * np.sqrt(weights[rows]))
    inverse = np.linalg.inv(triangle(scaled, parts))

    def sums(rows: slice) -> Floats:
        """For each coefficient, a row: its covariances, two sums, and a matrix."""
        basis = inverse.T @ scaled(rows)
        spare = np.maximum(1 - np.einsum("ij,ij->j", basis, basis), 1e-12)
        loadings = inverse @ basis / spare ** (power / 2)
        influence, squares = loadings * (residuals[rows] * np.sqrt(weights[rows])), loadings**2
        inners = [(basis * row @ basis.T).ravel() for row in squares]
        return np.column_stack(
            [influence @ influence.T, squares @ spare, squares**2 @ (2 * spare - 1), inners]
        )

    total, size = summed(sums, parts), design.shape[1]
    seconds = total[:, size + 1] + np.sum(total[:, size + 2 :] ** 2, axis=1)
    freedom = [a * a / b if b > 0 else 1.0 for a, b in zip(total[:, size], seconds, strict=True)]
    return total[:, :size], float(np.clip(min(freedom), 1, len(residuals) - size))
