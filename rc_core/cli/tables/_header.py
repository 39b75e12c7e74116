"""Finding the header among a table's first rows."""

from collections.abc import Sequence

from rc_core.cli.tables._cells import count_known
from rc_core.cli.tables._numbers import is_number_text

#: The header must be among this many rows that are not blank.
SEARCHED_ROWS = 100


def is_filler(row: Sequence[str]) -> bool:
    """A blank row, or a rule such as ``-----`` under the header."""
    text = "".join(row).strip()
    return not text or (not text.strip("-=+|: ") and ("---" in text or "===" in text))


def _width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def best_header(
    rows: Sequence[Sequence[str]], names: Sequence[str]
) -> tuple[tuple[float, ...], int]:
    """A score for comparing ways to split the rows, and the index of the likeliest header.

    A title may mention the names too, so the header is the row with data of its width beneath.
    """
    numeric = [any(map(is_number_text, row[:200])) for row in rows]
    best: tuple[tuple[float, ...], int] = ((-1.0,), 0)
    for i, row in enumerate(rows[:SEARCHED_ROWS]):
        below = range(i + 1, min(i + 11, len(rows)))
        fits = [
            numeric[j] and _width(row) <= len(rows[j]) and _width(rows[j]) <= len(row)
            for j in below
        ]
        first_data = bool(fits) and numeric[i + 1]
        score = (
            count_known(names, row),
            _width(row) > 1 and first_data and not numeric[i],
            sum(map(is_number_text, rows[i + 1][:200])) > 1 if first_data else False,
            first_data and fits[0],
            sum(fits) / max(len(fits), 1) > 0.5,
            _width(row) > 1,
        )
        if score > best[0]:
            best = score, i
    return best
