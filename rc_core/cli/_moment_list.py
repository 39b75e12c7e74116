"""Moments from the command line or a text file, kept as text so that no digit is lost."""

import re
from pathlib import Path

from rc_core._base._errors import InputError
from rc_core.cli.tables._containers import opened
from rc_core.cli.tables._source import decode

_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(/\d+)?")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def source(file: str | None, words: list[str]) -> tuple[str | None, list[str]]:
    """The file to read, or None and the moments that were typed."""
    if (file is None) == (not words):
        raise InputError("Give the moments, or --file FILE, and not both.")
    if len(words) == 1 and not _NUMBER.fullmatch(words[0]):
        if words[0] == "-" or Path(words[0]).exists() or not re.search(r"\d[ ,;]+[-\d]", words[0]):
            return words[0], []
        return None, _cells(words[0])
    return file, [word.rstrip(",") for word in words]


def _cells(line: str) -> list[str]:
    line = line.partition("#")[0]
    marks = r"[\s;\[\]\"']+" if ";" in line or "\t" in line else r"[\s,\[\]\"']+"
    return [cell for cell in re.split(marks, line) if cell]


def read(name: str, from_order_zero: bool) -> list[str]:
    """One row, one column, or a column of orders and one of moments; a heading is passed over."""
    with opened(name) as (file, _, _):
        lines = enumerate(decode(file.read(), None, []).splitlines(), 1)
    rows = [(number, cells) for number, line in lines if (cells := _cells(line))]
    if rows and not any(re.fullmatch(r"[-+\d.,/eE]+|nan|-?inf", c, re.I) for c in rows[0][1]):
        del rows[0]
    for number, cells in rows:
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            raise InputError(
                f"Line {number}: {wrong[0][:40]!r} is not a number such as 0.25, 2.5e-1 or 1/4."
            )
    if not rows:
        raise InputError("The file holds no moments.")
    if len(rows) == 1 or all(len(cells) == 1 for _, cells in rows):
        return [cell for _, cells in rows for cell in cells]
    for first in (0, 1) if from_order_zero else (1,):
        if all(cells[:-1] == [str(k)] for k, (_, cells) in enumerate(rows, first)):
            return ["1"] * (first and from_order_zero) + [cells[1] for _, cells in rows]
    raise InputError(
        "The file must hold one row of moments, one column, or two columns: the orders, counted "
        f"up from {'0 or ' * from_order_zero}1, and the moments. Write decimals with a point."
    )
