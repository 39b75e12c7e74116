"""Sums over many rows of functions that are never stored.

`Rows` is a recipe for such functions, written with ordinary arithmetic. Each function here follows
one in a single pass of the compiled core, in constant memory. Long passes are cut into fixed
chunks whose sums are merged in order, so the number of threads does not change a result.
"""

from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

import numpy as np

from rc_core._base._threads import shared_map, spans, threads_for_passes
from rc_core._base._types import Floats, Integers
from rc_core._core import Pass
from rc_core._core import Rows as Rows

Operand: TypeAlias = Rows | Floats | float

_CHUNK = 1 << 16
_ONE = Rows.of(1.0)


def columns_of(values: Floats | Rows) -> Rows:
    """An array's columns, as functions of its rows."""
    return values if isinstance(values, Rows) else Rows.of(values.T)


def _chunks(program: Pass, out: Floats | None = None, shared: bool = True) -> list[Floats]:
    def run(rows: slice) -> Floats:
        return program.run(rows.start, rows.stop, out)

    return shared_map(run, spans(program.n, _CHUNK), threads_for_passes() if shared else 1)


def _merged(program: Pass, merge: Callable[[Floats, Floats], Floats]) -> Floats:
    return program.run(0, program.n) if program.n <= _CHUNK else reduce(merge, _chunks(program))


def _stacked(factor: Floats, other: Floats) -> Floats:
    return Pass("triangle", Rows.of(other.T)).run(0, len(other), factor)


def triangle(functions: Rows) -> Floats:
    """The upper triangle R for which R′R holds the functions' cross products.

    Its columns can stand in for the functions in least squares, with no loss of digits.
    """
    return _merged(Pass("triangle", functions), _stacked)


def products(left: Rows, right: Rows | None = None) -> Floats:
    """The sum of each of `left` times each of `right`, or of `left` again."""
    return _merged(Pass("squares" if right is None else "products", left, right), np.add)


def sums(functions: Rows) -> Floats:
    return products(functions, _ONE)[:, 0]


def sizes_of(functions: Rows) -> Floats:
    """Each one's largest absolute value."""
    return _merged(Pass("largest", functions), np.maximum)[:, 0]


def _into(out: Floats, program: Pass, shared: bool) -> Floats:
    if program.n <= _CHUNK:
        return program.run(0, program.n, out)
    return _chunks(program, out, shared)[-1]


def filled(functions: Rows) -> Floats:
    """An array with a row of values for each."""
    program = Pass("fill", functions)
    return _into(np.empty((functions.width, program.n)), program, True)


def stored(functions: Rows) -> Rows:
    """Worked out once, for those that are costly and used often."""
    return Rows.of(filled(functions))


def totals(functions: Rows, codes: Integers, count: int) -> Floats:
    """A row of sums for each of `count` codes."""
    program = Pass("totals", functions, None, codes, count)
    if count * functions.width <= _CHUNK:
        return _merged(program, np.add)
    return _into(np.zeros((count, functions.width)), program, False)
