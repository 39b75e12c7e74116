"""Progress bars, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rc_core._base import _options

Value = TypeVar("Value")

_PATIENCE = 2.0


def wanted(progress: bool | None) -> bool:
    """None asks for a bar only where someone is watching: on a terminal or in a notebook."""
    if progress is not None:
        return _options.flag(progress, "progress")
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(stream, "isatty") and stream.isatty())


def tracked(values: Iterable[Value], total: int | None, label: str, show: bool) -> Iterator[Value]:
    if not show:
        yield from values
        return
    from tqdm import tqdm

    yield from tqdm(values, total=total, desc=label, leave=False, unit="step")


def when_slow(values: Sequence[Value], label: str, show: bool) -> Iterator[Value]:
    """With a bar only once the work has taken two seconds."""
    start = time.monotonic()
    for done, value in enumerate(values):
        if show and time.monotonic() - start > _PATIENCE:
            yield from tracked(values[done:], len(values) - done, label, True)
            return
        yield value
