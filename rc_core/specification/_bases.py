"""Spaces of functions of x. A basis is an array with one row for each function.

Functions that are `Rows` are never stored. Short stand-ins with the same cross products then take
their place here, and the result is the mixing that makes the new functions from the old.
"""

from functools import cache
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats, Integers
from rc_core._numerics._passes import Rows, triangle


def _sorted(column: Floats) -> tuple[Integers, Floats]:
    """The order, and the values in it.

    Sorting values is several times faster than sorting their places, so a long column's places
    ride in its values' last bits. A second sort, of nearly sorted values, puts that right.
    """
    if len(column) < 10_000:
        return (order := np.argsort(column)), column[order]
    mask = (1 << len(column).bit_length()) - 1
    order = np.ascontiguousarray(column).view(np.int64) & ~mask
    order |= np.arange(len(column))
    order.view(float).sort()
    order &= mask
    ordered = column[order]
    if (ordered[1:] < ordered[:-1]).any():
        order = order[np.argsort(ordered, kind="stable")]
        ordered.sort(kind="stable")
    return order, ordered


def ranks(column: Floats) -> Floats:
    """Mid-ranks on (0, 1). Values that differ only by round-off are tied, whatever their units."""
    order, ordered = _sorted(column)
    first = np.append(True, ordered[1:] - ordered[:-1] > 1e-13 * np.abs(ordered[1:]))
    if first.all():
        ordered[order] = np.arange(0.5, len(column)) / len(column)
        return ordered
    starts = np.flatnonzero(first)
    counts = np.diff(starts, append=len(column))
    ordered[order] = np.repeat((starts + counts / 2) / len(column), counts)
    return ordered


def _mixing(functions: Floats, least: float) -> Floats:
    """To an orthonormal basis, without the directions smaller than `least` times the largest."""
    sizes, vectors = _core.eigh(functions @ functions.T)
    first = sizes.searchsorted(max(least**2 * sizes[-1], 1e-280), "right") if len(sizes) else 0
    mixing = np.asarray((vectors[:, first:] / np.sqrt(sizes[first:])).T)
    if least and len(mixing) and sizes[first] <= 1e-6 * sizes[-1]:
        mixing = _mixing(mixing @ functions, 0.0) @ mixing  # which restores the digits lost
    return mixing


def orthonormal(functions: Floats, least: float = 1e-6) -> Floats:
    return _mixing(functions, least) @ functions


def to_span(functions: Floats) -> Floats:
    """The mixing for `span`."""
    sizes = np.sqrt(np.einsum("ij,ij->i", functions, functions)) + 1e-300
    return np.asarray(_mixing(functions / sizes[:, None], 1e-6) / np.maximum(sizes, 1e-150))


def to_basis(gram: Floats) -> Floats:
    """The same from their cross products, which keep half the digits."""
    scales = np.sqrt(gram.diagonal()) + 1e-150
    sizes, vectors = _core.eigh(gram / scales / scales[:, None])
    kept = sizes > 1e-10 * sizes[-1]
    return np.asarray((vectors[:, kept] / np.sqrt(sizes[kept])).T / scales)


def span(functions: Floats) -> Floats:
    """An orthonormal basis, whatever the functions' sizes."""
    return to_span(functions) @ functions


def spanned(functions: Rows) -> Rows:
    return functions.combined(to_span(triangle(functions).T))


def remainder(functions: Floats, basis: Floats) -> Floats:
    """What is left after projecting on an orthonormal basis."""
    return np.asarray(functions - (functions @ basis.T) @ basis)


def to_main_part(rest: Floats) -> Floats:
    """For what is left of orthonormal functions: the mixing to a basis for most of it."""
    if np.einsum("ij,ij->i", rest, rest).max(initial=0) < 1e-9:
        return np.empty((0, len(rest)))
    return _mixing(rest, 0.3)


def outside(candidates: Floats, basis: Floats) -> Floats:
    """An orthonormal basis for the main part of the candidates that lies outside `basis`."""
    return to_main_part(rest := remainder(candidates, basis)) @ rest


@cache
def _last_factors(count: int, degree: int) -> tuple[list[int], list[int]]:
    """For each monomial: its place among those of a degree less, and its last factor."""
    lower, own = (
        list(combinations_with_replacement(range(count), k)) for k in (degree - 1, degree)
    )
    places = {index: j for j, index in enumerate(lower)}
    return [places[index[:-1]] for index in own], [index[-1] for index in own]


def monomials(factors: Rows, degree: int) -> Rows:
    """Every product of `degree` of them."""
    if degree == 1:
        return factors
    lower, last = _last_factors(factors.width, degree)
    return monomials(factors, degree - 1)[lower] * factors[last]


def polynomials(scores: Rows, degree: int, crossed: int = 2) -> Rows:
    """Legendre's polynomials in each of these ranks, with pairs' products up to degree
    `crossed`."""
    z = 2.0 * scores - 1.0
    table = [Rows.of(1.0), z]
    for k in range(2, degree + 1):
        table.append(z * table[-1] * (2 - 1 / k) - table[-2] * (1 - 1 / k))
    each = Rows.stack(table[1:])
    own = [each[j :: scores.width][:crossed] for j in range(scores.width)]
    return Rows.stack([1.0, each, *(a.outer(b) for a, b in combinations(own, 2))])


def even_splines(values: Floats, count: int, degree: int) -> Rows:
    """Functions that span the splines with equally spaced knots over the values' range."""
    low, high = float(values.min()), float(values.max())
    return ((Rows.of(values) - low) / (high - low)).splines(count, degree)


def splines(values: Floats, count: int, degree: int, inner: Floats | None = None) -> Any:
    """A sparse matrix with a column for each of `count` B-splines over the values' range."""
    from scipy.interpolate import BSpline

    low, high = values.min(), values.max()
    inner = np.linspace(low, high, count - degree + 1)[1:-1] if inner is None else inner
    knots = np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])
    return BSpline.design_matrix(values, knots, degree, extrapolate=True)
