"""The best of many climbs, among those that end with classes that are really there."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._progress import tracked
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._likelihoods._classes import ClassedGroups
from rc_core._mixture._families import Tied
from rc_core._mixture._search import climb, searching
from rc_core._numerics._variance_function import lower_entries
from rc_core._numerics.groups._fitted import best_correlation
from rc_core.classes._model import ClassModel

#: Maxima within this much log-likelihood of each other count as the same.
_SAME = 0.02
_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class Maximum(Frozen):
    """`reached` of the `starts` led here. Those that ended higher, but degenerate, are
    `spurned`."""

    family: Tied
    point: Floats
    loglik: float
    converged: bool
    reached: int = 1
    starts: int = 1
    spurned: tuple[str, ...] = ()
    correlation: float = 0.0


def _start(
    model: ClassModel, family: Tied, data: ClassedGroups, rng: np.random.Generator
) -> Floats:
    """Each class's line is that of a few groups, drawn at random."""
    p, size = data.random, family.size
    few = math.ceil(rng.choice([1, 1, 3]) * (p + 0.5) / (data.freedom.mean() + 1))
    stats = data.stats[rng.integers(len(data), size=(size, few))].reshape(
        size, -1, data.stats.shape[2]
    )
    products = stats[:, :, :p].transpose(0, 2, 1) @ stats
    means = np.linalg.solve(products[:, :, :p] + 0.2 * np.eye(p), products[:, :, -1:])[:, :, 0]
    factor, kept = np.zeros((p, p)), rng.uniform(0.2, 0.9) if size > 1 else 1
    factor[: model.varying, : model.varying] = np.linalg.cholesky(
        kept * model.spread + 0.01 * np.eye(model.varying)
    )
    cells = np.zeros((size, len(family.kinds)))
    cells[:, 1 : 1 + p], cells[:, -p * (p + 1) // 2 :] = (
        means * (size > 1),
        factor[lower_entries(p)],
    )
    cells[:, 1 + p + data.controls] = math.log(kept) * (not model.varying)
    return family.point(cells)


def _fault(family: Tied, data: ClassedGroups, point: Floats) -> str | None:
    law, own = family.law(data, point)
    shares = data.odds(law.weights, own, data.covariates[:5000]).mean(axis=0)
    rows, errors = shares * (data.freedom.sum() + len(data)), own[:, data.controls]
    if (shares * len(data)).min() < 0.9 or rows.min() < data.random + 1:
        return "a class empties"
    # With a variance of its own, a class can lie along a few rows, and gain without limit.
    if errors.min() < -20 or np.any((errors < errors.max() - 5) & (rows < 5 * data.random + 5)):
        return "a class's error variance collapses"
    table = np.column_stack([law.means, errors, law.covariances.reshape(len(own), -1)])
    if any(np.abs(a - b).max() < 0.02 for a, b in combinations(table, 2)):
        return "two classes become one"
    return None


def _climbed(family: Tied, data: ClassedGroups, tolerance: float, *more: Any) -> Maximum:
    point, value, converged = climb(family, data, *more, tolerance=tolerance)
    return Maximum(family, point, -value, converged)


def search(
    model: ClassModel,
    data: ClassedGroups,
    size: int,
    starts: int,
    rng: np.random.Generator,
    threads: int | None,
    progress: bool | None = False,
) -> Maximum:
    """Starts are drawn on one thread in a fixed order, and climb on a sample of many groups."""
    family, starts = model.family(size), starts if size > 1 else 1
    sample = data.subsample(1500 if len(data) <= 20_000 and data.freedom.any() else 5000, rng)
    points = [_start(model, family, sample, rng) for _ in range(starts)]
    with searching(threads) as (start, halt):
        jobs = [
            start(partial(_climbed, family, sample, 2e-4, p, _ITERATIONS, halt)) for p in points
        ]
        ends = sorted(
            (job() for job in tracked(jobs, starts, "starts", progress)), key=lambda m: -m.loglik
        )
    peaks: list[Maximum] = []
    spurned: list[str] = []
    for end in ends:
        if peaks and peaks[-1].loglik - end.loglik < _SAME:
            peaks[-1] = replace(peaks[-1], reached=peaks[-1].reached + 1)
        elif fault := _fault(family, sample, end.point):
            spurned += [fault] * (not peaks)
        else:
            peaks.append(end)
    # On a sample, maxima that are close may change places.
    gap, found = _SAME if sample is data else 8.0, list[Maximum]()
    for peak in peaks:
        if not found or (peaks[0].loglik - peak.loglik < gap and len(found) < 3):
            top = _climbed(family, data, 1e-8, peak.point, _ITERATIONS, None, threads)
            if fault := _fault(family, data, top.point):
                spurned.append(fault)
            else:
                found.append(replace(top, reached=peak.reached))
    if not found:
        raise IdentificationError(
            f"These data do not support {size} classes: from each of {starts} starts, "
            f"{', or '.join(dict.fromkeys(spurned))}. Fit fewer."
        )
    best = max(found, key=lambda top: top.loglik)
    reached = sum(top.reached for top in found if best.loglik - top.loglik < _SAME)
    return replace(
        best, reached=reached, starts=starts, spurned=tuple(spurned), correlation=model.correlation
    )


def with_correlation(model: ClassModel, best: Maximum, threads: int | None) -> Maximum:
    """The serial correlation, which was held at that of one class, is fitted too."""
    if (lags := model.source.lags) is None:
        return best

    def at(correlation: float) -> tuple[Maximum, float]:
        data, constant = model.data(correlation)
        top = _climbed(best.family, data, 1e-8, best.point, _ITERATIONS, None, threads)
        return top, -2 * (top.loglik + constant)

    correlation = best_correlation(lambda value: at(value)[1], lags, best.correlation, 1e-4)[0]
    top = at(correlation)[0]
    return replace(
        best, point=top.point, loglik=top.loglik, converged=top.converged, correlation=correlation
    )
