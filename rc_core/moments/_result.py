"""The result of `fit_moments`."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from rc_core._base import _options, _plotting, _summary
from rc_core._base._result import Frozen, attributes
from rc_core._base._threads import Runner
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Floats, Range, Seed
from rc_core._data import AverageSlope, Coded, Coding, coefficient_index
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._study import Variance
from rc_core.distributions.methods._noisy import NOISY_ORDER
from rc_core.moments._bootstrap import CoefficientBootstrap, MomentBootstrap
from rc_core.moments._coefficient import Coefficient
from rc_core.moments._estimate import INTERCEPT, SLOPE, Estimate
from rc_core.moments._general import GeneralEstimate
from rc_core.moments._method import Method
from rc_core.moments._prediction import EstimationError, deviation_quantiles
from rc_core.moments._resampling import Refits, refit_all, scheme_for


def _error_forms(variances: Floats, mean_covariances: Floats, exponents: Any) -> Floats:
    """The variance of a new y minus its prediction, as a quadratic form in (1, x)."""
    forms = mean_covariances + variances[..., None] * np.eye(2)
    return np.asarray(np.ldexp(forms, exponents[..., None] + exponents[..., None, :]))


@dataclass(frozen=True, eq=False, repr=False)
class MomentFit(Frozen):
    """The means and central moments of the intercept and the slope; see `fit_moments`.

    Attributes
    ----------
    warnings : tuple of str
        What the fit warned about.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> fit = rc.fit_moments("x", "y", data=data)
    >>> "{:.1f} to {:.1f}".format(*fit.predict_interval(1.0))
    '-2.0 to 2.8'
    """

    _INTERNAL = ("_origin", "_tables")

    _estimate: Estimate
    _method: Method
    warnings: tuple[str, ...]
    #: None for bare arrays, whose fits take microseconds.
    _coding: Coding | None = None
    #: The values of the controls at which the intercept is taken.
    _held_at: Floats | None = None

    @cached_property
    def intercept(self) -> Coefficient:
        """A, the height of a case's line at x = `center`."""
        return Coefficient(self._estimate, INTERCEPT)

    @cached_property
    def slope(self) -> Coefficient:
        """B, the slope of a case's line."""
        return Coefficient(self._estimate, SLOPE)

    @cached_property
    def constrained(self) -> "MomentFit | None":
        """If a variance estimate is negative: the refit with that coefficient fixed."""
        refit = self._estimate.constrained
        return MomentFit(refit, self._method, (), self._coding, self._held_at) if refit else None

    @property
    def method(self) -> str:
        """The estimator of the moments."""
        return self._method.name

    @property
    def means(self) -> str:
        """The estimator of the means: "efficient" or "least-squares"."""
        return self._method.means

    @property
    def order(self) -> int:
        """The highest moment."""
        return self._method.order

    @property
    def center(self) -> float:
        """The origin of x, at which the coefficients are taken to be independent."""
        return float(self._estimate.plan.state["options"]["center"])

    @property
    def precision(self) -> str | int:
        """The tier that ran: "double", "double-double", or a number of digits (mpmath)."""
        return self._estimate.precision

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._estimate.nobs

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for missing values."""
        return self._estimate.sample.count_dropped(self.nobs)

    @property
    def weight_ratio(self) -> float:
        """r in the weights 1 / (1 + r (x − center)²); 0 if none were used."""
        frame = self._estimate.plan.state["frame"]
        unit = frame["x_scale"] * frame["u_scale"]
        return float(max(frame["line_ratio"], frame["power_ratio"]) * unit * unit)

    @cached_property
    def _controls(self) -> list[tuple[str, float, float]]:
        if not (self._coding and isinstance(self._estimate, GeneralEstimate)):
            return []
        names = (name for term in self._coding.controls for name in term.names)
        values, errors = (part.tolist() for part in self._estimate.control_params)
        return list(zip(names, values, errors, strict=True))

    @property
    def control_params(self) -> dict[str, float]:
        """Each control's fixed coefficient."""
        return {name: value for name, value, _ in self._controls}

    @property
    def control_se(self) -> dict[str, float]:
        """The standard errors of `control_params`."""
        return {name: error for name, _, error in self._controls}

    def _coefficient(self, coefficient: str | int) -> Coefficient:
        index = coefficient_index(coefficient, (INTERCEPT_NAME, self._estimate.sample.x_name), 1)
        return self.slope if index else self.intercept

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """A confidence interval for one coefficient's mean, from its standard error."""
        return self._coefficient(coefficient).mean_interval(level)

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The mean change in y for one more unit of x, through every term that holds it."""
        slope = (self._coding or Coding.plain([self._estimate.sample.x_name])).slope(name)
        if slope.plain or not isinstance(self._estimate, GeneralEstimate):
            ends = self.slope.mean_interval(level)
            return AverageSlope(slope.name, self.slope.mean, self.slope.mean_se, ends, level)
        freedom = min(self.nobs - len(self._controls) - 2, self._estimate.survey.most_freedom)
        return slope.average(*self._estimate.line, 1, lambda _: freedom, level)

    def std_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """A confidence interval for one coefficient's standard deviation across cases.

        It comes from the variance's standard error, and allows for that estimate's skewness.
        """
        part, estimate = self._coefficient(coefficient), self._estimate
        working = np.array([estimate.values[part._which, :3], estimate.errors(part._which, 2)])
        value, error = (float(estimate.to_user(part._which, row)[2]) for row in working)
        return Variance.from_error(value, error).std_interval(_options.probability(level))

    def _new(self, x_new: Column) -> tuple[Floats, Floats | float]:
        """The values of x, in the shape that they came in, and what the controls add to y."""
        rows, shape, _ = (self._coding or Coding.plain([self._estimate.sample.x_name])).read(x_new)
        given: Any = (
            np.shape(x_new) if isinstance(x_new, list | tuple) else getattr(x_new, "shape", ())
        )
        in_a_column = given[1:] == (1,)
        if rows.shape[1] == 1 or self._held_at is None:
            return rows if in_a_column else rows.reshape(shape), 0.0
        offset = (rows[:, 1:] - self._held_at) @ list(self.control_params.values())
        return rows[:, 0].reshape(shape), offset.reshape(shape)

    def _line(self, x: Floats) -> Any:
        return self.intercept.mean + self.slope.mean * (x - self.center)

    def predict(self, x_new: Column) -> Any:
        """The mean of y at `x_new`: values of x, or a frame that has its column."""
        points, offset = self._new(x_new)
        return self._line(points) + offset

    def _estimation_error(self, refits: Refits) -> EstimationError:
        estimate = self._estimate
        rest = estimate.covariance(2)[:2, :2], np.array(estimate.plan.exponents)
        form = _error_forms(np.maximum((estimate.constrained or estimate).values[:, 2], 0), *rest)
        # Raw variances, since cutting each at zero would inflate the resamples' sum of the two.
        resampled = _error_forms(
            refits.moments[:, :, 2], refits.covariances[:, :2, :2], refits.exponents
        )
        return EstimationError(
            form,
            form + resampled - _error_forms(estimate.values[:, 2], *rest),
            refits.means - [self.intercept.mean, self.slope.mean],
        )

    def predict_interval(
        self,
        x_new: Column,
        level: float = 0.9,
        *,
        bootstrap: bool = False,
        n_resamples: int = 999,
        rng: Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> tuple[Any, Any]:
        """The central interval that holds a new case's y with probability `level`.

        The limits are quantiles of A + B·(x − center) under the two default distributions. With
        ``bootstrap=True`` they also allow for the error in the estimated means and variances, by
        studentising a new y in each of `n_resamples` resamples of the pairs.

        Returns
        -------
        lower, upper
            Each of the shape of `x_new`.
        """
        tail = (1 - _options.probability(level)) / 2
        points, offset = self._new(x_new)
        runner = Runner.checked(threads or self._estimate.sample.threads, executor, progress)
        error = None
        if _options.flag(bootstrap, "bootstrap") and not self._estimate.plan.exact_line:
            scheme = scheme_for(self._estimate, self._method, 2, wild=False)
            error = self._estimation_error(refit_all(scheme, n_resamples, runner, rng))
        laws = self.intercept._default_distribution, self.slope._default_distribution
        x = points.ravel() - self.center
        limits = deviation_quantiles(*laws, x, np.array([tail, 1 - tail]), error).reshape(-1, 2)
        lower, upper = (
            self._line(points) + offset + side.reshape(points.shape) for side in limits.T
        )
        return lower[()], upper[()]

    def bootstrap(
        self,
        n_resamples: int = 999,
        *,
        scheme: str = "pairs",
        level: float = 0.95,
        rng: Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> MomentBootstrap:
        """Intervals and tests for the means, intervals for the variances, and bands for the cdfs.

        Parameters
        ----------
        scheme : "pairs" or "wild"
            "pairs" resamples the rows. "wild" keeps x and draws both coefficients from two-point
            laws with their first three estimated moments (Beran and Hall 1992, Section 2.3). Three
            moments do not fix the sampling error of a variance or a cdf, so those come from pairs
            under either scheme.
        rng : int or Generator, optional
            The result depends on this alone, not on `threads` or `executor`.
        executor : concurrent.futures.Executor, optional
            Runs the blocks of resamples, in place of threads.
        """
        _options.choice(scheme, "scheme", ("pairs", "wild"))
        level, generator = _options.probability(level), _options.generator(rng)
        runner = Runner.checked(threads or self._estimate.sample.threads, executor, progress)
        order = min(self.order, NOISY_ORDER)
        scheme_of = partial(scheme_for, self._estimate, self._method)
        pairs = refit_all(scheme_of(order, wild=False), n_resamples, runner, generator)
        wild = None
        if scheme == "wild":
            wild = refit_all(scheme_of(2, wild=True), n_resamples, runner, generator)
        intercept, slope = (
            CoefficientBootstrap.build(part, pairs, wild, level)
            for part in (self.intercept, self.slope)
        )
        return MomentBootstrap(
            intercept, slope, scheme, n_resamples, n_resamples - len(pairs.means)
        )

    @property
    def _origin(self) -> str:
        return f"{self._estimate.sample.x_name} = {self.center:.6g}"

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader should keep in mind, besides the `warnings`."""
        if self._estimate.plan.exact_line:
            return (
                "y is exactly linear in x, but for the rounding of their floats. So both "
                "coefficients are fixed, and their central moments are zero at any precision.",
            )
        notes = [
            f"The slope and the height of the line at {self._origin} (the intercept) are assumed "
            "independent. That depends on the origin of x, which the center option moves."
        ]
        state = self._estimate.plan.state
        gap = max(state["x_min"] - self.center, self.center - state["x_max"])
        if gap > state["x_max"] - state["x_min"]:
            notes.append(
                "That origin lies far outside the data, so the intercept is an extrapolation. "
                "Consider centring x on its mean."
            )
        notes += [
            f"The {part.name}'s variance is within two standard errors of zero: it may be fixed."
            for part in (self.intercept, self.slope)
            if part.usable_order < 2 and not part.fixed
        ]
        notes += [
            part._contradiction for part in (self.intercept, self.slope) if part._contradiction
        ]
        return (*notes, *self._estimate.notes, *(self._coding.notes if self._coding else ()))

    def __repr__(self) -> str:
        return f"MomentFit({self.method}, order={self.order}, nobs={self.nobs})"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of `params`."""
        return ("intercept", self._estimate.sample.x_name, *self.control_params)

    @property
    def params(self) -> Floats:
        """The mean intercept and slope, and then the controls' coefficients."""
        return np.array([self.intercept.mean, self.slope.mean, *self.control_params.values()])

    @property
    def bse(self) -> Floats:
        """The standard errors of `params`."""
        return np.array([self.intercept.mean_se, self.slope.mean_se, *self.control_se.values()])

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each coefficient: its mean, interval and variance."""
        parts = self.intercept, self.slope
        critical = self._estimate.critical_value(SLOPE, _options.probability(level))
        rows = [
            (p.mean, p.mean_se, *p.mean_interval(level), p.variance, p.variance_se) for p in parts
        ]
        rows += [(v, e, v - critical * e, v + critical * e, 0, 0) for _, v, e in self._controls]
        headings = ("estimate", "std_error", "lower", "upper", "variance", "variance_se")
        return tidy(self.names, **dict(zip(headings, np.transpose(rows), strict=True)))

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON."""
        sample = self._estimate.sample
        names = ("nobs", "n_dropped", "method", "means", "order", "center", "precision")
        rest = "warnings notes intercept slope control_params control_se"
        return {"x": sample.x_name, "y": sample.y_name} | attributes(
            self, f"{' '.join(names)} {rest}"
        )

    def _moment_rows(self) -> list[list[str]]:
        shown = self.constrained or self

        def cell(part: Coefficient, k: int) -> str:
            mark = " *" if k > part.usable_order else "  "
            return (
                "0" if part.fixed else _summary.estimate(part.moments[k], part.moments_se[k]) + mark
            )

        orders = range(2, self.order + 1)
        return [[f"order {k}", cell(shown.intercept, k), cell(shown.slope, k)] for k in orders]

    def _tables(self) -> list[str]:
        sample, parts = self._estimate.sample, (self.intercept, self.slope)
        tier = self.precision if isinstance(self.precision, str) else f"{self.precision} digits"
        spreads = (
            "0 (fixed)" if p.fixed else _summary.estimate(p.variance, p.variance_se) for p in parts
        )
        rows = [
            ["mean", *(_summary.estimate(p.mean, p.mean_se) for p in parts)],
            ["variance", *spreads],
            ["standard deviation", *(p.variance**0.5 for p in parts)],
            ["usable order", *(p.usable_order for p in parts)],
        ]
        title = "central moments" + (" (refitted)" if self.constrained else "")
        listing = _summary.table([title, "intercept", "slope"], self._moment_rows())
        controls = [(name, _summary.estimate(*found)) for name, *found in self._controls]
        return [
            _summary.paragraph(f"Random coefficients of {sample.y_name} on {sample.x_name}")
            + f"\n{_summary.rows_used(self.nobs, self.n_dropped)}; {self.method} moments, "
            + f"{self.means} means; precision: {tier}",
            _summary.table(["estimate ± standard error", "intercept", "slope"], rows),
            _summary.table(["control", "coefficient"], controls) if controls else "",
            listing,
            "* past the usable order: mostly sampling noise" * ("*" in listing),
        ]

    def summary(self) -> _summary.Summary:
        """The means, variances and moments with their standard errors, and what to keep in mind."""
        return _summary.summary(*self._tables(), notes=(*self.warnings, *self.notes))

    def plot(self, ax: Axes = None, *, level: float = 0.9) -> list[Axes]:
        """Draw the data with the prediction band, and both distributions; `ax` is three axes."""
        sample, state = self._estimate.sample, self._estimate.plan.state
        grid = np.linspace(state["x_min"], state["x_max"], 60)
        held = np.tile([] if self._held_at is None else self._held_at, (len(grid), 1))
        band = self.predict_interval(Coded(np.column_stack([grid, held])), level)
        axes = _plotting.panels(ax, 3, (12, 3.7))
        sample.verify(self._estimate.plan)
        _plotting.scatter(axes[0], *sample.some_rows())
        _plotting.prediction_band(axes[0], grid, self._line(grid), band, level)
        _plotting.label(axes[0], sample.x_name, sample.y_name)
        for panel, part in zip(axes[1:], (self.intercept, self.slope), strict=True):
            part.plot(panel, color=_plotting.INK)
        axes[1].set_xlabel(_summary.printable(f"intercept, at {self._origin}"), parse_math=False)
        return axes
