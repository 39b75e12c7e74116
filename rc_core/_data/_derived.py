"""Plain columns that were made from a regressor by hand, such as its square or a product."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._regression import Regression

Basis = Callable[[Floats], list[Floats]]
#: A column is made from others if they leave this share of its spread, which allows for storage
#: in single precision or to a few decimals.
_EXACT, _ROUNDED = 2e-6, 2e-3
#: So few rows rule out nearly every candidate.
_SCREEN = 40


@dataclass(frozen=True)
class Derived:
    """`at` gives the column for other values of the regressor. `partner` is its other factor."""

    at: Callable[[Floats], Floats]
    partner: str | None = None


def _fitted(
    basis: Basis, t: Floats, column: Floats, tolerance: float
) -> Callable[[Floats], Floats] | None:
    with np.errstate(all="ignore"):
        design = np.column_stack([np.ones(len(t)), *basis(t)])
    if not (np.abs(design) < 1e100).all() or len(t) < 2 * design.shape[1]:
        return None
    weights = Regression.of(design, column).coefficients
    if np.std(column - design @ weights) > tolerance * column.std():
        return None
    return lambda moved: column + (np.column_stack(basis(moved)) - design[:, 1:]) @ weights[1:]


def _function(t: Floats, column: Floats) -> Callable[[Floats], Floats] | None:
    """A polynomial, a usual transformation, or any curve that the rows trace exactly."""
    middle, scale = t.mean(), t.std()
    values, first, place = np.unique(t, return_index=True, return_inverse=True)
    heights = column[first]
    if len(values) < 4 or np.abs(heights[place] - column).max() > _ROUNDED * column.std():
        return None
    usual: list[Basis] = [lambda v: [v, v * v], lambda v: [np.log(v)], lambda v: [np.sqrt(v)]]
    usual += [lambda v: [1 / v], lambda v: [np.exp(v - middle)], lambda v: [np.log1p(v)]]
    powers: Basis = lambda v: [((v - middle) / scale) ** k for k in range(1, 6)]  # noqa: E731
    tries = [(powers, _EXACT)] * (len(values) > 7) + [(basis, _ROUNDED) for basis in usual]
    if found := next(filter(None, (_fitted(b, t, column, limit) for b, limit in tries)), None):
        return found
    shares = np.diff(values)[:-1] / (values[2:] - values[:-2])
    bends = heights[1:-1] - heights[:-2] - shares * (heights[2:] - heights[:-2])
    if (
        len(values) < 10
        or len(np.unique(heights)) < 5
        or np.quantile(abs(bends), 0.7) > 1e-4 * column.std()
    ):
        return None
    gradient = np.gradient(heights, values)[place]
    return lambda moved: column + gradient * (moved - t)


def _products(t: Floats, others: Floats, columns: Floats) -> Iterator[tuple[int, int]]:
    """Pairs (column, other) for which the first is (a + b t + c t²) times the second, and more."""
    powers = np.vander((t - t.mean()) / (t.std() or 1), 3)
    designs = np.concatenate(np.broadcast_arrays(powers, powers * others[:, :, None]), axis=2)
    centred = columns.T - columns.mean(axis=1)
    sizes = np.sum(centred**2, axis=0)
    left = sizes - np.sum((np.linalg.qr(designs)[0].transpose(0, 2, 1) @ centred) ** 2, axis=1)
    return ((j, k) for k, j in np.argwhere(left < (2 * _ROUNDED) ** 2 * sizes).tolist())


def derived_from(
    t: Floats, columns: Mapping[str, Floats], others: Mapping[str, Floats]
) -> dict[str, Derived]:
    """Those of `columns` that are a function of `t`, or a product of it with one of `others`."""
    if not columns:
        return {}
    extremes = [find(column) for column in columns.values() for find in (np.argmin, np.argmax)]
    rows = np.unique([*np.linspace(0, len(t) - 1, _SCREEN).astype(int), *extremes])
    rows = rows[np.argsort(t[rows])]
    names, sample = list(columns), np.array([column[rows] for column in columns.values()])
    found: dict[str, Derived] = {}
    for j in np.flatnonzero(
        np.abs(np.diff(sample)).sum(axis=1) <= 4 * np.ptp(sample, axis=1)
    ).tolist():
        if at := _function(t, columns[names[j]]):
            found[names[j]] = Derived(at)
    free = [name for name in others if name not in found]
    if not free or len(rows) < 14:
        return found
    products: dict[str, list[Derived]] = {}
    middle, scale = t.mean(), t.std()
    for j, k in _products(t[rows], np.array([others[name][rows] for name in free]), sample):

        def basis(v: Floats, other: Floats = others[free[k]]) -> list[Floats]:
            z = (v - middle) / scale
            return [z, z * z, other, z * other, z * z * other]

        new = names[j] != free[k] and names[j] not in found
        if new and (at := _fitted(basis, t, columns[names[j]], 10 * _EXACT)):
            products.setdefault(names[j], []).append(Derived(at, free[k]))
    for name, ways in products.items():
        if direct := [way for way in ways if way.partner not in products]:
            found[name] = direct[0]
    return found
