"""Choosing and averaging Gaussian mixtures."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

import numpy as np

from rc_core import _core
from rc_core._base._progress import tracked
from rc_core._base._result import Frozen
from rc_core._base._threads import Starter, team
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
#: A fit ends when three steps together gain less than this in log-likelihood.
_TOLERANCE = 0.02
#: With fewer rows, handing a fit to a thread takes as long as the fit.
_THREADED_ROWS = 1000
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


def optimum(
    family: Family, rows: Rows, start: Floats, iterations: int, halt: _core.Halt | None = None
) -> Candidate:
    """Climb in single precision, and in double from wherever that is too coarse."""
    compiled, point, left = family.compiled(rows), start, min(iterations, 1 << 30)
    for rough in (True, False):
        point, value, end, used = compiled.fit(
            rows.likelihood(rough), rows.effective, point, left, _TOLERANCE, halt
        )
        left -= used
        if end != "stuck":
            break
    table = compiled.table(point)
    freedom = family.freedom(rows, table)
    score = rows.log_likelihood(table)[0] - _PRICE * freedom
    return Candidate(family, point, table, value, score, freedom, end == "converged")


Trial = Callable[[], tuple[Floats, float]]


@dataclass(frozen=True)
class _Search:
    """Starts are drawn on one thread in a fixed order, so the threads do not change the result."""

    rows: Rows
    iterations: int
    rng: np.random.Generator
    start: Starter
    halt: _core.Halt

    def trials(self, family: Family, starts: Iterable[Floats]) -> list[Trial]:
        """A few steps from each start."""
        fit = partial(family.compiled(self.rows).fit, self.rows.likelihood(True))
        steps = min(_TRIAL_ITERATIONS, self.iterations)

        def trial(point: Floats) -> tuple[Floats, float]:
            return fit(self.rows.effective, point, steps, _TOLERANCE, self.halt)[:2]

        return [self.start(partial(trial, point)) for point in starts]

    def fit(self, family: Family, trials: Sequence[Trial]) -> Callable[[], Candidate]:
        """On from the best of them."""

        def finish() -> Candidate:
            point = min((trial() for trial in trials), key=lambda found: found[1])[0]
            return optimum(family, self.rows, point, self.iterations, self.halt)

        return self.start(finish)

    def refit(self, family: Family, earlier: Candidate) -> Callable[[], Candidate]:
        return self.start(
            partial(optimum, family, self.rows, earlier.parameters, self.iterations, self.halt)
        )

    def _scattered(self, size: int, count: int) -> list[Trial]:
        family = Joint(self.rows.random, size, _ALIKE)
        starts = [family.scattered(self.rows.fixed, self.rng) for _ in range(count)]
        return self.trials(family, starts)

    def joint(self, sizes: Sequence[int]) -> Iterator[Candidate]:
        """Ever larger mixtures, until two sizes running are clearly worse than the best.

        While one size frees its shapes, the next is already being fitted.
        """
        d, best, stale = self.rows.random, -math.inf, 0
        scattered = (
            self._scattered(size, 1 if size == 1 else 2 if size > sizes[0] else 6) for size in sizes
        )
        upcoming, trials = (
            self.fit(Joint(d, sizes[0], _ALIKE), next(scattered)),
            next(scattered, []),
        )
        for size, larger in zip_longest(sizes, sizes[1:]):
            parent = upcoming()
            freed = [self.refit(Joint(d, size, _FREE), parent)] if size > 1 else []
            if larger:
                family = Joint(d, larger, _ALIKE)
                halves = self.trials(family, [family.split(parent.parameters, size, self.rng)])
                upcoming, trials = self.fit(family, trials + halves), next(scattered, [])
            found = [parent, *(fit() for fit in freed)]
            yield from found
            score = max(candidate.score for candidate in found)
            best, stale = max(best, score), 0 if score > best else stale + 1
            if stale >= 2 and score < best - 8:
                return

    def independent(self, size: int | None) -> Iterator[Candidate]:
        """Give one coefficient at a time another component, while that pays."""
        rows, rng = self.rows, self.rng
        family = Product((Joint(1, size or 1, _INDEPENDENT),) * rows.random)
        starts = [
            np.concatenate([*(f.scattered(0, rng) for f in family.factors), np.zeros(rows.fixed)])
            for _ in range(6 if size else 1)
        ]
        current = self.fit(family, self.trials(family, starts))()
        yield current
        while size is None:
            fits, pieces = [], family.pieces(current.parameters)
            for j, factor in enumerate(family.factors):
                grown = replace(factor, size=factor.size + 1)
                product = Product((*family.factors[:j], grown, *family.factors[j + 1 :]))
                if product.size <= _MAX_PRODUCT:
                    options = grown.split(pieces[j], factor.size, rng), grown.scattered(0, rng)
                    starts = [np.concatenate([*pieces[:j], o, *pieces[j + 1 :]]) for o in options]
                    fits.append((self.fit(product, self.trials(product, starts)), product))
            larger = [(fit(), product) for fit, product in fits]
            yield from (candidate for candidate, _ in larger)
            if not larger or max(candidate.score for candidate, _ in larger) <= current.score:
                return
            current, family = max(larger, key=lambda pair: pair[0].score)


@contextmanager
def _searching(
    rows: Rows, threads: int | None, iterations: int, rng: np.random.Generator
) -> Iterator[_Search]:
    halt = _core.Halt()
    with team(threads) as start:
        try:
            yield _Search(rows, iterations, rng, start, halt)
        finally:
            halt.set()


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
    threads = rows.threads if len(sample) >= _THREADED_ROWS else 1
    with _searching(replace(sample, threads=1), threads, iterations, rng) as search:
        sizes = [size] if size else [k for k in SIZES if k == 1 or 10 * k <= sample.effective]
        found = search.independent(size) if independent else search.joint(sizes)
        candidates = list(tracked(found, None, "mixtures", progress))
    if sample is rows:
        return worth_keeping(candidates)
    # More rows will support more parameters, so the price counts for less here.
    relief = _PRICE * (1 - len(sample) / len(rows)) / 2
    finalists = sorted(candidates, key=lambda c: -c.score - relief * c.freedom)[:3]
    with _searching(rows, 1 if rows.divided else threads, iterations, rng) as search:
        refits = [search.refit(c.family, c) for c in finalists]
        return worth_keeping(
            [refit() for refit in tracked(refits, len(refits), "refits", progress)]
        )
