"""Progress bars, on standard error."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

Value = TypeVar("Value")


def tracked(values: Iterable[Value], total: int | None, label: str, show: bool) -> Iterator[Value]:
    if not show:
        yield from values
        return
    from tqdm import tqdm

    yield from tqdm(values, total=total, desc=label, leave=False, unit="step")
