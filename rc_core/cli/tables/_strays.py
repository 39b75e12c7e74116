"""Rows that are not observations: units, notes and totals."""

import re
from collections.abc import Sequence

import numpy as np

from rc_core._base._errors import warn
from rc_core._base._types import Floats, Integers
from rc_core.cli.tables._cells import Cells, listed
from rc_core.cli.tables._totals import find_totals

#: Such a word is only evidence: the row's values must agree.
_TOTAL = re.compile(
    r"\b(?:(?:sub)?tota+l\w{0,2}|sum|summ[ea]|somm[ea]|som|suma|(?:ins)?gesamt|razem|ogółem|celkem|"
    r"yhteensä|toplam|итого|всего|average|mean|moyenne|media|média|mittelwert|durchschnitt)\b|合計|合计|总计|平均",
    re.IGNORECASE,
)


def _margins(
    columns: Sequence[Floats], lines: Integers, words: dict[int, str]
) -> dict[str, list[int]]:
    """Rows with no number above and below all the rest, that have words or stand apart."""
    size = len(columns[0])

    def run(rows: range) -> list[int]:
        first = next((i for i, r in enumerate(rows) if any(c[r] == c[r] for c in columns)), 0)
        apart = [row for row in rows[:first] if row and lines[row] > lines[row - 1] + 1]
        return sorted(r for r in rows[:first] if r in words or r >= min(apart, default=size))

    return {
        "units under the header": run(range(min(size, 4))),
        "notes below the table": run(range(size - 1, max(size - 200, -1), -1)),
    }


def stray_rows(
    cells: Cells, columns: Sequence[Floats], lines: Integers, words: dict[int, str]
) -> list[int]:
    """Warns of each kind. `words` has the rows with a word in the place of a number."""
    if not columns:
        return []
    found = _margins(columns, lines, words)
    named = {row for row, word in words.items() if _TOTAL.search(word)}
    calls = [line for line, text in cells.captions.items() if _TOTAL.search(text)]
    if len(calls) < 4:  # more would be some label's ordinary wording
        rows = np.searchsorted(lines, np.array(calls, lines.dtype)).tolist()
        named |= {r for r, n in zip(rows, calls, strict=True) if r < len(lines) and lines[r] == n}
    found["totals or averages of other rows"], doubtful = find_totals(columns, named)
    for kind, rows in found.items():
        if rows:
            warn(
                f"Left out {listed(cells.unit, lines[rows].tolist())}: {kind}. "
                "--keep-rows keeps every row.",
                UserWarning,
            )
    totals = set(found["totals or averages of other rows"])
    if doubtful := sorted({*doubtful, *(named - totals - set(words))}):
        warn(
            f"Kept {listed(cells.unit, lines[doubtful].tolist())}, which may be a total or an "
            "average. If so, delete it.",
            UserWarning,
        )
    return [row for rows in found.values() for row in rows]
