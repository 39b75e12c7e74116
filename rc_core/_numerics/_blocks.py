"""Work on many rows, a block at a time.

A block's temporaries stay in the cache, whatever the number of rows. Its products are also too
small for BLAS to start its own threads, which would go on spinning beside ours.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from rc_core import _core
from rc_core._base._threads import spans
from rc_core._base._types import Floats

Value = TypeVar("Value")
#: Functions of the rows: given some rows, an array with a row of values for each function.
Functions = Callable[[slice], Floats]

BLOCK = 1 << 13
#: OpenBLAS keeps a product of this many multiplications on one thread.
_SMALL_PRODUCT = 250_000


def blocks(n: int) -> list[slice]:
    return spans(n, BLOCK)


def at(values: Any, rows: slice) -> Any:
    """Those rows of an array; a number stands for all."""
    return values[rows] if isinstance(values, np.ndarray) else values


def largest(values: Floats) -> float:
    """In size, with no temporary array."""
    return float(max(values.max(), -values.min()))


def remembered(function: Callable[[slice], Value]) -> Callable[[slice], Value]:
    """Keeps the last block's result, so that data of one block are worked out once."""
    last: list[Any] = [None, None]

    def recalled(rows: slice) -> Value:
        if last[0] != rows:
            last[:] = rows, function(rows)
        found: Value = last[1]
        return found

    return recalled


def summed(function: Callable[[slice], Value], parts: Iterable[slice]) -> Value:
    total: Value = reduce(add, map(function, parts))
    return total


def filled(function: Functions, n: int) -> Floats:
    """Its values at all rows, which run along the last axis."""
    first, *rest = blocks(n)
    head = function(first)
    if not rest:
        return head
    values = np.empty((*head.shape[:-1], n))
    values[..., first] = head
    for rows in rest:
        values[..., rows] = function(rows)
    return values


def triangle(functions: Functions, parts: Sequence[slice]) -> Floats:
    """The upper triangle R for which R′R holds the functions' cross products.

    Its columns can stand in for the functions in least squares, with no loss of digits.
    """
    factor = np.empty(0)
    for rows in parts:
        values = np.ascontiguousarray(functions(rows))
        factor = factor if factor.ndim == 2 else np.zeros((len(values),) * 2)
        _core.triangle(values, factor)
    return factor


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
