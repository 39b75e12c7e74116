"""Densities on [0, 1] from the means of Chebyshev polynomials, in floats and by FFT.

With x = (1 − cos θ) / 2, the means are the cosine coefficients of the density of θ. Cutting that
series off rings, and a taper trades the ringing for blur (Weiße, Wellein, Alvermann and Fehske,
"The kernel polynomial method", 2006).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core.distributions.laws._direct import Direct, Piecewise, composite_rule, unit_rule

_NODES = 8
#: The default gives its series this many moments exactly.
KEPT_ORDER = 4


@dataclass(frozen=True, eq=False)
class OfAngle(Direct):
    """The law of (1 − cos θ) / 2, for an `angle` θ on [0, π]."""

    angle: Piecewise

    @property
    def proper(self) -> bool:
        return self.angle.proper

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def coordinate(self, t: Floats) -> Floats:
        t = np.clip(t, 0, 1)
        return np.asarray(2 * np.arctan2(np.sqrt(t), np.sqrt(1 - t)))

    def pdf(self, t: Floats) -> Floats:
        heights, inside = self.angle.pdf(self.coordinate(t)), (t >= 0) & (t <= 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(inside & (heights != 0), heights / np.sqrt(t * (1 - t)), 0.0)

    def cdf(self, t: Floats) -> Floats:
        return self.angle.cdf(self.coordinate(t))

    def sf(self, t: Floats) -> Floats:
        return self.angle.sf(self.coordinate(t))

    def ppf(self, q: Floats) -> Floats:
        return np.sin(self.angle.ppf(q) / 2) ** 2

    def isf(self, q: Floats) -> Floats:
        return np.sin(self.angle.isf(q) / 2) ** 2

    def pieces(self) -> Floats:
        return self.angle.edges

    def along(self, v: Floats) -> tuple[Floats, Floats]:
        return np.sin(v / 2) ** 2, self.angle.pdf(v)

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        # Over a piece, a polynomial in x is a short stretch of a cosine.
        nodes, weights = self.angle.rule(2 + 2000 * degree // len(self.angle.edges))
        return np.sin(nodes / 2) ** 2, weights

    def entropy(self) -> float:
        nodes, weights = self.angle.rule(8)
        return self.angle.entropy() + float(weights @ np.log(np.sin(nodes) / 2))


def _jackson(count: int) -> Floats:
    """The narrowest taper whose kernel is nowhere negative."""
    k, step = np.arange(count), math.pi / (count + 1)
    return np.asarray(
        (1 - k / (count + 1)) * np.cos(step * k) + np.sin(step * k) / math.tan(step) / (count + 1)
    )


def _flat_top(count: int) -> Floats:
    """Leaves the lower half of the terms nearly as they are."""
    return np.exp(-8 * (np.arange(count) / count) ** 8)


#: The default's candidates, in words.
_TAPERS: dict[str, Callable[[int], Floats]] = {
    "Jackson's taper": _jackson,
    "a flat-top taper": _flat_top,
    "no taper": np.ones,
}


def _cosines(means: Floats) -> Floats:
    """The coefficients of the density of θ."""
    k = np.arange(len(means))
    return means * np.where(k % 2, -2.0, 2.0) / np.where(k, math.pi, 2 * math.pi)


def _cells(count: int) -> int:
    """Of θ; in each, the highest term turns by a quarter of a period at most."""
    return max(1 << (2 * count - 1).bit_length(), 1024)


def _on_nodes(means: Floats) -> tuple[Floats, Floats]:
    """The edges of the cells, and the density of θ at the nodes of each."""
    cells = _cells(len(means))
    turns = np.exp(np.outer(unit_rule(_NODES)[0], np.arange(len(means))) * (1j * math.pi / cells))
    turns[:, 0] = 2
    values = np.fft.irfft(turns * _cosines(means), 2 * cells)[:, :cells].T * cells
    return np.linspace(0, math.pi, cells + 1), np.ascontiguousarray(values)


def _cdf(means: Floats, cells: int) -> Floats:
    """At the edges of the cells."""
    sines = np.append(0, _cosines(means)[1:] / np.arange(1, len(means)))
    return np.fft.irfft(-1j * sines, 2 * cells)[: cells + 1] * cells + np.linspace(0, 1, cells + 1)


def _rising(edges: Floats, values: Floats) -> Floats:
    """The density of the nearest cdf that rises from 0 to 1, which is no further from the truth."""
    if values.min() > -1e-12:
        return np.maximum(values, 0)
    from scipy.optimize import isotonic_regression

    weights = composite_rule(edges, _NODES)[1]
    cdf = np.clip(isotonic_regression(np.cumsum(values * weights)[:-1]).x, 0, 1)
    return np.asarray(np.diff(cdf, prepend=0, append=1).reshape(values.shape) / weights)


def series(means: Floats, jackson: bool, proper: bool) -> tuple[OfAngle, str]:
    """The series, and a note that says how it was cut off."""
    if not np.abs(means).max() < 1e150:
        raise InputError("The series overflows on these moments. Lower the order.")
    edges, values = _on_nodes(means * _jackson(len(means)) if jackson else means)
    law = OfAngle(
        Piecewise.interpolate(edges, _rising(edges, values) if proper else values, proper)
    )
    if not jackson:
        return law, "The series is cut off sharply, so it rings near any jump or atom."
    return law, (
        f"Jackson's taper blurs the law by up to {math.pi / (2 * len(means) + 2):.2g} of the "
        "support's width, so the result is that much wider than the moments say."
    )


def negative_mass(means: Floats) -> float:
    """Under Jackson's taper. Any law's moments leave none."""
    steps = np.diff(_cdf(means * _jackson(len(means)), _cells(len(means))))
    return float(-steps[steps < 0].sum())


def end_mass(means: Floats) -> tuple[float, float]:
    """The mass on the lower end, and its likely error.

    A peak there is as high as an atom makes it, plus a part from the density nearby. That part
    falls by a steady factor as the moments double, and is taken off by Aitken's rule.
    """

    def held(count: int) -> float:
        kernel = _cosines(_jackson(count))
        return float(kernel @ means[:count] / np.abs(kernel).sum())

    now, half, quarter = (held(len(means) // k) for k in (1, 2, 4))
    fall = min((half - now) / (quarter - half), 0.7) if quarter > half > now else 0.0
    rest = (half - now) * fall / (1 - fall)
    return max(now - rest, 0.0), abs(half - now) * max(fall, 0.1)


def _with_first_moments(edges: Floats, values: Floats, means: Floats) -> Floats:
    """Tilted to restore the few lowest moments, which tapers and clipping move a little."""
    nodes, weights = composite_rule(edges, _NODES)
    held, order = values > 0, min(KEPT_ORDER, len(means) - 1)
    basis = np.polynomial.chebyshev.chebvander(-np.cos(nodes[held]), order).T[1:]
    base, wanted = np.log((values * weights)[held]), means[1 : order + 1].copy()
    noise = np.zeros((order, order))
    logs, converged = _core.tilt(np.ascontiguousarray(basis), base, wanted, noise, 1e-11, 30)
    tilted = np.zeros_like(values)
    tilted[held] = np.exp(logs) / weights[held]
    return tilted if converged else values


def proper_law(means: Floats, tapered: Floats) -> OfAngle:
    edges, values = _on_nodes(tapered)
    values = _with_first_moments(edges, _rising(edges, values), means)
    return OfAngle(Piecewise.interpolate(edges, values, True))


def tapered(means: Floats) -> dict[str, tuple[Floats, float]]:
    """For each taper: the tapered means, and how far the last quarter of them moves its cdf."""
    count, cells = len(means), _cells(2 * len(means))
    fewer, found = count - max(count // 4, 1), {}
    for name, taper in _TAPERS.items():
        whole = means * taper(count)
        change = _cdf(whole, cells) - _cdf(means[:fewer] * taper(fewer), cells)
        found[name] = whole, float(np.abs(change).max()) + 1e-15
    return found
