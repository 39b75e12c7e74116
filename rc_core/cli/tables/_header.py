"""Finding the header among a table's first rows."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from rc_core._base._errors import InputError
from rc_core.cli.tables._cells import count_known, fold, locate
from rc_core.cli.tables._numbers import looks_numeric

#: The header must be among this many rows that are not blank.
SEARCHED_ROWS = 100


def is_filler(row: Sequence[str]) -> bool:
    """A blank row, or a rule such as ``-----`` under the header."""
    text = "".join(row).strip()
    return not text or (not text.strip("-=+|: ") and ("---" in text or "===" in text))


def _width(row: Sequence[str]) -> int:
    return next((i for i in range(len(row), 0, -1) if row[i - 1].strip()), 0)


def best_header(
    rows: Sequence[Sequence[str]], names: Sequence[str]
) -> tuple[tuple[float, ...], int]:
    """A score for comparing ways to split the rows, and the index of the likeliest header.

    A title may mention the names too, so the header is the row with data of its width beneath.
    """
    numeric = [any(map(looks_numeric, row[:200])) for row in rows]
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
            sum(map(looks_numeric, rows[i + 1][:200])) > 1 if first_data else False,
            first_data and fits[0],
            sum(fits) / max(len(fits), 1) > 0.5,
            _width(row) > 1,
        )
        if score > best[0]:
            best = score, i
    return best


def _joined(upper: Sequence[str], lower: Sequence[str], names: Sequence[str]) -> list[str]:
    """A heading reaches over the blanks to its right, and is added where needed or asked for."""
    counts, header, over = Counter(map(fold, lower)), [], ""
    for top, own in zip_longest(upper, lower, fillvalue=""):
        over = top.strip() or over
        both = f"{over} {own.strip()}".strip()
        needed = counts[fold(own)] > 1 or count_known(names, [both])
        header.append(top if not own.strip() else both if needed else own)
    return header


def whole_header(
    rows: Sequence[Sequence[str]], index: int, names: Sequence[str]
) -> tuple[int, list[str]]:
    """The header's last row and its names, joined from two rows if one does not serve."""
    header = list(rows[index])
    known, counts = count_known(names, header), Counter(map(fold, header))
    repeats = any(count > 1 for name, count in counts.items() if name)
    try:
        locate(names, header)
    except InputError:
        for i in range(max(index - 2, 0), min(index + 3, len(rows) - 2)):
            joined = _joined(rows[i], rows[i + 1], names)
            distinct = len({*joined, ""}) == len(list(filter(None, joined))) + 1
            if count_known(names, joined) > known or (
                repeats and i + 1 == index and distinct and _width(rows[i]) > 1
            ):
                return i + 1, joined
    return index, header
