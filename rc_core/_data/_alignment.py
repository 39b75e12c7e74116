"""Rows are paired by position, so labels that say otherwise must not pass unremarked."""

from collections.abc import Iterable
from typing import Any

from rc_core._base._errors import InputError, warn


def check_aligned(indexes: Iterable[tuple[str, Any]]) -> None:
    """Of columns of one length: what each is called, and its pandas index or None."""
    distinct: list[tuple[str, Any]] = []
    for name, index in indexes:
        if index is not None and not any(index is i or index.equals(i) for _, i in distinct):
            distinct.append((name, index))
    for at, (name, index) in enumerate(distinct):
        for earlier, other in distinct[:at]:
            if (
                index.nlevels == other.nlevels
                and index.isin(other).all()
                and other.isin(index).all()
            ):
                raise InputError(
                    f"{earlier} and {name} have the same pandas index in different orders, and "
                    "rows are paired by position. Align them first, or pass .to_numpy()."
                )
    if len(distinct) > 1:
        warn(
            f"{distinct[0][0]} and {distinct[1][0]} have different pandas index labels, and their "
            "rows are paired by position. To align them by label, put them in one frame and pass "
            'data= with missing="drop". If position is meant, as for a lag, pass .to_numpy().',
            UserWarning,
        )
