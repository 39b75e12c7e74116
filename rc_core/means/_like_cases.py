"""A treatment that is as good as random only among cases with like controls."""

import math
from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats, Integers
from rc_core._numerics._design import with_intercept
from rc_core._numerics._leverage import kept_share
from rc_core._numerics._passes import filled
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


def _chances(design: Floats, arm: Floats, mass: Floats) -> Floats:
    """A logistic regression, with a slight ridge that keeps it finite."""
    from scipy import special

    weights, ridge = np.zeros(design.shape[1]), np.diag([0.0] + [0.5] * (design.shape[1] - 1))
    for _ in range(60):
        chances = special.expit(design @ weights)
        curvature = design.T * (mass * chances * (1 - chances)) @ design + ridge
        step = np.linalg.solve(curvature, design.T @ (mass * (arm - chances)) - ridge @ weights)
        weights += step / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < 1e-9:
            break
    return np.asarray(special.expit(design @ weights))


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


def like_cases(arm: Integers, y: Floats, controls: Floats, survey: Survey) -> LikeCases:
    """By augmented inverse weighting: right if either y's mean or the chance of treatment is."""
    from scipy import special

    n, least, mass = len(y), int(np.bincount(arm).min()), np.broadcast_to(survey.mass, len(y))
    cells = np.unique(controls, axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(2 * cells + arm, minlength=2 * cells.max() + 2)
    if exact := counts.min() >= 2 and len(counts) <= min(n / 10, 200):
        design = np.eye(cells.max() + 1)[cells]
        chances = (np.bincount(cells, mass * arm) / np.bincount(cells, mass))[cells]
    else:
        chances = _chances(design := _terms(controls, least), arm.astype(float), mass)
    alone = float(mass @ (np.abs(chances - 0.5) > 0.5 - RARE) / n)
    own = np.where(arm, chances, 1 - chances)
    inverse = 1 / (own if exact else np.maximum(own, RARE / 2))
    fitted, moves = np.empty((2, n)), np.zeros(n)
    for side, sign in enumerate((-1, 1)):
        rows = arm == side
        line = Regression.of(design[rows], y[rows], (mass * inverse)[rows])
        fitted[side] = design @ line.coefficients
        # Weighted so, the residuals add nothing to the estimate, which is the mean of the fit.
        loadings = line.loadings(sign * survey.mean(design))
        moves[rows] = filled(loadings * line.residuals / kept_share(line.leverage).sqrt())[0]
    mean = float(survey.mean(effects := fitted[1] - fitted[0]))
    totals = survey.totals((moves + mass * (effects - mean) / n)[:, None]).T
    error = math.sqrt(max(survey.products(totals)[0, 0], 0))

    # Controls that say nothing of y get one stratum, since they could only narrow it by chance.
    kept = np.sum((y - np.where(arm, *fitted[::-1])) ** 2)
    total = sum(np.var(y[arm == side]) * np.sum(arm == side) for side in (0, 1))
    terms, rest = 2 * (design.shape[1] - 1), max(n - 2 * design.shape[1], 1)
    telling = (
        special.fdtrc(terms, rest, max(total - kept, 0) / terms / (kept / rest + 1e-300)) < 1e-3
    )
    scores = fitted.mean(axis=0)
    count = min(max(least // _ROWS_PER_STRATUM, 1), _MOST_STRATA) if telling else 1
    strata = cells if exact and telling and counts.min() >= 20 else _strata(scores, arm, count)
    return LikeCases(mean, error, min(rest, survey.most_freedom), mass * inverse, strata, alone)
