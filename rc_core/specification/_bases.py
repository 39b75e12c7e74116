"""Spaces of functions of x. A basis is an array with one row for each function.

A row holds the function's values or, where `values` is passed, its combination of the functions
that have those values.
"""

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement, product
from typing import Any

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._blocks import Functions, remembered, triangle


def ranks(column: Floats) -> Floats:
    """Mid-ranks on (0, 1). Values that differ only by round-off are tied, whatever their units."""
    order = np.argsort(column)
    ordered = column[order]
    first = np.append(True, ordered[1:] - ordered[:-1] > 1e-13 * np.abs(ordered[1:]))
    if first.all():
        ordered[order] = np.arange(0.5, len(column)) / len(column)
        return ordered
    starts = np.flatnonzero(first)
    counts = np.diff(starts, append=len(column))
    ordered[order] = np.repeat((starts + counts / 2) / len(column), counts)
    return ordered


def _values(functions: Floats, values: Floats | None) -> Floats:
    return functions if values is None else functions @ values


def orthonormal(functions: Floats, least: float = 1e-6, values: Floats | None = None) -> Floats:
    """A basis of their span, without the directions smaller than `least` times the largest."""
    for share in (least, 0.0):  # the second round restores the digits that the first loses
        own = _values(functions, values)
        sizes, vectors = np.linalg.eigh(own @ own.T)
        keep = sizes > max(share**2 * sizes.max(initial=0), 1e-280)
        functions = (vectors[:, keep] / np.sqrt(sizes[keep])).T @ functions
        if not keep.any() or sizes[keep][0] > 1e-6 * sizes[-1]:
            break
    return functions


def span(functions: Floats, values: Floats | None = None) -> Floats:
    """An orthonormal basis, whatever the functions' sizes."""
    own = _values(functions, values)
    sizes = np.sqrt(np.einsum("ij,ij->i", own, own))
    return orthonormal(functions / np.where(sizes > 0, sizes, 1)[:, None], values=values)


def remainder(functions: Floats, basis: Floats, values: Floats | None = None) -> Floats:
    """What is left after projecting on an orthonormal basis."""
    return np.asarray(functions - (_values(functions, values) @ _values(basis, values).T) @ basis)


def outside(
    candidates: Floats, basis: Floats, least: float = 0.3, values: Floats | None = None
) -> Floats:
    """An orthonormal basis for the main part of the candidates that lies outside `basis`."""
    rest = remainder(candidates, basis, values)
    own = _values(rest, values)
    if np.einsum("ij,ij->i", own, own).max(initial=0) < 1e-9:
        return rest[:0]
    return orthonormal(rest, least, values)


def stand_ins(functions: Functions, parts: Sequence[slice]) -> tuple[Floats, Floats]:
    """The functions as combinations of themselves, and `values` that have their cross products."""
    values = triangle(functions, parts).T
    return np.eye(len(values)), values


def spanned(functions: Functions, parts: Sequence[slice]) -> Functions:
    """`span`, without holding the rows."""
    functions = remembered(functions)
    basis = span(*stand_ins(functions, parts))
    return remembered(lambda rows: basis @ functions(rows))


def monomials(factors: Floats, degree: int) -> Floats:
    """Every product of `degree` rows."""
    products: dict[tuple[int, ...], Floats] = {(j,): row for j, row in enumerate(factors)}
    for size in range(2, degree + 1):
        chosen = combinations_with_replacement(range(len(factors)), size)
        products = {index: products[index[:-1]] * factors[index[-1]] for index in chosen}
    return np.array(list(products.values()))


def polynomials(scores: Floats, degree: int, crossed: int = 2) -> Floats:
    """Polynomials in each row of ranks, with pairs' products up to degree `crossed`."""
    tables = [np.polynomial.legendre.legvander(2 * row - 1, degree).T[1:] for row in scores]
    crossings = (product(a[:crossed], b[:crossed]) for a, b in combinations(tables, 2))
    pairs = [a * b for crossing in crossings for a, b in crossing]
    return np.vstack([np.ones(scores.shape[1]), *tables, *pairs])


def spline_knots(values: Floats, count: int, degree: int, inner: Floats | None = None) -> Floats:
    """For `count` B-splines over the values' range."""
    low, high = values.min(), values.max()
    inner = np.linspace(low, high, count - degree + 1)[1:-1] if inner is None else inner
    return np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])


def quadratic_splines(values: Floats, low: float, high: float, count: int) -> Floats:
    """Functions that span the quadratic splines with equally spaced knots from low to high."""
    places = (values - low) * ((count - 2) / (high - low))
    first = np.minimum(places.astype(np.intp), count - 3)
    s, table = places - first, np.zeros((count, len(values)))
    at, flat = first * len(values) + np.arange(len(values)), table.ravel()
    flat[at], flat[at + 2 * len(values)] = (1 - s) ** 2 / 2, s * s / 2
    flat[at + len(values)] = 0.5 + s * (1 - s)
    return table


def splines_at(values: Floats, knots: Floats, degree: int) -> Any:
    """A sparse matrix with one column for each B-spline."""
    from scipy.interpolate import BSpline

    return BSpline.design_matrix(values, knots, degree, extrapolate=True)


def splines(values: Floats, count: int, degree: int, knots: Floats | None = None) -> Any:
    return splines_at(values, spline_knots(values, count, degree, knots), degree)
