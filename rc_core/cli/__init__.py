"""The ``rc-core`` command: the only code that prints or opens users' files."""

from rc_core.cli._main import main

__all__ = ["main"]
