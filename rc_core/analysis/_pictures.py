"""The data beside the fitted lines. Other regressors and the controls are held at their means."""

import numpy as np

from rc_core._base import _plotting
from rc_core._base._types import Axes, Floats, Integers
from rc_core._data import Coded
from rc_core.analysis._steps import Steps

_MOST_LINES = 150


def _residuals(steps: Steps) -> Floats:
    study = steps._study
    coefficients = study.least_squares[0]
    return np.asarray(study.y - coefficients[0] - study.levels.times(study.x, coefficients[1:]))


def mark_rejected(ax: Axes) -> None:
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0}
    style = {"ha": "center", "va": "top", "color": _plotting.ACCENT, "weight": "bold", "bbox": box}
    ax.text(0.5, 0.97, "model rejected: not an estimate", transform=ax.transAxes, **style)


def has_band(steps: Steps) -> bool:
    return steps.fits is not False and steps.effect is None and steps.density is not None


def _bend(steps: Steps, coefficients: Floats, grid: Floats) -> Floats:
    """What the other terms that hold x add to the line, as its slope changes along x."""
    slope, x = steps._coding.slopes[0], steps._data.x
    if slope.plain or slope.index or slope.name != steps._data.x_name:
        return 0 * grid
    order, each = np.argsort(x), slope.each(coefficients, 1) - coefficients[1]
    parts = np.array_split(order, min(len(x), 60) if slope.name in dict(slope.modifiers) else 1)
    gradient = np.interp(
        grid, *np.transpose([(x[part].mean(), each[part].mean()) for part in parts])
    )
    heights = np.append(0, np.cumsum(np.diff(grid) * (gradient[1:] + gradient[:-1]) / 2))
    return np.asarray(heights - np.interp(x, grid, heights).mean())


def draw_data(steps: Steps, ax: Axes, level: float) -> None:
    study, x = steps._study, steps._data.x
    coefficients = study.least_squares[0]
    grid = np.tile(study.typical, (200, 1))
    grid[:, 0] = at = np.linspace(x.min(), x.max(), len(grid))
    line = coefficients[0] + grid @ coefficients[1:] + _bend(steps, coefficients, at)
    _plotting.scatter(ax, x, _residuals(steps) + np.interp(x, at, line))
    if has_band(steps) and (density := steps.density) is not None:
        bend = _bend(steps, density._mean_line, at)
        lower, upper = (end + bend for end in density.predict_interval(Coded(grid), level))
        _plotting.prediction_band(
            ax, at, density.predict(Coded(grid)) + bend, (lower, upper), level
        )
    else:
        ax.plot(at, line, color=_plotting.ACCENT, label="least squares")
        if steps.means is not None and steps.effect is None:
            weighted = steps.means.predict(Coded(grid)) + _bend(steps, steps.means.params, at)
            ax.plot(at, weighted, "--", color=_plotting.INK, label="weighted mean line")
        ax.legend(frameon=False, fontsize="small")
    y = steps._data.y_name + ", other variables held" * (len(coefficients) > 2)
    _plotting.label(ax, steps._data.x_name, y, "the model is rejected" * (steps.fits is False))


def draw_residuals(steps: Steps, ax: Axes) -> None:
    x, residuals = steps._data.x, _residuals(steps)
    _plotting.scatter(ax, x, residuals)
    bins = np.searchsorted(np.unique(np.quantile(x, np.linspace(0, 1, 11)[1:-1])), x)
    bins = np.unique(bins, return_inverse=True)[1]
    mass = np.broadcast_to(steps._study.survey.mass, len(x))

    def means(values: Floats) -> Floats:
        return np.bincount(bins, mass * values) / np.bincount(bins, mass)

    spread = np.sqrt(means((residuals - means(residuals)[bins]) ** 2))
    ax.axhline(0, color=_plotting.ACCENT, linewidth=1)
    ax.errorbar(
        means(x), means(residuals), spread, fmt="o-", color=_plotting.INK, label="mean ± sd"
    )
    ax.legend(frameon=False, fontsize="small")
    _plotting.label(ax, steps._data.x_name, "residual from least squares")


def _smoothed(x: Floats, fitted: Floats, curved: bool) -> tuple[Floats, Floats]:
    """Fitted values along x, without the wobble that other variables give them."""
    if not (count := len(np.unique(x)) - 1):
        return x, fitted
    grid, degree = np.linspace(x.min(), x.max(), 40), min(count, 5 if curved else 1)
    return grid, np.polynomial.Chebyshev.fit(x, fitted, degree, full=True)[0](grid)


def draw_lines(
    ax: Axes, x: Floats, y: Floats, codes: Integers, own: Floats, common: Floats, curved: bool
) -> None:
    """The rows, with their fitted values by each group's `own` coefficients and by the mean
    ones."""
    _plotting.scatter(ax, x, y)
    shown = np.unique(np.linspace(0, codes.max(), _MOST_LINES).round().astype(int))
    name = f"the lines of {len(shown)} groups" if len(shown) <= codes.max() else "each group's line"
    style = {"color": _plotting.INK, "alpha": 0.5, "linewidth": 1}
    for g in shown:
        rows = codes == g
        ax.plot(*_smoothed(x[rows], own[rows], curved), label=None if g else name, **style)
    ax.plot(
        *_smoothed(x, common, curved),
        label="the average line",
        color=_plotting.ACCENT,
        linewidth=2.5,
    )
    ax.legend(frameon=False, fontsize="small")
