"""Progress bars, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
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


def checked(progress: object) -> bool | None:
    return None if progress is None else _options.flag(progress, "progress")


@contextmanager
def meter(label: str, total: int | None, show: bool | None) -> Iterator[Callable[[], object]]:
    """Gives a call that counts a step. With None the bar waits two seconds, and for a watcher.

    A thread of its own draws it, so its clock runs on through a long step.
    """
    steps, over = list[None](), threading.Event()

    def draw() -> None:
        if show or not over.wait(_PATIENCE):
            from tqdm import tqdm

            with tqdm(total=total, desc=label, leave=False, unit="step", miniters=0) as bar:
                while not over.wait(0.2):
                    bar.update(len(steps) - bar.n)

    if not wanted(show):
        yield lambda: None
        return
    (drawing := threading.Thread(target=draw, name="rc-core-progress", daemon=True)).start()
    try:
        yield lambda: steps.append(None)
    finally:
        over.set()
        drawing.join()


def tracked(
    values: Iterable[Value], total: int | None, label: str, show: bool | None
) -> Iterator[Value]:
    with meter(label, total, show) as tick:
        for value in values:
            yield value
            tick()


def when_slow(values: Sequence[Value], label: str, show: bool) -> Iterator[Value]:
    """With a bar only once the work has taken two seconds."""
    start = time.monotonic()
    for done, value in enumerate(values):
        if show and time.monotonic() - start > _PATIENCE:
            yield from tracked(values[done:], len(values) - done, label, True)
            return
        yield value
