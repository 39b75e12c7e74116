"""Sharp bounds on the cdf of any law with given moments (Chebyshev, Markov and Stieltjes)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _plotting, _summary
from rc_core._base._arrays import as_floats
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen, plain_dict
from rc_core._base._threads import spans
from rc_core._base._types import Axes, Floats
from rc_core._numerics._roots import bisect
from rc_core.distributions.laws._direct import QUANTILES, Atoms


@dataclass(frozen=True, eq=False)
class Canonical(Frozen):
    """The laws with fewest atoms that have the moments, an atom at t, and atoms on `ends`.

    `alpha` and `beta` are the recurrence of the law times its distance to each of `ends`, with the
    total of that in beta[0].
    """

    ends: tuple[float, ...]
    alpha: Floats
    beta: Floats

    def _distance(self, t: Floats) -> Floats:
        return np.asarray(np.prod([np.abs(t - end) for end in self.ends], axis=0))

    def at(self, t: Floats, below: float) -> tuple[Floats, Floats]:
        """The mass below t and on it, for a support that starts at −below."""
        size, root = len(self.alpha) + 1, np.sqrt(self.beta)
        previous, value, total = np.zeros_like(t), np.ones_like(t), np.ones_like(t)
        lost = np.ones_like(t)
        for k, a in enumerate(self.alpha):
            previous, value = value, ((t - a) * value - root[k] * previous) / root[k + 1]
            shrink = 1 / np.maximum(np.abs(value), 1)
            previous, value, lost = previous * shrink, value * shrink, lost * shrink**2
            total = total * shrink**2 + value**2
        with np.errstate(divide="ignore", over="ignore"):
            on = self.beta[0] * lost / total / self._distance(t)
            # Radau's choice of the last entry puts a node at t. Near a pole one node runs off.
            far = 1e9 * root[-1]
            corner = t - np.clip(root[-1] * previous / value, -far, far)
        matrix = np.zeros((len(t), size, size))
        steps = np.arange(size - 1)
        matrix[:, steps, steps], matrix[:, -1, -1] = self.alpha, corner
        matrix[:, steps + 1, steps] = root[1:]
        nodes, vectors = np.linalg.eigh(matrix)
        weights = self.beta[0] * vectors[:, 0] ** 2 / np.maximum(self._distance(nodes), 1e-300)
        own = np.abs(nodes - t[:, None]).argmin(axis=1)[:, None]
        if not self.ends or self.ends[0] != -below:
            return (weights * (np.arange(size) < own)).sum(axis=1), on
        # The lower end holds what is left, so the mass above t is counted instead.
        above = (weights * (np.arange(size) > own)).sum(axis=1)
        if len(self.ends) == 2:
            above += (below - (weights * (nodes + below)).sum(axis=1)) / (self.ends[1] + below)
        with np.errstate(invalid="ignore"):
            return 1 - above - on, on


@dataclass(frozen=True, eq=False, repr=False)
class MomentBounds(Frozen):
    """What the moments alone say of the cdf and the quantiles; see `moment_bounds`.

    Attributes
    ----------
    order : int
        The highest moment that was used.
    notes : tuple of str
        What a reader should keep in mind.

    Examples
    --------
    >>> import rc_core as rc
    >>> lower, upper = rc.moment_bounds([1, 0, 1]).cdf(2)
    >>> round(float(lower), 9)
    0.8
    """

    _rules: tuple[Canonical, ...]
    _only: Atoms | None
    _loc: float
    _scale: float
    _ends: tuple[float, float]
    order: int
    notes: tuple[str, ...] = ()

    def _standard(self, z: Floats) -> Floats:
        """Both bounds, as two rows, within the support."""
        bounds = np.tile([[0.0], [1.0]], len(z))
        below = (self._loc - self._ends[0]) / self._scale
        for part in spans(len(z), max(2_000_000 // (self.order + 2) ** 2, 1)):
            # Of the candidates, the one with the least mass on t is the one inside the support.
            least = np.full(len(z[part]), np.inf)
            for rule in self._rules:
                under, on = rule.at(np.clip(z[part], -1e100, 1e100), below)
                better = on < least
                least = np.minimum(least, on)
                bounds[:, part][:, better] = under[better], under[better] + on[better]
        return np.asarray(np.clip(bounds, 0, 1))

    def cdf(self, t: ArrayLike) -> tuple[Any, Any]:
        """The least and the greatest P(X <= t) over all laws with the moments."""
        points = as_floats(t, "t")
        bounds = np.full((2, *points.shape), np.nan)
        if self._only is not None:
            known = ~np.isnan(points)
            bounds[:, known] = self._only.cdf(points[known])
        else:
            low, high = self._ends
            inside = (points >= low) & (points < high) & np.isfinite(points)
            bounds[:, inside] = self._standard((points[inside] - self._loc) / self._scale)
            bounds[:, (points < low) | (points == -np.inf)], bounds[:, points >= high] = 0, 1
        return bounds[0][()], bounds[1][()]

    def sf(self, t: ArrayLike) -> tuple[Any, Any]:
        """The least and the greatest P(X > t)."""
        lower, upper = self.cdf(t)
        return 1 - upper, 1 - lower

    def ppf(self, q: ArrayLike) -> tuple[Any, Any]:
        """The least and the greatest `q`-quantile over all laws with the moments."""
        levels = as_floats(q, "q")
        if ((levels < 0) | (levels > 1)).any():
            raise InputError("q must hold probabilities, between 0 and 1.")
        bounds = np.full((2, *levels.shape), np.nan)
        known = ~np.isnan(levels)
        for side in (0, 1):
            bounds[side, known] = self._quantiles(levels[known], side)
        return bounds[0][()], bounds[1][()]

    def _quantiles(self, levels: Floats, side: int) -> Floats:
        if self._only is not None:
            return self._only.ppf(levels)
        low, high = self._ends
        if not self._rules:
            return np.full(len(levels), self._ends[side])

        def values(v: Floats) -> Floats:
            return np.asarray(self._loc + self._scale * np.sinh(v))

        # The least quantile is where the upper bound on the cdf reaches the level.
        wanted = np.clip(levels, 1e-13, 1 - 1e-13)
        found = values(bisect(lambda v: self.cdf(values(v))[1 - side], wanted, -40, 40))
        found = np.where(np.abs(found - low) < 1e-11 * self._scale, low, np.clip(found, low, high))
        if side:
            return np.where(levels == 1, high, found)
        return np.where(levels == 0, low, found)

    def __repr__(self) -> str:
        return f"MomentBounds(order={self.order})"

    def to_dict(self) -> dict[str, Any]:
        """The bounds on the usual quantiles as plain data, ready for JSON."""
        quantiles = dict(zip(QUANTILES, zip(*self.ppf(QUANTILES), strict=True), strict=True))
        return plain_dict(
            order=self.order, support=self._ends, quantiles=quantiles, notes=self.notes
        )

    def summary(self) -> _summary.Summary:
        """The bounds on the usual quantiles as text."""
        rows = zip((f"{q:.0%}" for q in QUANTILES), *self.ppf(QUANTILES), strict=True)
        return _summary.summary(
            f"Bounds over all laws with these moments, up to order {self.order}",
            _summary.table(["quantile", "at least", "at most"], rows),
            notes=self.notes,
        )

    def _draw(self, ax: Axes, grid: Floats) -> None:
        style = {"color": _plotting.INK, "alpha": 0.18, "linewidth": 0}
        ax.fill_between(grid, *self.cdf(grid), label="any law with these moments", **style)
        if self._only is not None:
            ax.plot(grid, self.cdf(grid)[0], color=_plotting.INK)

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the band that holds every cdf with these moments."""
        (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
        low, high = self.ppf(0.02)[0], self.ppf(0.98)[1]
        low, high = max(low, self._loc - 50 * self._scale), min(high, self._loc + 50 * self._scale)
        margin = 0.05 * ((high - low) or abs(low) or 1.0)
        self._draw(ax, np.linspace(low - margin, high + margin, 601))
        _plotting.label(ax, "value", "cdf", f"bounds from the moments up to order {self.order}")
        return ax
