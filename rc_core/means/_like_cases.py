"""A treatment that is as good as random only among cases with like controls."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._types import Floats, Integers
from rc_core._numerics._design import with_intercept
from rc_core._numerics._levels import Levels
from rc_core._numerics._leverage import kept_share
from rc_core._numerics._passes import Rows, columns_of, filled, products
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import Survey

#: A chance of treatment within this of 0 or 1 counts as no overlap, and is cut there.
RARE = 0.02
#: Bounds from fewer rows of each arm than this would be narrowed by noise.
_ROWS_PER_STRATUM, _MOST_STRATA = 75, 16


@dataclass(frozen=True)
class LikeCases:
    """The mean effect, and what makes each arm stand for all cases.

    Attributes
    ----------
    weights : each row's mass over the chance of its own arm
    strata : numbers shared by rows whose controls promise a like y
    alone : the share of cases that have hardly any like them in the other arm
    """

    mean: float
    error: float
    freedom: float
    weights: Floats
    strata: Integers
    alone: float


def _terms(controls: Floats, rows: int) -> Floats:
    """With squares and cubes of the continuous ones, and products, as far as `rows` can carry."""
    z = (controls - controls.mean(axis=0)) / controls.std(axis=0)
    smooth = np.arcsinh(z[:, [len(np.unique(column)) > 4 for column in z.T]] / 2) * 2
    first, second = np.triu_indices(z.shape[1] * (z.shape[1] < 12), 1)
    for more in (smooth**2, smooth**3, z[:, first] * z[:, second]):
        z = np.hstack([z, more]) if rows >= 15 * (z.shape[1] + more.shape[1]) else z
    return with_intercept(z)


def _chances(design: Floats, levels: Levels, arm: Floats, mass: Floats) -> Floats:
    """A logistic regression, with a slight ridge that keeps it finite."""
    from scipy import special

    size = design.shape[1]
    ridge = np.concatenate(
        [[0.0], np.full(size - 1, 0.5), np.full(levels.width, 0.5 / (levels.width + 1))]
    )
    weights, terms = np.zeros(len(ridge)), columns_of(design)
    for _ in range(60):
        chances = special.expit(levels.times(design, weights))
        both = Rows.stack(
            [terms * (spread := mass * chances * (1 - chances)), mass * (arm - chances)]
        )
        system = products(terms, both) + np.column_stack(
            [np.diag(ridge[:size]), -(ridge * weights)[:size]]
        )
        own = np.empty((0, size + 1))
        if levels:  # whose block of the curvature is diagonal, and is eliminated first
            sums = levels.totals(Rows.stack([both, spread]))
            sums[:, size] -= (ridge * weights)[size:]
            own = sums[:, :-1] / (sums[:, -1] + ridge[size:])[:, None]
            system -= sums[:, :size].T @ own
        step = np.linalg.solve(system[:, :-1], system[:, -1])
        step = np.append(step, own @ np.append(-step, 1))
        weights += step / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < 1e-9:
            break
    return np.asarray(special.expit(levels.times(design, weights)))


def _strata(scores: Floats, arm: Integers, count: int) -> Integers:
    """Cut where both arms have rows, and never between equal scores."""
    rarer = scores[arm == np.bincount(arm).argmin()]
    edges = np.unique(np.quantile(rarer, np.arange(1, count) / count, method="lower"))
    kept, low = [], -np.inf
    for edge in edges:
        sides = (arm[(scores > low) & (scores <= edge)], arm[scores > edge])
        if min(np.bincount(side, minlength=2).min() for side in sides) >= _ROWS_PER_STRATUM / 3:
            kept.append(low := edge)
    return np.searchsorted(kept, scores)


def like_cases(
    arm: Integers, y: Floats, controls: Floats, levels: Levels, survey: Survey
) -> LikeCases:
    """By augmented inverse weighting: right if either y's mean or the chance of treatment is."""
    from scipy import special

    n, least, mass = len(y), int(np.bincount(arm).min()), np.broadcast_to(survey.mass, len(y))
    levels, cells = replace(levels, behind=0), levels.codes if levels else np.zeros(n, np.intp)
    for column in controls.T:
        values, codes = np.unique(column, return_inverse=True)
        cells = np.unique(cells * len(values) + codes, return_inverse=True)[1]
    counts = np.bincount(2 * cells + arm, minlength=2 * cells.max() + 2)
    if exact := counts.min() >= 2 and len(counts) <= min(n / 10, 200):
        design, levels = np.ones((n, 1)), Levels(cells, int(cells.max()))
        chances = (np.bincount(cells, mass * arm) / np.bincount(cells, mass))[cells]
    else:
        chances = _chances(
            design := _terms(controls, least - levels.width), levels, arm.astype(float), mass
        )
    alone = float(mass @ (np.abs(chances - 0.5) > 0.5 - RARE) / n)
    own = np.where(arm, chances, 1 - chances)
    inverse = 1 / (own if exact else np.maximum(own, RARE / 2))
    fitted, moves = np.empty((2, n)), np.zeros(n)
    for side, sign in enumerate((-1, 1)):
        rows = arm == side
        table, seen = Rows.stack([design[rows].T, y[rows]]), levels.take(np.flatnonzero(rows))
        line = Regression(table, (mass * inverse)[rows], levels=seen)
        coefficients = line.coefficients.copy()
        if levels:  # one that this arm lacks is taken to be ordinary
            effects = levels.split(coefficients)[1]
            lacking = np.bincount(seen.codes, minlength=levels.width + 1)[1:] == 0
            effects[lacking] = np.append(0, effects)[seen.codes].mean()
        fitted[side] = levels.times(design, coefficients)
        # Weighted so, the residuals add nothing to the estimate, which is the mean of the fit.
        loadings = line.loadings(sign * levels.mean(design, survey))
        moves[rows] = filled(loadings * line.residuals / kept_share(line.leverage).sqrt())[0]
    mean = float(survey.mean(effects := fitted[1] - fitted[0]))
    totals = survey.totals((moves + mass * (effects - mean) / n)[:, None]).T
    error = math.sqrt(max(survey.products(totals)[0, 0], 0))

    # Controls that say nothing of y get one stratum, since they could only narrow it by chance.
    kept = np.sum((y - np.where(arm, *fitted[::-1])) ** 2)
    total = sum(np.var(y[arm == side]) * np.sum(arm == side) for side in (0, 1))
    terms, rest = 2 * (line.count - 1), max(n - 2 * line.count, 1)
    telling = (
        special.fdtrc(terms, rest, max(total - kept, 0) / terms / (kept / rest + 1e-300)) < 1e-3
    )
    scores = fitted.mean(axis=0)
    count = min(max(least // _ROWS_PER_STRATUM, 1), _MOST_STRATA) if telling else 1
    strata = cells if exact and telling and counts.min() >= 20 else _strata(scores, arm, count)
    return LikeCases(mean, error, min(rest, survey.most_freedom), mass * inverse, strata, alone)
