"""One module for each command, with its ``EXAMPLES``, ``add_arguments`` and ``run``."""

from rc_core.cli.commands import density, moments

ALL = {"moments": moments, "density": density}
