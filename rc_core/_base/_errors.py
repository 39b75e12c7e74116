"""The library's exceptions and warnings."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Fit = TypeVar("Fit")

_issued: ContextVar[list[str] | None] = ContextVar("issued", default=None)
_collected: ContextVar[list[str] | None] = ContextVar("rc_core_warnings", default=None)


class InputError(ValueError):
    """An argument is not valid. The message names it, the cause and the way out."""


class IdentificationError(InputError):
    """The data cannot tell what was asked, however it is estimated."""


class IdentificationWarning(UserWarning):
    """The data say little about what was asked, and the result should be read with care."""


class PrecisionWarning(UserWarning):
    """Digits were lost to round-off, or the input had too few of them."""


for _class in (InputError, IdentificationError, IdentificationWarning, PrecisionWarning):
    _class.__module__ = "rc_core"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings from `warn` in a list, leaving the global filters alone."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def keeps_warnings(estimator: Callable[Arguments, Fit]) -> Callable[Arguments, Fit]:
    """Decorate an estimator, so that its result's field `warnings` has what it warned of."""

    @functools.wraps(estimator)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Fit:
        issued: list[str] = []
        token = _issued.set(issued)
        try:
            fit: Any = estimator(*arguments, **options)
        finally:
            _issued.reset(token)
        return cast(Fit, replace(fit, warnings=tuple(dict.fromkeys(issued))) if issued else fit)

    return call


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    if (issued := _issued.get()) is not None:
        issued.append(message)
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "rc_core",
        "functools",
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
