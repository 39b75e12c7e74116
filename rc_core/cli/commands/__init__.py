"""One module for each command, with its ``EXAMPLES``, ``add_arguments`` and ``run``."""

from rc_core.cli.commands import density, hypotheses, means, moments

ALL = {"moments": moments, "density": density, "means": means, "test": hypotheses}
