"""Results as pandas frames."""

from collections.abc import Sequence
from typing import Any

from rc_core._base import _extras


def tidy(names: Sequence[Any], /, **columns: Any) -> Any:
    """A row for each name, with the estimate in the first column."""
    pandas = _extras.require("pandas", "io")
    return pandas.DataFrame(
        columns, index=pandas.Index(names, name="term", tupleize_cols=False), copy=True
    )
