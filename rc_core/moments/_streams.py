"""Rows that are never all in memory: re-iterable chunks, memory-mapped files and Dask arrays."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base import _extras, _options
from rc_core._base._errors import InputError, collected_warnings
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Column, Floats
from rc_core._data import Pairs, Table, lazy_pairs, read_pairs
from rc_core.moments._sample import Sample, Total, Value, added

_SLICE_ROWS = 1 << 17
_PICTURE_ROWS = 5000


@dataclass(frozen=True, eq=False)
class LazySample(Sample):
    """What streams and Dask arrays share."""

    def arrays(self) -> tuple[Floats, Floats]:
        raise InputError(
            "The bootstrap needs all rows at once. Load x and y into arrays and fit those."
        )

    def some_rows(self) -> tuple[Floats, Floats]:
        step = max(self.fold(lambda x, _: len(x), _SLICE_ROWS, added) // _PICTURE_ROWS, 1)
        x, y = self.fold(
            lambda x, y: np.array([x[::step], y[::step]]),
            _SLICE_ROWS,
            lambda parts: np.hstack(list(parts)),
        )
        return x, y

    def require_finite(self) -> None:
        def first_fault(x: Floats, y: Floats) -> tuple[int, int, bool]:
            bad = ~(np.isfinite(x) & np.isfinite(y))
            at = int(bad.argmax())
            return len(x), at if bad[at] else -1, bool(np.isinf([x[at], y[at]]).any())

        start = 0
        for rows, at, infinite in self.fold(first_fault, _SLICE_ROWS, list):
            if at >= 0:
                what = "infinite" if infinite else 'missing (missing="drop" leaves such rows out)'
                raise InputError(f"x or y is {what}, first at position {start + at}.")
            start += rows


@dataclass(frozen=True, eq=False)
class StreamSample(LazySample):
    chunks: Any
    missing: str

    @classmethod
    def checked(
        cls, chunks: Any, missing: str, threads: int | None, names: tuple[str, str] = ("x", "y")
    ) -> "StreamSample":
        if not callable(chunks) and (
            isinstance(chunks, Iterator) or not isinstance(chunks, Iterable)
        ):
            raise InputError(
                "chunks is read several times, so it must be a list or other re-iterable of (x, y) "
                "pairs, or a function that returns a fresh iterator of them."
            )
        return cls(
            *names, True, threads, chunks, _options.choice(missing, "missing", ("raise", "drop"))
        )

    @cached_property
    def _counts(self) -> list[int]:
        """The rows kept and dropped in the first full reading."""
        return []

    def _pieces(self) -> Iterator[Pairs]:
        counts = [0, 0]
        for number, chunk in enumerate(self.chunks() if callable(self.chunks) else self.chunks):
            if not isinstance(chunk, tuple | list) or len(chunk) != 2:
                raise InputError(f"Chunk {number} is not a pair (x, y).")
            try:
                # Whatever there is to warn of was said in the first reading.
                with collected_warnings() if self._counts else nullcontext():
                    pairs = read_pairs(chunk[0], chunk[1], None, self.missing)
            except InputError as error:
                raise InputError(f"Chunk {number}: {error}") from None
            if pairs.coding and any(
                variable.kind != "number" for variable in pairs.coding.variables
            ):
                raise InputError(
                    f"Chunk {number}: x holds text or dates, and a stream takes numbers only."
                )
            counts = [counts[0] + len(pairs.x), counts[1] + pairs.dropped]
            yield pairs
        if self._counts and self._counts != counts:
            raise InputError(
                f"The chunks gave {sum(self._counts):,} rows at first, and {sum(counts):,} later."
            )
        self._counts[:] = counts

    @staticmethod
    def _task_rows(cost: int) -> int:
        return min(Sample._task_rows(cost), _SLICE_ROWS)

    def _stretches(self, rows: int) -> Iterator[Floats]:
        """Copied as they come, since a reader may reuse its buffer."""
        buffer, used = np.empty((2, rows)), 0
        for pairs in self._pieces():
            start = 0
            while count := min(rows - used, len(pairs.x) - start):
                for row, column in zip(buffer, (pairs.x, pairs.y), strict=True):
                    row[used : used + count] = column[start : start + count]
                start, used = start + count, used + count
                if used == rows:
                    yield buffer
                    buffer, used = np.empty((2, rows)), 0
        if used:
            yield buffer[:, :used]

    def fold(
        self,
        function: Callable[[Floats, Floats], Value],
        rows: int,
        combine: Callable[[Iterator[Value]], Total],
    ) -> Total:
        stretches = self._stretches(rows)
        return combine(ordered_map(lambda xy: function(xy[0], xy[1]), stretches, self.threads))

    def count_dropped(self, kept: int) -> int:
        if not self._counts and self.missing == "drop":
            return sum(pairs.dropped for pairs in self._pieces())
        return self._counts[1] if self._counts else 0


def _slices(x: Any, y: Any) -> Iterator[tuple[Any, Any]]:
    return ((x[rows], y[rows]) for rows in spans(len(x), _SLICE_ROWS))


def _on_block(function: Callable[[Floats, Floats], Value], rows: int, block: Any) -> list[Value]:
    pairs = read_pairs(block[0], block[1], None, "raise")
    return [function(pairs.x[part], pairs.y[part]) for part in spans(len(pairs.x), rows)]


def _combined(combine: Callable[[Iterator[Value]], Total], *blocks: list[Value]) -> Total:
    return combine(chain.from_iterable(blocks))


@dataclass(frozen=True, eq=False)
class DaskSample(LazySample):
    """Each block is summed, and the sums merged, on whichever scheduler is active."""

    x: Any
    y: Any
    dropped: int

    def fold(
        self,
        function: Callable[[Floats, Floats], Value],
        rows: int,
        combine: Callable[[Iterator[Value]], Total],
    ) -> Total:
        delayed = _extras.require("dask", "dask").delayed
        size = max(self.x.chunksize[0] // rows, 1) * rows
        # As one array, so that whatever the two columns share is computed once.
        both = _extras.require("dask.array", "dask").stack([self.x, self.y]).rechunk((2, size))
        sums = [
            delayed(partial(_on_block, function, rows), pure=False)(block)
            for block in both.to_delayed().ravel()
        ]
        total: Total = delayed(partial(_combined, combine), pure=False)(*sums).compute()
        return total

    def count_dropped(self, kept: int) -> int:
        return self.dropped


def lazy_sample(
    x: Column, y: Column, data: Any, missing: str, threads: int | None
) -> Sample | None:
    """For columns that reading in the usual way would pull into memory; else None."""
    if (type(x) is np.ndarray and type(y) is np.ndarray) or isinstance(x, Table):
        return None
    if (pairs := lazy_pairs(x, y, data, missing)) is None:
        return None
    x, y = pairs.x, pairs.y
    if not isinstance(x, np.memmap):
        return DaskSample(*pairs.names, True, None, x, y, pairs.dropped)
    usable = all(c.dtype == np.float64 and c.flags.c_contiguous and c.flags.aligned for c in (x, y))
    if (usable and missing == "raise") or len(x) <= _core.CHUNK_ROWS:
        return None
    return StreamSample.checked(partial(_slices, x, y), missing, threads, pairs.names)
