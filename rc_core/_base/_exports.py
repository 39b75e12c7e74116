"""A package's public names, each imported when it is first used."""

import importlib
import sys
from collections.abc import Callable, Mapping


def on_first_use(
    package: str, homes: Mapping[str, str]
) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """Its ``__all__``, ``__getattr__`` and ``__dir__``.

    `homes` gives each module's names, with spaces between them. The modules can be asked for too.
    """
    home_of = {name: home for home, names in homes.items() for name in names.split()}
    public, known = sorted(home_of), vars(sys.modules[package])

    def find(name: str) -> object:
        if name in homes:
            return importlib.import_module(f"{package}.{name}")
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        known[name] = getattr(importlib.import_module(f"{package}.{home_of[name]}"), name)
        return known[name]

    return public, find, lambda: [*public, *(name for name in known if name == "__version__")]
