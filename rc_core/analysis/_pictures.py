"""The data beside the fitted lines. Other regressors and the controls are held at their means."""

import numpy as np

from rc_core._base import _plotting
from rc_core._base._types import Axes, Floats, Integers
from rc_core._data import Coded
from rc_core.analysis._steps import Steps

_MOST_LINES = 150
Line = tuple[Floats, Floats]


def _residuals(steps: Steps) -> Floats:
    study = steps._study
    coefficients = study.least_squares[0]
    return np.asarray(study.y - coefficients[0] - study.x @ coefficients[1:])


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
    grid = np.tile(study.survey.mean(study.x), (200, 1))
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
    y = steps._data.y_name + ", other variables held" * (study.x.shape[1] > 1)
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


def draw_lines(
    ax: Axes, x: Floats, y: Floats, codes: Integers, at: float, lines: Line, mean: Line
) -> None:
    """Each group's line and their mean, each given by its level `at` one x and its slope."""
    _plotting.scatter(ax, x, y)
    shown = np.unique(np.linspace(0, len(lines[0]) - 1, _MOST_LINES).round().astype(int))
    name = (
        f"the lines of {len(shown)} groups" if len(shown) < len(lines[0]) else "each group's line"
    )
    style = {"color": _plotting.INK, "alpha": 0.5, "linewidth": 1}
    for g in shown:
        ends = np.quantile(x[codes == g], [0, 1])
        ax.plot(ends, lines[0][g] + lines[1][g] * (ends - at), label=None if g else name, **style)
    ends, style = np.quantile(x, [0, 1]), {"color": _plotting.ACCENT, "linewidth": 2.5}
    ax.plot(ends, mean[0] + mean[1] * (ends - at), label="the average line", **style)
    ax.legend(frameon=False, fontsize="small")
