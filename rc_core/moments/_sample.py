"""The rows a moment fit keeps, and the threaded passes over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain
from operator import add
from typing import Any, TypeVar

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats
from rc_core._data import Pairs

Value = TypeVar("Value")
Total = TypeVar("Total")

#: Up to this many rows are copied; a larger sample is borrowed, to keep memory O(1).
_COPIED_ROWS = 1 << 17
#: Rows times order that one task handles: a few milliseconds of work.
_TASK_SIZE = 1 << 22


def added(parts: Iterable[Any]) -> Any:
    """Their sum, in order. Overflow is left for the caller to find."""
    with np.errstate(all="ignore"):
        return reduce(add, parts)


def _merged(plan: _core.MomentPlan, results: Iterator[Floats]) -> Floats:
    first = next(results, None)
    if first is None:
        raise InputError(f"Too few rows: 0, and at least {_core.MIN_ROWS} are needed.")
    total: Floats = first[0].copy()
    plan.merge(total, first[1:])
    for sums in results:
        plan.merge(total, sums)
    return total


@dataclass(frozen=True, eq=False)
class Sample(Frozen, ABC):
    """Standard errors, more digits and the bootstrap all return to the data, on demand.

    Every pass is a `fold` of picklable sums over stretches of rows that start at fixed places, so
    the result has the same bits whether the rows are in memory, streamed or on a cluster.
    """

    x_name: str
    y_name: str
    borrowed: bool
    threads: int | None

    @abstractmethod
    def fold(
        self,
        function: Callable[[Floats, Floats], Value],
        rows: int,
        combine: Callable[[Iterator[Value]], Total],
    ) -> Total:
        """`combine` of `function` of each stretch of `rows` rows, in order."""

    @abstractmethod
    def arrays(self) -> tuple[Floats, Floats]:
        """All of x and y, for work that cannot be streamed."""

    @abstractmethod
    def count_dropped(self, kept: int) -> int: ...

    @abstractmethod
    def require_finite(self) -> None:
        """Raise an error that says where a value is missing or infinite."""

    def some_rows(self) -> tuple[Floats, Floats]:
        """Enough for a picture."""
        return self.arrays()

    @staticmethod
    def _task_rows(cost: int) -> int:
        """For kernels that give one result per chunk, at about `cost` power terms a row."""
        return max(1, _TASK_SIZE // (cost * _core.CHUNK_ROWS)) * _core.CHUNK_ROWS

    def _make_pass(self, plan: _core.MomentPlan) -> None:
        rows = self._task_rows(plan.order if plan.summing_powers else 8)
        plan.advance(self.fold(plan.sums, rows, partial(_merged, plan)))

    def run(self, plan: _core.MomentPlan) -> _core.MomentPlan:
        """Make the plan's remaining passes."""
        while not plan.done:
            self._make_pass(plan)
        return plan

    def verify(self, plan: _core.MomentPlan) -> None:
        """Check that borrowed rows are still the ones that `plan` was fitted to."""
        if not self.borrowed:
            return
        scan = _core.MomentPlan(2, 0, False, False, False, 0.0)
        try:
            self._make_pass(scan)
        except InputError:
            pass
        else:
            if scan.state["checksum"] == plan.state["checksum"]:
                return
        raise InputError(
            "x or y was changed after the fit, which reads them again for standard "
            "errors, distributions and resampling. For arrays, copy=True keeps a private copy."
        )

    def total(self, kernel: Callable[[Floats, Floats], Floats], cost: int) -> Floats:
        """The sum over chunks, in order."""
        total = self.fold(kernel, self._task_rows(cost), lambda p: added(chain.from_iterable(p)))
        return np.asarray(total)


@dataclass(frozen=True, eq=False)
class ArraySample(Sample):
    x: Floats
    y: Floats
    dropped: int

    @classmethod
    def keep(cls, pairs: Pairs, copy: bool | None, threads: int | None) -> "ArraySample":
        if copy is None:
            copy = len(pairs.x) <= _COPIED_ROWS
        # Views, so that marking them read-only leaves the caller's arrays as they are.
        x, y = (pairs.x.copy(), pairs.y.copy()) if copy else (pairs.x.view(), pairs.y.view())
        return cls(pairs.x_name, pairs.y_name, not copy, threads, x, y, pairs.dropped)

    def fold(
        self,
        function: Callable[[Floats, Floats], Value],
        rows: int,
        combine: Callable[[Iterator[Value]], Total],
    ) -> Total:
        parts = spans(len(self.x), rows)
        return combine(
            ordered_map(lambda part: function(self.x[part], self.y[part]), parts, self.threads)
        )

    def arrays(self) -> tuple[Floats, Floats]:
        return self.x, self.y

    def count_dropped(self, kept: int) -> int:
        return self.dropped

    def require_finite(self) -> None:
        Pairs(self.x, self.y, self.x_name, self.y_name, 0).require_finite()

    def run(self, plan: _core.MomentPlan) -> _core.MomentPlan:
        if len(self.x) > _core.CHUNK_ROWS:
            return super().run(plan)
        plan.run(self.x, self.y)
        return plan
