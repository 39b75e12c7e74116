"""The result of `fit_density` for a y that is only partly seen."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options, _plotting
from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import attributes, read_only
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Floats, Integers, Range
from rc_core._data import read_columns
from rc_core._data._frames import Frame, has_columns
from rc_core._likelihoods._group_lines import GroupLines
from rc_core._likelihoods._intervals import IntervalRows
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._errors import error_directions, law_at, moves
from rc_core._mixture._families import Family, Tied
from rc_core._mixture._profile import Dictionary, Profile, turned
from rc_core._mixture._search import Candidate, climb, richer
from rc_core._numerics._design import with_intercept
from rc_core._numerics._first_stage import ControlFunction
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._study import Variance
from rc_core._numerics._survey import INDEPENDENT
from rc_core._numerics._variance_function import lower_entries
from rc_core._responses._response import ABOVE, BELOW, Event, Response
from rc_core.density._result import JointDensity
from rc_core.density.latent._predictive import RowLaws

_KINDS = ("latent", "observed", "below", "above")
#: A share's interval is taken from this many rows at most, which can only widen it.
_PROFILE_ROWS = 10_000
#: Errors allow for laws with these numbers of components, unless the fit has more.
_RICH = (2, 3)
#: Sampling errors are costly, and are worked out for only so many of the weightiest mixtures.
_MAIN_MIXTURES = 3


@dataclass(frozen=True)
class _Either(Variance):
    """A variance that the prior keeps off zero, so that its lower end is found on a log scale.

    That end is zero if the interval of `other`, which has no prior, reaches it.
    """

    other: Variance | None = None
    #: The part of the error that only says that the variance may be larger.
    upward: float = 0.0

    def interval(self, level: float) -> Range:
        high = super().interval(level)[1]
        if self.other and self.other.interval(level)[0] <= 0:
            return 0.0, high
        downward = math.sqrt(max(self.error**2 - self.upward**2, 0))
        reach = t_quantile(self.freedom, level) * downward / self.value
        return self.value * math.exp(-reach), high


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentDensity(JointDensity):
    """The joint distribution of the coefficients of a latent y, which is only partly seen.

    It has all that `JointDensity` has, for that latent y. Least squares would be biased here, so
    the intervals come from the curvature of the mixtures' likelihood.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> density = rc.fit_density(data["x"], data["y"].clip(-1), censored=(-1, None))
    >>> round(float(density.predict(2.0, kind="below")), 1)
    0.4
    """

    _INTERNAL = ("_plot_check", "_response", "_unreached")

    _response: Response
    _x: Floats
    _y_scale: float
    #: Whether the data chose the number of components.
    _size_chosen: bool
    _control: ControlFunction | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Errors that have been worked out are kept, since another CPU's search may find others."""
        known = {"_errors": self._errors} if "_errors" in vars(self) else {}
        return super().__getstate__() | known

    @property
    def _mixture(self) -> FittedMixture:
        assert isinstance(self._model, FittedMixture)
        return self._model

    @property
    def _data(self) -> IntervalRows:
        assert isinstance(self._mixture.data, IntervalRows)
        return self._mixture.data

    def _figures(self, family: Family | Tied, point: Floats) -> Floats:
        """The mean coefficients, and then their covariance matrix."""
        law, own = law_at(family, self._data, point)
        mean, cov = law.moments()
        return np.append(
            self._full_frame.to_user(np.append(mean, own)), self._frame.cov_to_user(cov)
        )

    @cached_property
    def _errors(self) -> tuple[Floats, Floats, Floats]:
        """The `_figures`, averaged over the mixtures; a root of their errors' covariance; and the
        part of that root which stands for bias.

        The covariance is R′R for the root R, whose lines are independent sources of error: the
        disagreement between the mixtures, a bias, and the sampling errors of the main ones.
        """
        mixture, data = self._mixture, self._data
        each = np.array([self._figures(c.family, c.parameters) for c in mixture.candidates])
        average = mixture.shares @ each
        disagreement = np.sqrt(mixture.shares)[:, None] * (each - average)
        heaviest = np.argsort(-mixture.shares, kind="stable")[:_MAIN_MIXTURES]
        fits = [mixture.candidates[k] for k in heaviest]
        weights = mixture.shares[heaviest] / mixture.shares[heaviest].sum()
        bias = np.empty((0, len(average)))
        if self._size_chosen and fits[0].family.size <= max(_RICH):
            # What is seen of y often leaves a small mixture unrefuted, though its mean and spread
            # are off. Mixtures with a weaker prior remove about half of that bias, so twice their
            # gap estimates it. The sampling errors are then theirs too.
            fits = [richer(data, size, mixture.iterations) for size in _RICH]
            weights = np.full(len(fits), 1 / len(fits))
            gaps = np.array([self._figures(c.family, c.parameters) - average for c in fits])
            bias = 2 * np.sqrt(weights)[:, None] * gaps
        sampling = [
            math.sqrt(weight) * self._sampling_root(fit)
            for fit, weight in zip(fits, weights, strict=True)
        ]
        return average, np.vstack([disagreement, bias, *sampling]), bias

    def _sampling_root(self, fit: Candidate) -> Floats:
        """By the delta method: how the `_figures` move with each independent error of one fit."""
        directions = error_directions(fit.family, self._data, fit.parameters)
        return moves(partial(self._figures, fit.family), fit.parameters, directions)

    @cached_property
    def _normal(self) -> tuple[Floats, Floats]:
        """The same for one normal law with no prior, whose variances can reach zero."""
        data, diagonal = self._data, np.eye(self._data.random)[lower_entries(self._data.random)]
        family = Tied(1, (Tied.ZERO, *[Tied.OWN] * (len(self.names) + len(diagonal))))
        point = climb(
            family, data, np.append(np.zeros(len(self.names)), diagonal), 1000, tolerance=1e-7
        )[0]
        figures = partial(self._figures, family)
        return figures(point), moves(
            figures, point, error_directions(family, data, point, robust=True)
        )

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        mean, errors = (part[..., : len(self.names)] for part in self._errors[:2])
        return mean, errors.T @ errors + self._first_stage_cov

    @cached_property
    def _first_stage_cov(self) -> Floats | float:
        """What the first stage's own errors add to the covariance of the mean coefficients.

        To first order the fit is least squares with each row weighted by what it says of its mean.
        """
        if self._control is None:
            return 0.0
        law, own, data = self._mixture, self._mixture.own, self._data
        chances = np.concatenate([part.posterior(law, own, 0)[0] for part in data.blocks()])
        _, _, curvatures = data.derivatives(*data.moments(law, own))
        information = np.maximum(-np.sum(chances * curvatures, axis=1), 1e-12)
        design = with_intercept(self._x, self._has_intercept)
        line = Regression.of(design, np.zeros(self.nobs), information, data.survey)
        return data.survey.products(self._control.influence(line.loadings(), self.mean()))

    def _freedom_of(self, row: Floats) -> float:
        return min(float(self.nobs - len(self.names)), self._data.survey.most_freedom)

    def _variance(self, rows: Floats) -> Variance:
        form = np.append(np.zeros(len(self.names)), rows.T @ rows)
        (value, error), normal = (
            (float(a @ form), float(np.linalg.norm(b @ form)))
            for a, b in (self._errors[:2], self._normal)
        )
        smooth = Variance.from_error(value, error)
        other, upward = Variance(*normal, 0, math.inf), (self._errors[2] @ form).clip(0)
        return _Either(
            value, error, smooth.skewness, math.inf, other=other, upward=math.hypot(*upward)
        )

    @cached_property
    def _lines(self) -> GroupLines:
        return GroupLines(
            self._data.at(self._mixture.own), self._mixture, self._frame, 0.0, np.ones(self.nobs)
        )

    def _profile(self, row: Floats, mean: Floats, level: float) -> Profile:
        rows = self._lines.rows.subsample(_PROFILE_ROWS, np.random.default_rng(0))
        (least, most), (means, cov) = self._variance(row[None]).std_interval(level), self._estimates
        axes, unit = turned(row @ self._frame.matrix, most)
        critical, weights = t_quantile(self._freedom_of(row), level), rows.survey.likelihood_weights
        effect, centre, error = 1.0, float(mean @ means), math.sqrt(mean @ cov @ mean)
        if not rows.survey.plain:  # as much less evidence as the mean's variance shows
            alone = replace(
                self, _model=replace(self._mixture, data=replace(self._data, survey=INDEPENDENT))
            )
            effect = max(
                error**2
                / float(mean @ alone._estimates[1] @ mean)
                * self._data.effective
                / self.nobs,
                1,
            )
        constant = None if least else (centre - critical * error, centre + critical * error)
        counts = np.ones(len(rows)) if weights is None else weights
        members, middle = (
            Dictionary.for_rows(rows.effective / effect),
            float(mean @ self._frame.shift),
        )
        return Profile(
            rows, counts, members, axes, middle, unit, critical**2 / 2 * effect, constant
        )

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of what is seen, each row counted by its weight."""
        exact = np.equal(*self._response.limits) * math.log(math.sqrt(2 * math.pi) * self._y_scale)
        return float(
            np.sum(
                self._data.survey.mass * (self._data.logs(self._mixture, self._mixture.own) - exact)
            )
        )

    def _limit_at(self, x_new: Column, count: int, side: int) -> Floats:
        """The response's own, which is looked for in `x_new` if it was a column."""
        limit = self._response.limit(side)
        if limit is None:
            raise InputError("The fit has no limits. Pass limit= with kind='below' or 'above'.")
        if limit.column is None:
            return np.full(count, limit.values[0])
        if not (has_columns(x_new) and limit.column in Frame(x_new)):
            raise InputError(
                f"This needs the limit {limit.column}. Put it in x_new, or pass limit=."
            )
        values = read_columns({"limit": limit.column}, x_new, "raise", unbounded=["limit"])
        return np.broadcast_to(values.vector("limit"), count)

    def _laws_at(self, design: Floats, x_new: Column, noise: Floats | float) -> RowLaws:
        limit = partial(self._limit_at, x_new, len(design))
        return RowLaws.at(design, self._mixture, self._frame, noise, limit)

    @property
    def _own_laws(self) -> RowLaws:
        """Of y at the fit's own rows, with their known errors."""
        noise = self._response.noise
        design = with_intercept(self._x, self._has_intercept)
        return self._laws_at(design, None, 0.0 if noise is None else noise)

    def predict(
        self, x_new: Column = None, *, kind: str = "latent", limit: ArrayLike | None = None
    ) -> Any:
        """The mean of y at `x_new`, or the chance that it lies beyond a limit.

        Parameters
        ----------
        x_new : frame or array_like
        kind : "latent", "observed", "below" or "above"
            The mean of the latent y; the mean of y as it would be seen, which is censored or, with
            `special`, 0 or 1; or the chance that the latent y is below, or above, `limit`. With
            `se`, a new row's error is taken to have the mean variance of the fit's rows.
        limit : float or array_like, optional
            By default the fit's own, which is looked for in `x_new` if it was a column.
        """
        if _options.choice(kind, "kind", _KINDS) == "latent":
            return super().predict(x_new)
        design, shape, _ = self._design(x_new)
        if kind == "observed":
            noise = self._response.noise
            laws = self._laws_at(design, x_new, 0.0 if noise is None else float(noise.mean()))
            return self._response.observed_mean(laws).reshape(shape)[()]
        laws = self._laws_at(design, x_new, 0.0)
        if limit is None:
            limits = laws.limit(ABOVE if kind == "above" else BELOW)
        else:
            limits = as_finite(limit, "limit").ravel()
            if len(limits) not in (1, len(design)):
                raise InputError(
                    f"limit must be one number or {len(design):,}, not {len(limits):,}."
                )
        below = laws.below(limits)
        return (1 - below if kind == "above" else below).reshape(shape)[()]

    @cached_property
    def _bins(self) -> tuple[Floats, Integers]:
        """Of the first regressor: its values, and each row's bin."""
        x = self._x[:, 0] + self.center[0] if self._x.size else np.zeros(self.nobs)
        edges = np.quantile(x, np.linspace(0, 1, min(max(self.nobs // 50, 2), 8) + 1)[1:-1])
        return x, np.unique(np.searchsorted(edges, x), return_inverse=True)[1]

    @cached_property
    def _events(self) -> dict[str, Event]:
        return self._response.events(self._own_laws)

    def _gaps(self, event: Event) -> tuple[Floats, Floats]:
        """In each bin: the total that is shown less that which is fitted, and its variance."""
        bins, survey = self._bins[1], self._data.survey
        in_bin = bins == np.arange(bins.max() + 1)[:, None]
        gaps = (event.shown - event.expected) * survey.mass * in_bin
        variances = survey.products(survey.totals(gaps.T).T).diagonal()
        if event.is_binary:
            binomial = np.bincount(bins, survey.mass**2 * event.expected * (1 - event.expected))
            variances = np.maximum(variances, binomial)
        return gaps.sum(axis=1), variances

    @cached_property
    def check(self) -> HypothesisTest:
        """The test that the fit matches the data in each of up to eight bins of the first
        regressor.

        It compares the shares beyond each limit, or of yes, with the fitted ones, and the rows'
        fitted ranks with a half.
        """
        from scipy import special

        parts = {}
        for name, event in self._events.items():
            gaps, variances = self._gaps(event)
            statistic = float(np.sum(gaps**2 / (variances + 0.05)))
            parts[name] = statistic, float(special.chdtrc(max(len(gaps) - 1, 1), statistic))
        statistic, pvalue = min(parts.values(), key=lambda part: part[1])
        null, listed = (
            "The fit matches the data in each bin of x.",
            tuple((k, p) for k, (_, p) in parts.items()),
        )
        return HypothesisTest(
            statistic,
            min(pvalue * len(parts), 1),
            null,
            "shares by bins",
            self.nobs,
            self.n_dropped,
            _components=listed,
        )

    def _plot_check(self, ax: Axes, x_name: str) -> Axes:
        """The shares that `check` compares, in each bin of the first regressor."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        x, bins = self._bins
        mass = np.broadcast_to(self._data.survey.mass, len(x))
        totals = np.bincount(bins, mass)
        for event in self._events.values():
            at, shown, expected = (
                np.bincount(bins, mass * v) / totals for v in (x, event.shown, event.expected)
            )
            errors = self._gaps(event)[1] ** 0.5 / totals
            points = ax.errorbar(at, shown, 1.96 * errors, fmt="o", label=event.label)
            ax.plot(at, expected, color=points[0].get_color())
        ax.legend(frameon=False, fontsize="small")
        _plotting.label(ax, x_name, "data (points) and fit (lines)")
        return ax

    def _unreached(self) -> list[str]:
        """Where the data do not reach."""
        x_name = self.names[self._has_intercept] if self._x.size else ""
        return self._response.unreached(self._own_laws, *self._bins, x_name)

    @cached_property
    def predicted_params(self) -> Floats:
        """Each row's expected coefficients, given what was seen of it."""
        return read_only(self._frame.to_user(self._lines.rows.posterior_means(self._mixture)))

    def tidy_groups(self, level: float = 0.95) -> Any:
        """A pandas frame with each row's expected latent y, its random coefficients, and
        intervals."""
        design, columns = with_intercept(self._x, self._has_intercept), dict[str, Any]()
        rows = {self.names[j]: np.eye(len(self.names))[j] for j in self._random} | {
            "latent y": design
        }
        for name, row in rows.items():
            lower, upper = self._lines.intervals(row, level)
            columns |= {
                name: np.sum(self.predicted_params * row, axis=1),
                f"{name} lower": lower,
                f"{name} upper": upper,
            }
        return tidy(range(self.nobs), **columns).rename_axis("row")

    def _notes(self) -> list[str]:
        own = [self._response.described(self._y_name), *self._response.hidden_tails()]
        return [*own, *super()._notes(), *self._data.survey.notes]

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        return super().to_dict() | attributes(self, "loglik check")
