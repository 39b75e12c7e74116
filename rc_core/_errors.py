"""The library's exceptions and warnings."""

import sys
import warnings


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


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "rc_core",
        "functools",
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
