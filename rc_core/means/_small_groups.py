"""Groups that a method cannot use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import IdentificationWarning, InputError, warn
from rc_core._data import Table


def without_groups(
    columns: Table, unfit: NDArray[np.bool_], cause: str, policy: str
) -> tuple[Table, tuple[Any, ...], str]:
    """Refuse the `unfit` groups, or leave them out with a warning that is returned too."""
    groups = columns.groups
    assert groups is not None
    found = f"Group{'s' * (int(unfit.sum()) > 1)} {groups.listing(unfit)}: {cause}."
    if policy == "raise" or unfit.all():
        way_out = (
            "No group is left." if unfit.all() else "Pass small_groups='drop' to leave them out."
        )
        raise InputError(f"{found} {way_out}")
    keep = ~unfit[groups.codes]
    note = f"{found} Left out, with {len(keep) - int(keep.sum()):,} rows."
    warn(note, IdentificationWarning)
    return columns.take(keep), tuple(groups.labels[unfit].tolist()), note
