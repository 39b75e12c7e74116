"""A fitted density in the user's units."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options, _summary
from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError
from rc_core._base._result import attributes, plain_dict
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats, Range, Seed
from rc_core._data import Coding, LinearFit, MeanCoefficients, check_aligned
from rc_core._likelihoods._exact import ExactRows
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._profile import UNSHIFTED, Profile
from rc_core._numerics._design import with_intercept
from rc_core._numerics._roots import over_directions
from rc_core._numerics._scaling import Affine
from rc_core._numerics._study import Study, Variance
from rc_core.density._gridded import lattice_points
from rc_core.density._model import Model, find_modes
from rc_core.density._share import profile_of
from rc_core.density._total_law import shifts_of, total_law
from rc_core.distributions._distribution import Distribution, point_mass
from rc_core.distributions.laws._direct import QUANTILES

MAX_CELLS = 1 << 26


def check_grid(size: object, dimensions: int) -> list[int]:
    """Points along each axis."""
    sizes = list(size) if isinstance(size, list | tuple) else [size] * dimensions
    if len(sizes) != dimensions:
        raise InputError(
            f"size must be one number or {dimensions}, one for each random coefficient."
        )
    counts = [_options.integer(count, "The grid's size", 2) for count in sizes]
    if np.prod(counts, dtype=object) > MAX_CELLS:
        raise InputError(
            f"A grid of {' × '.join(map(str, counts))} is above the limit of 2^26 cells."
        )
    return counts


@dataclass(frozen=True, eq=False, repr=False)
class DensityEstimate(LinearFit, MeanCoefficients):
    """All of `JointDensity` that its bootstrap and its picture are built on."""

    _INTERNAL: ClassVar[tuple[str, ...]] = (
        "_line",
        "_random",
        "_tables",
        "_tuning",
        "_typical",
        "_variance",
        "_y_name",
    )

    _model: Model
    _full_frame: Affine
    _has_intercept: bool
    _y_name: str
    method: str
    names: tuple[str, ...]
    fixed: tuple[str, ...]
    center: Floats
    nobs: int
    n_dropped: int
    warnings: tuple[str, ...]
    _coding: Coding
    #: None with groups, whose fit holds their sums instead.
    _study: Study | None
    #: The least-squares coefficients, if the density's own mean is far from them.
    _line: Floats | None = None

    @cached_property
    def _random(self) -> list[int]:
        return [j for j, name in enumerate(self.names) if name not in self.fixed]

    @cached_property
    def _frame(self) -> Affine:
        """From the model's coordinates to all the coefficients."""
        count = len(self._random)
        shift, matrix = self._full_frame.shift, self._full_frame.matrix
        if isinstance(self._model, FittedMixture):
            shift = shift + matrix[:, count:] @ self._model.own
        return Affine(shift, matrix[:, :count])

    @cached_property
    def details(self) -> dict[str, Any]:
        """The tuning, and how the fit went; docs/density.md lists the entries."""
        details = dict(self._model.details())
        if "blur" in details:
            details["blur"] = tuple(
                (details["blur"] * np.sum(self._frame.matrix**2, axis=1)).tolist()
            )
        return details

    @property
    def converged(self) -> bool:
        """Whether the optimiser stopped by itself. The linear methods always do."""
        return bool(self.details.get("converged", True))

    def _label(self, index: int) -> str:
        if any(index - self._has_intercept in s.places for s in self._coding.totals if not s.plain):
            return f"coefficient of {self.names[index]}"
        if index or not self._has_intercept:
            return "slope" if self.names[index] == "x" else f"slope on {self.names[index]}"
        at = ", ".join(
            f"{name} = {value:.4g}" for name, value in zip(self.names[1:], self.center, strict=True)
        )
        if not self.center.any():
            return "intercept"
        return f"intercept, at {at}" if len(self.center) < 3 else "intercept, at the centre"

    @staticmethod
    def _rows(
        values: ArrayLike, name: str, count: int, what: str
    ) -> tuple[Floats, tuple[int, ...]]:
        array = as_finite(values, name)
        if count == 1 and array.shape[-1:] != (1,):
            array = array[..., None]
        if array.shape[-1:] != (count,):
            raise InputError(
                f"The last axis of {name} must have length {count}, one for each {what}."
            )
        return array.reshape(-1, count), array.shape[:-1]

    def pdf(self, points: ArrayLike) -> Any:
        """The density; ``points[..., 0]`` is the intercept, and the slopes follow."""
        rows, shape = self._rows(points, "points", len(self._random), "random coefficient")
        frame = Affine(self._frame.shift[self._random], self._frame.matrix[self._random])
        with np.errstate(over="ignore"):
            working = np.clip(frame.to_working(rows), -1e100, 1e100)
        return (self._model.pdf(working) / frame.volume).reshape(shape)[()]

    def grid(
        self, size: int | tuple[int, ...] = 128, *, bounds: ArrayLike | None = None
    ) -> tuple[list[Floats], Floats]:
        """The density on a regular grid of at most 2^26 cells.

        Parameters
        ----------
        size : int or tuple of int
            Points along each axis.
        bounds : array_like, optional
            (low, high) for all axes or for each. By default they hold nearly all the mass.

        Returns
        -------
        axes : list of ndarray
        values : ndarray
            ``values[i, j]`` is the density at ``(axes[0][i], axes[1][j])``.
        """
        counts = check_grid(size, len(self._random))
        limits = self._bounds() if bounds is None else as_finite(bounds, "bounds")
        if limits.shape not in ((2,), (len(counts), 2)) or (np.diff(limits) <= 0).any():
            raise InputError(
                "bounds must be (low, high) with low < high, for all axes or for each."
            )
        axes = [
            np.linspace(a, b, n)
            for (a, b), n in zip(np.broadcast_to(limits, (len(counts), 2)), counts, strict=True)
        ]
        values = np.empty(counts)
        step = max((1 << 20) // values[0].size, 1)
        for start in range(0, counts[0], step):
            points = lattice_points([axes[0][start : start + step], *axes[1:]])
            values[start : start + step] = self.pdf(points).reshape(-1, *counts[1:])
        return axes, values

    def _bounds(self) -> Floats:
        mean, sd = self.mean()[self._random], np.sqrt(self.cov().diagonal())[self._random]
        return np.column_stack([mean - 3.8 * sd, mean + 3.8 * sd])

    def marginal(self, coefficient: str | int) -> Distribution:
        """One coefficient's distribution: "intercept", "slope", a regressor's name or an index."""
        index = self._index(coefficient)
        offset, length, direction = self._frame.project(np.eye(len(self.names))[index])
        if index not in self._random:
            return point_mass(float(offset), self._label(index))
        law = self._model.marginal(direction)
        return Distribution(
            law, float(offset), float(length), self.method, None, self._label(index)
        )

    def mean(self) -> Floats:
        """The mean of each coefficient."""
        return self._frame.to_user(self._model.moments()[0])

    def cov(self) -> Floats:
        """The covariance matrix of the coefficients under this density, any smoothing included."""
        return self._frame.cov_to_user(self._model.moments()[1])

    @property
    def _rows_study(self) -> Study:
        assert self._study is not None
        return self._study

    def _variance(self, rows: Floats) -> Variance:
        return self._rows_study.variance(rows)

    def _profile(self, row: Floats, mean: Floats, level: float) -> Profile:
        """Of ``row @ coefficients``, moved to have the mean of ``mean @ coefficients``."""
        return profile_of(self._rows_study, row, mean, level)

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self._rows_study.estimates

    def _freedom_of(self, row: Floats) -> float:
        return self._rows_study.freedom(row)

    def slope_distribution(self, name: str | None = None) -> Distribution:
        """The distribution of a regressor's total slope over the cases, or over the groups.

        A case's total slope is its dy/dx through every term that holds the regressor, as in
        `average_slope`. Without such terms this is `marginal`.

        Parameters
        ----------
        name : str, optional
            The regressor, if there are several.
        """
        slope, first = self._coding.slope(name), self._has_intercept
        if slope.plain:
            return self.marginal(slope.index + first)
        if not isinstance(self._model, FittedMixture):
            raise InputError(f"Several terms hold {slope.name}. For that, use method='mixture'.")
        return total_law(slope, first, self._model, self._frame)

    @cached_property
    def loglik(self) -> float | None:
        """The log-likelihood of y given x under this density, each row counted by its weight.

        None for the Fourier and sieve estimates, which may give a row no density at all.
        """
        if not isinstance(self._model, FittedMixture):
            return None
        study, law = self._rows_study, self._model
        design, levels = with_intercept(study.x, study.intercept), study.levels
        # The frame moves no dummy's coefficient, so those add to the offset alone.
        frame = Affine(
            *(levels.split(part.T)[0].T for part in (self._frame.shift, self._frame.matrix))
        )
        offset, (_, length, directions) = (
            levels.times(design, self._frame.shift),
            frame.project(design),
        )
        # A row whose random regressors are all zero has no density, and is not fitted.
        seen, weights = length > 0, np.broadcast_to(study.survey.mass, len(length))
        values = (study.y - offset)[seen] / length[seen]
        logs = ExactRows.of(directions[seen], values).logs(law) - np.log(length[seen])
        return float(weights[seen] @ (logs - np.log(2 * np.pi) / 2))

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """A confidence interval for one coefficient's standard deviation across cases.

        It comes from regressing the squared residuals on x and its square, so it has none of the
        density's smoothing, and starts at 0 if a fixed coefficient fits. With `total` it is for the
        regressor's whole slope, as in `slope_distribution`.
        """
        found = self._chosen(coefficient, total).variance(self, self._random)
        return found.std_interval(_options.probability(level))

    def cdf_interval(
        self,
        t: ArrayLike,
        coefficient: str | int = "slope",
        level: float = 0.95,
        *,
        total: bool = False,
    ) -> tuple[Any, Any]:
        """A confidence interval for the share of cases whose coefficient is at most `t`.

        It holds each share that some mixture of narrow normal laws reaches with a log-likelihood
        within χ²₁/2 of the best, so it allows for what smoothing hides. With controls, weights or
        clusters that margin grows as the variance of the coefficient's mean does. It takes up to
        two random coefficients, and a fraction of a second for each `t`. With `total` it is for the
        regressor's whole slope, as in `slope_distribution`.
        """
        slope, first, width = self._chosen(coefficient, total), self._has_intercept, len(self.names)
        level, points = _options.probability(level), as_finite(t, "t")
        rows = slope.random_part(first, width, self._random)
        if not len(rows):
            raise InputError(
                f"{self.names[slope.index + first]} is held fixed, so it has no distribution."
            )
        if len(rows) > 1:
            raise InputError(f"cdf_interval takes one random term in {slope.name}, not several.")
        mean = slope.spread_out(slope.mean, first, width)
        profile = self._profile(mean * np.isin(range(width), self._random), mean, level)
        shifts = UNSHIFTED if slope.plain else shifts_of(slope, first, *self._estimates, level)
        found = [profile.interval(point, shifts) for point in points.flat]
        ends = np.reshape(found, (*points.shape, 2))
        return ends[..., 0][()], ends[..., 1][()]

    def modes(self, *, threshold: float = 0.2) -> Floats:
        """The local maxima that reach `threshold` of the highest: one row each, highest first."""
        return self._frame.to_user(
            find_modes(self._model, _options.probability(threshold, "threshold"))
        )

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Floats:
        """Draws of the coefficients, along a last axis."""
        shape = () if size is None else size if isinstance(size, tuple) else (size,)
        count = int(np.prod([_options.integer(length, "size", 0) for length in shape]))
        draws = self._model.rvs(count, _options.generator(rng))
        return self._frame.to_user(draws).reshape(*shape, len(self.names))

    def characteristic_function(self, t: ArrayLike) -> Any:
        """E[exp(i t·coefficients)], with the frequencies along the last axis of `t`."""
        rows, shape = self._rows(t, "t", len(self.names), "coefficient")
        values = np.exp(1j * rows @ self._frame.shift) * self._model.characteristic(
            rows @ self._frame.matrix
        )
        return values.reshape(shape)[()]

    @property
    def _origin(self) -> Floats:
        return self.center

    @property
    def _mean_line(self) -> Floats:
        """That of least squares, if the fit warned that its own is far off."""
        return self.mean() if self._line is None else self._line

    def predict_interval(self, x_new: Column, level: float = 0.9) -> tuple[Any, Any]:
        """The central interval that holds a new case's y with probability `level`."""
        tail = (1 - _options.probability(level)) / 2
        design, shape, _ = self._design(x_new)
        offset, length, directions = self._frame.project(design)
        limits, moving = np.zeros((len(design), 2)), length > 0
        if moving.any():
            quantiles = partial(self._model.quantiles, levels=np.array([tail, 1 - tail]))
            limits[moving] = over_directions(quantiles, directions[moving])
        lower, upper = ((offset + length * side).reshape(shape)[()] for side in limits.T)
        return lower, upper

    def _observed(self, x: Column, y: ArrayLike) -> tuple[Floats, tuple[int, ...], Floats]:
        design, shape, index = self._design(x)
        values = as_finite(y, "y").ravel()
        if len(values) != len(design):
            raise InputError(
                f"x and y must have the same length, not {len(design):,} and {len(values):,}."
            )
        labels = getattr(y, "index", None)
        check_aligned([("x", index), ("y", labels if hasattr(labels, "equals") else None)])
        return design, shape, values

    def posterior_mean(self, x: Column, y: ArrayLike) -> Floats:
        """Each case's expected coefficients given its own x and y, along a last axis."""
        design, shape, values = self._observed(x, y)
        offset, length, directions = self._frame.project(design)
        working, moving = np.tile(self._model.moments()[0], (len(design), 1)), length > 0
        seen = directions[moving], (values - offset)[moving] / length[moving]
        if isinstance(self._model, FittedMixture):
            working[moving] = ExactRows.of(*seen).posterior_means(self._model)
        else:
            working[moving] = self._model.posterior_mean(*seen)
        return self._frame.to_user(working).reshape(*shape, len(self.names))

    @property
    def _typical(self) -> Self:
        """With each regressor's coefficient moved to be its total slope in an average case."""
        mixing, first = np.eye(len(self.names)), self._has_intercept
        for slope in self._coding.totals:
            mixing[slope.index + first] = slope.spread_out(slope.mean, first, len(mixing))
        frame = Affine(mixing @ self._full_frame.shift, mixing @ self._full_frame.matrix)
        return replace(self, _full_frame=frame, _coding=replace(self._coding, totals=()))

    def _with(self, model: Model, shift: Floats | float = 0.0) -> Self:
        # A copy, so that the grids it builds are not kept for every resample.
        frame = replace(self._full_frame, shift=self._full_frame.shift + shift)
        return replace(self, _model=copy.copy(model), _full_frame=frame)

    def __repr__(self) -> str:
        return f"JointDensity({self.method}, coefficients={list(self.names)}, nobs={self.nobs})"

    def _quantiles(self, index: int) -> Floats:
        law = self.marginal(index)
        return np.asarray(law.ppf(QUANTILES) if law.proper else np.full(len(QUANTILES), np.nan))

    def tidy(self) -> Any:
        """A pandas frame with a row for each coefficient: its mean, spread and quantiles."""
        table = np.array([self._quantiles(j) for j in range(len(self.names))])
        quantiles = {f"{q:.0%}": column for q, column in zip(QUANTILES, table.T, strict=True)}
        return tidy(
            self.names, estimate=self.mean(), std=np.sqrt(self.cov().diagonal()), **quantiles
        )

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        names = ("method", "nobs", "n_dropped", "names", "fixed", "center", "details", "warnings")
        marginals = {name: self.marginal(j) for j, name in enumerate(self.names)}
        found = plain_dict(
            mean=self.mean(), cov=self.cov(), modes=self.modes(), marginals=marginals
        )
        return {"y": self._y_name} | attributes(self, " ".join(names)) | found

    def _tuning(self) -> str:
        details = self.details
        if self.method == "mixture":
            sizes = ", ".join(
                f"{k} ({share:.0%})" for k, share in details["components"].items() if share >= 0.005
            )
            outcome = "converged" if self.converged else "did not converge"
            return f"Components, averaged: {sizes}. The fit {outcome}."
        if self.method == "sieve":
            return f"Hermite functions to degree {details['degree']}, ridge {details['ridge']:.2g}."
        widths = details["bandwidth"]
        shown = "a function" if callable(widths) else "({:.3g}, {:.3g}, {:.3g})".format(*widths)
        blur = ", ".join(f"{variance**0.5:.3g}" for variance in details["blur"])
        return (
            f"Bandwidth {shown}, cutoff {details['cutoff']:.3g}. The taper alone blurs the "
            f"coefficients by standard deviations of about {blur}. "
            f"{details['empty_share']:.0%} of the angles had no data in their window."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """The choices that were made."""
        return tuple(self._notes())

    def _notes(self) -> list[str]:
        survey = self._study.survey.notes if self._study else ()
        return [self._tuning(), *survey, *self._coding.notes]

    def _tables(self) -> list[str]:
        cov, count = self.cov(), len(self.names)
        sd = np.sqrt(cov.diagonal())
        rows = [
            [self._label(j), mean, float(sd[j]), *self._quantiles(j).tolist()]
            for j, mean in enumerate(self.mean().tolist())
        ]
        for slope in (
            slope for slope in self._coding.totals if not slope.plain and self.method == "mixture"
        ):
            law = self.slope_distribution(slope.name)
            rows.append([law.name, law.mean(), law.std(), *law.ppf(QUANTILES).tolist()])
        names = [self.names[j] for j in self._random]
        correlation = (cov / np.outer(*[np.where(sd > 0, sd, 1)] * 2))[
            np.ix_(self._random, self._random)
        ]
        title = f"Joint density of the coefficients of {self._y_name} ({self.method}); "
        pairs = [[n, *(f"{v:.2f}" for v in r)] for n, r in zip(names, correlation, strict=True)]
        modes = [[i, *mode[:count]] for i, mode in enumerate(self.modes().tolist(), 1)]
        return [
            _summary.paragraph(title + _summary.rows_used(self.nobs, self.n_dropped)),
            _summary.table(["", "mean", "sd", *(f"{q:.0%}" for q in QUANTILES)], rows),
            _summary.table(["correlation", *names], pairs) * (len(names) > 1),
            _summary.table(["mode", *self.names], modes),
        ]

    def summary(self) -> _summary.Summary:
        """Each coefficient's mean, spread and quantiles, the correlations, modes and tuning."""
        return _summary.summary(*self._tables(), notes=(*self._notes(), *self.warnings))
