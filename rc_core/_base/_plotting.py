"""What the ``plot`` methods share."""

from typing import Any

import numpy as np

from rc_core._base import _extras
from rc_core._base._errors import InputError
from rc_core._base._summary import printable
from rc_core._base._types import Axes, Floats

INK = "#1f5f9e"
ACCENT = "#c8552b"
GREY = "#6b7280"

_MOST_POINTS, _MOST_GROUPS = 5000, 60


def panels(ax: Axes, count: int, size: tuple[float, float]) -> list[Any]:
    """The caller's `count` axes, or a new figure with that many in a row."""
    if ax is None:
        pyplot = _extras.require("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(1, count, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(ax))
    if len(axes) != count:
        raise InputError(f"ax must hold {count} matplotlib axes, not {len(axes)}.")
    return axes


def label(ax: Axes, x: str, y: str = "", title: str = "") -> None:
    """Label the axes with plain text: a column name may hold dollar signs."""
    ax.set_xlabel(printable(x), parse_math=False)
    ax.set_ylabel(printable(y), parse_math=False)
    ax.set_title(printable(title), parse_math=False, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)


def scatter(ax: Axes, x: Floats, y: Floats) -> None:
    """The data, or evenly spaced rows of a large sample."""
    step = -(-len(x) // _MOST_POINTS)
    name = "data" if step == 1 else f"data (1 row in {step:,})"
    alpha = 0.5 if len(x) < 500 else 0.25
    ax.plot(x[::step], y[::step], ".", color=GREY, alpha=alpha, markersize=5, label=name)


def prediction_band(
    ax: Axes, x: Floats, mean: Floats, band: tuple[Floats, Floats], level: float
) -> None:
    ax.fill_between(
        x, *band, color=INK, alpha=0.15, linewidth=0, label=f"{level:.0%} prediction band"
    )
    ax.plot(x, mean, color=INK, label="mean")
    ax.legend(frameon=False, fontsize="small")


def group_coefficients(ax: Axes, groups: Any, values: Floats, mean: float, name: str) -> Axes:
    """Each group's coefficient, in order of size; of many groups, a selection.

    `values` has a row of them, and may have two more for the ends of their intervals.
    """
    places = np.unique(np.linspace(0, len(groups) - 1, _MOST_GROUPS).round().astype(int))
    shown, heights = np.argsort(values[0], kind="stable")[places], np.arange(len(places))
    (ax,) = panels(ax, 1, (6.0, 1.2 + 0.17 * len(shown)))
    if len(values) > 1:
        ax.hlines(heights, *values[1:, shown], color=INK, alpha=0.6)
    ax.plot(values[0, shown], heights, "o", color=INK, markersize=4)
    ax.axvline(mean, color=ACCENT, label="the mean")
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    names = [printable(group)[:30] for group in groups[shown].tolist()]
    ax.set_yticks(heights, names, parse_math=False, fontsize="small")
    title = f"{len(shown)} of {len(groups):,} groups, evenly spaced by rank"
    ends = ", with its 95% interval" * (len(values) > 1)
    label(ax, name + ends, "", title * (len(shown) < len(groups)))
    return ax
