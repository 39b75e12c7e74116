"""Bootstrap intervals, tests and bands for a moment fit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options, _plotting, _summary
from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen, attributes, plain_dict
from rc_core._base._types import Axes, Floats
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.methods._noisy import noisy_order, usable_order
from rc_core.moments._coefficient import Coefficient
from rc_core.moments._marginal import smooth_distribution
from rc_core.moments._resampling import Refits


def _studentized(errors: Floats, standard_errors: Floats) -> Floats:
    """A resample with no spread at all counts as extreme, unless it has no error either."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(errors == 0, 0.0, errors / standard_errors)


def _upper_quantile(values: Floats, tail: float) -> float:
    """The order statistic that a further draw exceeds with a chance of at most `tail`."""
    rank = math.floor(tail * (len(values) + 1) + 1e-9)
    if rank < 1:
        raise InputError(
            f"{len(values)} resamples are too few for this level. Use at least "
            f"{math.ceil(1 / tail - 1e-9) - 1}, or a lower level."
        )
    return float(np.sort(values)[-rank])


@dataclass(frozen=True, eq=False, repr=False)
class CoefficientBootstrap(Frozen):
    """Resampling results for the intercept or the slope.

    Attributes
    ----------
    means, variances : ndarray
        The estimate in each resample. Variances are raw, and may be negative.
    level : float
        The confidence level of the intervals.
    """

    _coefficient: Coefficient
    _pairs: Refits
    _mean_scores: Floats
    means: Floats
    variances: Floats
    level: float

    @classmethod
    def build(
        cls, coefficient: Coefficient, pairs: Refits, wild: Refits | None, level: float
    ) -> "CoefficientBootstrap":
        which = coefficient._which
        # Wild resamples are drawn around a line of zero.
        errors = pairs.means[:, which] - coefficient.mean if wild is None else wild.means[:, which]
        if coefficient._estimate.plan.exact_line:
            errors = np.zeros_like(errors)
        scores = _studentized(errors, (wild or pairs).errors(which, 1))
        return cls(
            coefficient, pairs, scores, coefficient.mean + errors, pairs.variances(which), level
        )

    def _interval(self, value: float, error: float, scores: Floats) -> tuple[float, float]:
        tail = (1 - self.level) / 2
        if not error:
            return value, value
        if math.isinf(error):
            return -math.inf, math.inf
        return value - error * _upper_quantile(scores, tail), value + error * _upper_quantile(
            -scores, tail
        )

    @property
    def mean_interval(self) -> tuple[float, float]:
        """The bootstrap-t interval for the mean."""
        return self._interval(self._coefficient.mean, self._coefficient.mean_se, self._mean_scores)

    def mean_pvalue(self, value: float = 0.0) -> float:
        """The two-sided p-value of the hypothesis that the mean equals `value`."""
        distance = np.array(self._coefficient.mean - _options.number(value, "value"))
        observed = abs(_studentized(distance, np.array(self._coefficient.mean_se)))
        return float((1 + np.sum(np.abs(self._mean_scores) >= observed)) / (1 + len(self.means)))

    @property
    def variance_interval(self) -> tuple[float, float]:
        """The bootstrap-t interval for the variance, cut at zero."""
        estimate, which = self._coefficient._estimate, self._coefficient._which
        value = float(estimate.to_user(which, estimate.values[which, :3])[2])
        error = float(estimate.to_user(which, estimate.errors(which, 2))[2])
        scores = _studentized(self.variances - value, self._pairs.errors(which, 2))
        low, high = self._interval(value, error, scores)
        return max(low, 0.0), max(high, 0.0)

    @cached_property
    def _distributions(self) -> list[Distribution]:
        which, pairs = self._coefficient._which, self._pairs
        laws = []
        for i, matrix in enumerate(pairs.covariances):
            covariance, central = matrix[2 + which :: 2, 2 + which :: 2], pairs.moments[i, which]
            usable = usable_order(central, np.append([0, 0], np.sqrt(covariance.diagonal())))
            order = noisy_order(usable, len(covariance) + 1)
            mean, exponent = float(pairs.means[i, which]), int(pairs.exponents[i, which])
            known = covariance[: order - 1, : order - 1]
            laws.append(smooth_distribution(mean, exponent, central[: order + 1], known))
        return laws

    def cdf_band(self, x: ArrayLike, *, simultaneous: bool = False) -> tuple[Floats, Floats]:
        """Lower and upper limits for the default distribution's cdf at `x`.

        The band is pointwise, or of constant width and `simultaneous` over all of `x`. It shows
        sampling error; the bias of using few moments is not in it.
        """
        points = as_finite(x, "x")
        centre = self._coefficient._default_distribution.cdf(points)
        curves = np.array([law.cdf(points) for law in self._distributions])
        if _options.flag(simultaneous, "simultaneous"):
            gaps = np.abs(curves - centre).reshape(len(curves), -1).max(axis=1, initial=0)
            margin = _upper_quantile(gaps, 1 - self.level)
            return np.maximum(centre - margin, 0), np.minimum(centre + margin, 1)
        low, high = np.quantile(curves, [(1 - self.level) / 2, (1 + self.level) / 2], axis=0)
        return np.minimum(low, centre), np.maximum(high, centre)

    def __repr__(self) -> str:
        return f"CoefficientBootstrap({self._coefficient.name}, {len(self.means)} resamples)"

    def to_dict(self) -> dict[str, Any]:
        """The intervals as plain data, ready for JSON."""
        mean = plain_dict(mean=self._coefficient.mean, mean_interval=self.mean_interval)
        rest = plain_dict(mean_pvalue=self.mean_pvalue(), variance=self._coefficient.variance)
        return mean | rest | attributes(self, "variance_interval")

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the cdf with its pointwise band."""
        ends = np.array([law.interval(0.99) for law in self._distributions])
        low, high = np.quantile(ends[:, 0], 0.05), np.quantile(ends[:, 1], 0.95)
        grid = np.linspace(low, high, 301)
        (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
        ax.fill_between(grid, *self.cdf_band(grid), color=_plotting.INK, alpha=0.2, linewidth=0)
        ax.plot(grid, self._coefficient._default_distribution.cdf(grid), color=_plotting.INK)
        _plotting.label(
            ax, self._coefficient._label, "cdf", f"with a {self.level:.0%} pointwise band"
        )
        return ax


@dataclass(frozen=True, eq=False, repr=False)
class MomentBootstrap(Frozen):
    """The result of `MomentFit.bootstrap`.

    Attributes
    ----------
    intercept, slope : CoefficientBootstrap
        Each has ``mean_interval``, ``mean_pvalue(value)``, ``variance_interval`` and
        ``cdf_band(x)``.
    scheme : str
        How the data were resampled.
    n_resamples : int
        How many times they were.
    n_failed : int
        Resamples left out because x varied too little in them.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> found = rc.fit_moments("x", "y", data=data).bootstrap(199, rng=0)
    >>> "{:.1f} to {:.1f}".format(*found.slope.variance_interval)
    '0.8 to 1.2'
    """

    intercept: CoefficientBootstrap
    slope: CoefficientBootstrap
    scheme: str
    n_resamples: int
    n_failed: int

    @property
    def level(self) -> float:
        """The confidence level of the intervals."""
        return self.slope.level

    def at_level(self, level: float) -> "MomentBootstrap":
        """The same resamples, at another confidence level."""
        level = _options.probability(level)
        intercept, slope = (replace(part, level=level) for part in (self.intercept, self.slope))
        return replace(self, intercept=intercept, slope=slope)

    def __repr__(self) -> str:
        return f"MomentBootstrap({self.scheme}, {self.n_resamples} resamples)"

    def to_dict(self) -> dict[str, Any]:
        """The intervals as plain data, ready for JSON."""
        return attributes(self, "scheme n_resamples n_failed level intercept slope")

    def summary(self) -> _summary.Summary:
        """The intervals and tests as text."""
        rows = []
        for part in (self.intercept, self.slope):
            fitted = part._coefficient
            rows.append(
                [f"{fitted.name} mean", fitted.mean, *part.mean_interval, part.mean_pvalue()]
            )
            rows.append([f"{fitted.name} variance", fitted.variance, *part.variance_interval, ""])
        notes = ["The variances' intervals come from resampling pairs."] * (self.scheme == "wild")
        if self.n_failed:
            notes.append(f"{self.n_failed} resamples could not be fitted and were left out.")
        return _summary.summary(
            f"Bootstrap-t, {self.n_resamples:,} resamples ({self.scheme}), "
            f"{self.level:.0%} intervals",
            _summary.table(["", "estimate", "lower", "upper", "p (mean = 0)"], rows),
            notes=notes,
        )

    def plot(self, ax: Axes = None) -> list[Axes]:
        """Draw both cdfs with their bands; `ax` is two axes."""
        left, right = _plotting.panels(ax, 2, (9, 3.6))
        return [self.intercept.plot(left), self.slope.plot(right)]
