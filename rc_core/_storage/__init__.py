"""Pickles. They name this module and no other, so private names may change without harm.

An object is stored as its class's tag and the pair (format, fields). Formats 1 and 2 named each
class by its module, and held a bare dict; `_migrations` brings those up to date.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

from rc_core._storage._names import GONE, HOMES, RENAMED_CLASSES, RENAMED_FIELDS

FORMAT = 3
_TAGS = {name: tag for tag, name in RENAMED_CLASSES.items()}
_MODULES = {name: f"rc_core.{home}" for home, names in HOMES.items() for name in names.split()}


def stored_class(tag: str) -> Any:
    if (name := RENAMED_CLASSES.get(tag, tag)) not in _MODULES:
        raise AttributeError(f"rc_core has no stored class {tag!r}. Is the file from a newer one?")
    return getattr(importlib.import_module(_MODULES[name]), name)


def create(tag: str, *arguments: Any) -> Any:
    return (kind := stored_class(tag)).__new__(kind, *arguments)


def _renamed(kind: type) -> dict[str, str]:
    """For the fields that have been renamed since they were first stored: today's names."""
    return {k: v for base in kind.__mro__ for k, v in RENAMED_FIELDS.get(base.__name__, {}).items()}


def reduced(item: object, fields: dict[str, Any]) -> tuple[Any, ...]:
    kind, name = type(item), type(item).__name__
    stored = {now: then for then, now in _renamed(kind).items()}
    state = FORMAT, {stored.get(field, field): value for field, value in fields.items()}
    if name in _MODULES and kind.__module__.startswith("rc_core."):
        return create, (_TAGS.get(name, name),), state
    return object.__new__, (kind,), state  # a user's subclass


def fill(item: object, state: tuple[int, dict[str, Any]] | dict[str, Any]) -> None:
    version, fields = (2, state) if isinstance(state, dict) else state
    if version > FORMAT:
        raise ValueError(f"This result is in format {version}, from a newer rc_core. Upgrade.")
    names = _renamed(type(item))
    vars(item).update({names.get(field, field): value for field, value in fields.items()})
    if version < FORMAT:
        # By name, since it knows every estimator, and they all lie above this module.
        importlib.import_module("rc_core._storage._migrations").migrate(item)


class _Gone(ModuleType):
    """Stands in for a module that an old pickle names."""

    def __getattr__(self, name: str) -> object:
        return stored_class(name)


def register() -> None:
    for name in GONE.split():
        sys.modules.setdefault(f"rc_core.{name}", _Gone(f"rc_core.{name}"))
