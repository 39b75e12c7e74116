"""One module for each command, with its ``EXAMPLES``, ``add_arguments`` and ``run``."""

from rc_core.cli.commands import moments

ALL = {"moments": moments}
