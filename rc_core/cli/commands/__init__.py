"""One module for each command, with its ``EXAMPLES``, ``add_arguments`` and ``run``."""

#: Each command's module, which is imported only when it is needed.
MODULES = {
    "report": "report",
    "predict": "predict",
    "moments": "moments",
    "density": "density",
    "means": "means",
    "classes": "classes",
    "test": "hypotheses",
    "reconstruct": "reconstruct",
}
