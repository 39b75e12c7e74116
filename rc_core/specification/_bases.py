"""Spaces of functions of x. A basis is an array with one row for each function."""

from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from rc_core._base._types import Floats


def ranks(column: Floats) -> Floats:
    """Mid-ranks on (0, 1). Values that differ only by round-off are tied, whatever their units."""
    order = np.argsort(column)
    ordered = column[order]
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-13 * np.abs(ordered))
    counts = np.diff(starts, append=len(column))
    result = np.empty(len(column))
    result[order] = np.repeat((starts + counts / 2) / len(column), counts)
    return result


def orthonormal(functions: Floats, least: float = 1e-6) -> Floats:
    """A basis of their span, without the directions smaller than `least` times the largest."""
    for share in (least, 0.0):  # the second round restores the digits that the first loses
        values, vectors = np.linalg.eigh(functions @ functions.T)
        keep = values > max(share**2 * values.max(initial=0), 1e-280)
        functions = (vectors[:, keep] / np.sqrt(values[keep])).T @ functions
        if not keep.any() or values[keep][0] > 1e-6 * values[-1]:
            break
    return functions


def span(functions: Floats) -> Floats:
    """An orthonormal basis, whatever the functions' sizes."""
    sizes = np.sqrt(np.einsum("ij,ij->i", functions, functions))
    return orthonormal(functions / np.where(sizes > 0, sizes, 1)[:, None])


def remainder(functions: Floats, basis: Floats) -> Floats:
    """What is left after projecting on an orthonormal basis."""
    return np.asarray(functions - (functions @ basis.T) @ basis)


def outside(candidates: Floats, basis: Floats, least: float = 0.3) -> Floats:
    """An orthonormal basis for the main part of the candidates that lies outside `basis`."""
    rest = remainder(candidates, basis)
    if np.einsum("ij,ij->i", rest, rest).max(initial=0) < 1e-9:
        return rest[:0]
    return orthonormal(rest, least)


def monomials(factors: Floats, degree: int) -> Floats:
    """Every product of `degree` rows."""
    products: dict[tuple[int, ...], Floats] = {(j,): row for j, row in enumerate(factors)}
    for size in range(2, degree + 1):
        chosen = combinations_with_replacement(range(len(factors)), size)
        products = {index: products[index[:-1]] * factors[index[-1]] for index in chosen}
    return np.array(list(products.values()))


def polynomials(scores: Floats, degree: int, crossed: int = 2) -> Floats:
    """Orthonormal polynomials in each row of ranks, with pairs' products up to degree `crossed`."""
    tables = [np.polynomial.legendre.legvander(2 * row - 1, degree).T[1:] for row in scores]
    pairs = [
        a * b
        for one, other in combinations(tables, 2)
        for a in one[:crossed]
        for b in other[:crossed]
    ]
    return span(np.vstack([np.ones(scores.shape[1]), *tables, *pairs]))


def splines(values: Floats, count: int, degree: int, knots: Floats | None = None) -> Any:
    """`count` B-splines over the values' range, as a sparse matrix with one column for each."""
    from scipy.interpolate import BSpline

    low, high = values.min(), values.max()
    inner = np.linspace(low, high, count - degree + 1)[1:-1] if knots is None else knots
    padded = np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])
    return BSpline.design_matrix(values, padded, degree, extrapolate=True)
