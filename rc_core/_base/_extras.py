"""Optional dependencies."""

import importlib
from typing import Any

_PACKAGES = {"dask": '"dask[complete]"', "sklearn": "scikit-learn"}


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        # rc-core is on no index, so the command names the library itself.
        package = _PACKAGES.get(library, library.replace("_", "-"))
        raise MissingExtraError(
            f"This needs {library}, from the '{extra}' extra. Install it with:\n"
            f"pip install {package}"
        ) from error
