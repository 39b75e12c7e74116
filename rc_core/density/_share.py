"""An interval for the share of cases whose coefficient is at most t, by profile likelihood.

A bootstrap of a smoothed density is centred on its bias. Here the coefficients' law is instead any
mixture of a fixed dictionary of narrow normal laws. The log-likelihood is concave in their weights
and the share is linear in them, so the shares within χ²₁/2 of the best form an interval.
"""

from functools import cached_property

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._study import Study, t_quantile

#: Members along the coefficient asked about, and along the other.
_SIZES = (28, 18)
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


class Profile:
    """For one random coefficient of a study that has at most two."""

    def __init__(self, study: Study, coefficient: int) -> None:
        if len(study.random) > 2:
            raise InputError(
                f"cdf_interval takes at most two random coefficients, not {len(study.random)}. "
                "Pass the other regressors as controls."
            )
        self.study, self.coefficient = study, coefficient
        _, line, residuals = study.line
        # Whitened coordinates, of which the first is the coefficient itself.
        root = np.linalg.cholesky(study.rough_covariance)
        along = study.matrix[coefficient, study.random] @ root
        sd = float(np.linalg.norm(along))
        turn = (
            np.array([along, along[::-1] * [-1, 1]] if len(along) == 2 else [along, 0 * along]) / sd
        )
        loadings = study.design[:, study.random] @ root @ turn.T
        # The grid must reach as far as the spread could be, and not only as far as it seems.
        stretch = max(1.0, 0.7 * study.variance(coefficient).std_interval(0.95)[1] / sd)
        loadings[:, 0] *= stretch
        self.mean, self.unit = float(study.to_user(line)[coefficient]), sd * stretch
        lengths = np.linalg.norm(loadings, axis=1)
        held, evidence = lengths > 0, study.survey.evidence
        angles = np.arctan2(loadings[held, 1], loadings[held, 0])
        values = residuals[held] / lengths[held]
        self.weights = np.ones(len(values)) if evidence is None else evidence[held]
        if len(values) > _MOST_ROWS:
            angles, values, self.weights = _merged(angles, values, self.weights)

        (centres, widths), (others, other_widths) = map(_grid, _SIZES)
        self.centres = np.append(np.repeat(centres, _SIZES[1]), 0 * _WIDE)
        self.widths = np.append(np.repeat(widths, _SIZES[1]), _WIDE)
        others = np.append(np.tile(others, _SIZES[0]), 0 * _WIDE)
        other_widths = np.append(np.tile(other_widths, _SIZES[0]), _WIDE)
        directions = np.array([np.cos(angles), np.sin(angles)])
        variances = np.column_stack([self.widths, other_widths]) ** 2 @ directions**2
        gaps = values - np.column_stack([self.centres, others]) @ directions
        logs = -gaps * gaps / (2 * variances)
        # A row for each member. Each case's scale is free; the floor avoids slow denormals.
        self.likelihoods = np.exp(np.maximum(logs - logs.max(axis=0), -60)) / np.sqrt(variances)

    def _climb(self, shares: Floats, reward: Floats) -> tuple[Floats, float]:
        """Maximise the log-likelihood plus reward @ shares, by Wang's (2007) constrained Newton."""
        from scipy import linalg, ndimage, optimize

        total = float(self.weights.sum())
        density = shares @ self.likelihoods
        value = float(self.weights @ np.log(density) + reward @ shares)
        for _ in range(200):
            slopes = self.likelihoods @ (self.weights / density) + reward
            slopes -= slopes @ shares
            if slopes.max() < 0.02:  # a bound on what is left to gain
                break
            table = slopes[: -len(_WIDE)].reshape(_SIZES)
            peaks = np.append(table == ndimage.maximum_filter(table, 3), np.ones(len(_WIDE), bool))
            used = np.flatnonzero((shares > 0) | (peaks & (slopes > 0)))
            members = self.likelihoods[used]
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
        start = np.zeros(len(self.centres))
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

    def interval(self, t: float, level: float) -> tuple[float, float]:
        from scipy import special

        study, j = self.study, self.coefficient
        line, _, residuals = study.line
        reach = t_quantile(line.freedom(study.matrix[j]), level)
        allowed = reach**2 / 2 * study.design_effect(j)
        below = special.ndtr(((t - self.mean) / self.unit - self.centres) / self.widths)
        low, high = 1 - self._highest(1 - below, allowed), self._highest(below, allowed)
        if not study.variance(j).std_interval(level)[0]:
            # A fixed coefficient fits too, and is narrower than any member.
            error = reach * float(np.linalg.norm(line.influence(residuals) @ study.matrix[j]))
            low, high = low * (t >= self.mean + error), 1 if t >= self.mean - error else high
        return min(max(low, 0.0), 1.0), max(min(high, 1.0), 0.0)
