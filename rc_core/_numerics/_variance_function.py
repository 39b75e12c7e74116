"""The variance of y given x under random coefficients, v = X'ΣX, as a source of weights."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats

#: Eigenvalues of Σ are kept above this share of the largest, so that no weight runs away.
_EIGENVALUE_FLOOR = 0.02
_ROUNDS = 4


def robust_frame(x: Floats) -> tuple[Floats, Floats]:
    """A centre and a positive scale for each column, which outliers hardly move."""
    middle = np.median(x, axis=0)
    distance = np.abs(x - middle)
    scale = np.median(distance, axis=0) / 0.6745
    # Discrete data may have most of their rows on the median.
    fallback = distance.mean(axis=0) / 0.8
    scale = np.where(scale > 1e-9 * fallback, scale, fallback)
    return middle, np.where(scale > 0, scale, 1.0)


def quadratic_terms(design: Floats) -> Floats:
    """Columns whose coefficients are the upper triangle of Σ in X'ΣX."""
    first, second = np.triu_indices(design.shape[1])
    return np.asarray(design[:, first] * design[:, second] * np.where(first == second, 1.0, 2.0))


def symmetric(upper: Floats, size: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = upper
    return np.asarray(matrix + np.triu(matrix, 1).T)


def floor_eigenvalues(matrix: Floats, share: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, share * max(values[-1], 0.0))) @ vectors.T)


def quadratic_form(design: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", design @ matrix, design))


def solve_weighted(design: Floats, target: Floats, weights: Floats) -> Floats:
    """Weighted least squares for well-scaled columns; the shortest solution if collinear."""
    weighted = design * weights[:, None]
    return np.asarray(np.linalg.lstsq(weighted.T @ design, weighted.T @ target, rcond=1e-13)[0])


@dataclass(frozen=True)
class VarianceFunction:
    """`coefficients` is the regression with weights 1 / `variance`, and `residuals` are its."""

    coefficients: Floats
    covariance: Floats
    variance: Floats
    residuals: Floats


def fit_variance_function(
    design: Floats, y: Floats, fixed: Floats | None = None, weights: Floats | float = 1.0
) -> VarianceFunction:
    """Alternate weighted fits of the mean and of the squared residuals.

    `design` holds standardised columns with random coefficients; those of `fixed` enter the mean
    alone.
    """
    size = design.shape[1]
    regressors = design if fixed is None else np.column_stack([design, fixed])
    terms = quadratic_terms(design)
    covariance = np.eye(size)
    for remaining in range(_ROUNDS, -1, -1):
        variance = quadratic_form(design, covariance)
        # A row of zeros has no variance, and tells nothing.
        variance[variance == 0] = np.trace(covariance)
        coefficients = solve_weighted(regressors, y, weights / variance)
        residuals = y - regressors @ coefficients
        if not remaining:
            break
        upper = solve_weighted(terms, residuals**2, weights * variance**-2)
        estimate = floor_eigenvalues(symmetric(upper, size), _EIGENVALUE_FLOOR)
        if np.trace(estimate) > 1e-100:
            covariance = estimate
    return VarianceFunction(coefficients, covariance, variance, residuals)
