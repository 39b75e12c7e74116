"""The variance of y given x under random coefficients, v = X'ΣX, as a source of weights."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import at, filled, product, remembered
from rc_core._numerics._regression import Regression

#: Eigenvalues of Σ are kept above this share of the largest, so that no weight runs away.
_EIGENVALUE_FLOOR = 0.02
_ROUNDS = 4


@cache
def upper_entries(size: int) -> tuple[Integers, Integers]:
    first, second = np.triu_indices(size)
    return first, second


@cache
def lower_entries(size: int) -> tuple[Integers, Integers]:
    """Row by row, as the core stores a symmetric matrix."""
    row, column = np.tril_indices(size)
    return row, column


def quadratic_terms(design: Floats) -> Floats:
    """Columns whose coefficients are the upper triangle of Σ in X'ΣX."""
    first, second = upper_entries(design.shape[1])
    terms = design.T[first]
    terms *= design.T[second]
    terms *= np.where(first == second, 1.0, 2.0)[:, None]
    return np.asarray(terms.T)


def symmetric(upper: Floats, size: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[upper_entries(size)] = matrix.T[upper_entries(size)] = upper
    return matrix


def floor_eigenvalues(matrix: Floats, share: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, share * max(values[-1], 0.0))) @ vectors.T)


def quadratic_form(design: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", product(design, matrix), design))


@dataclass(frozen=True)
class VarianceFunction:
    """`coefficients` is the regression with weights 1 / `variance`, and `residuals` are its."""

    coefficients: Floats
    covariance: Floats
    variance: Floats
    residuals: Floats


def fit_variance_function(
    design: Floats, y: Floats, controls: Floats | None = None, weights: Floats | float = 1.0
) -> VarianceFunction:
    """Alternate weighted fits of the mean and of the squared residuals.

    `design` holds standardised columns with random coefficients; `controls` enter the mean
    alone.
    """
    n, size = design.shape
    columns = design.T, *([] if controls is None else [controls.T]), y[None]
    covariance, coefficients = np.eye(size), np.empty(0)

    @remembered
    def table(rows: slice) -> Floats:
        """The regressors and y, each as a row."""
        values = np.empty((sum(map(len, columns)), rows.stop - rows.start))
        return np.concatenate([part[:, rows] for part in columns], out=values)

    terms = remembered(lambda rows: quadratic_terms(table(rows)[:size].T).T)

    def variance(rows: slice) -> Floats:
        found = quadratic_form(table(rows)[:size].T, covariance)
        # A row of zeros has no variance, and tells nothing.
        return found if found.all() else np.where(found == 0, np.trace(covariance), found)

    def residuals(rows: slice) -> Floats:
        return np.asarray(table(rows)[-1] - coefficients @ table(rows)[:-1])

    def for_mean(rows: slice) -> Floats:
        variances[rows] = variance(rows)
        return np.asarray(table(rows) * np.sqrt(at(weights, rows) / variances[rows]))

    def for_squares(rows: slice) -> Floats:
        stacked = np.concatenate([terms(rows), residuals(rows)[None] ** 2])
        stacked *= at(weights, rows) ** 0.5 / variances[rows]
        return stacked

    variances = np.empty(n)
    for remaining in range(_ROUNDS, -1, -1):
        coefficients = Regression(for_mean, n, well_scaled=True).coefficients
        if not remaining:
            break
        upper = Regression(for_squares, n, well_scaled=True).coefficients
        estimate = floor_eigenvalues(symmetric(upper, size), _EIGENVALUE_FLOOR)
        if np.trace(estimate) > 1e-100:
            covariance = estimate
    return VarianceFunction(coefficients, covariance, variances, filled(residuals, n))
