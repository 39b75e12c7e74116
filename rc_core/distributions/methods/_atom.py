"""A mass at the lower end of the support: no claim, a dry day, a zero eigenvalue."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core.distributions._distribution import Distribution, Rival
from rc_core.distributions.laws._direct import Atoms
from rc_core.distributions.laws._with_atom import WithAtom
from rc_core.distributions.reading import _parse
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._kinds import ORTHOGONAL


def checked(atom: Any, given: Given) -> Fraction | None:
    """The mass; None for "auto"."""
    if given.support[0] is None:
        raise InputError(
            "atom is the mass at the lower end of the support. Give that end, such as "
            "support=(0, None)."
        )
    if isinstance(atom, str) and atom == "auto":
        return None
    try:
        mass = Fraction(*_parse.exact_ratio(atom, "atom"))
    except InputError:
        mass = Fraction(-1)
    if isinstance(atom, bool | np.bool_) or not 0 <= mass < 1:
        raise InputError(f"atom must be a probability below 1, or 'auto', not {atom!r}.")
    return mass


def as_raw(given: Given) -> Given:
    if given.kind == "raw":
        return given
    raw, printed = given.sequence(), given.printed and given.as_printed().sequence()
    values, errors = ([(n, raw.denominator) for n in part] for part in (raw.values, raw.errors))
    rounding = [(n, printed.denominator) for n in printed.errors] if printed else None
    return replace(given, values=values, errors=errors, kind="raw", printed=rounding)


def without(given: Given, mass: Fraction) -> Given:
    """The moments of the rest of the law."""
    low = given.support[0]
    assert low is not None
    given = given if given.kind in ORTHOGONAL else as_raw(given)
    total, base = Fraction(*given.values[0]), low if given.kind == "raw" else Fraction(-1)
    # A mass that was a float is rounded, which counts where its powers are not zero.
    doubt = mass / 2**52 if mass.denominator.bit_length() > 40 else 0
    powers, rest = [base**k for k in range(len(given.values))], total * (1 - mass)

    def widened(errors: list[_parse.Ratio]) -> list[_parse.Ratio]:
        sizes = (abs(total * power) * doubt * (k > 0) for k, power in enumerate(powers))
        return [
            ((Fraction(*e) + s) / rest).as_integer_ratio()
            for e, s in zip(errors, sizes, strict=True)
        ]

    pairs = zip(given.values, powers, strict=True)
    values = [((Fraction(*v) - mass * total * p) / rest).as_integer_ratio() for v, p in pairs]
    printed = given.printed and widened(given.printed)
    return replace(given, values=values, errors=widened(given.errors), printed=printed)


def added(rest: Distribution, mass: float, low: float, doubt: float) -> Distribution:
    """`doubt` is the likely error of a `mass` that was estimated."""

    def join(law: Distribution) -> Distribution:
        if law.discrete:
            above = law.atoms > low
            weights = np.append(
                mass + (1 - mass) * law.weights[~above].sum(), (1 - mass) * law.weights[above]
            )
            slack = np.append(0, np.broadcast_to(law._atoms().slack, above.shape)[above])
            return replace(law, _law=Atoms(np.append(low, law.atoms[above]), weights, None, slack))
        at = (low - law._loc) / law._scale
        at = min(at, law._law.support()[0]) if law.proper else at
        return replace(law, _law=WithAtom(mass, at, law._law), _ends=(low, law.support()[1]))

    def change(rival: Rival) -> Rival:
        return Rival(join(rival.law), rival.weight, math.hypot((1 - mass) * rival.error, doubt))

    return replace(join(rest), _rivals=rest._rivals and rest._rivals.mapped(change))
