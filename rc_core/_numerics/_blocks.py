"""Work on many rows, a block at a time.

A block's temporaries stay in the cache, whatever the number of rows. Its products are also too
small for BLAS to start its own threads, which would go on spinning beside ours.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from rc_core._base._threads import spans
from rc_core._base._types import Floats

Value = TypeVar("Value")

BLOCK = 1 << 13
#: OpenBLAS keeps a product of this many multiplications on one thread.
_SMALL_PRODUCT = 250_000


def blocks(n: int) -> list[slice]:
    return spans(n, BLOCK)


def largest(values: Floats) -> float:
    """In size, with no temporary array."""
    return float(max(values.max(), -values.min()))


def summed(function: Callable[[slice], Value], parts: Iterable[slice]) -> Value:
    total: Value = reduce(add, map(function, parts))
    return total


def _steps(n: int, cost: int) -> list[slice]:
    return spans(n, min(max(_SMALL_PRODUCT // max(cost, 1), 64), BLOCK))


def product(tall: Floats, small: Floats) -> Floats:
    """``tall @ small``."""
    if len(parts := _steps(len(tall), small.size)) < 2:
        return np.asarray(tall @ small)
    result = np.empty((len(tall), *small.shape[1:]))
    for rows in parts:
        np.matmul(tall[rows], small, out=result[rows])
    return result


def inner(left: Floats, right: Floats) -> Floats:
    """``left.T @ right``, for two tall arrays."""
    if len(parts := _steps(len(left), left[:1].size * right[:1].size)) < 2:
        return np.asarray(left.T @ right)
    return np.asarray(summed(lambda rows: left[rows].T @ right[rows], parts))
