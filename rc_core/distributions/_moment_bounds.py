"""`moment_bounds`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base import _progress
from rc_core._base._errors import InputError, PrecisionWarning, warn
from rc_core._numerics._precision import as_float
from rc_core.distributions.laws._bounds import Canonical, MomentBounds
from rc_core.distributions.laws._direct import Atoms
from rc_core.distributions.methods import _named
from rc_core.distributions.reading import _causes, _read
from rc_core.distributions.reading._problem import MomentProblem


def bounds_of(problem: MomentProblem) -> MomentBounds:
    """For moments that some law has."""
    order, mean = problem.moments.order, as_float(problem.moments[1])
    low, high = (
        side * math.inf if end is None else as_float(end)
        for side, end in zip((-1, 1), problem.support, strict=True)
    )
    if problem.single_point:
        return MomentBounds((), Atoms(np.array([mean]), np.ones(1)), mean, 1.0, (low, high), order)
    recurrence, (loc, scale) = problem.recurrence, map(as_float, problem.frame)
    if recurrence.atoms:
        atoms = _named.discrete(replace(problem, digits=17), order)._atoms()
        return MomentBounds((), atoms, loc, scale, (low, high), order)
    rules, ends = [], ((low - loc) / scale, (high - loc) / scale)
    # An open end takes an atom too: one of no mass, far enough out to absorb the top moment.
    for sides in [(0,), (1,)] if order % 2 else [(), (0, 1)]:
        finite = tuple(side for side in sides if math.isfinite(ends[side]))
        if (not finite and len(sides) == 2) or (
            order == 1 and math.isinf(low) and math.isinf(high)
        ):
            continue
        size = (order - len(sides)) // 2
        alpha, beta = (np.array(part, dtype=float) for part in recurrence.localised[finite])
        if not (np.abs(beta[: size + 1]) < 1e250).all():
            return bounds_of(problem.up_to(order // 2))
        rules.append(
            Canonical(tuple(ends[side] for side in finite), alpha[:size], beta[: size + 1])
        )
    return MomentBounds(tuple(rules), None, loc, scale, (low, high), order)


def moment_bounds(
    moments: Any,
    support: tuple[Any, Any] | None = None,
    *,
    kind: str = "raw",
    normalize: bool = False,
    digits: int | None = None,
    order: int | None = None,
) -> MomentBounds:
    """Sharp bounds on the cdf and the quantiles, over all laws that have these moments.

    Take the quadrature rule that has the moments, a node at t, and no node outside the support.
    Every such law has at least that rule's mass below t, and at most that plus its mass on t
    (Chebyshev, Markov and Stieltjes). Some law comes as close as one likes to each bound.

    Parameters
    ----------
    moments, support, kind, normalize, digits, order
        As in `from_moments`. Up to 500 orders are used.

    Returns
    -------
    MomentBounds
        Its ``cdf(t)``, ``sf(t)`` and ``ppf(q)`` each give (lower, upper).

    Examples
    --------
    >>> import rc_core as rc
    >>> lower, upper = rc.moment_bounds([1, 0, 1]).cdf(2)  # Cantelli's inequality
    >>> print(round(lower, 12), round(upper, 12))
    0.8 1.0
    """
    given = _read.read(moments, support, kind, normalize, digits, order)
    notes = []
    if given.order > _core.MAX_ORDER:
        notes.append(f"Only the moments up to order {_core.MAX_ORDER} are used.")
    given, problem = _read.problem_for(given.up_to(_core.MAX_ORDER), 17, _progress.wanted(None))
    if problem.single_point:
        if not problem.failure and given.order > 1 and problem.variance[1]:
            notes.append("The variance is zero to within the rounding of the moments.")
    elif (carried := problem.carried_order("auto")) < given.order:
        notes.append(_read.too_few_digits(given, given.order, carried))
        problem = problem.up_to(carried)
    if problem.failure:
        raise InputError(_causes.explained(given, problem.failure))
    for note in notes:
        warn(note, PrecisionWarning)
    return replace(bounds_of(problem), notes=tuple(notes))
