"""The result of `analyze` without groups."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rc_core._base import _options, _plotting, _summary
from rc_core._base._errors import (
    IdentificationWarning,
    warn,
)
from rc_core._base._result import attributes, plain_dict
from rc_core._base._types import Axes, Column, Range
from rc_core._data import Slope
from rc_core.analysis import _pictures
from rc_core.analysis._differences import draw_modifier
from rc_core.analysis._findings import findings
from rc_core.analysis._steps import Steps

STEPS = ("linearity", "degeneracy", "means", "cross_moments", "moments", "density")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Steps):
    """The result of `analyze`. A step that could not run is None, and `skipped` says why.

    Attributes
    ----------
    linearity, degeneracy : HypothesisTest
        The second is of the first regressor; `degeneracies` has each one's.
    means : MeanFit
        The mean coefficients, by Hildreth and Houck's weighted least squares.
    cross_moments : CrossMomentFit
        To order 2, for one regressor.
    moments : MomentFit
        For one regressor; centred where the coefficients are uncorrelated, or at the mean of x if
        that is unclear.
    density : JointDensity
        With the intercept taken at the mean of x and of the controls.
    effect : EffectBounds
        For one regressor with two values.
    remedy : Analysis
        If the model is rejected: the analysis of one that is not, with a curve or a logarithm.

    Examples
    --------
    >>> import rc_core as rc
    >>> engel = rc.datasets.load("engel")
    >>> analysis = rc.analyze("income", "foodexp", data=engel)
    >>> round(analysis.average_slope().value, 2), analysis.degeneracy.pvalue < 0.05
    (0.58, True)
    """

    _INTERNAL = (
        "_coding",
        "_controls",
        "_data",
        "_estimates",
        "_least_squares",
        "_names",
        "_objections",
        "_regressors",
        "_spreads",
        "_study",
        "_trials",
        "_warnings",
    )

    remedy: "Analysis | None" = None

    @cached_property
    def _findings(self) -> dict[str, str]:
        return findings(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """The choices that were made."""
        controls = self._coding.control_notes
        coding = self._data.coding.notes if self._data.coding else ()
        return (*controls, *coding, *self._study.survey.notes)

    def __repr__(self) -> str:
        x = ", ".join(self._regressors)
        return f"Analysis({self._data.y_name} on {x}, nobs={len(self._data.x)})"

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """The interval for one coefficient's mean, as in the findings."""
        if self.effect is not None and self._step("means")._index(coefficient) == 1:
            return self.effect.mean_interval(level=level)
        low, high = self._step("means").mean_interval(coefficient, level)
        return low, high

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """The interval for a coefficient's standard deviation; with `total`, as in the findings."""
        slope: Slope = self._step("means")._chosen(coefficient, total)
        level = _options.probability(level)
        if self.effect is not None and slope.index == 0:
            return self.effect.std_interval(level=level)
        self._doubt("spread")
        return slope.variance(self, self._study.random).std_interval(level)

    def predict_interval(self, x_new: Column, level: float = 0.9) -> Any:
        """The central interval for a new case's y, from `density`."""
        self._doubt("interval")
        return self._step("density").predict_interval(x_new, level)

    def _doubt(self, what: str) -> None:
        if self.fits is False:
            warn(f"The model is rejected, so this {what} is not reliable.", IdentificationWarning)

    @property
    def loglik(self) -> float | None:
        """The log-likelihood of `density`, if it has one."""
        return self.density.loglik if self.density else None

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        # The findings have the spreads, with their intervals and what they rest on.
        return self._step("means").tidy(level).drop(columns="std")

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        steps = {name: getattr(self, name) for name in (*STEPS, "effect", "remedy")}
        data, spreads = self._data, self._spreads.items()
        averages = {
            name: self.average_slope(name)
            for name, _ in spreads
            if self.means or self.effect or self.density
        }
        return plain_dict(
            x=data.x_name,
            y=data.y_name,
            regressors=self._regressors,
            controls=self._controls,
            nobs=len(data.x),
            n_dropped=data.dropped,
            **attributes(self, "fits findings"),
            std_interval={name: found and found.std_interval(0.95) for name, found in spreads},
            average_slope=averages,
            share_positive_interval=self._share_positive,
            **attributes(self, "skipped warnings"),
            **steps,
            degeneracies=self.degeneracies,
        )

    def plot(self, ax: Axes = None, *, level: float = 0.9) -> Axes:
        """Draw the data with the mean line and a prediction band.

        If the model is rejected there is no band, and the least-squares line is drawn too.
        """
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        _pictures.draw_data(self, ax, _options.probability(level))
        return ax

    def plot_differences(
        self, ax: Axes = None, *, name: str | None = None, variable: str | None = None
    ) -> Axes:
        """Draw the mean slope on `name` against a `variable` that it changes with."""
        return draw_modifier(
            ax, self._coding.slope(name), variable, *(self.means or self)._estimates
        )

    def summary(self) -> _summary.Summary:
        """The findings, and those of the `remedy` if there is one."""
        if self.remedy is None:
            return super().summary()
        heading = f"With {self._trials[-1][0].words}:"
        return _summary.summary(
            super().summary(), _summary.paragraph(heading), self.remedy.summary()
        )

    def plot_residuals(self, ax: Axes = None) -> Axes:
        """Draw the least-squares residuals against the first regressor."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        _pictures.draw_residuals(self, ax)
        return ax
