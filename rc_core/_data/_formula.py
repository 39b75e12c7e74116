"""Formulas, through formulaic. Only text that was passed as an argument ever comes here."""

import pickle
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from rc_core._base import _extras
from rc_core._base._errors import InputError
from rc_core._base._types import Floats

_QUOTED = r"`([^`]*)`|\bQ\(\s*[\"']([^\"']*)[\"']\s*\)"
_NAME = r"(?<![\w.])[^\W\d]\w*(?:\.\w+)*(?![\w.]*\s*(?:\(|=(?!=)))(?![\w.])"
_TOKENS = re.compile(rf"{_QUOTED}|\"[^\"]*\"|'[^']*'|({_NAME})")
_WORDS = {"True", "False", "None", "and", "or", "not", "in", "if", "else", "int", "float"}
_CONTRASTS = {"Treatment", "Sum", "Poly", "Helmert", "Diff"}


def looks_like_one(text: str) -> bool:
    return re.search(r"[~+*:(){}^/`]|-\s*1\s*$", text) is not None


def sides(text: str) -> tuple[str, str] | None:
    """The response and the regressors of "y ~ x"."""
    masked = re.sub(r"`[^`]*`|\"[^\"]*\"|'[^']*'", lambda match: "_" * len(match[0]), text)
    for match in re.finditer("~", masked):
        if masked.count("(", 0, match.start()) == masked.count(")", 0, match.start()):
            return text[: match.start()].strip(), text[match.end() :].strip()
    return None


def variables(text: str) -> list[str]:
    """The names in it that can only be columns."""
    found = []
    for ticked, quoted, bare in _TOKENS.findall(text):
        if bare not in _WORDS | _CONTRASTS and not bare.startswith(("np.", "contr.")):
            found.append(ticked or quoted or bare)
    return list(dict.fromkeys(filter(None, found)))


def as_factors(text: str) -> list[str]:
    """The columns that it wraps in C()."""
    return [a or b for a, b in re.findall(r"\bC\(\s*(?:`([^`]*)`|([\w.]+))\s*[,)]", text)]


@contextmanager
def _explained(text: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the user's own expressions may raise anything
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0]
        raise InputError(f"The formula {text!r} cannot be evaluated: {cause}") from None


def _frame(columns: Mapping[str, Any]) -> Any:
    """A factor comes as its codes and its levels."""
    pandas = _extras.require("pandas", "formula")
    factor = pandas.Categorical.from_codes
    return pandas.DataFrame(
        {k: factor(*v) if isinstance(v, tuple) else v for k, v in columns.items()}
    )


def drops_intercept(text: str) -> bool:
    with _explained(text):
        formula = _extras.require("formulaic", "formula").Formula(text)
        if not hasattr(formula, "differentiate") or hasattr(formula, "_structure"):
            raise InputError(
                f"The formula {text!r} has several parts. Write 'y ~ x' alone in place of x and y, "
                "and pass controls= or groups= beside it."
            )
        return "1" not in map(str, formula)


def _without_constant(matrix: Any, text: str) -> tuple[Floats, tuple[str, ...]]:
    spec = matrix.model_spec
    kept = [j for term, places in spec.term_indices.items() if str(term) != "1" for j in places]
    if not kept:
        raise InputError(f"The formula {text!r} has no terms.")
    names = tuple(spec.column_names[j].replace("[T.", "[") for j in kept)
    return np.asarray(matrix, dtype=float)[:, kept], names


def fitted(
    text: str, columns: Mapping[str, Any], intercept: bool
) -> tuple[Floats, tuple[str, ...], bytes]:
    """The columns, their names, and what was learnt from the data, such as a spline's knots."""
    with _explained(text):
        matrix = _extras.require("formulaic", "formula").model_matrix(
            text if intercept else f"{text} - 1", _frame(columns), context={}, na_action="ignore"
        )
        # As bytes, so that a stored result opens where formulaic is missing.
        return *_without_constant(matrix, text), pickle.dumps(matrix.model_spec)


def repeated(text: str, learnt: bytes, columns: Mapping[str, Any]) -> Floats:
    _extras.require("formulaic", "formula")
    with _explained(text):
        matrix = pickle.loads(learnt).get_model_matrix(_frame(columns), context={})
        return _without_constant(matrix, text)[0]
