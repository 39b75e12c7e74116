"""An interval for the share of cases whose coefficient is at most t, by profile likelihood.

A bootstrap of a smoothed density is centred on its bias. Here the coefficients' law is instead any
mixture of a fixed dictionary of narrow normal laws. The log-likelihood is concave in their weights
and the share is linear in them, so the shares within χ²₁/2 of the best form an interval.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Range
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import NOTHING, Likelihood

#: A member's standard deviation, in steps of the grid.
_WIDTH = 0.6
#: Wide members, in standard deviations, which give every outlier some likelihood.
_WIDE = np.array([2.0, 5.0, 30.0])
#: A bound this near to 0 or 1 is found again with narrow members about the point.
_NEAR_EDGE = 0.1
#: A share of 0 binds every member beyond the point, so more likelihood is lost by chance alone.
_EDGE = 2.2
#: So many units, times the members, fit in a core's cache.
_BLOCK = 64


def _grid(size: int) -> tuple[Floats, Floats]:
    """Centres out to five standard deviations, finer in the middle, and their widths."""
    centres = 2.2 * np.sinh(np.linspace(-1.6, 1.6, size))
    return centres, _WIDTH * np.gradient(centres)


@dataclass(frozen=True, eq=False)
class Dictionary:
    """A row for each member, in standard units: along the chosen coefficient, and across it."""

    shape: tuple[int, int]
    centres: Floats
    widths: Floats

    @classmethod
    def for_rows(cls, count: float) -> "Dictionary":
        """More rows resolve finer detail, which the members must then be able to follow."""
        shape = round(21 * min(max(count / 2000, 1), 100) ** 0.15), 18
        tables = (
            np.vstack([list(product(along, across)), np.column_stack([wide, wide])])
            for along, across, wide in zip(*map(_grid, shape), (0 * _WIDE, _WIDE), strict=True)
        )
        return cls(shape, next(tables), next(tables))

    def near(self, point: float) -> "Dictionary":
        """With ever narrower members on both sides of `point`, which can make an edge there."""
        count, across = self.shape[0] * self.shape[1], self.shape[1]
        centres, widths = self.centres[:count:across, 0], self.widths[:count:across, 0]
        gaps = np.interp(point, centres, widths) / _WIDTH * np.array([0.1, 0.22, 0.45, 0.8, 1.3])
        centres = np.concatenate([centres, point - gaps, point + gaps])
        order = np.argsort(centres)
        along = centres[order], np.concatenate([widths, gaps / 2.5, gaps / 2.5])[order]
        tables = (
            np.vstack([list(product(new, old[:across, 1])), old[count:]])
            for new, old in zip(along, (self.centres, self.widths), strict=True)
        )
        return Dictionary((len(order), across), next(tables), next(tables))

    def law(self, axes: Floats) -> MixtureLaw:
        """The members as components, with their two directions along the columns of `axes`."""
        covariances = np.einsum("ak,mk,bk->mab", axes, self.widths**2, axes)
        return MixtureLaw(np.ones(len(covariances)), self.centres @ axes.T, covariances)


@dataclass(frozen=True, eq=False)
class Shifts:
    """Added to the coefficient, independently of it. Each row of `errors` is one way, independent
    of the others, in which they may be off at the interval's level."""

    values: Floats
    chances: Floats
    errors: Floats


UNSHIFTED = Shifts(np.zeros(1), np.ones(1), np.empty((0, 1)))


def turned(row: Floats, most: float) -> tuple[Floats, float]:
    """Axes for the dictionary in whitened coordinates, and the first one's unit in the user's.

    The first carries all of ``row @ coefficients``. It reaches as far as the standard deviation
    could be, which is `most`, and not only as far as it seems.
    """
    if len(row) > 2:
        raise InputError(
            f"cdf_interval takes at most two random coefficients, not {len(row)}. Pass the other "
            "regressors as controls."
        )
    sd = float(np.linalg.norm(row))
    unit = max(sd, 0.7 * most)
    return np.column_stack(
        [row * unit / sd, row[::-1] * [-1, 1] if len(row) == 2 else [0]]
    ) / sd, unit


@dataclass(frozen=True, eq=False)
class Profile:
    """The likelihood of `data` over the mixtures of `members`, which lie along `axes`.

    Attributes
    ----------
    weights : how many times each unit counts
    mean, unit : from the dictionary's standard units to the user's
    allowed : the loss of log-likelihood that the level permits
    constant : the interval for the value of a coefficient that does not vary, if one fits too
    """

    data: Likelihood
    weights: Floats
    members: Dictionary
    axes: Floats
    mean: float
    unit: float
    allowed: float
    constant: tuple[float, float] | None

    @cached_property
    def _likelihoods(self) -> Floats:
        """A row for each member. Each column's scale is free; the floor avoids slow denormals."""
        law = self.members.law(self.axes)
        table = np.empty((len(law.weights), len(self.data)))
        for part in spans(len(self.data), _BLOCK):
            logs = self.data.take(part).describe(law, NOTHING, 0)[0]
            table[:, part] = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -60)).T
        return table

    def _climb(self, shares: Floats, reward: Floats) -> tuple[Floats, float]:
        """Maximise the log-likelihood plus reward @ shares, by Wang's (2007) constrained Newton."""
        from scipy import linalg, ndimage, optimize

        total, parts = float(self.weights.sum()), spans(len(self.weights), 8 * _BLOCK)
        density = shares @ self._likelihoods
        value = float(self.weights @ np.log(density) + reward @ shares)
        for _ in range(200):
            gradient = self._likelihoods @ (self.weights / density) + reward
            gradient -= gradient @ shares
            if gradient.max() < 0.02:  # a bound on what is left to gain
                break
            table = gradient[: -len(_WIDE)].reshape(self.members.shape)
            peaks = np.append(table == ndimage.maximum_filter(table, 3), np.ones(len(_WIDE), bool))
            used = np.flatnonzero((shares > 0) | (peaks & (gradient > 0)))
            roots = np.sqrt(self.weights) / density
            scaled = (self._likelihoods[used, part] * roots[part] for part in parts)
            hessian = np.asarray(sum(block @ block.T for block in scaled))
            # A stiff spring holds the sum of the shares at 1.
            hessian += np.diag(1e-9 * hessian.diagonal() + 1e-6) + 1e3 * total
            # Not SciPy's: it has BLAS threads of its own, which would spin against NumPy's.
            factor = np.linalg.cholesky(hessian).T
            target = factor @ shares[used] + linalg.solve_triangular(factor, gradient[used], "T")
            found = optimize.nnls(factor, target, maxiter=100 * len(used))[0]
            step = found / found.sum() - shares[used]
            held = np.flatnonzero(found)
            reached = sum(found[k] * self._likelihoods[used[k]] for k in held) / found.sum()
            for length in 0.5 ** np.arange(20):
                # Not `density` plus a change, in which a row's last share would cancel to nothing.
                moved = (1 - length) * density + length * reached
                gain = float(self.weights @ np.log(moved / density) + length * reward[used] @ step)
                if gain > 0.1 * length * gradient[used] @ step:
                    break
            if gain < 1e-5:
                break
            shares = shares.copy()
            shares[used] += length * step
            density, value = moved, value + gain
        return shares, value

    @cached_property
    def _best(self) -> tuple[Floats, float]:
        start = np.zeros(len(self._likelihoods))
        start[-len(_WIDE) :] = 1 / len(_WIDE)
        return self._climb(start, np.zeros_like(start))

    def _highest(self, gains: Floats, allowed: float) -> float:
        """The most of gains @ shares that costs no more than `allowed` in log-likelihood.

        Every price gives an upper bound on it (Lagrange), and the right price gives the least.
        """
        (shares, best), price, bound = self._best, 2 * allowed / 0.05, np.inf
        for _ in range(6):
            shares, value = self._climb(shares, price * gains)
            bound = min(bound, (value - best + allowed) / price)
            lost = max(best - value + price * float(gains @ shares), 1e-9)
            if 0.7 < lost / allowed < 1.4:
                break
            price *= min(max((allowed / lost) ** 0.5, 0.3), 5)
        return bound

    def _below(self, t: float, shifts: Floats, chances: Floats) -> Floats:
        from scipy import special

        centres, widths = self.members.centres[:, :1], self.members.widths[:, :1]
        scores = ((t - shifts - self.mean) / self.unit - centres) / widths
        return np.asarray(special.ndtr(scores) @ chances)

    def interval(self, t: float, shifts: Shifts = UNSHIFTED) -> Range:
        below = self._below(t, shifts.values, shifts.chances)
        low, high = 1 - self._highest(1 - below, self.allowed), self._highest(below, self.allowed)
        # Wide members spill over an edge at t, and would rule out a share of exactly 0 or 1.
        if len(shifts.values) == 1 and (0 < low < _NEAR_EDGE or 0 < 1 - high < _NEAR_EDGE):
            sharp = replace(self, members=self.members.near((t - self.mean) / self.unit))
            gains = sharp._below(t, shifts.values, shifts.chances)
            gains = np.where(np.abs(gains - 0.5) > 0.49, gains.round(), gains)
            low = (
                min(low, 1 - sharp._highest(1 - gains, _EDGE * self.allowed)) if low < 0.5 else low
            )
            high = max(high, sharp._highest(gains, _EDGE * self.allowed)) if high > 0.5 else high
        if self.constant:  # which is narrower than any member
            ends = [float(shifts.chances @ (end + shifts.values <= t)) for end in self.constant]
            low, high = min(low, ends[1]), max(high, ends[0])
        if len(shifts.errors):
            share = float(self._best[0] @ below)
            moved = (self._below(t, shifts.values + e, shifts.chances) for e in shifts.errors)
            doubt = float(np.linalg.norm([self._best[0] @ gains - share for gains in moved]))
            low, high = share - np.hypot(share - low, doubt), share + np.hypot(high - share, doubt)
        return min(max(0.0, float(low)), 1.0), max(0.0, min(float(high), 1.0))
