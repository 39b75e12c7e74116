"""One module for each command, with its ``EXAMPLES``, ``add_arguments`` and ``run``."""

from rc_core.cli.commands import (
    classes,
    density,
    hypotheses,
    means,
    moments,
    predict,
    reconstruct,
    report,
)

ALL = {
    "report": report,
    "predict": predict,
    "moments": moments,
    "density": density,
    "means": means,
    "classes": classes,
    "test": hypotheses,
    "reconstruct": reconstruct,
}
