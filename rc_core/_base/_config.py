"""What this installation runs on."""

import platform
from functools import reduce
from importlib import metadata, resources
from pathlib import Path

from rc_core import _core
from rc_core._base._summary import Summary
from rc_core._base._threads import default_threads


def show_config() -> Summary:
    """Describe the build: version, instruction set in use, threads and dependencies.

    The text is returned, not printed; it shows as itself at the prompt.

    Returns
    -------
    str
        A few lines to print, or to paste into a report of a fault.

    Examples
    --------
    >>> import rc_core as rc
    >>> "SIMD level" in rc.show_config()
    True
    """
    packages = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "mpmath")
    )
    return Summary(
        f"rc-core {_core.VERSION} on Python {platform.python_version()}, {platform.machine()}\n"
        f"SIMD level: {_core.simd_level()} (available: {', '.join(_core.simd_levels())})\n"
        f"Default threads: {default_threads()}\n{packages}"
    )


def _installed(*parts: str) -> Path:
    # Through importlib, since an editable install keeps built files apart from the sources.
    return Path(str(reduce(lambda folder, name: folder / name, parts, resources.files("rc_core"))))


def get_include() -> str:
    """The folder that holds ``rc_core.h``, for a C compiler's ``-I``.

    Returns
    -------
    str
        For a compiler's ``-I``.

    Examples
    --------
    >>> import os
    >>> import rc_core as rc
    >>> "rc_core.h" in os.listdir(rc.get_include())
    True
    """
    return str(_installed("include", "rc_core.h").parent)


def get_library() -> str:
    """The path of the static C library. Link it, and libm; it does not need Python.

    Returns
    -------
    str
        The path to give the linker.

    Examples
    --------
    >>> import os
    >>> import rc_core as rc
    >>> os.path.isfile(rc.get_library())
    True
    """
    return str(_installed("lib", "librc_core.a"))
