"""The search for Gaussian mixtures of several sizes, and their scores."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._progress import meter
from rc_core._base._result import Frozen
from rc_core._base._threads import Starter, team
from rc_core._base._types import Floats
from rc_core._mixture._families import Bare, Family, Joint, Loose, Product, Tied
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood, summed, total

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
_LEAST_WEIGHT = 0.005


@dataclass(frozen=True, eq=False)
class Candidate(Frozen):
    family: Family
    parameters: Floats
    law: MixtureLaw
    #: The likelihood's own parameters.
    own: Floats
    objective: float
    score: float
    freedom: float
    converged: bool


def climb(
    family: Family | Tied,
    data: Likelihood,
    start: Floats,
    iterations: int,
    halt: _core.Halt | None = None,
    threads: int | None = 1,
    *,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, float, bool]:
    """In single precision, and in double from wherever that is too coarse.

    Returns the point, the objective there, and whether the climb converged.
    """
    compiled, point, left = family.compiled(data), start, min(iterations, 1 << 30)
    for single in (True, False):
        sums = summed(data.native(single), threads)
        point, value, end, used = compiled.fit(sums, data.effective, point, left, tolerance, halt)
        left -= used
        if end != "stuck":
            break
    # A tolerance near round-off ends with no step that gains.
    return point, value, end == "converged" or (end == "stuck" and tolerance < 1e-6)


def optimum(
    family: Family,
    data: Likelihood,
    start: Floats,
    iterations: int,
    halt: _core.Halt | None = None,
    threads: int | None = 1,
) -> Candidate:
    point, value, converged = climb(family, data, start, iterations, halt, threads)
    law, own = MixtureLaw.from_table(table := family.compiled(data).table(point), data.random)
    freedom = family.freedom(data.effective, law.weights)
    score = total(data.native(), threads, table)[0] - _PRICE * freedom
    return Candidate(family, point, law, own, value, score, freedom, converged)


def without_prior(fit: Candidate, data: Likelihood, iterations: int) -> Candidate:
    """The maximum of the likelihood that is nearest to a joint mixture."""
    return optimum(Bare(data.random, fit.family.size, _FREE / 10), data, fit.parameters, iterations)


def richer(data: Likelihood, size: int, iterations: int) -> Candidate:
    """A mixture of `size` that its prior hardly holds, from two fixed starts."""
    family, rng = Loose(data.random, size, _FREE / 10), np.random.default_rng(0)
    starts = [family.scattered(data.own_count, rng) for _ in range(2)]
    return min((optimum(family, data, s, iterations) for s in starts), key=lambda c: c.objective)


Trial = Callable[[], tuple[Floats, float]]


@dataclass(frozen=True)
class _Search:
    """Starts are drawn on one thread in a fixed order, so the threads do not change the result."""

    data: Likelihood
    iterations: int
    rng: np.random.Generator
    start: Starter
    halt: _core.Halt

    def trials(self, family: Family, starts: Iterable[Floats]) -> list[Trial]:
        """A few steps from each start."""
        fit = partial(family.compiled(self.data).fit, self.data.native(True))
        steps = min(_TRIAL_ITERATIONS, self.iterations)

        def trial(point: Floats) -> tuple[Floats, float]:
            return fit(self.data.effective, point, steps, _TOLERANCE, self.halt)[:2]

        return [self.start(partial(trial, point)) for point in starts]

    def fit(self, family: Family, trials: Sequence[Trial]) -> Callable[[], Candidate]:
        """On from the best of them."""

        def finish() -> Candidate:
            point = min((trial() for trial in trials), key=lambda found: found[1])[0]
            return optimum(family, self.data, point, self.iterations, self.halt)

        return self.start(finish)

    def refit(self, family: Family, earlier: Candidate) -> Callable[[], Candidate]:
        start = family, self.data, earlier.parameters
        return self.start(partial(optimum, *start, self.iterations, self.halt))

    def _scattered(self, size: int, count: int) -> list[Trial]:
        family = Joint(self.data.random, size, _ALIKE)
        starts = [family.scattered(self.data.own_count, self.rng) for _ in range(count)]
        return self.trials(family, starts)

    def joint(self, sizes: Sequence[int]) -> Iterator[Candidate]:
        """Ever larger mixtures, until two sizes running are clearly worse than the best.

        While one size frees its shapes, the next is already being fitted.
        """
        d, best, stale = self.data.random, -math.inf, 0
        scattered = (
            self._scattered(size, 1 if size == 1 else 2 if size > sizes[0] else 6) for size in sizes
        )
        upcoming = self.fit(Joint(d, sizes[0], _ALIKE), next(scattered))
        trials = next(scattered, [])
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
        data, rng = self.data, self.rng
        family = Product((Joint(1, size or 1, _INDEPENDENT),) * data.random)
        own, tries = np.zeros(data.own_count), range(6 if size else 1)
        starts = [np.hstack([*(f.scattered(0, rng) for f in family.factors), own]) for _ in tries]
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
def searching(
    threads: int | None, label: str = "", progress: bool | None = False
) -> Iterator[tuple[Starter, _core.Halt]]:
    """Climbs that are given the `Halt` end with the block, also after Ctrl-C."""
    halt = _core.Halt()
    with meter(label, None, progress) as tick, team(threads) as start:

        def counted(task: Callable[[], Any]) -> Any:
            found = task()
            tick()
            return found

        try:
            yield lambda task: start(partial(counted, task)), halt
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


def fit_candidates(
    data: Likelihood,
    sizes: Sequence[int] | None,
    independent: bool,
    iterations: int,
    rng: np.random.Generator,
    threads: int | None = 1,
    progress: bool | None = False,
) -> tuple[Candidate, ...]:
    """The mixtures that are worth averaging, of the given `sizes` or of any.

    With `independent` there is at most one size, that of each coefficient's own mixture.
    """
    sample = data.subsample(data.search_units, rng)
    workers = threads if len(sample) >= _THREADED_ROWS else 1
    with searching(workers, "mixtures", progress) as crew:
        search = _Search(sample, iterations, rng, *crew)
        if independent:
            found = search.independent(sizes[0] if sizes else None)
        else:
            found = search.joint(
                sizes or [k for k in SIZES if k == 1 or 10 * k <= sample.effective]
            )
        candidates = list(found)
    if sample is data:
        return worth_keeping(candidates)
    # More units will support more parameters, so the price counts for less here.
    relief = _PRICE * (1 - len(sample) / len(data)) / 2
    finalists = sorted(candidates, key=lambda c: -c.score - relief * c.freedom)[:3]
    for stage in dict.fromkeys([data.coarse(), data]):
        # Threads share each evaluation if it has several strides, and otherwise take a fit each.
        inner, outer = (
            (threads, 1) if stage.native().count > stage.native().stride else (1, threads)
        )
        with searching(outer, "refits", progress) as (start, halt):
            refits = [
                start(partial(optimum, c.family, stage, c.parameters, iterations, halt, inner))
                for c in finalists
            ]
            finalists = list(worth_keeping([fit() for fit in refits]))
    return tuple(finalists)
