"""Drawing resamples and refitting them, a block at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rc_core import _core
from rc_core._base import _options
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._result import Frozen
from rc_core._base._threads import Runner, spans
from rc_core._base._types import Floats, Integers, Seed
from rc_core._numerics._precision import as_float
from rc_core.moments._estimate import Estimate
from rc_core.moments._general import GeneralEstimate
from rc_core.moments._method import Method
from rc_core.moments._sample import ArraySample
from rc_core.moments._simultaneous import SimultaneousEstimate

#: Rows drawn in one block; a block has its own seed, so threads do not change the draws.
_BLOCK_ROWS = 1 << 17


@dataclass(frozen=True, eq=False)
class Refits(Frozen):
    """The resamples that could be fitted. Moments and covariances are in each one's own units."""

    means: Floats
    exponents: Integers
    moments: Floats
    covariances: Floats

    def errors(self, which: int, k: int) -> Floats:
        """Standard errors of the mean (k = 1) or of moment k, in the user's units."""
        at = 2 * (k - 1) + which
        variances = np.nan_to_num(self.covariances[:, at, at], nan=np.inf)
        return np.ldexp(np.sqrt(variances), k * self.exponents[:, which])

    def variances(self, which: int) -> Floats:
        return np.ldexp(self.moments[:, which, 2], 2 * self.exponents[:, which])


@dataclass(frozen=True)
class TwoPoint:
    """The law on two points with mean 0 and given second and third moments."""

    low: float
    high: float
    chance_of_high: float

    @classmethod
    def matching(cls, estimate: Estimate, which: int) -> "TwoPoint":
        moments = estimate.values[which]
        if not moments[2] > 0:
            return cls(0.0, 0.0, 0.5)
        sd = float(np.ldexp(np.sqrt(moments[2]), estimate.plan.exponents[which]))
        skewness = moments[3] / moments[2] ** 1.5
        high = float(np.exp(np.arcsinh(skewness / 2)))
        return cls(-sd / high, sd * high, 1 / (1 + high * high))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return np.where(rng.random(shape) < self.chance_of_high, self.high, self.low)


@dataclass(frozen=True)
class Scheme:
    """Pairs if `wild` is None; else new deviations of both coefficients, at the same x."""

    x: Floats
    y: Floats
    method: Method
    covariance_order: int
    wild: tuple[TwoPoint, TwoPoint] | None = None
    general: GeneralEstimate | None = None

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        shape = (count, len(self.x))
        if self.wild is None:
            rows = rng.integers(len(self.x), size=shape)
            return self.x[rows], self.y[rows]
        intercept, slope = (law.draw(rng, shape) for law in self.wild)
        return self.x[None, :], intercept + slope * (self.x - (self.method.center or 0.0))

    def _refit_one(self, x: Floats, y: Floats) -> Estimate | None:
        try:
            sample = ArraySample("x", "y", False, 1, x, y, 0)
            return SimultaneousEstimate.compute(sample, self.method.plan(), "double")
        except InputError:
            return None

    def _general_refits(
        self, fit: GeneralEstimate, count: int, rng: np.random.Generator
    ) -> Iterator[Estimate]:
        for _ in range(count):
            refit = fit.resampled(fit.survey.draw(len(self.x), rng), self.covariance_order)
            with suppress(InputError):
                refit.covariance(self.covariance_order)
                yield refit

    def block(self, task: tuple[int, np.random.SeedSequence]) -> Refits:
        rng, order = np.random.default_rng(task[1]), self.covariance_order
        if self.general is not None:
            return _stacked(list(self._general_refits(self.general, task[0], rng)), order)
        x, y = self._draw(task[0], rng)
        if self.method.name != "simultaneous":
            fits, moments, covariances = _core.batch_moments(self.method.plan(), x, y, order)
            good = (fits["status"] == 0) & np.isfinite(moments).all(axis=(1, 2))
            exponents = fits["exponents"][good].astype(np.intp)
            return Refits(fits["means"][good], exponents, moments[good], covariances[good])
        found = list(filter(None, map(self._refit_one, np.broadcast_to(x, y.shape), y)))
        return _stacked(found, order)


def _stacked(found: list[Estimate], order: int) -> Refits:
    return Refits(
        np.reshape([[as_float(e.mean(0)), as_float(e.mean(1))] for e in found], (-1, 2)),
        np.array([e.plan.exponents for e in found], dtype=np.intp).reshape(-1, 2),
        np.reshape([e.values[:, : order + 1] for e in found], (-1, 2, order + 1)),
        np.reshape([e.covariance(order) for e in found], (-1, 2 * order, 2 * order)),
    )


def refit_all(scheme: Scheme, count: int, runner: Runner, rng: Seed) -> Refits:
    _options.integer(count, "n_resamples", 19, 1_000_000)
    blocks = spans(count, min(max(_BLOCK_ROWS // len(scheme.x), 1), 64))
    sizes = [block.stop - block.start for block in blocks]
    tasks = list(zip(sizes, _options.seeds(rng, len(blocks)), strict=True))
    parts = runner.map(scheme.block, tasks, "bootstrap")
    names = ("means", "exponents", "moments", "covariances")
    refits = Refits(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    if 2 * len(refits.means) < count:
        raise IdentificationError(
            "Most resamples have too few distinct x to be fitted. More rows are needed."
        )
    return refits


def scheme_for(estimate: Estimate, method: Method, order: int, wild: bool) -> Scheme:
    """Refits keep the fit's centre, and go only to `order` if lower orders do not need higher."""
    estimate.sample.verify(estimate.plan)
    center = estimate.plan.state["options"]["center"]
    depth = method.order if method.name == "simultaneous" else order
    method = replace(method, order=depth, center=center, precision="double-double")
    if isinstance(estimate, GeneralEstimate):
        if wild:
            raise InputError("scheme='wild' takes no controls, weights or cluster. Use 'pairs'.")
        return Scheme(*estimate.sample.arrays(), method, order, None, estimate)
    laws = None
    if wild:
        source = estimate.constrained or estimate
        source = source if source.order > 2 else source.with_digits(3, 17)
        laws = TwoPoint.matching(source, 0), TwoPoint.matching(source, 1)
    return Scheme(*estimate.sample.arrays(), method, order, laws)
