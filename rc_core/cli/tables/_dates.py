"""Dates in cells, as years."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data._columns import years_of

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = r"(?P<time>[T ]\d\d:\d\d\S*)?"
_NAME = rf"(?P<m>(?:{'|'.join(_MONTHS)})[a-z]*)\.?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<y>\d{{4}})(?P<s>[-/.])(?P<m>\d\d?)(?P=s)(?P<d>\d\d?){_TIME}",
        rf"(?P<a>\d\d?)(?P<s>[-/.])(?P<b>\d\d?)(?P=s)(?P<y>\d{{4}}){_TIME}",
        r"(?P<y>\d{4})(?:-(?=\d\d)|-?M)(?P<m>\d\d?)",
        r"(?P<y>\d{4})[- ]?Q(?P<q>[1-4])",
        rf"(?:(?P<d>\d\d?)[- ]?)?{_NAME}[- ]?(?P<y>\d{{4}})",
        rf"{_NAME} (?P<d>\d\d?),? (?P<y>\d{{4}})",
    )
]


def _parts(cell: str) -> dict[str, str] | None:
    return next((match.groupdict() for form in _FORMS if (match := form.fullmatch(cell))), None)


def is_date(cell: str) -> bool:
    return _parts(cell.strip()) is not None


def _instant(cell: str, day_first: bool) -> datetime | None:
    if (parts := _parts(cell)) is None:
        return None
    if "a" in parts:
        parts["d"], parts["m"] = (parts[key] for key in ("ab" if day_first else "ba"))
    month = parts.get("m") or str(3 * int(parts["q"]) - 2)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    day = f"{parts['y']}-{number:02}-{int(parts.get('d') or 1):02}"
    try:
        found = datetime.fromisoformat(day + (parts.get("time") or ""))
        return found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found
    except (ValueError, OverflowError):
        return None


def parse_dates(cells: Sequence[str], order: str | None, where: Callable[[int], str]) -> Floats:
    """NaN for what is no date."""
    distinct = [cell for cell in dict.fromkeys(cells) if is_date(cell)]
    spans = [re.fullmatch(r"\d\d(\d\d)-(\d\d)", cell) for cell in distinct]
    if all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):
        raise InputError(
            f"{where(cells.index(distinct[0]))}: {distinct[0]!r} may be a month, or a span of two "
            "years. Write the first year alone, or a whole date."
        )
    day_first = [order == "day-first"] if order else [True, False]
    readings = [{cell: _instant(cell, first) for cell in distinct} for first in day_first]
    whole = [reading for reading in readings if None not in reading.values()]
    if not whole:
        cell = max((next(c for c in r if r[c] is None) for r in readings), key=distinct.index)
        raise InputError(
            f"{where(cells.index(cell))}: {cell!r} is not a date, if read like the others."
        )
    for cell in distinct:
        if whole[0][cell] != whole[-1][cell]:
            raise InputError(
                f"{where(cells.index(cell))}: the date {cell!r} is ambiguous. Settle it with "
                "--dates day-first or --dates month-first."
            )
    years = years_of(np.array(list(whole[0].values()), "datetime64[us]")).tolist()
    known = dict(zip(distinct, years, strict=True))
    return np.array([known.get(cell, np.nan) for cell in cells])
