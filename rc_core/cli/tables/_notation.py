"""What surrounds a number in a cell: currencies, percent signs, parentheses, flags, or no value."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rc_core._base._errors import InputError

#: Statistical offices' and Stata's marks. A dash is not among them, since it often means zero.
_ABSENT = re.compile(r"\.{2,3}|…|:(?: ?[a-z@ ]{1,4})?|\.[a-z]|(?i:n\.[ad]\.?|\((?:NA|[DSX])\))")
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿₦₱₴]|zł|Kč|kr\.?|Ft|Rs\.?|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD"
    r"|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR)"
)
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−])?(?P<before>{_CURRENCY})?\s*(?P<inner>\()?"
    rf"(?P<digits>[-+−]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][-+]?[0-9]+)?)(?P<minus>-)?"
    rf"(?P<shut>\))?\s*(?P<after>{_CURRENCY}|%|‰)?(?P<close>\))?"
    r"(?P<flag>(?<=\s)[bcdefnprsuz]{1,3}|\s*\([bcdefnprsuzEPR]\)|\s*[*†‡]{1,3})?"
)


def is_absent(cell: str) -> bool:
    return _ABSENT.fullmatch(cell) is not None


def digits_of(cell: str) -> str:
    match = _DRESSED.fullmatch(cell.strip())
    return match["digits"] if match else ""


@dataclass
class Undressed:
    """`cells` are bare where they were numbers; `notes` say what was taken off."""

    cells: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def undress(cells: Sequence[str], heading: str, where: Callable[[int], str]) -> Undressed:
    found = Undressed()
    units: dict[str, int] = {}
    flags: dict[str, int] = {}
    negatives: dict[bool, int] = {}
    # A lone (3) or (1000) at the top is the column's number or its unit.
    heads = re.fullmatch(r"\([0-9]{1,4}\)", cells[0]) and not any("(" in c for c in cells[1:])
    for row, cell in enumerate(cells):
        match = None if heads and not row else _DRESSED.fullmatch(cell)
        opened = match and [match["open"], match["inner"]].count("(")
        if not match or opened != [match["shut"], match["close"]].count(")"):
            found.cells.append("" if is_absent(cell) else cell)
            continue
        text = "-" * bool(opened or match["minus"]) + (match["sign"] or "") + match["digits"]
        found.cells.append(text)
        if text[0] in "-−":
            negatives.setdefault(bool(opened), row)
        if text.strip("0.,"):
            units.setdefault((match["before"] or "") + (match["after"] or ""), row)
        flags.setdefault((match["flag"] or "").strip(), row)

    def clash(rows: Sequence[int], cause: str) -> InputError:
        first, second = sorted(rows)[:2]
        return InputError(
            f"{where(second)}: {cells[second][:40]!r} beside {cells[first][:40]!r}. {cause}"
        )

    percent = "%" in units or "‰" in units
    # Accountants put a currency sign on the first amount alone.
    if len(rows := [row for unit, row in units.items() if unit or percent]) > 1:
        raise clash(rows, "The column mixes units.")
    if len(flags) > 1 and "" not in flags:
        raise clash(list(flags.values()), "Every number has a letter, so they may be mixed units.")
    if len(negatives) > 1:
        raise clash(
            list(negatives.values()), "With minus signs too, parentheses may mean anything."
        )
    if percent:
        sign = next(iter(units))
        found.notes.append(f"{heading!r} is in {sign}, and is read as written: 82.5{sign} is 82.5.")
    if True in negatives:
        found.notes.append(f"In {heading!r}, numbers in parentheses are read as negative.")
    if shown := [flag for flag in flags if flag]:
        found.notes.append(
            f"{where(flags[shown[0]])}: flags beside the numbers ({', '.join(shown[:8])}) were "
            "ignored, and the numbers kept."
        )
    return found
