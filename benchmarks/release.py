"""An earlier release as a baseline. RC_CORE_RELEASE names the Python of a venv that has it."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
_RUN = """
import importlib, pickle, sys, warnings
import rc_core  # before the checkout joins the path, where it would hide the installed one
sys.path.insert(0, sys.argv[1])
warnings.simplefilter("ignore")
module, name, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(getattr(importlib.import_module(module), name)(*arguments), sys.stdout.buffer)
"""


def on_release(function, *arguments):
    """What a function of these benchmarks returns under the release."""
    python = os.environ.get("RC_CORE_RELEASE") or sys.exit(__doc__)
    module = sys.modules[function.__module__].__spec__.name
    return pickle.loads(
        subprocess.run(
            [python, "-I", "-c", _RUN, ROOT],
            input=pickle.dumps((module, function.__name__, arguments)),
            stdout=subprocess.PIPE,
            cwd=tempfile.gettempdir(),
            check=True,
        ).stdout
    )
