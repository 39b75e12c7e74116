"""Rows whose y is only known to lie in an interval: censored, bracketed, binary or noisy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._likelihoods._rows import SingleRows
from rc_core._mixture._families import Joint
from rc_core._mixture._likelihood import LEAST_VARIANCE
from rc_core._mixture._search import optimum
from rc_core._numerics._scaling import Affine, rounded
from rc_core._numerics._survey import INDEPENDENT, Survey

#: Stands for an infinite limit; see likelihoods/intervals.c.
FAR = 1e30


@dataclass(frozen=True, eq=False, kw_only=True)
class IntervalRows(SingleRows):
    """What is seen is the lower limit, and `high` has the upper; they are equal for an exact y.

    For exact rows the constant that is left out is −log(2π) / 2.

    Attributes
    ----------
    noise : the variance of a normal error in each y, or None
    least : added to every chance, so that one wrong answer cannot decide the fit
    """

    high: Floats
    noise: Floats | None = None
    least: float = 0.0

    @classmethod
    def whitened(
        cls,
        design: Floats,
        random: int,
        limits: Floats,
        frame: Affine,
        survey: Survey = INDEPENDENT,
        noise: Floats | None = None,
        least: float = 0.0,
        independent: bool = False,
    ) -> tuple[Self, Affine]:
        """One normal law is fitted twice, from `frame` on, and each time gives the next units.

        Least squares would be biased. The `random` columns come first, and `limits` has two rows.
        `independent` coefficients are rescaled, but not mixed.
        """
        size, floor = design.shape[1], LEAST_VARIANCE * np.eye(random)
        for remaining in (2, 1, 0):
            low, high = np.clip(rounded(limits - design @ frame.shift), -FAR, FAR)
            data = np.vstack([rounded(design @ frame.matrix).T, low])
            rows = cls(data=data, high=high, noise=noise, least=least, floor=floor, survey=survey)
            if remaining:
                family, sample = (
                    Joint(random, 1, 0.0),
                    rows.subsample(rows.search_units, np.random.default_rng(0)),
                )
                found = optimum(family, sample, np.zeros(family.width + size - random), 300)
                variances = rows.moments(found.law, found.own)[1][:, 0] + (
                    0 if noise is None else noise
                )
                # Each row then says about as much of an own parameter as of a mean.
                root = np.diag(np.mean(data[:-1] ** 2 / variances, axis=1) ** -0.5)
                covariance = found.law.covariances[0]
                covariance = np.diag(covariance.diagonal()) if independent else covariance
                root[:random, :random] = np.linalg.cholesky(covariance)
                frame = frame.then(np.append(found.law.means[0], found.own), root)
        return rows, frame

    def take(self, chosen: Any) -> Self:
        noise = None if self.noise is None else self.noise[chosen]
        return replace(super().take(chosen), high=self.high[chosen], noise=noise)

    def at(self, own: Floats) -> Self:
        """With the other regressors' part taken out of the limits, and no parameters left."""
        part = own @ self.data[self.random : -1]
        return replace(
            self,
            data=np.vstack([self.data[: self.random], self.data[-1] - part]),
            high=self.high - part,
        )

    @cached_property
    def _arrays(self) -> list[Floats | None]:
        """In the order that is quickest."""
        low, high = self.data[-1], self.high
        kinds = (low < high).astype(int) + ((low < high) & (np.maximum(-low, high) < FAR))
        order, weights = np.argsort(kinds, kind="stable"), self.survey.likelihood_weights
        rest = (None if part is None else part[order] for part in (weights, high, self.noise))
        return [np.ascontiguousarray(self.data[:, order]), *rest, np.array([self.least])]

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        name, sizes = "intervals" + " in single precision" * single, (self.random, self.own_count)
        return _core.NativeLikelihood(name, len(self), *sizes, self._arrays, 1 << 15)

    def derivatives(self, means: Floats, variances: Floats) -> Iterator[Floats]:
        from scipy import special

        variances = variances + (0 if self.noise is None else self.noise[:, None])
        sds, wide = np.sqrt(variances), (self.data[-1] < self.high)[:, None]
        a, b = (self.data[-1, :, None] - means) / sds, (self.high[:, None] - means) / sds
        signs = np.where(a + b < 0, -1, 1)
        a, b = np.minimum(a * signs, b * signs), np.minimum(np.maximum(a * signs, b * signs), 1e100)
        tail = special.log_ndtr(-a)
        logs = tail + np.log(np.maximum(-np.expm1(special.log_ndtr(-b) - tail), 1e-300))
        logs = np.logaddexp(logs, math.log(self.least)) if self.least else logs
        yield np.where(wide, logs, -a * a / 2 - np.log(sds))
        start, end = (
            np.exp(np.minimum(-z * z / 2 - logs, 300)) / math.sqrt(2 * math.pi) for z in (a, b)
        )
        yield signs * np.where(wide, start - end, a) / sds
        yield np.where(wide, a * start - b * end - (start - end) ** 2, -1) / variances
