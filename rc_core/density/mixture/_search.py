"""Choosing and averaging Gaussian mixtures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._progress import tracked
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._survey import Survey
from rc_core.density._frame import Whitened
from rc_core.density.mixture._families import Family, Joint, Product, Rows

SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24)
#: Each size is fitted with components of nearly one shape, and then with shapes of their own.
_ALIKE, _FREE, _INDEPENDENT = 150.0, 3.0, 10.0
#: The price of a parameter, in log-likelihood. It is above AIC's 1 because a wrong detail costs
#: more in the coefficients' density than in the law of y, which blurs it.
_PRICE = 1.75
_MAX_PRODUCT = 128
_TRIAL_ITERATIONS = 12
LEAST_VARIANCE = 1e-4
_LEAST_WEIGHT = 0.005


@dataclass(frozen=True, eq=False)
class Candidate(Frozen):
    family: Family
    parameters: Floats
    table: Floats
    objective: float
    score: float
    freedom: float
    converged: bool


def optimum(family: Family, rows: Rows, start: Floats, iterations: int) -> Candidate:
    from scipy import optimize

    # In these units the curvature is near 1, which is what L-BFGS assumes at first.
    unit = math.sqrt(rows.effective)

    def objective(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = family.objective(rows, scaled / unit)
        return value, gradient / unit

    # The stop is a gain of about 0.002 in log-likelihood, whatever the number of rows.
    options = {"maxiter": iterations, "ftol": 0.002 / rows.effective, "gtol": 1e-3, "maxcor": 20}
    found = optimize.minimize(objective, start * unit, jac=True, method="L-BFGS-B", options=options)
    parameters = found.x / unit
    table = family.table(rows, parameters)
    freedom = family.freedom(rows, table)
    score = rows.log_likelihood(table)[0] - _PRICE * freedom
    converged = bool(found.success or np.abs(found.jac).max() < 0.05)
    return Candidate(family, parameters, table, float(found.fun), score, freedom, converged)


def _best_start(family: Family, rows: Rows, starts: Sequence[Floats], iterations: int) -> Candidate:
    trials = [optimum(family, rows, start, min(_TRIAL_ITERATIONS, iterations)) for start in starts]
    return optimum(
        family, rows, min(trials, key=lambda trial: trial.objective).parameters, iterations
    )


def _joint_candidates(
    rows: Rows, sizes: Sequence[int], iterations: int, rng: np.random.Generator
) -> Iterator[Candidate]:
    """Ever larger mixtures, until two sizes running are clearly worse than the best."""
    best, stale, parent = -math.inf, 0, None
    for size in sizes:
        family = Joint(rows.random, size, _ALIKE)
        starts = [
            family.scattered(rows.fixed, rng) for _ in range(1 if size == 1 else 2 if parent else 6)
        ]
        if parent:
            starts.append(family.split(parent.parameters, parent.family.size, rng))
        parent = _best_start(family, rows, starts, iterations)
        found = [parent]
        if size > 1:
            found.append(
                optimum(replace(family, shared=_FREE), rows, parent.parameters, iterations)
            )
        yield from found
        score = max(candidate.score for candidate in found)
        best, stale = max(best, score), 0 if score > best else stale + 1
        if stale >= 2 and score < best - 8:
            return


def _independent_candidates(
    rows: Rows, size: int | None, iterations: int, rng: np.random.Generator
) -> Iterator[Candidate]:
    """Give one coefficient at a time another component, while that pays."""
    family = Product((Joint(1, size or 1, _INDEPENDENT),) * rows.random)
    starts = [
        np.concatenate([*(f.scattered(0, rng) for f in family.factors), np.zeros(rows.fixed)])
        for _ in range(6 if size else 1)
    ]
    current = _best_start(family, rows, starts, iterations)
    yield current
    while size is None:
        larger = []
        for j, factor in enumerate(family.factors):
            grown, pieces = replace(factor, size=factor.size + 1), family.pieces(current.parameters)
            product = Product((*family.factors[:j], grown, *family.factors[j + 1 :]))
            if product.size <= _MAX_PRODUCT:
                options = grown.split(pieces[j], factor.size, rng), grown.scattered(0, rng)
                starts = [np.concatenate([*pieces[:j], own, *pieces[j + 1 :]]) for own in options]
                larger.append((_best_start(product, rows, starts, iterations), product))
        yield from (candidate for candidate, _ in larger)
        if not larger or max(candidate.score for candidate, _ in larger) <= current.score:
            return
        current, family = max(larger, key=lambda pair: pair[0].score)


def shares(candidates: Sequence[Candidate]) -> Floats:
    """Weights for averaging. Scores of larger mixtures are noisier, so they are tempered more."""
    scores = np.array([candidate.score for candidate in candidates])
    temperature = max(candidates[int(scores.argmax())].freedom / 5, 1.0)
    weights = np.exp((scores - scores.max()) / temperature)
    weights[weights < _LEAST_WEIGHT] = 0
    return np.asarray(weights / weights.sum())


def worth_keeping(candidates: Sequence[Candidate]) -> tuple[Candidate, ...]:
    return tuple(c for c, share in zip(candidates, shares(candidates), strict=True) if share)


def rows_of(whitened: Whitened, threads: int | None, survey: Survey | None = None) -> Rows:
    """No component may be narrower than y's rounding, or it would settle on a single value."""
    blur = 0.6 * whitened.rounding
    blur = blur * min(1.0, 0.7 / (float(np.linalg.norm(blur)) or 1.0))
    floor = np.outer(blur, blur) + LEAST_VARIANCE * np.eye(whitened.random)
    survey = Survey() if survey is None or survey.plain else survey.take(whitened.kept)
    return Rows(
        whitened.data, whitened.random, floor[np.tril_indices(whitened.random)], threads, survey
    )


def subsample(rows: Rows, count: int, rng: np.random.Generator) -> Rows:
    if len(rows) <= count:
        return rows
    return rows.take(np.sort(rng.choice(len(rows), count, replace=False)))


def fit_candidates(
    rows: Rows,
    size: int | None,
    independent: bool,
    iterations: int,
    rng: np.random.Generator,
    progress: bool,
) -> tuple[Candidate, ...]:
    sample = subsample(rows, rows.search_rows, rng)
    if independent:
        search = _independent_candidates(sample, size, iterations, rng)
    else:
        sizes = [size] if size else [k for k in SIZES if k == 1 or 10 * k <= sample.effective]
        search = _joint_candidates(sample, sizes, iterations, rng)
    candidates = list(tracked(search, None, "mixtures", progress))
    if sample is rows:
        return worth_keeping(candidates)
    # More rows will support more parameters, so the price counts for less here.
    relief = _PRICE * (1 - len(sample) / len(rows)) / 2
    finalists = sorted(candidates, key=lambda c: -c.score - relief * c.freedom)[:3]
    finalists = list(
        tracked(
            (optimum(c.family, rows, c.parameters, iterations) for c in finalists),
            len(finalists),
            "refits",
            progress,
        )
    )
    return worth_keeping(finalists)
