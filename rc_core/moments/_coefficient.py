"""What a moment fit says about one coefficient."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options, _summary
from rc_core._base._arrays import as_vector
from rc_core._base._errors import InputError, PrecisionWarning, warn
from rc_core._base._result import Frozen, plain_dict, read_only
from rc_core._base._types import Axes, Floats, Mpf
from rc_core._numerics._precision import as_float, bits_for, to_mpf
from rc_core.distributions._distribution import Distribution, point_mass
from rc_core.distributions.laws._direct import QUANTILES
from rc_core.distributions.methods._named import Settings
from rc_core.moments._estimate import ROLES, Estimate
from rc_core.moments._marginal import (
    DEFAULT_WIDTH,
    impossible_moments,
    marginal,
    quantile_limits,
    simulated_quantiles,
)

_QUANTILE_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Coefficient(Frozen):
    """The intercept or the slope of a `MomentFit`.

    `moments` always holds the estimator's own output. If one of the two variances in it is
    negative, that coefficient is `fixed`, and the other's `variance`, `usable_order` and
    `distribution` come from the refit in `MomentFit.constrained`.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> slope = rc.fit_moments("x", "y", data=data).slope
    >>> f"{slope.variance:.2f} ± {slope.variance_se:.2f}"
    '0.98 ± 0.10'
    """

    _INTERNAL = ("_contradiction",)

    _estimate: Estimate
    _which: int

    @property
    def name(self) -> str:
        """``"intercept"`` or ``"slope"``."""
        return ROLES[self._which]

    @property
    def _label(self) -> str:
        x_name = self._estimate.sample.x_name
        return f"slope on {x_name}" if self._which and x_name != "x" else self.name

    @property
    def fixed(self) -> bool:
        """Whether the variance estimate is not positive, so that this is taken as a constant."""
        return not self._estimate.values[self._which, 2] > 0

    @property
    def _effective(self) -> Estimate:
        return self._estimate if self.fixed else self._estimate.constrained or self._estimate

    def _in_user_units(self, working: Floats, what: str) -> Floats:
        return self._checked(*self._estimate.rescaled(self._which, working), what)

    def _checked(self, values: Floats, lost: int, what: str) -> Floats:
        if lost:
            warn(
                f"The {self.name}'s {what} leave the range of float64 at order {lost}. "
                "moments_mp holds them all; or rescale x and y.",
                PrecisionWarning,
            )
        return read_only(values)

    @property
    def mean(self) -> float:
        """The coefficient's mean over the cases. The intercept is taken at x = `center`."""
        return as_float(self._estimate.mean(self._which))

    @property
    def mean_se(self) -> float:
        """The standard error of `mean`, robust to any form of the variance."""
        return float(self._estimate.to_user(self._which, self._estimate.errors(self._which, 2))[1])

    @property
    def variance(self) -> float:
        """The variance; never negative."""
        working = np.maximum(self._effective.values[self._which, :3], 0)
        return float(self._in_user_units(working, "moments")[2])

    @property
    def variance_se(self) -> float:
        """The standard error of `variance`; for a `fixed` coefficient, of ``moments[2]``."""
        return float(self._estimate.to_user(self._which, self._effective.errors(self._which, 2))[2])

    @cached_property
    def moments(self) -> Floats:
        """Central moments; index k is order k, so it starts 1, 0."""
        estimate = self._estimate
        if estimate.exact is None:
            return self._in_user_units(estimate.values[self._which], "moments")
        exact = estimate.user_fractions(self._which)
        values = np.array(list(map(as_float, exact)))
        outside = np.isinf(values) | (np.abs(values) < np.finfo(float).tiny)
        return self._checked(values, int(np.argmax(outside & list(map(bool, exact)))), "moments")

    @cached_property
    def moments_se(self) -> Floats:
        """Standard errors of `moments`, allowing for the estimated line and the lower orders.

        Orders 0 and 1 are not estimated and have 0. An error too large to compute is infinite.
        """
        errors = self._estimate.errors(self._which, self._estimate.order)
        errors[1] = 0
        return self._in_user_units(errors, "standard errors")

    @property
    def _bits(self) -> int:
        precision = self._estimate.precision
        return bits_for(precision) + 8 if isinstance(precision, int) else 110

    @cached_property
    def moments_mp(self) -> tuple[Mpf, ...]:
        """`moments` as mpmath numbers, with all the digits of the tier that ran."""
        return tuple(to_mpf(v, self._bits) for v in self._estimate.user_fractions(self._which))

    @property
    def mean_mp(self) -> Mpf:
        """`mean` as an mpmath number."""
        return to_mpf(self._estimate.mean(self._which), self._bits)

    @cached_property
    def usable_order(self) -> int:
        """The last order up to which every moment is twice its standard error in size.

        An odd moment is compared with the size of the even one below it. 1 means that not even
        the variance stands out from its noise.
        """
        return self._effective.usable_order(self._which)

    @cached_property
    def _contradiction(self) -> str | None:
        return None if self.fixed else impossible_moments(self._effective, self._which)

    def mean_interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the mean, from its standard error."""
        margin = (
            self._estimate.critical_value(self._which, _options.probability(level)) * self.mean_se
        )
        return self.mean - margin, self.mean + margin

    def distribution(
        self,
        method: str = "auto",
        order: int | None = None,
        *,
        width: float = DEFAULT_WIDTH,
        proper: bool = True,
        cutoff: float | None = None,
        taper: str = "auto",
    ) -> Distribution:
        """The coefficient's distribution, around its mean; a point mass if it is `fixed`.

        Parameters
        ----------
        method : str
            "auto" (or "maxent") matches the moments only as closely as their standard errors
            justify, and is the normal law when the higher ones say nothing. "hausdorff",
            "legendre", "fourier" and "discrete" are the methods of Beran and Hall (1992); see
            `rc_core.from_moments`, also for "pearson".
        order : int, optional
            The highest moment to use. By default it follows `usable_order`, or with
            ``proper=False`` is the fit's order, as published.
        width : float
            The support is the mean ± `width` standard deviations.
        proper : bool
            False gives the published formula, whose density may be negative.
        cutoff, taper
            For "fourier"; see `rc_core.from_moments`.

        Warns
        -----
        IdentificationWarning
            If the order asked for is past `usable_order`, or no law has the estimated moments.
        PrecisionWarning
            If a named method loses the first moments.
        """
        settings = Settings.checked(method, proper, cutoff, taper)
        if not 1 < _options.number(width, "width") <= 100:
            raise InputError(
                f"width must be above 1 and at most 100 standard deviations, not {width}."
            )
        if order is not None and _options.integer(order, "order", 2) > self._estimate.order:
            raise InputError(
                f"order is {order}, but the fit has moments to order {self._estimate.order} only. "
                "Fit again with a higher order."
            )
        if self.fixed:
            note = "The variance estimate is not positive, so the coefficient is taken as fixed."
            return point_mass(self.mean, self._label, (note,))
        result = marginal(self._effective, self._which, settings, order, float(width))
        return replace(result, name=self._label)

    @cached_property
    def _default_distribution(self) -> Distribution:
        return self.distribution()

    def quantiles(
        self, q: ArrayLike = QUANTILES, *, level: float = 0.95
    ) -> tuple[Floats, Floats, Floats]:
        """Quantiles of the default distribution, and the ends of an interval for each.

        The intervals come from rebuilding it on 400 fixed draws of the mean and moments from their
        normal approximation. They show sampling error, not the bias of using few moments.
        If no law has the estimated moments, they hold for any law with this mean and variance.
        """
        tail = (1 - _options.probability(level)) / 2
        levels = as_vector(np.atleast_1d(q), "q")
        centre = self._default_distribution.ppf(levels)
        if self._contradiction:
            most = self.variance + NormalDist().inv_cdf(1 - tail) * self.variance_se
            low, high = quantile_limits(self.mean_interval(level), most, levels)
            return centre, low, high
        draws = simulated_quantiles(self._effective, self._which, levels, _QUANTILE_DRAWS)
        low, high = np.quantile(draws, [tail, 1 - tail], axis=0)
        return centre, np.minimum(low, centre), np.maximum(high, centre)

    def __repr__(self) -> str:
        return f"Coefficient({self.name}: mean={self.mean:.4g}, variance={self.variance:.4g})"

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON."""
        names = ("mean", "mean_se", "variance", "variance_se", "fixed", "usable_order")
        return plain_dict(
            **{name: getattr(self, name) for name in (*names, "moments", "moments_se")}
        )

    def summary(self) -> _summary.Summary:
        """The mean and the central moments, with their standard errors."""
        rows = [("mean", _summary.estimate(self.mean, self.mean_se))]
        for k in range(2, len(self.moments)):
            rows.append((f"moment {k}", _summary.estimate(self.moments[k], self.moments_se[k])))
        rows.append(("usable order", str(self.usable_order)))
        return _summary.summary(_summary.table(["", self._label], rows))

    def plot(self, ax: Axes = None, **style: Any) -> Axes:
        """Draw the default distribution."""
        return self._default_distribution.plot(ax, **style)
