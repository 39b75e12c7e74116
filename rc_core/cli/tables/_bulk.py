"""The compiled reader, for stretches of text that it is sure to read as the careful one would."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core


@dataclass(frozen=True)
class Plan:
    """What the first rows settled: which columns are labels, and any decimal mark."""

    as_text: Sequence[bool]
    mark: str | None
    #: One string for each label, however often it occurs.
    labels: dict[str, str] = field(default_factory=dict)


def read_block(
    block: str, delimiter: str, width: int, indices: Sequence[int], plan: Plan
) -> list[NDArray[Any]] | None:
    """The columns at `indices`, or None if these lines need care."""
    if not (delimiter.isascii() and block.endswith("\n")) or all(plan.as_text) or width < 2:
        return None
    # Runs of spaces are one delimiter.
    if delimiter == " " and any(run in "\n" + block for run in ("  ", "\n ", " \n")):
        return None
    wanted, places = list(zip(indices, plan.as_text, strict=True)), np.full((2, width), -1)
    for kind in (0, 1):
        chosen = sorted({index for index, as_text in wanted if as_text == kind})
        places[kind, chosen] = np.arange(len(chosen))
    mark = ord(plan.mark) if plan.mark and plan.mark != delimiter else 0
    found = _core.read_delimited(
        block.encode(), ord(delimiter), mark, places[0], places[1], plan.labels
    )
    return found and [
        np.array(found[1][places[1, i]], dtype=object) if as_text else found[0][places[0, i]].copy()
        for i, as_text in wanted
    ]
