"""The orthogonal polynomials of a moment sequence: whether it is valid, and its Gauss rule.

A sequence belongs to a distribution on the line when its Hankel matrices are positive. On a
support [a, b] the same must hold after multiplying the distribution by x − a, b − x and their
product (Hausdorff's conditions, in their sharp form for finitely many moments). The pivots of
those matrices are the squared norms that Chebyshev's algorithm finds in O(m²).
"""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._progress import when_slow
from rc_core._base._types import Floats, Mpf
from rc_core._numerics._precision import to_fraction, working_bits
from rc_core.distributions.reading._sequence import MomentSequence

Bound = Fraction | None
Coefficients = tuple[list[Mpf], list[Mpf]]

#: A recurrence coefficient whose relative uncertainty exceeds this is not carried by the input.
_CARRIED = 1e-4
#: Printed moments cannot be had with more digits, and are worth using while this uncertain.
_CARRIED_IN_PRINT = 0.02


@dataclass(frozen=True)
class Recurrence:
    """p[k + 1] = (t − alpha[k]) p[k] − beta[k] p[k − 1], for standardised moments.

    Attributes
    ----------
    failure : the first order that no distribution has, and which condition fails
    carried : the highest order that the input's digits determine
    atoms : the number of atoms, if the moments leave no other choice
    disturbed : alpha and beta again, for moments moved within their uncertainty
    localised : for each set of ends (0 low, 1 high), alpha and beta of the law times its
        distance to them
    """

    alpha: list[Mpf]
    beta: list[Mpf]
    bits: int
    failure: tuple[int, str] | None
    carried: int
    atoms: int | None
    disturbed: list[Coefficients]
    localised: dict[tuple[int, ...], Coefficients]


def _chebyshev(moments: list[Mpf], progress: bool) -> Coefficients:
    """alpha and beta; beta[k] is the ratio of Hankel pivot k to the one before."""
    alpha: list[Mpf] = []
    beta: list[Mpf] = []
    previous, row = [0] * len(moments), moments
    for _ in when_slow(range(0, len(moments), 2), "checking the moments", progress):
        beta.append(row[0] / previous[0] if beta else row[0])
        if len(row) < 2 or not row[0]:
            break
        a = row[1] / row[0] - (previous[1] / previous[0] if alpha else 0)
        alpha.append(a)
        b = beta[-1]
        previous, row = (
            row,
            [row[i + 2] - a * row[i + 1] - b * previous[i + 2] for i in range(len(row) - 2)],
        )
    return alpha, beta


def _spread(runs: list[list[Mpf]], k: int) -> Mpf:
    """How far entry k moved when the moments were disturbed."""
    return max(abs(run[k] - runs[0][k]) if k < len(run) else abs(runs[0][k]) for run in runs[1:])


def _first_doubt(betas: list[list[Mpf]], margins: float) -> tuple[int, bool] | None:
    """The first pivot that is not clearly positive, and whether it is clearly negative."""
    for k, value in enumerate(betas[0]):
        margin = margins * _spread(betas, k)
        if value <= margin:
            return k, value < -30 * margin / margins
    return None


def _times(moments: list[Mpf], root: Mpf, sign: int) -> list[Mpf]:
    return [sign * (b - root * a) for a, b in pairwise(moments)]


def _variants(
    ctx: Any, raw: MomentSequence, standard: MomentSequence, loc: Fraction, scale: Fraction
) -> list[list[Mpf]]:
    """The standardised moments, then copies disturbed within their uncertainty."""
    rng = random.Random(0)
    sequences = [standard, standard]
    if standard.copies:
        sequences[1:] = standard.copies
    elif raw.errors.any():
        del sequences[1]
        for _ in range(3):
            noise = [e * rng.choice((-1, 1)) * rng.randint(128, 256) // 256 for e in raw.errors]
            shaken = raw.values + np.array(noise, dtype=object)
            sequences.append(
                MomentSequence(shaken, raw.errors * 0, raw.denominator).standardized(loc, scale)
            )
    # Exact input is disturbed too, a little above the working precision.
    unit = ctx.ldexp(1, 48 - ctx.prec)
    return [
        [ctx.mpf(v) / s.denominator * (1 + unit * rng.uniform(-1, 1) * (i > 0)) for v in s.values]
        for i, s in enumerate(sequences)
    ]


def _first_mismatch(variants: list[list[Mpf]], runs: list[Any], atoms: int) -> int | None:
    """The first moment that the only possible law, on `atoms` points, does not have."""
    residuals = []
    for row, (alpha, beta) in zip(variants, runs, strict=True):
        previous = [0] * len(row)
        for a, b in zip(alpha[:atoms], beta, strict=False):
            previous, row = (
                row,
                [row[i + 1] - a * row[i] - b * previous[i] for i in range(len(row) - 1)],
            )
        residuals.append(row)
    for i in range(atoms + 1, len(residuals[0])):
        size = abs(variants[0][atoms + i]) + abs(variants[0][atoms + i - 1])
        if abs(residuals[0][i]) > 1000 * _spread(residuals, i) + 1e-40 * size:
            return atoms + i
    return None


def _with_node_at(run: Coefficients, count: int, node: Mpf) -> Coefficients:
    """With the alpha, one order past the moments, that makes `node` one of `count` nodes."""
    alpha, beta = run
    previous, value = 0, 1
    for a, b in zip(alpha[: count - 1], beta, strict=False):
        previous, value = value, (node - a) * value - b * previous
    return [*alpha[: count - 1], node - beta[count - 1] * previous / value], beta


def analyse(
    raw: MomentSequence,
    frame: tuple[Fraction, Fraction],
    support: tuple[Bound, Bound],
    bits: int,
    printed: bool,
    progress: bool,
) -> Recurrence:
    """The recurrence of (X − loc) / scale, with `bits` bits to spare; `support` is X's."""
    (loc, scale), bits = frame, bits + 256 + 6 * raw.order
    # The errors of print are known bounds, while floats may have lost a few more bits on the way.
    margins, allowed = (3, _CARRIED_IN_PRINT) if printed else (30, _CARRIED)
    with working_bits(bits) as ctx:
        variants = _variants(ctx, raw, raw.standardized(loc, scale), loc, scale)
        runs = [_chebyshev(moments, progress) for moments in variants]
        alphas, betas = [run[0] for run in runs], [run[1] for run in runs]
        alpha, beta = runs[0]
        failures, atoms, carried = [], None, raw.order

        if doubt := _first_doubt(betas, margins):
            k, negative = doubt
            if negative:
                failures.append((2 * k, "Hankel"))
            elif _spread(betas, k) < 1e-7:
                atoms = k
                if mismatch := _first_mismatch(variants, runs, k):
                    failures.append((mismatch, "Hankel"))
        for order in range(3, (2 * atoms if atoms else len(alpha) + len(beta))):
            k = order // 2
            size = abs(beta[k]) ** 0.5 + abs(alpha[k]) if order % 2 else abs(beta[k])
            if _spread(alphas if order % 2 else betas, k) > allowed * size:
                carried, atoms = order - 1, None
                break

        ends = {
            side: ctx.mpf(at.numerator) / at.denominator
            for side, end in enumerate(support)
            if end is not None
            for at in [(end - loc) / scale]
        }
        localised: dict[tuple[int, ...], Coefficients] = {(): runs[0]}
        for sides in [(side,) for side in ends] + [(0, 1)] * (len(ends) == 2):
            if len(sides) > raw.order:
                continue
            products = variants
            for side in sides:
                products = [_times(moments, ends[side], 1 - 2 * side) for moments in products]
            found = [_chebyshev(moments, progress) for moments in products]
            localised[sides], pivots = found[0], [run[1] for run in found]
            if not (doubt := _first_doubt(pivots, margins)):
                continue
            inner, order = doubt[0], 2 * doubt[0] + len(sides)
            if doubt[1]:
                failures.append((order, "Hausdorff"))
            elif atoms or order > carried:
                continue
            elif _spread(pivots, inner) >= 1e-7:
                carried = max(order - 1, 2)
            elif order == raw.order:
                # On the edge of what the support allows: the ends, and `inner` atoms between.
                atoms = inner + len(sides)
                if len(sides) == 2:
                    runs = [_with_node_at(run, atoms, ends[1]) for run in runs]
    failure = min(failures, default=None)
    atoms = None if failure else atoms
    return Recurrence(*runs[0], bits, failure, carried, atoms, runs[1:], localised)


def clear_recurrence(
    moments: Floats, errors: Floats, support: tuple[float, float], printed: bool
) -> Recurrence | None:
    """In floats, for a few standardised moments that are far from impossible and well carried."""
    finite = [side for side, end in enumerate(support) if math.isfinite(end)]
    if not (2 < len(moments) <= _core.MAX_CLEAR_ORDER + 1 and support[0] < 0 < support[1]):
        return None
    allowed, localised = (_CARRIED_IN_PRINT if printed else _CARRIED) / 4, {}
    errors = errors + 1e-5 * allowed * np.abs(moments)  # round-off may move a pivot by 1e-11
    for sides in [(), *((side,) for side in finite)] + [(0, 1)] * (len(finite) == 2):
        found = _core.clear_recurrence(moments, errors, [support[side] for side in sides], allowed)
        if found is None:
            return None
        localised[sides] = found
    return Recurrence(*localised[()], 53, None, len(moments) - 1, None, [], localised)


def gauss_nodes(recurrence: Recurrence, count: int) -> np.ndarray[Any, Any]:
    """In double. They are complex for some moments that no distribution has."""
    from scipy import linalg

    alpha = np.array(recurrence.alpha[:count], dtype=float)
    beta = np.array(recurrence.beta[1:count], dtype=float)
    if not (np.isfinite(alpha).all() and (np.abs(beta) < 1e300).all()):
        raise InputError(f"These moments grow too fast for {count} atoms. Lower the order.")
    if count == 1:
        return alpha
    root = np.sqrt(np.abs(beta))
    if (beta > 0).all():
        # Bisection keeps the small nodes accurate beside huge ones.
        return np.asarray(
            linalg.eigvalsh_tridiagonal(alpha, root, tol=1e-17, lapack_driver="stebz")
        )
    matrix = np.diag(alpha) + np.diag(root, 1) + np.diag(root * np.sign(beta), -1)
    return np.sort(np.linalg.eigvals(matrix))


def gauss_rule(
    recurrence: Recurrence, count: int, bits: int, progress: bool = False
) -> tuple[list[Fraction], list[Fraction]]:
    """The `count` atoms and weights that match moments 0 to 2 count − 1, to `bits` bits."""
    start = gauss_nodes(recurrence, count)
    if np.iscomplexobj(start):
        raise InputError(f"No {count} real atoms have these moments. Lower the order.")
    nodes, weights = [], []
    wanted = bits + 32 + 2 * count
    with working_bits(recurrence.bits) as ctx:
        pairs = list(zip(recurrence.alpha[:count], recurrence.beta, strict=False))
        norm = ctx.fprod(b for _, b in pairs)
        for guess in when_slow(start.tolist(), "atoms", progress):
            t, reached = ctx.mpf(guess), 50
            for _ in range(60):
                # Newton's method doubles the digits, so the early steps need few.
                ctx.prec = min(recurrence.bits, recurrence.bits - bits + 2 * reached)
                below, value, slope_below, slope = 0, 1, 0, 0
                for a, b in pairs:
                    gap, b = t - a, ctx.mpf(b)
                    slope_below, slope = slope, value + gap * slope - b * slope_below
                    below, value = value, gap * value - b * below
                step = value / slope
                t -= step
                if ctx.prec == recurrence.bits and abs(step) <= ctx.ldexp(max(abs(t), 1), -wanted):
                    break
                reached *= 2
            nodes.append(to_fraction(t))
            weights.append(to_fraction(norm / (below * slope)))  # Christoffel and Darboux
    if abs(sum(weights, Fraction(-1))) > Fraction(1, 10**14):
        raise InputError(
            f"The {count} atoms of these moments cannot be separated. Lower the order."
        )
    return nodes, weights
