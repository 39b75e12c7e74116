"""The variance of y given x under random coefficients, v = X'ΣX, as a source of weights."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import product
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._passes import Rows, columns_of, filled
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import INDEPENDENT, Survey

#: Eigenvalues of Σ are kept above this share of the largest, so that no weight runs away.
_EIGENVALUE_FLOOR = 0.02
_ROUNDS, _LONG = 4, 100_000


@cache
def upper_entries(size: int) -> tuple[Integers, Integers]:
    first, second = np.triu_indices(size)
    return first, second


@cache
def lower_entries(size: int) -> tuple[Integers, Integers]:
    """Row by row, as the core stores a symmetric matrix."""
    row, column = np.tril_indices(size)
    return row, column


@cache
def _doubling(size: int) -> Rows:
    return Rows.of(2.0 - np.equal(*upper_entries(size))[:, None])


def quadratic_rows(design: Rows) -> Rows:
    """Functions whose coefficients are the upper triangle of Σ in X'ΣX."""
    first, second = upper_entries(design.width)
    return design[first] * design[second] * _doubling(design.width)


def quadratic_terms(design: Floats) -> Floats:
    """The same, from columns to columns."""
    return filled(quadratic_rows(columns_of(design))).T


@cache
def _places(size: int) -> Integers:
    places = np.empty((size, size), np.intp)
    places[upper_entries(size)] = places.T[upper_entries(size)] = range(size * (size + 1) // 2)
    return places


def symmetric(upper: Floats, size: int) -> Floats:
    return upper[_places(size)]


def floor_eigenvalues(matrix: Floats, share: float) -> Floats:
    values, vectors = _core.eigh(matrix)
    if values[0] >= share * values[-1] >= 0:
        return matrix
    return np.asarray((vectors * np.maximum(values, share * max(values[-1], 0.0))) @ vectors.T)


def quadratic_form(design: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", product(design, matrix), design))


def variance_under(design: Rows, covariance: Floats) -> Rows:
    """A row of zeros has no variance and tells nothing, so it is given an ordinary one."""
    found = design.dot(design.combined(covariance))
    return found.below(1e-300, sum(covariance.diagonal().tolist()), found)


def has_settled(earlier: Floats, covariance: Floats, n: int) -> bool:
    """Whether another round of weights would gain nothing. Short data take every round anyway."""
    if n < _LONG:
        return False
    sizes = np.sqrt(np.abs(covariance.diagonal()))
    return bool((np.abs(covariance - earlier) <= 0.01 * np.outer(sizes, sizes)).all())


@dataclass(frozen=True)
class VarianceFunction:
    """`line` is the regression with weights 1 / `variance`."""

    line: Regression
    covariance: Floats
    variance: Rows


def fit_variance_function(
    design: Floats | Rows,
    y: Floats | Rows,
    controls: Floats | Rows | None = None,
    survey: Survey = INDEPENDENT,
    levels: Levels = NO_LEVELS,
) -> VarianceFunction:
    """Alternate weighted fits of the mean and of the squared residuals.

    `design` holds standardised columns with random coefficients; `controls` and `levels` enter the
    mean alone.
    """
    random = columns_of(design)
    table = Rows.stack([random, *([] if controls is None else [columns_of(controls)]), y])
    covariance, terms = np.eye(random.width), quadratic_rows(random)
    remaining = _ROUNDS
    while True:
        precisions = 1.0 / (variance := variance_under(random, covariance))
        line = Regression(table, precisions, survey, well_scaled=True, levels=levels)
        if not remaining:
            return VarianceFunction(line, covariance, variance)
        squares = Rows.stack([terms, line.residuals.square()]) * precisions
        upper = Regression(squares, 1.0, survey, well_scaled=True).coefficients
        estimate = floor_eigenvalues(symmetric(upper, random.width), _EIGENVALUE_FLOOR)
        remaining = 0 if has_settled(covariance, estimate, table.n) else remaining - 1
        if estimate[0, 0] > 1e-102:
            covariance = estimate
