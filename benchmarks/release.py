"""An earlier release as a baseline.

`make bench-setup` installs it in build/release. RC_CORE_RELEASE may name another Python instead.
"""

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
    python = Path(os.environ.get("RC_CORE_RELEASE", ROOT / "build/release/bin/python"))
    return under(python if python.exists() else sys.exit(__doc__), function, *arguments)


def under(python, function, *arguments):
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
