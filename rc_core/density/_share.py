"""An interval for the share of cases whose coefficient is at most t, by profile likelihood.

A bootstrap of a smoothed density is centred on its bias. Here the coefficients' law is instead any
mixture of a fixed dictionary of narrow normal laws. The log-likelihood is concave in their weights
and the share is linear in them, so the shares within χ²₁/2 of the best form an interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._study import Study, t_quantile

#: A member's standard deviation, in steps of the grid.
_WIDTH = 0.6
#: Wide members, in standard deviations, which give every outlier some likelihood.
_WIDE = np.array([2.0, 5.0, 30.0])
#: More rows than this are merged into cells.
_MOST_ROWS = 6000


def _grid(size: int) -> tuple[Floats, Floats]:
    """Centres out to five standard deviations, finer in the middle, and their widths."""
    centres = 2.2 * np.sinh(np.linspace(-1.6, 1.6, size))
    return centres, _WIDTH * np.gradient(centres)


def _merged(angles: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Cells far narrower than any member, each at the mean of its rows."""
    cells = np.round(angles * 25) * 1e4 + np.round(np.arcsinh(values / 3) * 75)
    codes = np.unique(cells, return_inverse=True)[1]
    total = np.bincount(codes, weights).astype(float)
    return (
        np.bincount(codes, weights * angles) / total,
        np.bincount(codes, weights * values) / total,
        total,
    )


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
            np.column_stack(
                [
                    np.append(np.repeat(along, shape[1]), wide),
                    np.append(np.tile(across, shape[0]), wide),
                ]
            )
            for along, across, wide in zip(*map(_grid, shape), (0 * _WIDE, _WIDE), strict=True)
        )
        return cls(shape, next(tables), next(tables))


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
    """`logs` has a row of log-likelihoods for each member, and `weights` counts each column.

    Attributes
    ----------
    mean, unit : from the dictionary's standard units to the user's
    allowed : the loss of log-likelihood that the level permits
    fixed : the interval for a fixed coefficient's value, if one fits too
    """

    members: Dictionary
    logs: Floats
    weights: Floats
    mean: float
    unit: float
    allowed: float
    fixed: tuple[float, float] | None

    @classmethod
    def of(cls, study: Study, j: int, level: float) -> "Profile":
        """For cases that are seen once."""
        line, coefficients, residuals = study.line
        root, (least, most) = (
            np.linalg.cholesky(study.rough_covariance),
            study.variance(j).std_interval(level),
        )
        axes, unit = turned(study.matrix[j, study.random] @ root, most)
        loadings = study.design[:, study.random] @ root @ axes
        lengths = np.linalg.norm(loadings, axis=1)
        held, evidence = lengths > 0, study.survey.evidence
        angles, values = (
            np.arctan2(loadings[held, 1], loadings[held, 0]),
            residuals[held] / lengths[held],
        )
        weights = np.ones(len(values)) if evidence is None else evidence[held]
        if len(values) > _MOST_ROWS:
            angles, values, weights = _merged(angles, values, weights)
        effect = study.design_effect(j)
        members = Dictionary.for_rows(float(weights.sum()) / effect)
        directions = np.array([np.cos(angles), np.sin(angles)])
        variances, gaps = members.widths**2 @ directions**2, values - members.centres @ directions
        logs = -(gaps * gaps / variances + np.log(variances)) / 2
        mean, reach = (
            float(study.to_user(coefficients)[j]),
            t_quantile(line.freedom(study.matrix[j]), level),
        )
        error = reach * float(np.linalg.norm(line.influence(residuals) @ study.matrix[j]))
        fixed = None if least else (mean - error, mean + error)
        return cls(members, logs, weights, mean, unit, reach**2 / 2 * effect, fixed)

    @cached_property
    def _likelihoods(self) -> Floats:
        """Each column's scale is free; the floor avoids slow denormals."""
        return np.asarray(np.exp(np.maximum(self.logs - self.logs.max(axis=0), -60)))

    def _climb(self, shares: Floats, reward: Floats) -> tuple[Floats, float]:
        """Maximise the log-likelihood plus reward @ shares, by Wang's (2007) constrained Newton."""
        from scipy import linalg, ndimage, optimize

        total = float(self.weights.sum())
        density = shares @ self._likelihoods
        value = float(self.weights @ np.log(density) + reward @ shares)
        for _ in range(200):
            slopes = self._likelihoods @ (self.weights / density) + reward
            slopes -= slopes @ shares
            if slopes.max() < 0.02:  # a bound on what is left to gain
                break
            table = slopes[: -len(_WIDE)].reshape(self.members.shape)
            peaks = np.append(table == ndimage.maximum_filter(table, 3), np.ones(len(_WIDE), bool))
            used = np.flatnonzero((shares > 0) | (peaks & (slopes > 0)))
            members = self._likelihoods[used]
            scaled = members * (np.sqrt(self.weights) / density)
            hessian = scaled @ scaled.T
            # A stiff spring holds the sum of the shares at 1.
            hessian += np.diag(1e-9 * hessian.diagonal() + 1e-6) + 1e3 * total
            factor = linalg.cholesky(hessian, check_finite=False)
            target = factor @ shares[used] + linalg.solve_triangular(factor, slopes[used], "T")
            found = optimize.nnls(factor, target, maxiter=100 * len(used))[0]
            step = found / found.sum() - shares[used]
            for length in 0.5 ** np.arange(20):
                moved = np.maximum(density + length * (step @ members), 1e-300)
                gain = float(self.weights @ np.log(moved / density) + length * reward[used] @ step)
                if gain > 0.1 * length * slopes[used] @ step:
                    break
            if gain < 1e-5:
                break
            shares = shares.copy()
            shares[used] += length * step
            density, value = moved, value + gain
        return shares, value

    @cached_property
    def _best(self) -> tuple[Floats, float]:
        start = np.zeros(len(self.logs))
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

    def interval(self, t: float) -> tuple[float, float]:
        from scipy import special

        members = self.members
        below = special.ndtr(
            ((t - self.mean) / self.unit - members.centres[:, 0]) / members.widths[:, 0]
        )
        low, high = 1 - self._highest(1 - below, self.allowed), self._highest(below, self.allowed)
        if self.fixed:  # which is narrower than any member
            low, high = low * (t >= self.fixed[1]), 1 if t >= self.fixed[0] else high
        return min(max(0.0, low), 1.0), max(0.0, min(high, 1.0))
