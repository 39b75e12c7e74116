"""Contours of a joint density, with its marginals along the edges."""

import numpy as np

from rc_core._base import _plotting
from rc_core._base._types import Axes, Floats
from rc_core.density._estimate import DensityEstimate
from rc_core.distributions.laws._direct import density_floor

#: Each contour encloses this share of the mass.
_SHARES = (0.95, 0.8, 0.6, 0.4, 0.2)


def _pair_density(
    density: DensityEstimate, pair: list[int], bounds: Floats
) -> tuple[list[Floats], Floats]:
    if pair == density._random:
        return density.grid(220, bounds=bounds)
    from scipy import ndimage

    # The other coefficients are integrated out by simulation.
    draws = density.rvs(1_000_000, rng=0)[:, pair]
    counts, *edges = np.histogram2d(
        draws[:, 0], draws[:, 1], bins=120, range=bounds.tolist(), density=True
    )
    return [(edge[1:] + edge[:-1]) / 2 for edge in edges], ndimage.gaussian_filter(counts, 1.0)


def plot_density(density: DensityEstimate, pair: list[int], ax: Axes) -> Axes:
    (ax,) = _plotting.panels(ax, 1, (5.6, 5.2))
    if len(pair) == 1:
        return density.marginal(pair[0]).plot(ax, color=_plotting.INK)
    bounds = density._bounds()[[density._random.index(j) for j in pair]]
    (first, second), values = _pair_density(density, pair, bounds)
    values = values - density_floor(values, np.diff(first[:2]) * np.diff(second[:2]))
    ranked = np.sort(np.maximum(values, 0), axis=None)[::-1]
    levels = np.unique(
        [*ranked[np.searchsorted(np.cumsum(ranked) / ranked.sum(), _SHARES)], ranked[0]]
    )
    shades = ["#dbe9f6", "#b0d0e8", "#74afd6", "#3d88c0", "#1f5f9e"]
    ax.contourf(first, second, values.T, levels, colors=shades)
    _plotting.label(ax, *map(density._label, pair))
    style = {"transform": ax.transAxes, "color": _plotting.GREY, "size": "x-small"}
    ax.text(0.02, 0.02, "shades hold 20, 40, 60, 80, 95% of cases", **style)
    top = ax.inset_axes([0, 1.02, 1, 0.18], sharex=ax)
    side = ax.inset_axes([1.02, 0, 0.18, 1], sharey=ax)
    top.fill_between(
        first, density.marginal(pair[0]).pdf(first), color=_plotting.INK, alpha=0.6, linewidth=0
    )
    side.fill_betweenx(
        second, density.marginal(pair[1]).pdf(second), color=_plotting.INK, alpha=0.6, linewidth=0
    )
    for panel in (top, side):
        panel.set_axis_off()
    ax.set(xlim=bounds[0], ylim=bounds[1])
    return ax
