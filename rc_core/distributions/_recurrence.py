"""The orthogonal polynomials of a moment sequence: whether it is valid, and its Gauss rule.

A sequence belongs to a distribution on the line when its Hankel matrices are positive. On a
support [a, b] the same must hold after multiplying the distribution by x − a, b − x and their
product (Hausdorff's conditions, in their sharp form for finitely many moments). The pivots of
those matrices are the squared norms that Chebyshev's algorithm finds in O(m²).
"""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from rc_core._errors import InputError
from rc_core._precision import to_fraction, working_bits
from rc_core._types import Mpf
from rc_core.distributions._sequence import MomentSequence

Bound = Fraction | None

#: A recurrence coefficient whose relative uncertainty exceeds this is not carried by the input.
_CARRIED = 1e-4


@dataclass(frozen=True)
class Recurrence:
    """p[k + 1] = (t − alpha[k]) p[k] − beta[k] p[k − 1], for standardised moments.

    Attributes
    ----------
    failure : the first order that no distribution has, and which condition fails
    carried : the highest order that the input's digits determine
    atoms : the number of atoms, if the moments leave no other choice
    """

    alpha: list[Mpf]
    beta: list[Mpf]
    bits: int
    failure: tuple[int, str] | None
    carried: int
    atoms: int | None


def _chebyshev(moments: list[Mpf]) -> tuple[list[Mpf], list[Mpf]]:
    """alpha and beta; beta[k] is the ratio of Hankel pivot k to the one before."""
    alpha: list[Mpf] = []
    beta: list[Mpf] = []
    previous, row = [0] * len(moments), moments
    while row:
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


def _first_doubt(betas: list[list[Mpf]]) -> tuple[int, bool] | None:
    """The first pivot that is not clearly positive, and whether it is clearly negative."""
    for k, value in enumerate(betas[0]):
        margin = 30 * _spread(betas, k)
        if value <= margin:
            return k, value < -margin
    return None


def _times(moments: list[Mpf], root: Mpf, sign: int) -> list[Mpf]:
    return [sign * (b - root * a) for a, b in pairwise(moments)]


def _variants(
    ctx: Any, raw: MomentSequence, standard: MomentSequence, loc: Fraction, scale: Fraction
) -> list[list[Mpf]]:
    """The standardised moments, then copies disturbed within their uncertainty."""
    rng = random.Random(0)
    sequences = [standard, standard]
    if raw.errors.any():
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


def analyse(
    raw: MomentSequence, loc: Fraction, scale: Fraction, support: tuple[Bound, Bound], bits: int = 0
) -> Recurrence:
    """The recurrence of (X − loc) / scale, with `bits` bits to spare; `support` is X's."""
    bits += 256 + 6 * raw.order
    with working_bits(bits) as ctx:
        variants = _variants(ctx, raw, raw.standardized(loc, scale), loc, scale)
        runs = [_chebyshev(moments) for moments in variants]
        alphas, betas = [run[0] for run in runs], [run[1] for run in runs]
        alpha, beta = runs[0]
        failures, atoms, carried = [], None, raw.order

        if doubt := _first_doubt(betas):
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
            if _spread(alphas if order % 2 else betas, k) > _CARRIED * size:
                carried, atoms = order - 1, None
                break

        ends = [None if end is None else (end - loc) / scale for end in support]
        factors = [
            (ctx.mpf(end.numerator) / end.denominator, sign)
            for end, sign in zip(ends, (1, -1), strict=True)
            if end is not None
        ]
        for chosen in [[factor] for factor in factors] + [factors] * (len(factors) == 2):
            products = variants
            for root, sign in chosen:
                products = [_times(moments, root, sign) for moments in products]
            doubt = _first_doubt([_chebyshev(moments)[1] for moments in products])
            if doubt and doubt[1]:
                failures.append((2 * doubt[0] + len(chosen), "Hausdorff"))
    failure = min(failures, default=None)
    return Recurrence(alpha, beta, bits, failure, carried, None if failure else atoms)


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
    recurrence: Recurrence, count: int, bits: int
) -> tuple[list[Fraction], list[Fraction]]:
    """The `count` atoms and weights that match moments 0 to 2 count − 1, to `bits` bits."""
    start = gauss_nodes(recurrence, count)
    if np.iscomplexobj(start):
        raise InputError(f"No {count} real atoms have these moments. Lower the order.")
    nodes, weights = [], []
    with working_bits(recurrence.bits) as ctx:
        steps = [
            (ctx.mpf(a), ctx.mpf(b))
            for a, b in zip(recurrence.alpha[:count], recurrence.beta, strict=False)
        ]
        norm = ctx.fprod(b for _, b in steps)
        for guess in start:
            t = ctx.mpf(float(guess))
            for _ in range(60):
                below, value, slope_below, slope = 0, 1, 0, 0
                for a, b in steps:
                    slope_below, slope = slope, value + (t - a) * slope - b * slope_below
                    below, value = value, (t - a) * value - b * below
                step = value / slope
                t -= step
                if abs(step) <= ctx.ldexp(max(abs(t), 1), -bits - 32 - 2 * count):
                    break
            nodes.append(to_fraction(t))
            weights.append(to_fraction(norm / (below * slope)))  # Christoffel and Darboux
    if abs(sum(weights, Fraction(-1))) > Fraction(1, 10**14):
        raise InputError(
            f"The {count} atoms of these moments cannot be separated. Lower the order."
        )
    return nodes, weights
