"""Where each class of an older pickle lives now.

A pickle names a class by its module. Each module that has gone gets a stand-in, which loads the
class from its new home when it is asked for.
"""

import importlib
import sys
from types import ModuleType

#: The old module, and the new one that holds its classes under the same names.
MOVED = {
    "rc_core._extras": "rc_core._base._extras",
    "rc_core._hypothesis_test": "rc_core._base._hypothesis_test",
    "rc_core._inputs": "rc_core._data._pairs",
    "rc_core._summary": "rc_core._base._summary",
    "rc_core.density._fourier": "rc_core.density.fourier._estimator",
    "rc_core.density._inversion": "rc_core.density.fourier._inversion",
    "rc_core.density._mixture": "rc_core.density.mixture._model",
    "rc_core.density._mixture_families": "rc_core.density.mixture._families",
    "rc_core.density._mixture_fit": "rc_core.density.mixture._search",
    "rc_core.density._sieve": "rc_core.density.sieve._estimator",
    "rc_core.density._windows": "rc_core.density.fourier._windows",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # asked by tools that look through sys.modules
            raise AttributeError(name)
        return getattr(importlib.import_module(MOVED[self.__name__]), name)


def register() -> None:
    for old in MOVED:
        sys.modules.setdefault(old, _Moved(old))
