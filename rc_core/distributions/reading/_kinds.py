"""Raw moments from the other forms that people hold, in exact arithmetic."""

import math
from collections.abc import Sequence
from fractions import Fraction

from rc_core._base._errors import InputError
from rc_core.distributions.reading._recurrence import Bound
from rc_core.distributions.reading._sequence import MomentSequence, objects, square_root

#: What each kind lists.
KINDS = {
    "raw": "E[X**k] for k = 0, 1, 2, ...",
    "central": "the mean, the variance and higher central moments",
    "cumulants": "cumulants from the first",
    "mvsk": "the mean, variance, skewness and excess kurtosis",
    "factorial": "E[X (X − 1) ... (X − k + 1)] for k = 0, 1, 2, ...",
    "chebyshev": "the means of Chebyshev polynomials from order 0",
    "legendre": "the means of Legendre polynomials from order 0",
}
ORTHOGONAL = ("chebyshev", "legendre")
#: The kinds whose first entry is order 0, the total mass.
FROM_ORDER_ZERO = ("raw", "factorial", *ORTHOGONAL)


def _exact(values: Sequence[Fraction]) -> MomentSequence:
    return MomentSequence.from_fractions(values, [Fraction(0)] * len(values))


def _from_central(mean: Fraction, higher: Sequence[Fraction]) -> MomentSequence:
    return _exact([Fraction(1), Fraction(0), *higher]).standardized(-mean, Fraction(1))


def _central_from_cumulants(cumulants: Sequence[Fraction]) -> list[Fraction]:
    """Orders 2 and up of both."""
    # Each list is held over one denominator, which spares a greatest common divisor in every term.
    unit = math.lcm(*(cumulant.denominator for cumulant in cumulants))
    whole = [cumulant.numerator * (unit // cumulant.denominator) for cumulant in cumulants]
    central, denominator = [1, 0], 1
    for k in range(2, len(cumulants) + 2):
        terms = (math.comb(k - 1, j - 1) * whole[j - 2] * central[k - j] for j in range(2, k + 1))
        latest = Fraction(sum(terms), unit)
        central = [value * latest.denominator for value in central] + [latest.numerator]
        denominator *= latest.denominator
    return [Fraction(value, denominator) for value in central[2:]]


def _central_from_shape(shape: Sequence[Fraction]) -> list[Fraction]:
    if len(shape) > 3:
        raise InputError(f"kind='mvsk' takes at most four numbers, not {len(shape) + 1}.")
    central = list(shape)
    if len(shape) > 1:
        central[1] *= shape[0] * square_root(shape[0], 400) if shape[0] > 0 else 0
    if len(shape) > 2:
        central[2] = (shape[2] + 3) * shape[0] ** 2
    return central


def _from_factorial(values: Sequence[Fraction]) -> MomentSequence:
    """Row j holds E[X**j (X)_k], and x (x)_k = (x)_(k+1) + k (x)_k."""
    given = _exact(values)
    row, moments = given.values, [given.values[0]]
    for n in range(given.order, 0, -1):
        row = row[1:] + objects(range(n)) * row[:-1]
        moments.append(row[0])
    return MomentSequence(objects(moments), given.errors, given.denominator)


def _from_orthogonal(values: Sequence[Fraction], kind: str) -> MomentSequence:
    """On [−1, 1]. Row j holds E[t**j p_k], and t p_k = up p_(k+1) + down p_(k−1)."""
    given = _exact(values)
    order = given.order
    if kind == "chebyshev":
        unit, up, down = 2, objects([2] + [1] * order), objects([0] + [1] * order)
    else:
        unit = math.lcm(*range(1, 2 * order + 2, 2))
        up, down = (
            objects([unit // (2 * k + 1) * (k + i) for k in range(order + 1)]) for i in (1, 0)
        )
    row, moments = given.values, [values[0]]
    # Every entry is a sum of the polynomials' coefficients, so this unit keeps them whole.
    whole = math.lcm(unit, 2) * 2**order if kind == "chebyshev" else math.factorial(2 * order + 1)
    row = row * whole
    for n in range(order, 0, -1):
        row = (up[:n] * row[1:] + down[:n] * objects([0, *row[: n - 1]])) // unit
        moments.append(Fraction(row[0], whole * given.denominator))
    return _exact(moments)


def to_raw(values: Sequence[Fraction], kind: str, support: tuple[Bound, Bound]) -> MomentSequence:
    """Raw moments of a law with mass 1, without errors."""
    if kind in FROM_ORDER_ZERO:
        values = [value / values[0] for value in values]
    if kind == "raw":
        return _exact(values)
    if kind == "factorial":
        return _from_factorial(values)
    if kind in ORTHOGONAL:
        low, high = support
        assert low is not None
        assert high is not None
        half = (high - low) / 2
        return _from_orthogonal(values, kind).standardized(-(low + half) / half, 1 / half)
    convert = {"cumulants": _central_from_cumulants, "mvsk": _central_from_shape}.get(kind, list)
    return _from_central(values[0], convert(values[1:]))
