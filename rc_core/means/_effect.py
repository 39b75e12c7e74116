"""`effect_bounds`: what a regressor with two values can tell of its slope."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from rc_core import _storage
from rc_core._base import _options, _plotting, _summary
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    keeps_warnings,
    warn,
)
from rc_core._base._result import Frozen, plain_dict
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Floats, Range, Seed
from rc_core._data import AverageSlope, coefficient_index
from rc_core._model import design_for
from rc_core._numerics._design import with_intercept
from rc_core._numerics._regression import Regression, t_quantile
from rc_core.means._like_cases import LikeCases, like_cases
from rc_core.means._pairing import Arms, laws_of


class Interval(tuple[float, float]):
    """Two ends at one level. With the `freedom` of a t law, they give those at any other."""

    _rest: tuple[str, float, float | None]

    def __new__(cls, ends: Range, name: str, level: float, freedom: float | None = None) -> Self:
        made = super().__new__(cls, ends)
        made._rest = name, level, freedom
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return _storage.create, ("Interval", tuple(self), *self._rest)

    def __call__(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        (name, own, freedom), (low, high) = self._rest, self
        coefficient_index(coefficient, [name], 0)
        if _options.probability(level) == own:
            return low, high
        if freedom is None:
            raise InputError(
                f"This interval has the level {own:g}. Fit again with level={level:g}."
            )
        margin = (high - low) / 2 * t_quantile(freedom, level) / t_quantile(freedom, own)
        return (low + high) / 2 - margin, (low + high) / 2 + margin


@dataclass(frozen=True, eq=False, repr=False)
class EffectBounds(Frozen):
    """The result of `effect_bounds`. An effect is the change in y for one unit of x.

    Attributes
    ----------
    mean, mean_se : float
        The mean effect, and its standard error.
    std, share_positive : (lower, upper)
        Sharp bounds on the effects' standard deviation, and on the share above zero.
    mean_interval, std_interval, share_positive_interval : (lower, upper)
        Confidence intervals at `level`. The last two hold the whole of the bounds. The first two
        can also be called, as they are on every other fit.
    values : (float, float)
        The two values of x.

    Examples
    --------
    >>> import rc_core as rc
    >>> bounds = rc.effect_bounds([0, 0, 0, 0, 1, 1, 1, 1], [1, 1, 3, 3, 2, 2, 4, 4])
    >>> bounds.share_positive
    (0.5, 1.0)
    """

    _INTERNAL = ("_rows",)

    mean: float
    mean_se: float
    mean_interval: Interval
    std: Range
    std_interval: Interval
    share_positive: Range
    share_positive_interval: Range
    level: float
    values: Range
    nobs: int
    n_dropped: int
    notes: tuple[str, ...]
    #: What the estimator warned of.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    _names: tuple[str, str]
    _y: Floats
    _laws: Floats

    def __repr__(self) -> str:
        return f"EffectBounds({self._names[1]} on {self._names[0]}, mean={self.mean:.4g})"

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The mean effect, as on every other fit."""
        ends = self.mean_interval(name or "slope", level)
        return AverageSlope(self._names[0], self.mean, self.mean_se, ends, level)

    def to_dict(self) -> dict[str, Any]:
        """The bounds as plain data, ready for JSON."""
        public = {name: value for name, value in self.__getstate__().items() if name[0] != "_"}
        return plain_dict(x=self._names[0], y=self._names[1], **public)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of `params`."""
        return self._names[:1]

    @property
    def params(self) -> Floats:
        """The mean effect."""
        return np.array([self.mean])

    @property
    def bse(self) -> Floats:
        """The standard errors of `params`."""
        return np.array([self.mean_se])

    def tidy(self) -> Any:
        """A pandas frame with one row: the mean effect, its interval and the bounds."""
        ranges = {"": self.mean_interval, "std_": self.std, "share_positive_": self.share_positive}
        ends = {
            name + side: [v]
            for name, r in ranges.items()
            for side, v in zip(("lower", "upper"), r, strict=True)
        }
        return tidy(self._names[:1], estimate=[self.mean], std_error=[self.mean_se], **ends)

    def _rows(self) -> list[list[str]]:
        return [
            ["mean effect", _summary.figure(self.mean), _summary.span(*self.mean_interval)],
            ["standard deviation", _summary.span(*self.std), _summary.span(*self.std_interval)],
            [
                "share with a positive effect",
                *map(_summary.shares, (self.share_positive, self.share_positive_interval)),
            ],
        ]

    def summary(self) -> _summary.Summary:
        """The mean effect and the bounds, with their intervals."""
        title = f"Effect of {self._names[0]} on {self._names[1]}; "
        header = ["", "estimate or bounds", f"{100 * self.level:g}% interval"]
        title = _summary.paragraph(title + _summary.rows_used(self.nobs, self.n_dropped))
        return _summary.summary(title, _summary.table(header, self._rows()), notes=self.notes)

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the two groups' cdfs, which are all that the data show."""
        (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
        for law, value, color in zip(
            self._laws, self.values, (_plotting.GREY, _plotting.INK), strict=True
        ):
            label = _summary.printable(f"{self._names[0]} = {value:g}").replace("$", r"\$")
            ax.step(self._y, np.cumsum(law), where="post", color=color, label=label)
        ax.legend(frameon=False)
        _plotting.label(ax, self._names[1], "share at or below")
        return ax


@keeps_warnings
def effect_bounds(
    x: Column,
    y: Column = None,
    *,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    level: float = 0.95,
    n_resamples: int = 499,
    rng: Seed = 0,
    data: Any = None,
    missing: str = "raise",
) -> EffectBounds:
    """The mean effect of a regressor with two values, and sharp bounds on how the effect varies.

    The data show each group's law of y, but not how the two pair up. The effect's variance is
    least when they are paired rank by rank, and most in opposite orders (Fréchet). Makarov's
    bounds do the same for the share of positive effects. x must be as good as random, as it is
    in an experiment; with controls, only among cases whose controls are alike. The bounds are then
    found within such cases and averaged, so controls that predict y narrow them.

    Parameters
    ----------
    x, y : array_like or str
        The treatment, which takes two values, and the outcome.
    controls, weights, cluster, data, missing
        As everywhere in the library.
    level : float
        The probability that the intervals are to cover.
    n_resamples, rng
        For the intervals of the bounds. These are conservative: they come from the largest error
        that the bootstrap finds in either law, since the bounds themselves are biased.

    Returns
    -------
    EffectBounds
        The mean effect, and the bounds, each with its confidence interval.

    Examples
    --------
    >>> import rc_core as rc
    >>> bounds = rc.effect_bounds([0, 0, 0, 0, 1, 1, 1, 1], [1, 1, 3, 3, 2, 2, 4, 4])
    >>> round(bounds.mean, 9), bounds.std, bounds.share_positive
    (1.0, (0.0, 2.0), (0.5, 1.0))
    """
    asked = design_for("effect_bounds", locals())
    level, generator = _options.probability(level), _options.generator(rng)
    count = _options.integer(n_resamples, "n_resamples", 19, 100_000)
    table = asked.table.with_regressors()
    xs, ys, survey = table.vector("x"), table.vector("y"), table.survey
    names = table.blocks["x"].names[0], table.blocks["y"].names[0]
    values, arm, sizes = np.unique(xs, return_inverse=True, return_counts=True)
    if len(values) != 2:
        raise InputError(f"{names[0]} must have exactly two values, not {len(values):,}.")
    if sizes.min() < 2:
        raise IdentificationError(f"Each value of {names[0]} needs at least two rows.")
    gap, notes = float(values[1] - values[0]), [*table.terms.notes, *survey.notes]
    table.require_independent()
    # A control that holds the treatment, such as an interaction, is no cause of it.
    causes = ~np.isin(np.arange(1, len(table.all_names)), table.coding.slopes[0].places)
    held = table.built_controls[:, table.levels.split(causes)[0]]
    if held.size or table.levels:
        like = like_cases(arm, ys, held, table.levels, survey)
        if like.alone > 0.05:
            notes.append(
                f"The arms do not overlap: {like.alone:.0%} of the cases have controls with which "
                f"one value of {names[0]} is hardly ever seen. Their effects are extrapolated."
            )
            warn(notes[-1], IdentificationWarning)
    else:
        line = Regression.of(with_intercept(arm.astype(float)), ys, 1.0, survey)
        freedom, mass = float(line.freedoms(np.eye(2)[1])[0]), np.broadcast_to(survey.mass, len(ys))
        found = float(line.coefficients[1]), math.sqrt(line.covariance()[1, 1]), freedom
        like = LikeCases(*found, mass, np.zeros(len(ys), np.intp), 0.0)
    mean, error, freedom = like.mean / gap, like.error / gap, like.freedom
    margin = error * t_quantile(freedom, level)

    arms = Arms.of(arm, ys, like, survey)
    (least, most), chances, errors = arms.spreads(), arms.chances(), []
    for _ in range(count):
        if (drawn := arms.drawn(survey.draw(len(ys), generator))) is not None:
            errors.append(arms.moves(drawn))
    if 2 * len(errors) < count:
        raise IdentificationError(f"Too few clusters have each value of {names[0]}.")
    by_spread, *by_share = np.quantile(errors, (1 + level) / 2, axis=0).tolist()
    helped, not_helped = np.clip(chances.round(14), 0, 1).tolist()
    points, place = np.unique(ys, return_inverse=True)
    laws = laws_of(arm * len(points) + place, like.weights, len(points))
    return EffectBounds(
        mean,
        error,
        Interval((mean - margin, mean + margin), names[0], level, freedom),
        (least / gap, most / gap),
        Interval(
            (max(least - by_spread, 0) / gap, min(most + by_spread, np.ptp(ys)) / gap),
            names[0],
            level,
        ),
        (helped, 1 - not_helped),
        (max(helped - by_share[0], 0.0), min(1 - not_helped + by_share[1], 1.0)),
        level,
        (float(values[0]), float(values[1])),
        len(ys),
        table.dropped,
        tuple(notes),
        names,
        points,
        laws,
    )
