"""What every file format is reduced to: the cells of the columns asked for."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rc_core._base._errors import InputError
from rc_core._base._options import near_matches

EDGE_ROWS = 5
_LOG = re.compile(r"\s*(?:log|ln)\((.+)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: Sequence[str]

    def __contains__(self, name: object) -> bool:
        return bool(_matches(str(name), self.names))


class NoSuchColumnError(InputError):
    def __init__(self, message: str, name: str, header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.name, self.header = name, Header(header)


@dataclass(frozen=True)
class Format:
    """What the user has settled; None leaves it to detection."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    dates: str | None = None
    missing: tuple[str, ...] = ()
    keep_rows: bool = False


@dataclass(frozen=True)
class Place:
    """Where a requested column is, and whether its logarithm is wanted."""

    index: int
    heading: str
    log: bool


@dataclass(frozen=True)
class Stretch:
    """Lines from `line` on that were read in bulk, and come after this many of the cells' rows."""

    after: int
    line: int
    size: int
    columns: list[Any]


@dataclass(frozen=True)
class Cells:
    """`columns` holds text, or typed values from a binary format, for each of `places`."""

    places: list[Place]
    columns: list[Sequence[Any]]
    lines: Sequence[int]
    unit: str = "line"
    delimiter: str | None = None
    #: Some text cells of the other columns, which may show what the decimal mark is.
    context: list[str] = field(default_factory=list)
    #: The text of the first and last rows, by line.
    captions: dict[int, str] = field(default_factory=dict)
    #: For some of `places`, the labels that the file gives to values.
    meanings: dict[int, dict[Any, str]] = field(default_factory=dict)
    #: Whether the file quotes its labels, but never NA.
    bare_na: bool = False
    bulk: list[Stretch] = field(default_factory=list)


def fold(name: str) -> str:
    """A name without its case, stray spaces or Unicode variants."""
    visible = name.replace("\ufeff", "").replace("\u200b", "")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def _matches(name: str, header: Sequence[str]) -> list[int]:
    exact = [i for i, heading in enumerate(header) if heading.strip() == name.strip()]
    wanted = fold(name)
    return exact or [i for i, heading in enumerate(header) if fold(heading) == wanted]


def _search(name: str, header: Sequence[str]) -> tuple[list[int], bool]:
    if (found := _matches(name, header)) or not (inner := _LOG.fullmatch(name)):
        return found, False
    return _matches(inner[1], header), True


def count_known(names: Sequence[str], header: Sequence[str]) -> int:
    if len(header) > 200:  # one look at the whole row rules out most
        text = fold(" ".join(header))
        names = [n for n in names if fold((_LOG.fullmatch(n) or ["", n])[1]) in text]
    return sum(bool(name.strip() and _search(name, header)[0]) for name in names)


def locate(names: Sequence[str], header: Sequence[str]) -> list[Place]:
    places = []
    for name in names:
        found, log = _search(name, header)
        if not found or not name.strip():
            known = [heading.strip()[:60] for heading in header if heading.strip()]
            listed = ", ".join(map(repr, known[:30])) + ", ..." * (len(known) > 30)
            inner = _LOG.fullmatch(name)
            hint = near_matches(inner[1] if inner else name, known)
            raise NoSuchColumnError(
                f"There is no column {name!r}.{hint} The columns are {listed or 'unnamed'}.",
                name,
                header,
            )
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found[:5])
            raise InputError(f"Columns {numbers} are all named {name!r}. Rename them.")
        places.append(
            Place(found[0], " ".join(header[found[0]].replace("\ufeff", "").split()), log)
        )
    return places


def listed(unit: str, lines: Sequence[int]) -> str:
    more = f" and {len(lines) - 12:,} more" * (len(lines) > 12)
    return f"{unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:12]))}{more}"


def repeats_header(row: Sequence[Any], header: Sequence[str]) -> bool:
    """The one rule for every format. A spreadsheet holds a heading such as 2019 as a number."""
    if not row or fold(str(row[0] or "")).removesuffix(".0") != fold(header[0]).removesuffix(".0"):
        return False
    cells, names = ([fold(str(c or "")).removesuffix(".0") for c in r] for r in (row, header))
    return " ".join(cells).strip() == " ".join(names).strip() and any(names)
