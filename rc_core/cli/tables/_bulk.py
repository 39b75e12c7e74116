"""The compiled reader, for stretches of text that it is sure to read as the careful one would."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

_QUOTE, _NEWLINE = ord('"'), ord("\n")


@dataclass(frozen=True)
class Plan:
    """What the first rows settled: which columns are labels, and any decimal mark."""

    as_text: Sequence[bool]
    mark: str | None
    #: One string for each label, however often it occurs.
    labels: dict[str, str] = field(default_factory=dict)


def _count_rows(block: str, delimiter: str, width: int) -> int:
    """0 unless every line has `width` fields, and quotes enclose whole fields within a line."""
    codes = np.frombuffer(block.encode(), np.uint8)
    ends, marks = np.flatnonzero(codes == _NEWLINE), np.flatnonzero(codes == ord(delimiter))
    if '"' in block:
        quotes = np.flatnonzero(codes == _QUOTE)
        opening = np.isin(codes[quotes[::2] - 1], (ord(delimiter), _NEWLINE, _QUOTE))
        closing = np.isin(codes[quotes[1::2] + 1], (ord(delimiter), _NEWLINE, _QUOTE))
        if not (opening.all() and closing.all()) or (np.searchsorted(quotes, ends) % 2).any():
            return 0
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    expected = (width - 1) * np.arange(1, len(ends) + 1)
    return len(ends) * np.array_equal(np.searchsorted(marks, ends), expected)


def _with_nan(block: str, delimiter: str) -> str:
    text = "\n" + block
    for blank in ("", "NA"):
        for left, right in ((delimiter, delimiter),) * 2 + (("\n", delimiter), (delimiter, "\n")):
            text = text.replace(left + blank + right, f"{left}nan{right}")
    return text[1:]


def read_block(
    block: str, delimiter: str, width: int, indices: Sequence[int], plan: Plan
) -> list[NDArray[Any]] | None:
    """The columns at `indices`, or None if these lines need care."""

    def load(text: str, as_text: bool) -> NDArray[Any]:
        chosen = [i for i, kind in zip(indices, plan.as_text, strict=True) if kind == as_text]
        lines, kind = text.split("\n"), object if as_text else float
        options: dict[str, Any] = {"comments": None, "quotechar": '"', "ndmin": 2}
        return np.loadtxt(lines, kind, delimiter=delimiter, usecols=chosen, **options).T

    if not (delimiter.isascii() and block.endswith("\n")) or all(plan.as_text) or width < 2:
        return None
    # Runs of spaces are one delimiter, and a row of empty fields is no row.
    empty = ("  ", "\n ", " \n") if delimiter == " " else (f"\n{delimiter * (width - 1)}\n",)
    if any(mark in "\n" + block for mark in empty) or not (
        rows := _count_rows(block, delimiter, width)
    ):
        return None
    text = block
    if plan.mark == "," != delimiter:
        text = block.replace(".", "?").replace(",", ".")
    elif plan.mark != ".":
        text = block.replace(".", "?")
    try:
        try:
            numbers = load(text, False)
        except ValueError:
            numbers = load(_with_nan(text, delimiter), False)
        words = iter(load(block, True) if any(plan.as_text) else ())
    except ValueError:
        return None
    if numbers.shape[1] != rows or np.isinf(numbers).any():
        return None
    values, same = iter(numbers), plan.labels.setdefault
    return [
        np.array([same(word, word) for word in next(words).tolist()], dtype=object)
        if as_text
        else next(values).copy()
        for as_text in plan.as_text
    ]
