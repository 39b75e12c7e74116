"""From what was given to a problem: how its rounding is taken, and whether any law has it."""

from dataclasses import replace
from typing import Any

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core.distributions.reading import _causes
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._problem import MomentProblem

#: How many times a float's own rounding a running sum of thousands of terms may have lost.
_SUMMED = 256


def read(
    moments: Any, support: Any, kind: str, normalize: bool, digits: int | None, order: int | None
) -> Given:
    given = Given.read(moments, support, kind, normalize, digits)
    if not normalize and not given.has_unit_mass:
        raise InputError(_causes.not_unit_mass(given))
    if given.order < 1:
        raise InputError("moments must reach order 1 at least: [1, E[X], E[X**2], ...].")
    return given if order is None else given.up_to(_options.integer(order, "order", 1, given.order))


def _as_summed(given: Given, plain: MomentProblem) -> tuple[Given, MomentProblem]:
    """With the errors of a running sum, if the moments are then those of a few atoms."""
    if plain.single_point or not plain.moments.errors.any() or plain.failure == (1, "Hausdorff"):
        return given, plain
    if plain.recurrence.atoms or not (plain.recurrence.copies or plain.failure):
        return given, plain
    summed = given.loosened(_SUMMED)
    loose = replace(plain, moments=summed.sequence())
    return (summed, loose) if not loose.single_point and loose.recurrence.atoms else (given, plain)


def problem_for(given: Given, digits: int, progress: bool) -> tuple[Given, MomentProblem]:
    """With the errors of print, unless the moments are exactly those of a few atoms."""
    plain = MomentProblem(given.sequence(), given.support, digits, progress=progress)
    if given.printed is None:
        return _as_summed(given, plain)
    if not plain.failure and (plain.single_point or plain.recurrence.atoms):
        return replace(given, printed=None, looks=None), plain
    rounded = replace(plain, moments=given.as_printed().sequence(), printed=True)
    # Had they been rounded as they look, nothing would be left of the variance.
    if given.looks and rounded.single_point and not plain.failure:
        return replace(given, printed=None, looks=None), plain
    return given.as_printed(), rounded


def too_few_digits(given: Given, order: int, carried: int) -> str:
    text = f"The moments have too few digits for order {order}; they can carry order {carried}."
    if given.looks:
        return (
            f"{text} They look rounded to {given.looks}. If they are exact, give them as Fractions."
        )
    return (
        f"{text} For more, give them exactly (Fractions) or with more digits (strings, mpmath "
        "numbers), or as central moments, which lose fewer."
    )
