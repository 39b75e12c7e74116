"""The orthogonal polynomials of a moment sequence: whether it is valid, and its Gauss rule.

A sequence belongs to a distribution on the line when its Hankel matrices are positive. On a
support [a, b] the same must hold after multiplying the distribution by x − a, b − x and their
product (Hausdorff's conditions, in their sharp form for finitely many moments). The pivots of
those matrices are the squared norms that Chebyshev's algorithm finds in O(m²).
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics.long._numbers import scalar
from rc_core._numerics.long._orthogonal import Jacobi
from rc_core.distributions.reading._copies import moments_about
from rc_core.distributions.reading._sequence import MomentSequence

Bound = Fraction | None
#: alpha and beta, as in `Jacobi`.
Coefficients = tuple[Floats, Floats]

#: A recurrence coefficient whose relative uncertainty exceeds this is not carried by the input.
_CARRIED = 1e-4
#: Printed moments cannot be had with more digits, and are worth using while this uncertain.
_CARRIED_IN_PRINT = 0.02
#: The magnitude of uncertainty below which a pivot that may be zero is taken as zero.
_ZERO = math.log2(1e-7)


@dataclass(frozen=True)
class Recurrence:
    """p[k + 1] = (t − alpha[k]) p[k] − beta[k] p[k − 1], for standardised moments.

    Attributes
    ----------
    failure : the first order that no distribution has, and which condition fails
    carried : the highest order that the input's digits determine
    atoms : the number of atoms, if the moments leave no other choice
    localised : for each set of ends (0 low, 1 high), alpha and beta of the law times its
        distance to them
    copies : alpha and beta in long numbers, and then again for moments that were moved within
        their uncertainty; empty if floats left no doubt
    """

    alpha: Floats
    beta: Floats
    failure: tuple[int, str] | None
    carried: int
    atoms: int | None
    localised: dict[tuple[int, ...], Coefficients]
    copies: tuple[Jacobi, ...] = ()


def spread(copies: list[Longs]) -> Floats:
    """The magnitude by which each entry of the first copy moved in the others."""
    given, *others = copies
    padding = Longs.zeros(len(given), given.bits)
    moves = [(Longs.join([other, padding])[: len(given)] - given).magnitudes() for other in others]
    return np.asarray(np.max(moves, axis=0))


@dataclass(frozen=True)
class _DoubtfulPivot:
    """The first pivot that is not clearly positive."""

    index: int
    negative: bool
    known_to_be_zero: bool

    @classmethod
    def first(cls, copies: list[Jacobi], margins: float) -> "_DoubtfulPivot | None":
        pivots = copies[0].beta
        signs = pivots.signs()
        sizes = pivots.magnitudes()
        moves = spread([copy.beta for copy in copies])
        doubtful = np.flatnonzero((signs <= 0) | (sizes <= moves + math.log2(margins)))
        if not len(doubtful):
            return None
        k = int(doubtful[0])
        return cls(k, signs[k] < 0 and sizes[k] > moves[k] + math.log2(30), moves[k] < _ZERO)


def _first_mismatch(moments: list[Longs], copies: list[Jacobi], atoms: int) -> int | None:
    """The first moment that the only possible law, on `atoms` points, does not have."""
    residuals = []
    for row, copy in zip(moments, copies, strict=True):
        previous = Longs.zeros(len(row), row.bits)
        for k in range(atoms):
            following = row[1:] - copy.alpha[k] * row[:-1] - copy.beta[k] * previous[: len(row) - 1]
            previous, row = row, following
        residuals.append(row)
    sizes = (abs(moments[0][atoms:]) + abs(moments[0][atoms - 1 : -1])).magnitudes()
    allowed = np.logaddexp2(spread(residuals) + math.log2(1000), sizes + math.log2(1e-40))
    wrong = np.flatnonzero(residuals[0].magnitudes() > allowed)
    return next((atoms + i for i in wrong.tolist() if i > atoms), None)


def uncertainty(copies: list[Jacobi]) -> Floats:
    """At each order, the magnitude of the relative uncertainty of the coefficient that it gives."""
    alpha, beta = copies[0].alpha.magnitudes(), copies[0].beta.magnitudes()
    by_order = np.empty(len(alpha) + len(beta))
    with np.errstate(invalid="ignore"):
        by_order[::2] = spread([copy.beta for copy in copies]) - beta
        sizes = np.logaddexp2(alpha, beta[: len(alpha)] / 2)
        by_order[1::2] = spread([copy.alpha for copy in copies]) - sizes
    return by_order


def analyse(
    raw: MomentSequence,
    frame: tuple[Fraction, Fraction],
    support: tuple[Bound, Bound],
    bits: int,
    printed: bool,
    progress: bool,
) -> Recurrence:
    """The recurrence of (X − loc) / scale, with `bits` bits to spare; `support` is X's."""
    loc, scale = frame
    bits += 256 + 6 * raw.order
    # The errors of print are known bounds, while floats may have lost a few more bits on the way.
    margins, allowed = (3, _CARRIED_IN_PRINT) if printed else (30, _CARRIED)
    moments = moments_about(raw, loc, scale, bits)
    copies = [Jacobi.of(copy, progress) for copy in moments]
    failures = []
    atoms = None
    if pivot := _DoubtfulPivot.first(copies, margins):
        if pivot.negative:
            failures.append((2 * pivot.index, "Hankel"))
        elif pivot.known_to_be_zero:
            atoms = pivot.index
            if mismatch := _first_mismatch(moments, copies, atoms):
                failures.append((mismatch, "Hankel"))
    carried = raw.order
    uncertain = uncertainty(copies)[3 : 2 * atoms if atoms else None] > math.log2(allowed)
    if uncertain.any():
        carried = 2 + int(uncertain.argmax())
        atoms = None

    ends = {
        side: scalar((end - loc) / scale, bits)
        for side, end in enumerate(support)
        if end is not None
    }
    localised: dict[tuple[int, ...], Coefficients] = {(): copies[0].floats()}
    for sides in [(side,) for side in ends] + [(0, 1)] * (len(ends) == 2):
        if len(sides) > raw.order:
            continue
        products = copies
        for side in sides:
            products = [copy.times_distance(ends[side], 1 - 2 * side) for copy in products]
        localised[sides] = products[0].floats()
        if not (pivot := _DoubtfulPivot.first(products, margins)):
            continue
        order = 2 * pivot.index + len(sides)
        if pivot.negative:
            failures.append((order, "Hausdorff"))
        elif atoms or order > carried:
            continue
        elif not pivot.known_to_be_zero:
            carried = max(order - 1, 2)
        elif order == raw.order:
            # On the edge of what the support allows: the ends, and that many atoms between.
            atoms = pivot.index + len(sides)
            if len(sides) == 2:
                copies = [copy.with_node_at(atoms, ends[1]) for copy in copies]
    failure = min(failures, default=None)
    atoms = None if failure else atoms
    return Recurrence(*copies[0].floats(), failure, carried, atoms, localised, tuple(copies))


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
        localised[sides] = np.array(found[0]), np.array(found[1])
    return Recurrence(*localised[()], None, len(moments) - 1, None, localised)
