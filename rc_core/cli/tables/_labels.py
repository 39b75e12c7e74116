"""Columns of labels."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._arrays import is_missing
from rc_core._base._errors import warn
from rc_core.cli.tables._cells import fold
from rc_core.cli.tables._numbers import is_missing_text, is_number_text, looks_numeric


def _label(cell: Any) -> str:
    """'' for a missing label."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if is_missing(cell) or is_missing_text(str(cell)):
        return ""
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def has_label(cells: Sequence[Any], label: str) -> bool:
    return label in map(_label, set(cells))


def is_words(cells: Sequence[Any], missing: Collection[str]) -> bool:
    """Whether a column is text throughout. A stray word among numbers is an error instead."""
    if any(looks_numeric(str(cell)) for cell in cells[:50]):
        return False
    labels = [label for label in map(_label, set(cells)) if label and label not in missing]
    words = sum(label[0].isalpha() and not re.search(r"\d[.,]\d", label) for label in labels)
    return 2 * words > len(labels) and not any(map(is_number_text, labels))


def _warn_of_twins(labels: Collection[str], heading: str) -> None:
    seen: dict[str, str] = {}
    twins = [
        f"{first!r} and {label!r}"
        for label in labels
        if (first := seen.setdefault(fold(label).strip(" .,;:*'\"`´’†") or label, label)) != label
        and not is_number_text(label)
    ]
    if twins:
        warn(
            f"In {heading!r}, these differ only in case or stray marks, and were kept apart: "
            f"{'; '.join(twins[:5])}{'; ...' * (len(twins) > 5)}.",
            UserWarning,
        )


def read_labels(
    cells: Sequence[Any], heading: str, missing: Collection[str], na_is_missing: bool
) -> NDArray[Any]:
    """Among short codes in capitals, NA is one of them, unless the file shows otherwise."""
    known = {cell: _label(cell) for cell in dict.fromkeys(cells)}
    known = {cell: "" if label in missing else label for cell, label in known.items()}
    labels = dict.fromkeys(filter(None, known.values()))
    lengths = [len(label) for label in labels if re.fullmatch("[A-Z]{2,5}", label)]
    among_codes = 2 * len(lengths) > len(labels) and set(lengths) != {3}
    if among_codes and not na_is_missing and "NA" not in missing:
        for cell in [cell for cell in known if str(cell).strip() == "NA"]:
            known[cell] = "NA"
            warn(f"In {heading!r}, NA is read as a label. --missing NA drops it.", UserWarning)
    _warn_of_twins(labels, heading)
    return np.array([known.get(cell, "") for cell in cells], dtype=object)
