"""Standard errors of a fitted mixture, from the curvature of its likelihood."""

from collections.abc import Callable

import numpy as np

from rc_core._base._types import Floats
from rc_core._mixture._families import Family, Tied
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood, summed

_STEP = 1e-4


def law_at(family: Family | Tied, data: Likelihood, point: Floats) -> tuple[MixtureLaw, Floats]:
    if isinstance(family, Tied):
        law, own = family.law(data, point)
        return law, own if family.size > 1 else own[0]
    return MixtureLaw.from_table(family.compiled(data).table(point), data.random)


def error_directions(
    family: Family | Tied,
    data: Likelihood,
    point: Floats,
    threads: int | None = 1,
    robust: bool = False,
) -> Floats:
    """Rows that are the parameters' independent errors: of the inverse curvature, or with weights,
    clusters or `robust` of the sandwich."""
    compiled, sums, steps = (
        family.compiled(data),
        summed(data.native(), threads),
        _STEP * np.eye(len(point)),
    )
    up, down = (
        np.array([compiled.objective(sums, point + h)[1] for h in side]) for side in (steps, -steps)
    )
    values, vectors = np.linalg.eigh((up - down + (up - down).T) / (4 * _STEP))
    held = values > 1e-10 * values[-1]
    root, survey = vectors[:, held] / np.sqrt(values[held]), data.survey
    if survey.plain and not robust:
        return np.asarray(root.T)
    up, down = (
        np.array([data.logs(*law_at(family, data, point + h)) for h in side])
        for side in (steps, -steps)
    )
    scores = (up - down) / (2 * _STEP) * (1 if (w := survey.likelihood_weights) is None else w)
    values, vectors = np.linalg.eigh(survey.products(root.T @ survey.totals(scores.T).T))
    return np.asarray((root @ vectors * np.sqrt(values.clip(0))).T)


def moves(function: Callable[[Floats], Floats], point: Floats, directions: Floats) -> Floats:
    """How `function` moves along each of those (the delta method), as rows."""
    return np.array([function(point + h) - function(point - h) for h in 1e-3 * directions]) / 2e-3
