"""What this installation runs on."""

import platform
from importlib import metadata

from rc_core import _core
from rc_core._summary import Summary
from rc_core._threads import default_threads


def show_config() -> Summary:
    """Describe the build: version, instruction set in use, threads and dependencies.

    The text is returned, not printed; it shows as itself at the prompt.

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
