"""The mean of a function, by Gauss rules of several sizes."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Mpf
from rc_core._core import Longs
from rc_core._numerics._precision import working_bits
from rc_core.distributions.precise import _ladder
from rc_core.distributions.precise._atoms import AtomicLaw
from rc_core.distributions.precise._method import Approximate, Rung
from rc_core.distributions.precise._solver import Solver

Function = Callable[[Mpf], Any]


@dataclass
class Integrand:
    """The user's function. `rounding` is the fewest bits in which it has been seen to answer."""

    function: Function
    rounding: float = math.inf

    def _checked(self, x: Mpf) -> Any:
        value = self.function(x)
        if isinstance(value, numbers.Rational | np.bool_):
            return value.item() if isinstance(value, np.generic) else value
        is_float = isinstance(value, float | np.floating)
        if not (is_float or hasattr(value, "_mpf_")) or value - value != 0:
            raise InputError(
                f"f must give finite real numbers, but f({float(x):.6g}) is {value!r}."
            )
        if is_float:
            self.rounding = min(self.rounding, np.finfo(type(value)).nmant)
            return float(value)
        context = getattr(value, "context", x.context)
        if context is not x.context:
            self.rounding = min(self.rounding, context.prec - 1)
        return value

    def at(self, points: Longs) -> Longs:
        """The points are numbers of a private mpmath context, so the global one is left alone."""
        with working_bits(points.bits) as ctx:
            values = [self._checked(ctx.ldexp(*pair)) for pair in points.binary()]
            return Longs.of(values, points.bits)


def _from_rules(solver: Solver, integrand: Integrand, rungs: tuple[Rung, ...]) -> Approximate:
    moments = solver.moments
    means, sizes = [], []
    for rung in rungs:
        rule = moments.largest_rule(rung)
        values = integrand.at(rule.nodes * moments.scale + moments.loc)
        means.append(rule.weights @ values)
        sizes.append((rule.weights @ abs(values)).magnitude)
    top, size = means[0], max(sizes)
    order = min(2 * rungs[0].size, solver.order)
    # A function that is zero on every node may be anything between them.
    if size == -math.inf or not solver.determined:
        return Approximate(top, math.inf, "gauss", order)
    floor = size - min(integrand.rounding - 2, solver.bits)
    distances = [max((mean - top).magnitude, floor - 8) for mean in means[1:]]
    error = _ladder.error(rungs, distances, size, True)
    return Approximate(top, max(error, floor), "gauss", order)


def _over_atoms(law: AtomicLaw, integrand: Integrand) -> Approximate:
    points = Longs.of(law.points, law.bits + 64)
    values = integrand.at(points)
    size = (law.weights @ abs(values)).magnitude
    error = max(
        size - min(integrand.rounding - 2, law.bits), abs(values).sum().magnitude + law.weight_error
    )
    if law.rounded:
        shift = 2.0 ** max(law.point_error, law.leak / 2 / len(law.points), -1000)
        moves = (abs(integrand.at(points + side * shift) - values) for side in (-1, 1))
        error = max(error, *((law.weights @ move).magnitude + 1 for move in moves))
    return Approximate(law.weights @ values, error, "atoms", law.order)


def expectation(law: Solver | AtomicLaw, integrand: Integrand) -> Approximate:
    if isinstance(law, AtomicLaw):
        return _over_atoms(law, integrand)
    trials = (_from_rules(law, integrand, law.window(size)) for size in law.tops)
    return min(trials, key=lambda trial: trial.error)
