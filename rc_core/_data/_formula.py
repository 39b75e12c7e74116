"""Formulas, through formulaic. Only text that was passed as an argument ever comes here."""

import pickle
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from rc_core._base import _extras
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data import _syntax

_MORE = ("sqrt", "sin", "cos", "pi")


@contextmanager
def explained(text: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the user's own expressions may raise anything
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0]
        raise InputError(f"The formula {text!r} cannot be evaluated: {cause}") from None


def _formulaic(part: str = "") -> Any:
    return _extras.require(f"formulaic{part}", "formula")


def is_reserved(name: str) -> bool:
    """Whether a column of this name must go by another, for the formula to see it."""
    taken = name in _formulaic(".transforms").TRANSFORMS or name in (*_MORE, "pd", "abs")
    return taken or not _syntax.is_plain_name(name)


def _arguments(columns: Mapping[str, Any]) -> dict[str, Any]:
    """A factor comes as its codes and its levels."""
    pandas = _extras.require("pandas", "formula")
    factor = pandas.Categorical.from_codes
    data = {k: factor(*v) if isinstance(v, tuple) else v for k, v in columns.items()}
    context = {name: getattr(np, name) for name in _MORE} | {"pd": pandas}
    return {"data": pandas.DataFrame(data), "context": context}


def terms(text: str) -> list[Any]:
    """Without the constant, lowest degree first."""
    formula = _formulaic().Formula(text)
    if hasattr(formula, "_structure"):
        raise InputError(f"The formula {text!r} has several parts. Write 'y ~ x' in place of x.")
    return [term for term in formula if str(term) != "1"]


def constant() -> Any:
    return _formulaic().Formula("1")[0]


def fitted(
    ordered: Sequence[Any], columns: Mapping[str, Any]
) -> tuple[list[Floats], list[list[str]], bytes]:
    """Each term's columns and their names, and what was learnt, such as a spline's knots.

    A factor loses a level only where earlier terms stand in for it.
    """
    formula = _formulaic(".formula").SimpleFormula(ordered, _ordering="none")
    matrix = formula.get_model_matrix(**_arguments(columns), na_action="ignore")
    spec, values = matrix.model_spec, np.asarray(matrix, dtype=float)
    places = [spec.term_indices[term] for term in ordered]
    names = [[spec.column_names[j].replace("[T.", "[") for j in own] for own in places]
    # As bytes, so that a stored result opens where formulaic is missing.
    return [values[:, own] for own in places], names, pickle.dumps(spec)


@lru_cache(maxsize=8)
def _spec(learnt: bytes) -> Any:
    return pickle.loads(learnt)


def repeated(learnt: bytes, parts: Sequence[int], columns: Mapping[str, Any]) -> list[Floats]:
    """The columns of the terms at these places; with no places, those of all as one array."""
    arguments, spec = _arguments(columns), _formulaic() and _spec(learnt)
    every = list(spec.formula)
    chosen = [every[j] for j in parts] or [term for term in every if str(term) != "1"]
    spec = spec.subset([every[j] for j in sorted(parts)], ordering="none") if parts else spec
    values = np.asarray(spec.get_model_matrix(**arguments), dtype=float)
    found = [values[:, spec.term_indices[term]] for term in chosen]
    return found if parts else [np.hstack(found)]
