"""Safe weights from a variance model, and errors that hold when that model is wrong."""

import math

import numpy as np

from rc_core._base._types import Floats

#: In 50 rows, a constant variance keeps at least this share of the total; less in more rows.
_CONSTANT_SHARE = 0.35


def nonnegative(terms: Floats, squares: Floats) -> Floats:
    """Least squares with no negative coefficient."""
    from scipy import optimize

    size = np.linalg.norm(terms, axis=0)
    size[size == 0] = 1
    factor = np.asarray(np.linalg.qr(np.column_stack([terms / size, squares]), mode="r"))
    unit = float(np.abs(factor[:, -1]).max()) or 1.0
    return np.asarray(optimize.nnls(factor[:, :-1], factor[:, -1] / unit)[0] * unit / size)


def with_floor(
    varying: Floats, constant: float, squares: Floats, previous: Floats, rows: float | None = None
) -> Floats:
    """``constant + varying``, with the constant raised if it is too small to trust.

    A constant clipped to zero would give the rows with the least `varying` unbounded weights.
    """
    share = _CONSTANT_SHARE * min(1.0, math.sqrt(50 / (rows or len(squares))))
    return varying + max(constant, share * float(np.sum(squares / previous) / np.sum(1 / previous)))


def sandwich(
    design: Floats, residuals: Floats, weights: Floats, power: float
) -> tuple[Floats, float]:
    """The HC2 (power 1, which is Wu's weighted jackknife) or HC3 (power 2) covariance.

    Also the degrees of freedom of Bell and McCaffrey (2002), for the coefficient that has fewest.
    """
    root = np.sqrt(weights)
    basis, factor = np.linalg.qr(design * root[:, None])
    spare = np.maximum(1 - np.sum(basis**2, axis=1), 1e-12)
    loadings = basis @ np.linalg.inv(factor).T / spare[:, None] ** (power / 2)
    influence = loadings * (residuals * root)[:, None]
    freedom = []
    for squares in (loadings**2).T:
        inner = basis.T * squares @ basis
        second = squares**2 @ (2 * spare - 1) + np.sum(inner**2)
        freedom.append((squares @ spare) ** 2 / second if second > 0 else 1.0)
    return influence.T @ influence, float(
        np.clip(min(freedom), 1, len(residuals) - design.shape[1])
    )
