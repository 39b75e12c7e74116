"""Responses that a line with continuous coefficients describes badly."""

import numpy as np

from rc_core._base._summary import figure
from rc_core._base._types import Floats

#: At least this share of the rows on the least or the greatest value makes a pile.
_PILE = 0.05


def piles(y: Floats) -> tuple[float | None, float | None]:
    """The least and the greatest value, each if many rows lie on it."""
    values, counts = np.unique(y, return_counts=True)
    low, high = (
        float(values[end])
        if len(values) > 10 and counts[end] >= max(3 * counts[inner].max(), 10, _PILE * len(y))
        else None
        for end, inner in ((0, slice(1, 4)), (-1, slice(-4, -1)))
    )
    return low, high


def response_note(y: Floats, name: str) -> str | None:
    """What kind of variable y is and what that means for the model, if it is not a plain one."""
    values = np.unique(y)
    if len(values) == 2:
        return (
            f"{name} takes only the values {figure(values[0])} and {figure(values[1])}, which "
            "random lines cannot produce over a range of x. The average slope is a change in "
            "probability, and the spread of the slopes has no meaning."
        )
    whole = (values % 1 == 0).all() and values[0] == 0
    if len(values) > 2 and whole and len(values) <= 60 and np.median(y) <= 10:
        return (
            f"{name} is a count. Its scatter changes with its mean, which this model would take "
            "for a random slope; a model for counts may suit it better."
        )
    for bound in (bound for bound in piles(y) if bound is not None):
        return (
            f"{name} is piled at a bound: {np.mean(y == bound):.0%} of the rows are "
            f"{figure(bound)}. "
            "Lines cannot stop at a bound, so the pile distorts their spread; a model for "
            "censored data may suit it better."
        )
    return None
