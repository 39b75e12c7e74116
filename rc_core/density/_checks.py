"""Whether x can tell the coefficients apart."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._arrays import as_finite
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._types import Floats
from rc_core._numerics._blocks import inner
from rc_core._numerics._design import require_independent
from rc_core._numerics._levels import Levels
from rc_core._numerics._passes import Rows, products
from rc_core._numerics._scaling import Scaling
from rc_core._numerics._variance_function import fit_variance_function, quadratic_rows

#: The check of a slope's spread looks at this many rows at most.
_ROWS = 200_000


def origin_of(
    center: Any, means: Callable[[], Floats], slopes: int, columns: int, intercept: bool
) -> Floats:
    """Where the intercept is taken: a value for each regressor, and then for each control."""
    named = isinstance(center, str) and _options.choice(center, "center", ("mean",))
    origin = means() if named else as_finite(center, "center")
    if not (named or origin.shape in ((), (slopes,))) or (origin.any() and not intercept):
        raise InputError(
            "center must be 'mean', a number or one for each regressor, and needs an intercept."
        )
    return origin if named else np.append(origin + np.zeros(slopes), np.zeros(columns - slopes))


def require_variation(
    x: Floats, names: Sequence[str], intercept: bool, fixed: Sequence[str]
) -> None:
    if x.shape[1] + intercept - len(fixed) > 1:
        for name, column in zip(names, x.T, strict=True):
            between = (column > column.min()) & (column < column.max())
            if name not in fixed and not between.any():
                raise IdentificationError(
                    f"{name} has fewer than three distinct values, which cannot separate its "
                    "slope's spread from its link with the intercept. With method='mixture', "
                    "fixed= holds that slope constant."
                )
    if not x.size:
        return
    centered = x - x.mean(axis=0) * intercept
    sizes = np.maximum(np.abs(centered).max(axis=0), 1e-300)
    centered = centered * (np.ptp(x, axis=0) > 0 if intercept else 1) / sizes
    require_independent(inner(centered, centered), names)


def faint_slopes(
    x: Floats, levels: Levels, y: Floats, names: Sequence[str], fixed: Sequence[str]
) -> list[str]:
    """A warning for each slope whose variance, over this range of x, is lost in the intercept's."""
    step = -(-len(y) // _ROWS)
    scaling = Scaling.robust(x[::step], y[::step])
    table, random = scaling.table(x[::step], y[::step]), np.array([n not in fixed for n in names])
    chosen = np.append(True, random[: x.shape[1]])
    design, controls = table[np.flatnonzero(chosen)], table[np.flatnonzero(~chosen)]
    found = fit_variance_function(
        design, table[-1], controls, levels=levels.take(slice(None, None, step))
    )
    scaled = Rows.stack([quadratic_rows(design), found.line.residuals.square()]) / found.variance
    gram = products(Rows.stack([scaled, 1.0]))
    inverse = np.linalg.pinv(gram[:-2, :-2], hermitian=True)
    estimates = inverse @ gram[:-2, -2]
    # Not the sandwich: heavy tails would make every slope look doubtful.
    errors = np.sqrt(2 * inverse.diagonal()) * gram[-2, -1] / table.n
    first, second = np.triu_indices(design.width)
    notes = []
    for j, at in zip(
        np.flatnonzero(random).tolist(), np.flatnonzero(first == second)[1:], strict=True
    ):
        if estimates[at] < 2.5 * errors[at]:
            notes.append(
                f"The data cannot separate the spread of the slope on {names[j]} from the "
                f"intercept's: either that slope or {names[j]} itself varies too little. Along "
                "it, the density shows the smoothing more than the data; see std_interval."
            )
    return notes
