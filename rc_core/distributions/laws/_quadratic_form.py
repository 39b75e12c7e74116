"""A second opinion on small probabilities: the sum of scaled gamma variables with these moments.

Quadratic forms in normal variables are such sums, and with weights of both signs they have two
exponential tails. The default's candidates may all agree on a far lighter tail on the short side,
so their agreement proves nothing there.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._roots import bisect

#: A tail below this is checked. It is doubted if the sum's is so many times as large, and matters.
SMALL, _FACTOR, _MATTERS = 1e-4, 100, 1e-6


@dataclass(frozen=True, eq=False)
class QuadraticForm(Frozen):
    """`moments` are those of (X − loc) / scale from order 0, and have mean 0."""

    moments: Floats
    loc: float
    scale: float

    def _power_sums(self) -> Floats:
        """Cumulant k of X / scale over (k − 1)!, from k = 1. It is Σ shapes × scales**k."""
        cumulants = [0.0] * len(self.moments)
        for k in range(2, len(cumulants)):
            lower = (
                math.comb(k - 1, j - 1) * cumulants[j] * self.moments[k - j] for j in range(k) if j
            )
            cumulants[k] = self.moments[k] - sum(lower)
        cumulants[1] = self.loc / self.scale
        return np.array([value / math.factorial(k) for k, value in enumerate(cumulants[1:])])

    @cached_property
    def _terms(self) -> tuple[Floats, Floats] | None:
        """The shapes and scales, by Prony's method; None if no such sum has the moments."""
        sums = self._power_sums()
        count = len(sums) // 2
        hankel = np.lib.stride_tricks.sliding_window_view(sums[: 2 * count], count + 1)
        recurrence = np.linalg.lstsq(hankel[:, :-1], -hankel[:, -1], None)[0]
        scales = polynomial.polyroots(np.append(recurrence, 1))
        if np.iscomplexobj(scales) or not scales.min() < 0 < scales.max():
            return None
        powers = scales ** np.arange(1, 2 * count + 1)[:, None]
        shapes = np.asarray(np.linalg.lstsq(powers, sums[: 2 * count], None)[0], dtype=float)
        fits = np.allclose(powers @ shapes, sums[: 2 * count], 1e-6, 1e-9)
        return (shapes, scales) if fits and (shapes > 0).all() else None

    def _tails(self, x: Floats, shapes: Floats, scales: Floats) -> Floats:
        """By the saddlepoint formula of Lugannani and Rice (1980), which suits only the tails."""
        from scipy.special import ndtr

        z = x / self.scale
        s = bisect(
            lambda s: (scales / (1 - s[:, None] * scales)) @ shapes,
            z,
            1 / scales.min(),
            1 / scales.max(),
        )
        gaps = 1 - s[:, None] * scales
        w = np.sqrt(2 * (s * z + np.log(gaps) @ shapes))
        u = np.abs(s) * np.sqrt((scales / gaps) ** 2 @ shapes)
        return np.asarray(ndtr(-w) + np.exp(-w * w / 2) / math.sqrt(2 * math.pi) * (1 / u - 1 / w))

    def doubt(self, x: Floats, tails: Floats) -> str:
        """A warning of the point where a law's small `tails` are most in doubt, or nothing."""
        if self._terms is None:
            return ""
        with np.errstate(all="ignore"):
            own = np.nan_to_num(self._tails(x, *self._terms))
        doubted = np.flatnonzero((own > _FACTOR * tails) & (own > _MATTERS))
        if not len(doubted):
            return ""
        k = doubted[own[doubted].argmax()]
        return (
            f"The moments do not decide the tail beyond {x[k]:.6g}. This law gives {tails[k]:.1g}, "
            f"but a weighted sum of chi-squares with the same moments gives about {own[k]:.1g}. "
            "More moments, or an end of the support, would tell them apart."
        )
