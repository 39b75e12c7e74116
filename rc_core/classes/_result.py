"""The result of `fit_classes`."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options, _plotting, _summary
from rc_core._base._errors import InputError
from rc_core._base._result import attributes, read_only
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Floats, Integers, Range
from rc_core._data import Coding, MeanCoefficients
from rc_core._data._frames import Frame, has_columns
from rc_core._likelihoods._classes import ClassedGroups
from rc_core._likelihoods._group_lines import GroupFit, GroupLines
from rc_core._mixture._law import MixtureLaw
from rc_core._numerics._design import with_intercept
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._scaling import Affine
from rc_core._numerics._study import Variance
from rc_core._numerics._variance_function import quadratic_form
from rc_core.classes import _plot, _reality
from rc_core.classes._model import ClassModel
from rc_core.classes._search import Maximum
from rc_core.density import JointDensity

#: A class with fewer members than this is pointed out.
_SMALL = 4.5


@dataclass(frozen=True, eq=False)
class _ClassLines(GroupLines):
    errors: Floats

    def _with_errors(
        self, groups: Integers | None, chances: Floats, spreads: Floats
    ) -> tuple[Floats, Floats]:
        return chances[:, :, None], (spreads + self.errors)[:, :, None]


def _figure(name: str, text: str, error: bool = False) -> Any:
    def get(fit: "ClassFit") -> Floats:
        return read_only(np.linalg.norm(fit._moves[name], axis=-1) if error else fit._figures[name])

    return property(get, doc=text)


@dataclass(frozen=True, eq=False, repr=False)
class ClassFit(GroupFit, MeanCoefficients):
    """The result of `fit_classes`. Arrays have a row for each class, the largest class first.

    Without groups, each row counts as a group. `mean_interval`, `std_interval` and `average_slope`
    are of all the classes together.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> y = np.where(np.arange(400) < 300, 2 * x, 5 - x) + noise / 2
    >>> fit = rc.fit_classes(x, y, classes=2)
    >>> fit.shares.round(1).tolist(), fit.means[:, 1].round().tolist()
    ([0.7, 0.3], [2.0, -1.0])
    """

    _model: ClassModel
    _best: Maximum
    #: Rows of the parameters' independent errors.
    _directions: Floats
    _members: Coding
    _shown: _plot.Shown | None
    #: What the estimator warned of.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    shares = _figure("shares", "Each class's share of the groups.")
    shares_se = _figure("shares", "The standard errors of `shares`.", True)
    means = _figure("means", "Each class's mean intercept and slopes.")
    means_se = _figure("means", "The standard errors of `means`.", True)
    control_params = _figure("controls", "The controls' coefficients, which all classes share.")
    control_se = _figure("controls", "The standard errors of `control_params`.", True)
    membership_params = _figure(
        "membership",
        "The log odds of each class against the first: an intercept, and a column for each "
        "covariate.",
    )
    membership_se = _figure("membership", "The standard errors of `membership_params`.", True)
    coefficient_covs = _figure(
        "covariances", "The covariance of the coefficients within each class."
    )
    error_variances = _figure("errors", "The variance of the rows' errors in each class.")

    def __post_init__(self) -> None:
        source = self._model.source
        about = {"names": source.names, "groups": source.sums.labels, "_coding": source.coding}
        vars(self).update(about, _has_intercept=source.intercept)

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        self.__post_init__()

    @cached_property
    def _data(self) -> tuple[ClassedGroups, float]:
        return self._model.data(self._best.correlation)

    def _working(self, point: Floats) -> tuple[MixtureLaw, Floats, Floats]:
        """The law, the own parameters, and the shares, in the order of the search."""
        data = self._data[0]
        law, own = self._best.family.law(data, point)
        if not data.covariates.size:
            return law, own, law.weights
        return law, own, data.survey.mean(data.odds(law.weights, own, data.covariates))

    @cached_property
    def _order(self) -> Integers:
        return np.argsort(-self._working(self._best.point)[2], kind="stable")

    def _at(self, point: Floats) -> dict[str, Floats]:
        (law, own, shares), model, order = self._working(point), self._model, self._order
        p, q, frame = law.dimensions, self._data[0].controls, model.frame
        lines = frame.to_user(np.hstack([law.means, own[:, :q]]))[order]
        covariances = (frame.matrix[:p, :p] @ law.covariances @ frame.matrix[:p, :p].T)[order]
        moves = own[order, q + 1 :] @ model.turn.matrix.T
        odds = np.column_stack([np.log(law.weights[order]) - moves @ model.turn.shift, moves])
        mean = (shares := shares[order]) @ lines
        gaps = (lines - mean)[:, :p]
        spread = np.tensordot(shares, covariances, 1) + gaps.T * shares @ gaps
        found = {"shares": shares, "lines": lines, "means": lines[:, :p], "controls": lines[0, p:]}
        found |= {"membership": odds - odds[0], "covariances": covariances, "mean": mean}
        return found | {"errors": np.exp(own[order, q]) * model.y_scale**2, "spread": spread}

    @cached_property
    def _figures(self) -> dict[str, Floats]:
        return self._at(self._best.point)

    @cached_property
    def _moves(self) -> dict[str, Floats]:
        """For each figure, a last axis of independent errors (the delta method)."""
        steps = 1e-3 * self._directions
        ends = [(self._at(self._best.point + h), self._at(self._best.point - h)) for h in steps]
        return {k: np.stack([a[k] - b[k] for a, b in ends], -1) / 2e-3 for k in self._figures}

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return self._model.source.nobs

    @property
    def n_dropped(self) -> int:
        """The rows that were left out for missing values."""
        return self._model.source.dropped

    @property
    def loglik(self) -> float:
        """The log-likelihood at its maximum."""
        return self._best.loglik + self._data[1]

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return len(self._best.point) + (self._model.source.lags is not None)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Less is better."""
        return 2 * (self.n_params - self.loglik)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which counts the groups and not the rows. Less is better."""
        return self.n_params * math.log(self._data[0].effective) - 2 * self.loglik

    @property
    def n_starts(self) -> int:
        """How many searches for the maximum were begun."""
        return self._best.starts

    @property
    def n_reached(self) -> int:
        """How many of them reached this maximum. With many groups they climb on a sample."""
        return self._best.reached

    @property
    def converged(self) -> bool:
        """Whether the best search reached a maximum within its limit of steps."""
        return self._best.converged

    @property
    def serial_correlation(self) -> float | None:
        """With `serial`, the correlation of two errors that are one unit of time apart."""
        lags = self._model.source.lags
        return lags.per_unit(self._best.correlation) if lags else None

    @cached_property
    def _lines(self) -> GroupLines:
        (law, own, _), model, order = self._working(self._best.point), self._model, self._order
        p, frame = law.dimensions, model.frame
        shift = frame.shift + frame.matrix[:, p:] @ own[0, : self._data[0].controls]
        rows, sizes = replace(self._data[0], held=own[order]), model.source.sums.sizes
        units = Affine(shift, frame.matrix[:, :p]), model.y_scale
        return _ClassLines(rows, law.take(order), *units, sizes, self.error_variances)

    @cached_property
    def class_probabilities(self) -> Floats:
        """A row for each of `groups`, and a column for each class."""
        parts = (part.posterior(self._lines.law, depth=0)[0] for part in self._lines.rows.blocks())
        return read_only(np.vstack(list(parts)))

    @property
    def assignments(self) -> NDArray[np.intp]:
        """Each group's likeliest class, numbered from 1."""
        return np.asarray(self.class_probabilities.argmax(axis=1) + 1)

    @property
    def entropy(self) -> float:
        """From 0, if the rows say nothing of a group's class, to 1, if they leave no doubt."""
        chances = self.class_probabilities
        doubt = -np.sum(chances * np.log(np.maximum(chances, 1e-300)), axis=1)
        return 1 - float(self._data[0].survey.mean(doubt)) / (math.log(len(chances.T)) or 1)

    def _classification(self) -> dict[str, Any]:
        chances, chosen = self.class_probabilities, self.assignments - 1
        counts = np.bincount(chosen, minlength=len(chances.T))
        means = (
            np.bincount(chosen, c, len(counts)) / np.where(counts, counts, np.nan)
            for c in chances.T
        )
        return {"groups": counts} | {f"probability {k}": mean for k, mean in enumerate(means, 1)}

    def classification(self) -> Any:
        """A pandas frame: for the groups assigned to each class, their number and mean chances."""
        return tidy(range(1, len(self.shares) + 1), **self._classification()).rename_axis("class")

    @cached_property
    def predicted_params(self) -> Floats:  # type: ignore[override]
        """Each group's expected coefficients, given its rows."""
        return read_only(self._lines.means())

    @property
    def _mean_line(self) -> Floats:
        return self._figures["mean"]

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self._mean_line, self._moves["mean"] @ self._moves["mean"].T

    def _freedom_of(self, row: Floats) -> float:
        return min(max(len(self.groups) - len(self.shares), 1.0), self._data[0].survey.most_freedom)

    def _variance(self, rows: Floats) -> Variance:
        form = (rows.T @ rows)[: self._model.source.random, : self._model.source.random]
        value, moves = (
            np.sum(form * self._figures["spread"]),
            np.tensordot(form, self._moves["spread"]),
        )
        return Variance.from_error(float(value), float(np.linalg.norm(moves)))

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """For a coefficient's standard deviation over all groups, within classes and between."""
        found = self._chosen(coefficient, total).variance(self, range(self._model.source.random))
        return found.std_interval(_options.probability(level))

    def predict_classes(self, x_new: Column = None) -> Floats:
        """The mean of y at `x_new` in each class, along a last axis."""
        design, shape, _ = self._design(x_new)
        return np.asarray(design @ self._figures["lines"].T).reshape(*shape, -1)

    def _prior(self, x_new: Column) -> Floats:
        """By the membership covariates if `x_new` has them, and else the shares."""
        names = [variable.name for variable in self._members.variables]
        if not (names and has_columns(x_new) and all(name in Frame(x_new) for name in names)):
            return np.asarray(self.shares[None])
        scores = with_intercept(self._members.read(x_new)[0]) @ self.membership_params.T
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def _new_lines(self, x_new: Column) -> Floats:
        return np.asarray(self._prior(x_new) @ self._figures["lines"])

    @cached_property
    def smooth(self) -> JointDensity:
        """The smooth density of the same coefficients, from `fit_density`. Found on first use."""
        return _reality.smooth_density(self._model.source)

    @cached_property
    def n_modes(self) -> int:
        """How many separate modes `smooth` has. Classes that are real kinds each have one."""
        return _reality.separate_modes(self.smooth)

    @cached_property
    def verdict(self) -> str:
        """In words: whether the classes are separate modes, or only describe one law's shape."""
        try:
            return _reality.verdict(len(self.shares), self.n_modes, len(self.assignments))
        except InputError as error:
            return f"Whether the classes are separate modes cannot be told. {error}"

    @property
    def notes(self) -> tuple[str, ...]:
        """How the search went, and the choices that were made."""
        best, source = self._best, self._model.source
        found = [f"{best.reached} of {best.starts} starts reached this maximum."] * (
            best.starts > 1
        )
        found += ["That is few, so try a larger n_starts."] * (best.reached < 2 < best.starts)
        found += [
            f"Class {k} holds about {count:.0f} of the {len(self.assignments)}. That may be "
            "an outlier rather than a kind, and its standard errors are not reliable."
            for k, count in enumerate(self.class_probabilities.sum(axis=0), 1)
            if count < _SMALL
        ]
        if best.spurned:
            causes = ", or ".join(dict.fromkeys(best.spurned))
            found.append(f"{len(best.spurned)} ended higher, and were set aside since {causes}.")
        spreads = self._lines.law.covariances[:, : self._model.varying, : self._model.varying]
        if spreads.size and np.linalg.eigvalsh(spreads).min() < 1e-6:
            found.append(
                "Within a class, some combination of the coefficients has no variance. A "
                "smaller `random` may fit as well."
            )
        return (
            *found,
            *source.serial_notes(best.correlation),
            *source.survey.notes,
            *self._coding.notes,
        )

    def _rows(self) -> list[tuple[Any, str, float, float]]:
        """Each estimate with its class, its name and its error."""
        rows, p = list[tuple[Any, str, float, float]](), self._model.source.random
        moved = ("intercept", *(name for term in self._members.terms for name in term.names))
        for k in range(len(self.shares)):
            own = [("share", self.shares[k], self.shares_se[k])]
            own += zip(self.names[:p], self.means[k], self.means_se[k], strict=True)
            odds = zip(moved, self.membership_params[k], self.membership_se[k], strict=True)
            own += [(f"log odds: {n}", v, e) for n, v, e in odds if k and len(moved) > 1]
            rows += [(k + 1, *row) for row in own]
        return rows + [
            ("all", *row)
            for row in zip(self.names[p:], self.control_params, self.control_se, strict=True)
        ]

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each class's share, means and log odds, and each
        control."""
        classes, names, values, errors = map(list, zip(*self._rows(), strict=True))
        margins = t_quantile(
            self._freedom_of(self._mean_line), _options.probability(level)
        ) * np.array(errors)
        table = tidy(
            names, estimate=values, std_error=errors, lower=values - margins, upper=values + margins
        )
        return table.assign(**{"class": classes})

    def tidy_groups(self, level: float = 0.95) -> Any:
        """A pandas frame with each group's coefficients, its likeliest class and its chances."""
        chances = {f"probability {k}": c for k, c in enumerate(self.class_probabilities.T, 1)}
        return super().tidy_groups(level).assign(**{"class": self.assignments}, **chances)

    def __repr__(self) -> str:
        return f"ClassFit(shares={self.shares.round(3).tolist()}, loglik={self.loglik:.2f})"

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON. Values for each group are left out."""
        names = "names nobs n_dropped loglik n_params aic bic entropy n_starts n_reached converged "
        names += "shares shares_se means means_se control_params control_se membership_params "
        names += "membership_se coefficient_covs error_variances serial_correlation verdict notes"
        return {"y": self._model.source.y_name} | attributes(self, names)

    def summary(self) -> _summary.Summary:
        """The classes with their errors, the criteria, the classification and the `verdict`."""
        source, size = self._model.source, len(self.shares)
        title = (
            f"{size} class{'es' * (size > 1)} of {source.y_name}; "
            f"{_summary.rows_used(self.nobs, self.n_dropped)}"
        )
        title += f" in {len(self.groups):,} groups" * (len(self.groups) < self.nobs)
        cells: dict[str, list[str]] = {}
        for k, name, value, error in self._rows():
            own = cells.setdefault(name, [""] * size)
            own[:] = [
                _summary.estimate(value, error) if k in (j + 1, "all") else old
                for j, old in enumerate(own)
            ]
        sds = np.sqrt(np.diagonal(self.coefficient_covs, axis1=1, axis2=2).clip(0)).T
        rows: list[list[Any]] = [[name, *own] for name, own in cells.items()]
        rows += [
            [f"sd of {n}", *sd.tolist()]
            for n, sd in zip(self.names, sds, strict=False)
            if sd.max() > 1e-9 * sds.max()
        ]
        rows.append(["sd of the errors", *np.sqrt(self.error_variances).tolist()])
        found = self._classification()
        assigned = [
            [k, int(count), *(f"{c:.3f}" for c in rest)]
            for k, (count, *rest) in enumerate(zip(*found.values(), strict=True), 1)
        ]
        return _summary.summary(
            _summary.paragraph(title),
            _summary.table(["", *(f"class {k + 1}" for k in range(size))], rows),
            f"Log-likelihood {self.loglik:.2f} with {self.n_params} parameters; AIC "
            f"{self.aic:.2f}, BIC {self.bic:.2f}, entropy {self.entropy:.2f}",
            _summary.table(["assigned to", *found], assigned) * (size > 1),
            _summary.paragraph(self.verdict),
            notes=self.notes,
        )

    def plot(self, ax: Axes = None, *, level: float = 0.95) -> Axes:
        """Draw each class's mean curve with its confidence band, over the data.

        Variables that do not hold the first regressor are at their means.
        """
        if not self._coding.slopes:
            raise InputError("There is no regressor to draw the classes along.")
        (ax,), slope, scaling = (
            _plotting.panels(ax, 1, (6.4, 4.2)),
            self._coding.slopes[0],
            self._model.source.sums.scaling,
        )
        first, shown = self._has_intercept, self._shown
        if shown is None:  # from chunks, whose rows were not kept
            columns = scaling.middle[first:-1] + np.outer(
                [-1, 1], np.eye(len(self.names) - first)[0] * scaling.scale[first]
            )
            shown = _plot.Shown(columns, columns[:, 0], np.empty(0), np.empty(0, np.intp))
        grid, columns, gaps = shown.along(slope.at(0))
        if len(shown.y):
            y, own = shown.y - gaps @ self._mean_line[first:], self.assignments[shown.codes] - 1
            colors = [_plot.COLORS[k % len(_plot.COLORS)] for k in own]
            ax.scatter(shown.x, y, s=7, c=colors, alpha=0.25, linewidths=0)
        design, critical = (
            with_intercept(columns, first),
            t_quantile(math.inf, _options.probability(level)),
        )
        for k, (line, moves) in enumerate(
            zip(self._figures["lines"], self._moves["lines"], strict=True)
        ):
            margin = critical * np.sqrt(quadratic_form(design, moves @ moves.T).clip(0))
            _plot.draw_class(ax, k, self.shares[k], grid, design @ line, margin)
        ax.legend(frameon=False, fontsize="small")
        _plotting.label(
            ax,
            slope.name,
            self._model.source.y_name
            + ", other variables held" * (len(slope.places) < len(columns.T)),
        )
        return ax
