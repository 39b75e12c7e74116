"""Whether x can tell the coefficients apart."""

from collections.abc import Sequence

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._blocks import inner
from rc_core._numerics._design import require_independent, with_intercept
from rc_core._numerics._variance_function import (
    fit_variance_function,
    quadratic_terms,
    robust_frame,
)

#: The check of a slope's spread looks at this many rows at most.
_ROWS = 200_000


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
    centered = x - x.mean(axis=0) * intercept
    centered = (
        centered
        * (np.ptp(x, axis=0) > 0 if intercept else 1)
        / np.maximum(np.abs(centered).max(axis=0), 1e-300)
    )
    require_independent(inner(centered, centered), names)


def faint_slopes(x: Floats, y: Floats, names: Sequence[str], fixed: Sequence[str]) -> list[str]:
    """A warning for each slope whose variance, over this range of x, is lost in the intercept's."""
    step = -(-len(y) // _ROWS)
    (middle, scale), (y_middle, y_scale) = robust_frame(x[::step]), robust_frame(y[::step])
    xs, random = (x[::step] - middle) / scale, np.array([name not in fixed for name in names])
    design = with_intercept(xs[:, random])
    line = fit_variance_function(design, (y[::step] - y_middle) / y_scale, xs[:, ~random])
    terms, squares = (
        quadratic_terms(design) / line.variance[:, None],
        line.residuals**2 / line.variance,
    )
    inverse = np.linalg.pinv(inner(terms, terms), hermitian=True)
    estimates = inverse @ inner(terms, squares)
    # Not the sandwich: heavy tails would make every slope look doubtful.
    errors = np.sqrt(2 * inverse.diagonal()) * squares.mean()
    first, second = np.triu_indices(design.shape[1])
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
