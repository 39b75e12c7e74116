"""What the results of all the estimators of mean coefficients share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options, _plotting, _summary
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import attributes, plain_dict, read_only
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Floats
from rc_core._data import Coding, LinearFit
from rc_core._numerics._variance_function import quadratic_form


class _Absent:
    """Each estimator's own attributes, as they read on the results of the others."""

    window: int | dict[int, float] | None = None
    steps: int | None = None
    path: Floats | None = None
    path_logdet: Floats | None = None
    variances: Floats | None = None
    slope_variance: float | None = None
    error_variance: float | None = None
    coefficient_cov: Floats | None = None
    coefficient_cov_raw: Floats | None = None
    predicted_params: Floats | None = None
    groups: NDArray[Any] | None = None
    group_params: Floats | None = None
    group_variances: Floats | None = None
    dropped_groups: tuple[Any, ...] = ()
    homogeneity: HypothesisTest | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanFit(LinearFit, _Absent):
    """Mean coefficients, under the names that statsmodels uses.

    Each estimator returns a subclass with its own attributes, and those of the others are None.

    Attributes
    ----------
    params : ndarray
        The intercept, if any, then the slopes, then the controls' coefficients.
    names : tuple of str
        The coefficients' names, in the order of `params`.
    estimator, method : str
        The estimator's name, and the form of it that was used.
    nobs, n_dropped : int
        The rows that were used, and those left out for missing values.
    df_resid : float
        The degrees of freedom of the t distribution behind `pvalues` and `conf_int`.
    notes : tuple of str
        Choices that were made, and anything that was warned about.
    window : int, dict or None
        Adaptive WLS: the window used; None if "auto" found a constant variance.
    steps : int
        Adaptive WLS: the number of reweightings.
    path, path_logdet : ndarray
        Adaptive WLS: the estimate after each step, from least squares on, and log det of its Φ.
    variances : ndarray
        Adaptive WLS and Hildreth-Houck: each row's fitted variance.
    slope_variance, error_variance : float
        Average slope: the variance components, cut at zero.
    coefficient_cov, coefficient_cov_raw : ndarray
        Hildreth-Houck and Swamy: the covariance of the random coefficients, constrained to be
        positive semidefinite and as first estimated. NaN, with a warning, where x cannot tell it.
    predicted_params : ndarray
        The best linear prediction of each row's (Hildreth-Houck) or group's (Swamy) coefficients.
    groups, group_params, group_variances : ndarray
        The labels, and each group's own least-squares coefficients and residual variance.
    dropped_groups : tuple
        Labels left out under ``small_groups="drop"``.
    homogeneity : HypothesisTest
        Swamy: the test that all groups share their coefficients. Its p-value is corrected for
        short groups; ``details["published_pvalue"]`` is the chi-square tail of the statistic.

    Examples
    --------
    >>> import rc_core as rc
    >>> engel = rc.datasets.load("engel")
    >>> fit = rc.fit_hildreth_houck("income", "foodexp", data=engel)
    >>> fit.conf_int()[1].round(2).tolist()
    [0.54, 0.61]
    """

    _INTERNAL: ClassVar[tuple[str, ...]] = ("_plot_groups", "_y_name")

    params: Floats
    names: tuple[str, ...]
    estimator: str
    method: str
    nobs: int
    n_dropped: int
    df_resid: float
    _cov: Floats
    _has_intercept: bool
    _y_name: str
    _coding: Coding
    notes: tuple[str, ...] = ()
    #: What the estimator warned of.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def _freedoms(self) -> Floats:
        return np.full(len(self.params), self.df_resid)

    def cov_params(self) -> Floats:
        """The covariance matrix of `params`."""
        return self._cov.copy()

    @cached_property
    def bse(self) -> Floats:
        """Standard errors of `params`."""
        return read_only(np.sqrt(np.maximum(self._cov.diagonal(), 0)))

    @cached_property
    def tvalues(self) -> Floats:
        """``params / bse``; infinite for a nonzero coefficient of an exact fit."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return read_only(np.where(self.params == 0, 0.0, self.params / self.bse))

    @cached_property
    def pvalues(self) -> Floats:
        """Two-sided, for the hypothesis that each mean coefficient is zero."""
        from scipy import special

        return read_only(np.asarray(2 * special.stdtr(self._freedoms, -np.abs(self.tvalues))))

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """A row (lower, upper) for each coefficient, with confidence 1 − `alpha`."""
        from scipy import special

        margin = (
            special.stdtrit(self._freedoms, 1 - _options.probability(alpha, "alpha") / 2) * self.bse
        )
        return np.column_stack([self.params - margin, self.params + margin])

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self.params, self._cov

    def _freedom_of(self, row: Floats) -> float:
        return self.df_resid

    @property
    def _mean_line(self) -> Floats:
        return self.params

    def _mean_variance(self, design: Floats) -> Floats:
        return quadratic_form(design, self._cov)

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name}={value:.4g}" for name, value in zip(self.names, self.params, strict=True)
        )
        return f"MeanFit({self.estimator}: {values})"

    def _spreads(self) -> Floats:
        """Each coefficient's standard deviation, which for a control is zero."""
        assert self.coefficient_cov is not None
        found = np.sqrt(np.maximum(self.coefficient_cov.diagonal(), 0))
        return np.pad(found, (0, len(self.params) - len(found)))

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each coefficient: its mean, error, test and interval."""
        lower, upper = self.conf_int(1 - _options.probability(level)).T
        spread = {}
        if self.coefficient_cov is not None:
            spread["std"] = self._spreads()
        tests = {"std_error": self.bse, "statistic": self.tvalues, "p_value": self.pvalues}
        return tidy(self.names, estimate=self.params, **tests, lower=lower, upper=upper, **spread)

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON. Values for each row are left out."""
        always = "estimator method nobs n_dropped names params bse pvalues df_resid notes"
        own = "window steps path path_logdet slope_variance error_variance"
        own += " coefficient_cov coefficient_cov_raw"
        if self.groups is not None:
            own += " groups group_params group_variances predicted_params dropped_groups"
        held = {k: v for k, v in attributes(self, f"{own} homogeneity").items() if v is not None}
        errors = plain_dict(conf_int=self.conf_int(), cov_params=self._cov)
        errors |= plain_dict(
            average_slope={s.name: self.average_slope(s.name) for s in self._coding.totals}
        )
        return {"y": self._y_name} | attributes(self, always) | errors | held

    def _more(self) -> list[str]:
        """Further blocks of the summary."""
        return []

    def summary(self) -> _summary.Summary:
        """The coefficients with their errors and 95% intervals, and other findings."""
        header = ["", "coef", "std err", "t", "p", "[0.025", "0.975]"]
        columns = [self.params, self.bse, self.tvalues, self.pvalues, *self.conf_int().T]
        if self.coefficient_cov is not None:
            header.append("sd across cases" if self.groups is None else "sd across groups")
            columns.append(self._spreads())
        rows = [
            [name, *row]
            for name, row in zip(self.names, np.transpose(columns).tolist(), strict=True)
        ]
        grouped = "" if self.groups is None else f" in {len(self.groups):,} groups"
        title = (
            f"Mean coefficients of {self._y_name}: {self.estimator} ({self.method}); "
            f"{_summary.rows_used(self.nobs, self.n_dropped)}{grouped}"
        )
        totals = (self.average_slope(s.name) for s in self._coding.totals if not s.plain)
        averages = [f"Average slope on {total.summary()}" for total in totals]
        blocks = _summary.paragraph(title), _summary.table(header, rows), *averages, *self._more()
        return _summary.summary(*blocks, notes=(*self.notes, *self._coding.notes))

    def _plot_groups(
        self, ax: Axes, index: int, values: Floats, whose: str = "", mean: float | None = None
    ) -> Axes:
        what = "intercept" if self._has_intercept and not index else f"slope on {self.names[index]}"
        mean = self.params[index] if mean is None else mean
        return _plotting.group_coefficients(ax, self.groups, values, mean, whose + what)

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the mean coefficients with their intervals."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 3.8))
        places, margins = np.arange(len(self.names)), self.conf_int()[:, 1] - self.params
        ax.errorbar(self.params, places, xerr=margins, fmt="o", color=_plotting.INK)
        ax.set_yticks(places, map(_summary.printable, self.names), parse_math=False)
        ax.set_ylim(len(places) - 0.5, -0.5)
        _plotting.label(ax, "mean coefficient, with its 95% interval")
        return ax
