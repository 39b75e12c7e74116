"""Hermite functions, the orthonormal eigenfunctions of the Fourier transform."""

from itertools import product

import numpy as np

from rc_core._base._types import Floats, Integers


def hermite_functions(count: int, x: Floats) -> Floats:
    """q[0] .. q[count − 1] at x, along a new first axis."""
    values = np.empty((count, *x.shape))
    values[0] = np.pi**-0.25 * np.exp(-x * x / 2)
    for l in range(1, count):
        values[l] = np.sqrt(2 / l) * x * values[l - 1] - (
            np.sqrt(1 - 1 / l) * values[l - 2] if l > 1 else 0
        )
    return values


def total_degree(dimensions: int, degree: int) -> Integers:
    """Multi-indices with a sum of at most `degree`: by that sum, then the first index falling."""
    indices = [
        index for index in product(range(degree, -1, -1), repeat=dimensions) if sum(index) <= degree
    ]
    return np.array(sorted(indices, key=sum))


def hermite_products(indices: Integers, points: Floats) -> Floats:
    """For each point (row) and multi-index (column), the product of its Hermite functions."""
    table = hermite_functions(int(indices.max()) + 1, points.T)
    values = table[indices[:, 0], 0]
    for axis in range(1, points.shape[1]):
        values *= table[indices[:, axis], axis]
    return np.asarray(values.T)
