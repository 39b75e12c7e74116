"""Checks of keyword options."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Seed


def near_matches(word: object, known: Iterable[object]) -> str:
    """' Did you mean ...?' when some known names are close to `word`, else ''."""
    names = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), names, n=3)
    return f" Did you mean {' or '.join(repr(names[name]) for name in close)}?" if close else ""


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    listed = ", ".join(map(repr, allowed))
    raise InputError(
        f"{name} must be one of {listed}, not {value!r}.{near_matches(value, allowed)}"
    )


def integer(value: object, name: str, low: int, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < low:
        raise InputError(f"{name} must be at least {low:,}, not {value:,}.")
    if high is not None and value > high:
        raise InputError(f"{name} must be at most {high:,}, not {value:,}.")
    return int(value)


def number(value: object, name: str) -> float:
    if type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    raise InputError(f"{name} must be a finite number, not {value!r}.")


def positive(value: object, name: str) -> float:
    checked = number(value, name)
    if checked <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return checked


def probability(value: object, name: str = "level") -> float:
    checked = number(value, name)
    if not 0 < checked < 1:
        raise InputError(f"{name} must lie between 0 and 1 (such as 0.95), not {value!r}.")
    return checked


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def generator(rng: Seed) -> np.random.Generator:
    if isinstance(rng, np.random.RandomState):  # which default_rng takes only from NumPy 2.2
        return np.random.Generator(rng._bit_generator)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}."
        ) from error


def seeds(rng: Seed, count: int) -> list[np.random.SeedSequence]:
    """One for each task, so that how tasks are shared out does not change their draws."""
    return np.random.SeedSequence(generator(rng).integers(1 << 63, size=2).tolist()).spawn(count)
