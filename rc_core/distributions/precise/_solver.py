"""The best estimate at a point, from a fixed number of moments."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core._numerics.long._numbers import scalar
from rc_core.distributions.precise import (
    _derivative,
    _growth,
    _ladder,
    _lattice,
    _markov,
    _mellin,
    _pade,
)
from rc_core.distributions.precise._ends import Ends
from rc_core.distributions.precise._method import Approximant, Estimate, Local, Method, Rung
from rc_core.distributions.precise._moments import Moments
from rc_core.distributions.reading._recurrence import uncertainty

#: Methods are first tried on a rule of this size, and then on ones this many times as large.
_FIRST_HEAT, _HEAT_STEP = 22, 4
#: A heat whose leader has fewer bits is run again at twice the size.
_DECISIVE = 8
#: A method goes on to the next heat with this share of the leader's bits, as one of so many.
_QUALIFYING, _FINALISTS = 0.7, 2
#: Where rounding spoils the top orders, these shares of the size are tried in turn.
_RETREATS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4)
#: The magnitude of the relative error above which a density may be creeping towards infinity.
_USABLE_DENSITY = -5


class Solver:
    """For a law that is not confined to a few atoms.

    `smooth` says whether the law has a density between its singular points; None leaves that to
    `_lattice`. If it has not, or the moments do not `determine` it, only `_markov` is used.
    """

    def __init__(self, moments: Moments, smooth: bool | None) -> None:
        self.moments = moments
        self.bits = moments.bits
        self.order = moments.order
        self.ends = Ends.of(moments)
        self.determined = not _growth.is_too_fast(moments, self.ends)
        judged = self.determined and moments.size >= _ladder.LEAST_SIZE
        self.on_lattice = judged and smooth is None and _lattice.is_suspected(moments)
        self.approximates = judged and smooth is not False and not self.on_lattice
        self._fits: dict[tuple[Method, Rung], Approximant | None] = {}

    @cached_property
    def _methods(self) -> list[Method]:
        return [
            *_derivative.methods(self.moments),
            *_mellin.methods(self.moments, self.ends),
            *_pade.methods(self.moments, self.ends),
        ]

    @cached_property
    def _feels_rounding(self) -> bool:
        size = self.moments.size
        noise = uncertainty(list(self.moments.copies))[3 : 2 * size].max(initial=-np.inf)
        return bool(noise > -min(self.bits, 2 * size + 16))

    @cached_property
    def tops(self) -> list[int]:
        """The sizes that may be the best to stop at: only the largest, unless rounding is felt."""
        size = self.moments.size
        smaller = {round(share * size) for share in _RETREATS if self._feels_rounding}
        return [
            size,
            *sorted((top for top in smaller if _ladder.LEAST_SIZE <= top < size), reverse=True),
        ]

    def window(self, size: int) -> tuple[Rung, ...]:
        return _ladder.window(self.moments.size, size, len(self.moments.copies))

    def _fit(self, method: Method, rung: Rung) -> Approximant | None:
        if (method, rung) not in self._fits:
            self._fits[method, rung] = method.fit(rung)
        return self._fits[method, rung]

    def _judged(
        self, method: Method, t: Fraction, bounds: _markov.Bounds, rungs: tuple[Rung, ...]
    ) -> Estimate | None:
        """The first rung's value, with the error that the others show; None if it is impossible."""
        approximant = self._fit(method, rungs[0])
        top = approximant.at(t, bounds.upper) if approximant else None
        if not (approximant and top and top.density.sign > 0):
            return None
        if not bounds.low < top.tail <= bounds.high:
            return None
        if approximant.exact:
            rungs = rungs[0], Rung(rungs[0].size, rungs[1].copy)
        # An error in the cdf oscillates, and is zero where that of the density peaks. Weighted by
        # the mass within a wave, the two together give the amplitude.
        wave = min(bounds.christoffel, top.tail.magnitude) - 1

        def distance(other: Local | None) -> float:
            if other is None:
                return max(bounds.error + 1, top.tail.magnitude)
            change = (other.density / top.density - 1).magnitude
            both = np.logaddexp2((other.tail - top.tail).magnitude, wave + change)
            return max(float(both), top.tail.magnitude - self.bits - 16)

        others = (self._fit(method, rung) for rung in rungs[1:])
        distances = [distance(other.at(t, bounds.upper) if other else None) for other in others]
        error = _ladder.error(rungs, distances, top.tail.magnitude, self._feels_rounding)
        error = max(float(np.logaddexp2(error, top.floor + 1)), top.tail.magnitude - self.bits)
        relative = error - wave
        density_error = top.density.magnitude + relative if relative < _USABLE_DENSITY else math.inf
        order = min(2 * rungs[0].size, self.order)
        return Estimate(
            top.tail,
            bounds.upper,
            error,
            top.density,
            density_error,
            method.name,
            order,
            approximant,
        )

    def _finalists(self, t: Fraction, bounds: _markov.Bounds, size: int) -> list[Method]:
        """The methods that lead on smaller rules, where they are far cheaper to fit."""
        methods = self._methods
        exact = [method for method in methods if method.is_exact()]
        heat = _FIRST_HEAT
        while 1.6 * heat < size:
            rungs = self.window(heat)[:3:2]
            trials = {method: self._judged(method, t, bounds, rungs) for method in methods}
            bits = {method: trial.bits if trial else -math.inf for method, trial in trials.items()}
            ranking = sorted(methods, key=bits.__getitem__, reverse=True)
            leading = bits[ranking[0]]
            if leading < _DECISIVE and 3.2 * heat < size:
                heat *= 2
                continue
            leaders = [m for m in ranking[:_FINALISTS] if bits[m] >= _QUALIFYING * leading - 2]
            # A small rule has no nodes far out, where a larger one may do best.
            unproven = [m for m in methods if m.name == "derivative" and bits[m] < 4]
            methods = list(dict.fromkeys(leaders + unproven))
            heat *= _HEAT_STEP
        return list(dict.fromkeys(exact + methods))

    def _approximated(self, t: Fraction, bounds: _markov.Bounds, size: int) -> Estimate | None:
        rungs = self.window(size)
        trials = (self._judged(m, t, bounds, rungs) for m in self._finalists(t, bounds, size))
        estimates = sorted(filter(None, trials), key=lambda estimate: estimate.error)
        if not estimates:
            return None
        best, *others = estimates
        for other in others:
            distance = (other.tail - best.tail).magnitude
            if distance > np.logaddexp2(best.error, other.error):  # one of them is wrong
                widening = distance + 1 - best.error
                best = replace(
                    best, error=distance + 1, density_error=best.density_error + widening
                )
        return best

    def _bounded(self, bounds: _markov.Bounds, size: int) -> Estimate:
        """The middle of the bounds. They say of the density only that it is tiny in a gap."""
        steepest = 2 * math.log2(size) - scalar(self.moments.scale, 64).magnitude
        density_error = bounds.christoffel + steepest if bounds.empty else math.inf
        middle, error = (bounds.low + bounds.high).ldexp(-1), bounds.error
        if bounds.empty and not bounds.low.sign:
            middle, error = bounds.low, error + 1
        zero = scalar(0, 64)
        order = min(2 * size, self.order)
        return Estimate(middle, bounds.upper, error, zero, density_error, "bounds", order)

    def up_to(self, t: Fraction, size: int) -> Estimate:
        """From the Gauss rule of that size, and the moments that it has."""
        bounds = _markov.bounds(self.moments, t, size)
        bounded = self._bounded(bounds, size)
        usable = self.approximates and size >= _ladder.LEAST_SIZE
        best = self._approximated(t, bounds, size) if usable else None
        if best is None or (bounds.empty and bounded.error < best.error):
            return bounded
        furthest = max(best.tail - bounds.low, bounds.high - best.tail).magnitude
        # With no grip on the density, the tail may be any size that fits the bounds.
        has_grip = best.error < min(bounds.christoffel, best.tail.magnitude) - 2
        return replace(best, error=min(best.error, furthest) if has_grip else furthest)

    def estimate(self, t: Fraction) -> Estimate:
        low, high = self.moments.support
        if low is not None and t < low:
            return Estimate.outside(False, self.order)
        if high is not None and t >= high:
            beyond = Estimate.outside(True, self.order)
            return beyond if t > high else replace(beyond, density_error=math.inf)
        best = self.up_to(t, self.tops[0])
        setbacks = 0
        for size in self.tops[1:]:
            trial = self.up_to(t, self.window(size)[0].size)
            setbacks = 0 if trial.error < best.error else setbacks + 1
            best = min(best, trial, key=lambda estimate: estimate.error)
            if setbacks == 2:
                break
        return best
