"""Stretches of a tabulated density, each with a known mass, and how it is spread over them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._types import Floats
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws._direct import composite_rule
from rc_core.distributions.precise._coordinate import Coordinate
from rc_core.distributions.precise._panels import Panel

_NODES = 8
#: Over one piece, the log of the density and the coordinate change by at most these.
_LOG_STEP, _COORDINATE_STEP = 0.25, 0.08
_SMALLEST = 1e-300
#: A standardised moment that is missed by less is left alone.
_KEPT = 1e-7


@dataclass(frozen=True)
class Stretch:
    """`masses` has a row for each piece between `edges`, with the mass at each of its nodes.

    `error` is about how far the cdf may be off within the stretch.
    """

    edges: Floats
    masses: Floats
    error: float

    @classmethod
    def of(
        cls, edges: Floats, totals: Floats, shapes: Floats, mass: float, error: float
    ) -> "Stretch":
        """From each piece's mass, and the density at its nodes. Each is known up to a factor."""
        totals = np.maximum(totals, 0)
        if not totals.sum() > 0:
            totals = np.diff(edges)
        shapes = np.where(np.isfinite(shapes), shapes, 0)
        peaks = shapes.max(axis=1, keepdims=True)
        shapes = np.divide(shapes, peaks, out=np.ones_like(shapes), where=peaks > 0)
        shares = shapes * composite_rule(np.array([0.0, 1.0]), _NODES)[1]
        shares /= shares.sum(axis=1, keepdims=True)
        return cls(edges, shares * (totals / totals.sum() * mass)[:, None], min(error, mass))

    @property
    def nodes(self) -> Floats:
        return composite_rule(self.edges, _NODES)[0]

    @property
    def densities(self) -> Floats:
        return self.masses / composite_rule(self.edges, _NODES)[1]

    def positions(self) -> Floats:
        """Each node's distance from the stretch's mean, in its deviations and within reason."""
        shares = self.masses / self.masses.sum()
        distances = self.nodes - self.edges[0]
        distances -= np.vdot(shares, distances)
        deviation = math.sqrt(np.vdot(shares, distances**2))
        return np.asarray(np.clip(distances / max(deviation, _SMALLEST), -4, 4))

    def leaning(self, slope: float) -> "Stretch":
        """With the same mass, tilted towards one end."""
        masses = self.masses * np.exp(slope * self.positions())
        return replace(self, masses=masses * (self.masses.sum() / masses.sum()))


def _between(cdf: Floats, sf: Floats) -> Floats:
    """The masses between points, from whichever tail keeps their digits."""
    return np.where(cdf[:-1] < 0.5, np.diff(cdf), -np.diff(sf))


def _distinct(edges: Floats) -> Floats:
    """Without pieces so short that their density would leave the range of floats."""
    edges = np.unique(edges)
    is_inner_clear = (np.diff(edges)[:-1] > 1e-250) & (np.diff(edges)[1:] > 1e-250)
    return np.concatenate([edges[:1], edges[1:-1][is_inner_clear], edges[1:][-1:]])


def of_panel(
    panel: Panel, coordinate: Coordinate, tails: Floats, mass: float, error: float
) -> Stretch:
    """`tails` has the cdf and the sf, as rows, at which the panel's two ends are pinned."""
    from scipy.special import expit

    grid = np.linspace(panel.logit.domain[0], panel.logit.domain[1], 129)
    lengths = (
        np.abs(np.diff(panel.log_density(grid))) / _LOG_STEP + np.diff(grid) / _COORDINATE_STEP
    )
    progress = np.append(0, np.cumsum(lengths + 0.25))
    marks = np.linspace(0, progress[-1], math.ceil(progress[-1]) + 1)[1:-1]
    inner = np.clip(coordinate.values(np.interp(marks, progress, grid)), panel.start, panel.stop)
    edges = np.unique([panel.start, *inner, panel.stop])
    logits = panel.logit(coordinate.of(edges))
    # What the panel misses at an end goes to the pieces there, and spoils no digits further in.
    cdf, sf = np.clip(expit(logits), *tails[0]), np.clip(expit(-logits), *tails[1, ::-1])
    cdf[[0, -1]], sf[[0, -1]] = tails
    offsets = composite_rule(np.array([0.0, 1.0]), _NODES)[0] * np.diff(edges)[:, None]
    logs = panel.log_density(coordinate.of(edges[:-1, None], offsets))
    shapes = np.exp(logs - logs.max(axis=1, keepdims=True))
    return Stretch.of(edges, _between(cdf, sf), shapes, mass, error)


def _shaped_like(fallback: Distribution, edges: Floats) -> tuple[Floats, Floats]:
    """Its mass in each piece, and its density at their nodes."""
    totals = _between(fallback.cdf(edges), fallback.sf(edges))
    return totals, fallback.pdf(composite_rule(edges, _NODES)[0])


def inner(
    fallback: Distribution, ends: Floats, tails: Floats, mass: float, nodes: float, error: float
) -> Stretch:
    """The fallback between two `ends` that span so many Gauss `nodes`, pinned as in `of_panel`.

    Its error swings from node to node, so the correction at an end fades within that distance.
    """
    start, stop = ends
    quantiles = fallback.ppf(np.linspace(fallback.cdf(start), fallback.cdf(stop), 129))
    edges = _distinct(np.append(np.linspace(start, stop, 129), np.clip(quantiles, start, stop)))
    totals, shapes = _shaped_like(fallback, edges)
    misses = np.where(tails[0] < 0.5, tails[0] - fallback.cdf(ends), fallback.sf(ends) - tails[1])
    if 8 * np.abs(misses).max() < totals.sum():
        shares = np.append(0, np.cumsum(totals)) / totals.sum()
        rate = min(max(2 * nodes, 1), totals.sum() / (4 * np.abs(misses).max() + _SMALLEST))
        from_start, from_stop = np.expm1(-rate * np.array([shares, 1 - shares])) / np.expm1(-rate)
        totals = totals - misses[0] * np.diff(from_start) - misses[1] * np.diff(from_stop)
    return Stretch.of(edges, totals, shapes, mass, error)


def outer(
    fallback: Distribution, t: float, side: int, mass: float, length: float, error: float
) -> Stretch | None:
    """The fallback's tail on that side of t; if it has none, an exponential of that `length`."""
    if mass < _SMALLEST:
        return None
    tail, quantile = (fallback.sf, fallback.isf) if side > 0 else (fallback.cdf, fallback.ppf)
    falls = np.arange(0, math.log(mass / _SMALLEST) + _LOG_STEP, _LOG_STEP)
    falls = np.union1d(falls, falls[:200] / 4)  # finer where the tail may still matter
    if tail(t) > 1e-6 * mass:
        points = quantile(np.maximum(tail(t) * np.exp(-falls[1:]), _SMALLEST))
        edges = _distinct(np.append(t, points[np.isfinite(points) & (side * (points - t) > 0)]))
        if len(edges) > 1:
            return Stretch.of(edges, *_shaped_like(fallback, edges), mass, error)
    edges = _distinct(np.clip(t + side * length * falls, *fallback.support()))
    if len(edges) < 2:
        return None
    totals = np.abs(np.diff(np.exp(-np.abs(edges - t) / length)))
    shapes = np.exp(-np.abs(composite_rule(edges, _NODES)[0] - t) / length)
    return Stretch.of(edges, totals, shapes, mass, error)


def with_moments(
    stretches: list[Stretch], moments: Floats, loc: float, scale: float
) -> list[Stretch]:
    """Each leaning as little as its error allows, so that together they have these moments.

    The `moments` are those of (X − loc) / scale, from order 0. It is a ridge regression of what is
    missed on what each stretch's slope would change, repeated since the change is not linear.
    """
    powers = np.arange(1, len(moments))
    sizes = np.maximum(np.abs(moments[powers - powers % 2]) * powers ** (powers % 2 / 2), 1)
    free = [k for k, each in enumerate(stretches) if each.error > 1e-11]

    def contribution(stretch: Stretch, factors: Floats | float) -> Floats:
        held = stretch.masses > 1e-200
        z = (stretch.nodes[held] - loc) / scale
        return np.asarray((stretch.masses * factors)[held] @ z[:, None] ** powers / sizes)

    fixed = sum(contribution(each, 1.0) for k, each in enumerate(stretches) if k not in free)
    allowed = np.array([stretches[k].error / stretches[k].masses.sum() for k in free])
    stretches = list(stretches)
    for _ in range(6 if free else 0):
        missed = moments[1:] / sizes - fixed - sum(contribution(stretches[k], 1.0) for k in free)
        if np.abs(missed).max() < _KEPT:
            break
        effects = np.array([contribution(stretches[k], stretches[k].positions()) for k in free])
        design = np.vstack([effects.T * allowed, _KEPT * np.eye(len(free))])
        slopes = allowed * np.linalg.lstsq(design, np.append(missed, np.zeros(len(free))), None)[0]
        slopes /= max(np.abs(slopes).max() / 0.5, 1)
        for k, slope in zip(free, slopes, strict=True):
            stretches[k] = stretches[k].leaning(slope)
    return stretches
