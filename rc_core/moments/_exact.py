"""Any number of digits: the vectorised tier, or else the recursion in mpmath on integer sums."""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any

from rc_core import _core
from rc_core._base._result import Stored
from rc_core._base._types import Mpf
from rc_core._numerics._precision import bits_for, scaled, to_fraction, working_bits
from rc_core.moments._exact_sums import ExactSums, exact_sums
from rc_core.moments._extended import extended_values
from rc_core.moments._sample import Sample

#: The check is run with this many bits fewer; round-off in the sums stays far below it.
_GUARD = 56
#: A moment this many bits below its natural size, beyond the digits asked for, is zero.
_NEGLIGIBLE = 128

FIX_INTERCEPT, FIX_SLOPE = 1, 2


@dataclass(frozen=True)
class ExactMoments(Stored):
    """Intercept, then slope. Moments are in the plan's working units, means in the user's."""

    digits: int
    means: tuple[Fraction, Fraction]
    moments: tuple[tuple[Fraction, ...], ...]


def _recursion(ctx: Any, sums: ExactSums, held: int, noise: int) -> tuple[list[Mpf], list[Mpf]]:
    """Equation (2.2) as in recursion.c, after disturbing each sum by about `noise` units."""
    order = len(sums.residual[0]) - 1
    disturbance = random.Random(0)

    def disturbed(values: list[int]) -> list[int]:
        return [
            v + disturbance.choice((-1, 1)) * disturbance.randint(noise, 2 * noise) for v in values
        ]

    design = {order: disturbed(sums.design)}
    top, bottom = sums.ratio.as_integer_ratio()
    for k in range(order, 2, -1):
        s = design[k]
        design[k - 1] = (
            [a + b * top // bottom for a, b in zip(s, s[2:], strict=False)] if top else s
        )
    residual = [disturbed(values) for values in sums.residual]

    gamma, beta = [ctx.one, ctx.zero], [ctx.one, ctx.zero]
    row: list[Mpf] = []
    for k in range(2, order + 1):
        if top or not row:
            row = [ctx.mpf(value) for value in design[k]]
        binomials = (math.comb(k, l) for l in range(2, k - 1))
        terms = list(map(mul, map(mul, beta[2 : k - 1], gamma[k - 2 : 1 : -1]), binomials))
        r0 = residual[0][k] - ctx.fdot(terms, row[2 : k - 1])
        r1 = residual[1][k] - ctx.fdot(terms, row[k + 2 : 2 * k - 1])
        if held == FIX_SLOPE:
            slope = ctx.zero
        elif held == FIX_INTERCEPT:
            slope = r1 / row[2 * k]
        else:
            rho = row[k] / row[0]
            slope = (r1 - rho * r0) / (row[2 * k] - rho * row[k])
        beta.append(slope)
        gamma.append(ctx.zero if held == FIX_INTERCEPT else (r0 - slope * row[k]) / row[0])
    return gamma, beta


def _attempt(sums: ExactSums, held: int, wanted: int) -> tuple[list[list[Mpf]], int]:
    """The moments, and how many more bits they need, judged by a second, coarser run."""
    with working_bits(sums.bits) as ctx:
        try:
            fine = _recursion(ctx, sums, held, 0)
            with ctx.workprec(sums.bits - _GUARD):
                coarse = _recursion(ctx, sums, held, 1 << _GUARD)
        except ZeroDivisionError:  # a sum underflowed
            return [], sums.bits
        shortfall = 0
        for values, others in zip(fine, coarse, strict=True):
            spread = min(ctx.mag(values[2]) / 2, 0) if values[2] else 0
            for k in range(2, len(values)):
                error = ctx.mag(values[k] - others[k])
                if ctx.mag(values[k]) >= error + 2:
                    shortfall = max(shortfall, error + wanted - ctx.mag(values[k]))
                elif error < max(k * spread, -64 * k) - wanted - _NEGLIGIBLE:
                    # Lost in a round-off that is itself negligible: an exact zero, as the
                    # odd moments of symmetric data are.
                    values[k] = ctx.zero
                else:
                    shortfall = max(shortfall, sums.bits // 2)
    return list(fine), int(shortfall)


def exact_moments(sample: Sample, plan: _core.MomentPlan, digits: int) -> ExactMoments:
    """The plan's moments, each correct to `digits` digits."""
    if found := extended_values(sample, plan, bits_for(digits)):
        halves = tuple(found[2 : plan.order + 3]), tuple(found[plan.order + 3 :])
        return ExactMoments(digits, (found[0], found[1]), halves)
    return integer_moments(sample, plan, digits)


def integer_moments(sample: Sample, plan: _core.MomentPlan, digits: int) -> ExactMoments:
    wanted = bits_for(digits)
    bits = wanted + _GUARD + 16 + (7 if plan.state["frame"]["power_ratio"] else 5) * plan.order
    while True:
        sums = exact_sums(sample, plan, bits)
        if plan.exact_line:
            point_mass = (Fraction(1), *[Fraction(0)] * plan.order)
            return ExactMoments(digits, sums.means, (point_mass, point_mass))
        moments, shortfall = _attempt(sums, plan.held, wanted)
        if shortfall <= 0:
            break
        bits = sums.bits + shortfall + 16
    in_plan_units = tuple(
        tuple(scaled(to_fraction(value), k * shift) for k, value in enumerate(values))
        for values, shift in zip(moments, sums.shifts, strict=True)
    )
    return ExactMoments(digits, sums.means, in_plan_units)
