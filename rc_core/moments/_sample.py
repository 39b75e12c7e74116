"""The rows a moment fit keeps, and the threaded passes over them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rc_core import _core
from rc_core._errors import InputError
from rc_core._inputs import Pairs
from rc_core._result import Frozen
from rc_core._threads import ordered_map, spans
from rc_core._types import Floats

Value = TypeVar("Value")

#: Up to this many rows are copied; a larger sample is borrowed, to keep memory O(1).
_COPIED_ROWS = 1 << 17
#: Rows times order that one task handles: a few milliseconds of work.
_TASK_SIZE = 1 << 22


@dataclass(frozen=True, eq=False)
class Sample(Frozen):
    """Standard errors, more digits and the bootstrap all return to the data, on demand."""

    x: Floats
    y: Floats
    x_name: str
    y_name: str
    dropped: int
    borrowed: bool
    threads: int | None

    @classmethod
    def keep(cls, pairs: Pairs, copy: bool | None, threads: int | None) -> "Sample":
        if copy is None:
            copy = len(pairs.x) <= _COPIED_ROWS
        # Views, so that marking them read-only leaves the caller's arrays as they are.
        x, y = (pairs.x.copy(), pairs.y.copy()) if copy else (pairs.x.view(), pairs.y.view())
        return cls(x, y, pairs.x_name, pairs.y_name, pairs.dropped, not copy, threads)

    def __len__(self) -> int:
        return len(self.x)

    def map(self, function: Callable[[Floats, Floats], Value], rows: int) -> Iterator[Value]:
        """`function` of each stretch of `rows` rows, in order."""
        return ordered_map(
            lambda part: function(self.x[part], self.y[part]), spans(len(self), rows), self.threads
        )

    def map_chunks(self, kernel: Callable[[Floats, Floats], Floats], cost: int) -> Iterator[Floats]:
        """For kernels that give one result per chunk, at about `cost` power terms a row."""
        chunks = max(1, _TASK_SIZE // (cost * _core.CHUNK_ROWS))
        return self.map(kernel, chunks * _core.CHUNK_ROWS)

    def _make_pass(self, plan: _core.MomentPlan) -> None:
        cost = plan.order if plan.summing_powers else 8
        results = self.map_chunks(plan.sums, cost)
        first = next(results)
        total = first[0].copy()
        plan.merge(total, first[1:])
        for sums in results:
            plan.merge(total, sums)
        plan.advance(total)

    def run(self, plan: _core.MomentPlan) -> _core.MomentPlan:
        """Make the plan's remaining passes."""
        if len(self.x) <= _core.CHUNK_ROWS:
            plan.run(self.x, self.y)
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
            "x or y was changed in place after the fit, which reads them again for standard "
            "errors, distributions and resampling. Fit with copy=True to keep a private copy."
        )

    def total(self, kernel: Callable[[Floats, Floats], Floats], cost: int) -> Floats:
        """The sum over chunks, in order."""
        total: Any = 0.0
        with np.errstate(all="ignore"):
            for results in self.map_chunks(kernel, cost):
                for result in results:
                    total = total + result
        return np.asarray(total)
