"""Why a sequence might be one that no distribution has."""

from dataclasses import replace
from fractions import Fraction

from rc_core._base._errors import InputError
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._kinds import FROM_ORDER_ZERO, KINDS
from rc_core.distributions.reading._parse import EXACT, errors_at_digits
from rc_core.distributions.reading._problem import MomentProblem

#: Other readings are tried on this many entries.
_LOOKED_AT = 24


def _possible(given: Given) -> bool:
    if given.order < 1 or (given.kind in FROM_ORDER_ZERO and given.values[0][0] <= 0):
        return False
    try:
        return MomentProblem(given.sequence(), given.support).failure is None
    except InputError:
        return False


def _other_readings(given: Given) -> list[str]:
    given = given.up_to(_LOOKED_AT).as_printed()
    found = [
        f"as {KINDS[kind]} (kind={kind!r})"
        for kind in ("raw", "mvsk", "central", "cumulants")
        if kind != given.kind
        and (other := replace(given, kind=kind)).has_unit_mass
        and _possible(other)
    ]
    values, errors = given.values, given.errors
    with_one = replace(given, values=[(1, 1), *values], errors=[EXACT, *errors])
    if not given.has_unit_mass:
        if _possible(given):
            found.append("as sums, with the total first (normalize=True)")
        if _possible(with_one):
            found.append(f"as {given.kind} moments that start at order 1 (put a 1 in front)")
    elif values[0] == (1, 1):
        central = replace(given, values=values[1:], errors=errors[1:], kind="central")
        if _possible(central):
            found.append(f"without the leading 1, as {KINDS['central']} (kind='central')")
    return found


def _by_rounding(given: Given, keyword: str) -> str:
    """Names the most digits at which the failure is within the rounding."""
    for digits in (14, 12, 10, 8, 7, 6, 5, 4, 3):
        errors = errors_at_digits(given.values, digits)
        if given.kind in FROM_ORDER_ZERO:
            errors[0] = EXACT
        if _possible(replace(given, errors=errors)):
            return (
                f" Rounding to about {digits} digits could cause it: if they are rounded, say how "
                f"far with {keyword}."
            )
    return ""


def _listed(readings: list[str]) -> str:
    return f" They would be possible {'; or '.join(readings)}." if readings else ""


def not_unit_mass(given: Given) -> str:
    readings = _other_readings(given)
    advice = " Say what they are with kind=, or pass normalize=True if moments[0] is a total."
    return (
        f"moments[0] must be 1, since kind={given.kind!r} starts at order 0."
        f"{_listed(readings) or advice}{' Choose by what they are.' * (len(readings) > 1)}"
    )


def impossible(failure: tuple[int, str]) -> str:
    order, condition = failure
    where = "" if condition == "Hankel" else " on this support"
    return (
        f"No distribution{where} has these moments: order {order} is the first that fails "
        f"({condition} condition)."
    )


def explained(
    given: Given, failure: tuple[int, str], keyword: str = "digits=", takes_cov: bool = True
) -> str:
    """`keyword` is how the caller is told the digits of rounded moments."""
    order, text = failure[0], impossible(failure)
    if order == 1:
        return f"{text} The mean lies outside it."
    if failure == (2, "Hankel"):
        text += " The variance is negative."
    rounding = _by_rounding(given.up_to(order), keyword) if order <= 60 else ""
    if not rounding and order > 14 and any(error for error, _ in given.errors):
        rounding = f" If fewer of their digits are right than are written, say so with {keyword}."
    # A failure of a high order says little of the kind, and nothing of it if rounding suffices.
    readings = _other_readings(given) if order <= 4 else []
    if given.kind in ("raw", "central") and order == 4 and Fraction(*given.values[-1]) < 1:
        text += " Is the fourth an excess kurtosis, or a cumulant?"
    way_out = " Pass a lower order, or cov= if they are estimates." if takes_cov else ""
    way_out = way_out if order > 2 else ""
    return text + rounding + _listed(readings) + way_out
