"""Plain-text summaries."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from rc_core import _storage

WIDTH = 88


class Summary(str):
    """Text that shows as itself at the prompt and in notebooks."""

    html = ""

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _storage.create, ("Summary", str(self)), vars(self)

    def _repr_html_(self) -> str:
        # These classes keep MathJax from reading a name such as "$a$" as a formula.
        body = self.html or f"<pre>{escape(self)}</pre>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _with_html(text: str, html: str) -> Summary:
    shown = Summary(text)
    shown.html = html
    return shown


def figure(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return "n/a"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def estimate(value: float, error: float) -> str:
    """'value ± error', with enough digits of the value for the error to show."""
    digits = 4
    if value and 0 < error < abs(value) < math.inf:
        digits = min(max(digits, int(math.log10(abs(value)) - math.log10(error)) + 3), 16)
    return f"{figure(value, digits)} ± {figure(error, 2)}"


def span(low: float, high: float, digits: int = 4) -> str:
    """'low to high', with enough digits to tell them apart."""
    if 0 < high - low < math.inf:
        needed = math.log10(max(abs(low), abs(high))) - math.log10(high - low)
        digits = min(max(digits, math.ceil(needed) + 2), 16)
    return f"{figure(low, digits)} to {figure(high, digits)}"


def shares(ends: tuple[float, float]) -> str:
    """Rounded outward, so that the range holds what it held."""
    low, high = math.floor(100 * ends[0] + 1e-9), math.ceil(100 * ends[1] - 1e-9)
    return f"{low}% to {high}%"


def pvalue_text(pvalue: float) -> str:
    if 0.0495 <= pvalue < 0.0505:  # on which side of 5% it is
        return f"p = {pvalue:.3g}"
    return "p < 0.0001" if pvalue < 1e-4 else f"p = {pvalue:.2g}"


def printable(text: object) -> str:
    """Names come from users' files, and must not carry control codes to a terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns of text: the first flush left, the others flush right."""
    cells = [
        [figure(cell) if isinstance(cell, float) else printable(cell) for cell in row]
        for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    text = "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * (len(cells) - 1), cells, strict=True)
    )
    return _with_html(text, f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>")


def paragraph(text: str, prefix: str = "") -> str:
    return textwrap.fill(
        printable(text), WIDTH, initial_indent=prefix, subsequent_indent=" " * len(prefix)
    )


def rows_used(n: int, dropped: int) -> str:
    return f"{n:,} rows" + (f" ({dropped:,} dropped for missing values)" if dropped else "")


def summary(*blocks: str, notes: Iterable[str] = ()) -> Summary:
    remarks = "\n".join(paragraph(note, "- ") for note in notes)
    shown = [block for block in (*blocks, remarks) if block]
    html = (getattr(block, "html", "") or f"<pre>{escape(block)}</pre>" for block in shown)
    return _with_html("\n\n".join(shown), "".join(html))
