"""`analyze` for a y that is only partly seen, where nothing that takes y as exact may be used."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options, _plotting
from rc_core._base._summary import figure, pvalue_text, span
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Floats, Range
from rc_core._data import AverageSlope, Coded, Slope
from rc_core._numerics._study import Variance
from rc_core.analysis import _findings
from rc_core.analysis._differences import QUESTION, explanation
from rc_core.analysis._reported import by_regressor
from rc_core.analysis._result import Analysis
from rc_core.analysis._steps import rejects
from rc_core.density import LatentDensity

SKIPPED = "Only a y that is seen exactly allows that."
_COLORS = {"v": _plotting.ACCENT, "^": "#3f8f4f"}


def _average(steps: "LatentAnalysis", j: int, x: str) -> str:
    slope = steps.average_slope(x)
    y = steps.density._response.latent_name
    text = (
        f"{figure(slope.value, 3)} (95% interval {span(*slope.interval, 3)}): one more unit of {x} "
        f"goes with {figure(abs(slope.value), 3)} {'more' if slope.value >= 0 else 'less'} of "
        f"{y}, on average"
    )
    text += ", with the other variables held." if len(steps._names) > 1 else "."
    if (control := steps._study.control) is not None:
        text += f" That uses the instrument, whose first-stage F is {control.stage.strength:.3g}."
    elif steps.density._response.has_naive_fit:
        text += (
            f" Least squares on {steps._data.y_name} as it is seen gives "
            f"{figure(steps._least_squares(steps._coding.slope(x)).value, 3)}."
        )
    return text


def _randomness(steps: "LatentAnalysis", j: int, x: str) -> str:
    if x in steps.density.fixed:
        return f"This cannot be told from two values of {x}, so it is held fixed."
    if not (low := steps.density.std_interval(j + 1)[0]):
        return "There is no clear evidence that it is: the interval for its spread reaches zero."
    sure = "Yes" if steps.fits else "Perhaps, unless the model's misfit causes it"
    return f"{sure}: the interval for its standard deviation starts at {figure(low, 3)}."


def _differences(steps: "LatentAnalysis", j: int, x: str) -> str:
    slope = steps._coding.slope(x)
    return "No other term holds it." if slope.plain else explanation(slope, *steps._estimates, None)


def _level(steps: "LatentAnalysis") -> dict[str, str]:
    density, held = steps.density, " with average controls" * bool(steps._names)
    mean = (
        f"{figure(density._estimates[0][0], 3)} (95% interval {span(*density.mean_interval(0), 3)})"
    )
    spread = (
        f"{figure(density.cov()[0, 0] ** 0.5, 3)} (95% interval "
        f"{span(*density.std_interval(0), 3)})"
    )
    return {
        "What is the average?": f"The latent y has a mean of {mean}{held}.",
        "How much does it vary?": f"Its standard deviation is about {spread}{held}.",
    }


@dataclass(frozen=True, eq=False, repr=False)
class LatentAnalysis(Analysis):
    """All figures are of the latent y, and come from `density`. `fits` is from its `check`."""

    density: LatentDensity

    @property
    def fits(self) -> bool:
        """Whether the fitted density matches the data, at the 5% level."""
        return not rejects(self.density.check)

    @property
    def _estimates(self) -> tuple[Floats, Floats]:
        return self.density._estimates

    def _variance(self, rows: Floats) -> Variance:
        return self.density._variance(rows)

    def _told(self, slope: Slope) -> Variance | None:
        return (
            None if slope.name in self.density.fixed else slope.variance(self, self.density._random)
        )

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        return self.density.average_slope(name, level)

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        return self.density.mean_interval(coefficient, level)

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        self._doubt("spread")
        return self.density.std_interval(coefficient, level, total=total)

    def predict(self, x_new: Column, **options: Any) -> Any:
        return self.density.predict(x_new, **options)

    def tidy(self, level: float = 0.95) -> Any:
        (means, cov), count = self._estimates, len(self.names)
        lower, upper = np.transpose([self.mean_interval(j, level) for j in range(count)])
        return tidy(
            self.names, estimate=means, std_error=cov.diagonal() ** 0.5, lower=lower, upper=upper
        )

    @cached_property
    def _findings(self) -> dict[str, str]:
        density, slopes = self.density, {s.index: s.name for s in self._coding.slopes}
        shown = f"({pvalue_text(density.check.pvalue)})"
        verdict = (
            f"It is not rejected {shown}: the fit matches"
            if self.fits
            else f"No {shown}: the fit does not match"
        )
        along = f"in each stretch of {self._names[0]}" if self._names else "as a whole"
        found = {
            "Does the model fit?": (
                f"{verdict} the data {along}. {density._response.described(self._data.y_name)}"
            )
        }
        answers = {
            "What is the average slope?": _average,
            "How much does the slope vary?": _findings.spread_answer,
        }
        answers |= {QUESTION: _differences} if self._coding.totals else {}
        if slopes:
            found |= by_regressor(
                {"Is the slope random?": _randomness}, self, dict(enumerate(self._regressors))
            )
        found |= by_regressor(answers, self, slopes) if slopes else _level(self)
        response = density._response
        limits = [*response.extrapolation(), *density._unreached(), *response.hidden_tails()]
        units = "rows" if self._study.survey.clusters is None else "clusters"
        premise = "a case's line is unrelated to its regressors and to how it is seen"
        if self._study.control is not None:
            premise = (
                f"{_findings.INSTRUMENT_PREMISE}, that the line is unrelated to how it is seen"
            )
        limits.append(f"All of this assumes that {premise}, and that the {units} are independent.")
        return found | {"What can these data not tell?": " ".join(limits)}

    def plot(self, ax: Axes = None, *, level: float = 0.9) -> Axes:
        """Draw the data, and the latent y's mean line and band unless the slope differs by case.

        A bracket is drawn at its middle.
        """
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        level = _options.probability(level)
        density = self.density
        if not self._regressors:
            return density.plot(ax)
        columns, x, y = self._study.x, self._data.x, density._response.middle
        # A first stage's columns come last. At a residual of zero they leave the line straight.
        control = self._study.control
        given = columns.shape[1] - (control.factors.shape[1] if control else 0)
        is_straight = all(
            place == slope.index or place >= given
            for slope in self._coding.totals
            for place in slope.places
        )
        held = self._study.survey.mean(columns)
        held[given:] = 0
        if is_straight:
            y = y - (columns - held)[:, 1:] @ density._mean_line[2:]
        step = -(-len(x) // 4000)
        for name, (marker, rows) in density._response.marks().items():
            style = {"color": _COLORS.get(marker, _plotting.GREY), "alpha": 0.3, "markersize": 4}
            label = name if rows.any() else None
            ax.plot(x[rows][::step], y[rows][::step], marker, label=label, **style)
        if is_straight:
            grid = np.tile(held, (80, 1))
            grid[:, 0] = np.linspace(x.min(), x.max(), len(grid))
            band = density.predict_interval(Coded(grid), level)
            _plotting.prediction_band(ax, grid[:, 0], density.predict(Coded(grid)), band, level)
        else:
            ax.legend(frameon=False, fontsize="small")
        is_adjusted = is_straight and len(held) > 1
        y_label = "latent y, other variables held" if is_adjusted else "latent y"
        _plotting.label(ax, self._data.x_name, y_label)
        return ax

    def plot_residuals(self, ax: Axes = None) -> Axes:
        """Draw the shares that `density.check` compares, in each bin of the first regressor."""
        return self.density._plot_check(ax, self._data.x_name)
