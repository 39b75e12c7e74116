"""Design matrices."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats

INTERCEPT_NAME = "intercept"


def require_independent(gram: Floats, names: Sequence[str], also: str = "") -> None:
    """Name the first column that is a combination of earlier ones, from their cross products."""
    size = np.sqrt(gram.diagonal())
    if len(names) > 20 and size.all():  # a sound table's columns need not be tried one by one
        with suppress(np.linalg.LinAlgError):
            if np.linalg.cholesky(gram / size / size[:, None]).diagonal().min() > 1e-5:
                return
    for j, name in enumerate(names):
        if not size[j] > 0:
            raise IdentificationError(
                f"Column {name!r} is constant, so its coefficient cannot be told. Remove it."
            )
        if not j:
            continue
        correlation = gram[: j + 1, : j + 1] / size[: j + 1] / size[: j + 1, None]
        weights = np.linalg.solve(correlation[:j, :j], correlation[:j, j])
        if 1 - weights @ correlation[:j, j] < 1e-11:
            partners = ", ".join(
                repr(names[i]) for i in np.flatnonzero(np.abs(weights) > 1e-5).tolist()
            )
            raise IdentificationError(
                f"Column {name!r} is collinear with {partners}{also}. Remove one of them."
            )


def with_intercept(x: Floats, intercept: bool = True) -> Floats:
    if not intercept:
        return x
    columns = x if x.ndim == 2 else x[:, None]
    design = np.ones((len(x), 1 + columns.shape[1]), order="F")
    design[:, 1:] = columns
    return design
