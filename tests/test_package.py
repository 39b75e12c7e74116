import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rc_core as rc
from rc_core import _core
from rc_core._base import _extras

ROOT = Path(__file__).parents[1]


def python(code, *flags, cwd=None, **environment):
    command = [sys.executable, *flags, "-c", code]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | environment
    )


def test_import_loads_nothing_heavy_and_touches_no_global_state():
    code = """
import sys, warnings, numpy as np
before = list(warnings.filters), np.geterr()
import rc_core as rc
rc.fit_moments([1, 2, 3, 5, 8], [2, 1, 6, 2, 14], 2).slope.distribution()
assert before == (warnings.filters, np.geterr())
print(sorted({"scipy", "mpmath", "matplotlib", "tqdm", "pandas"} & set(sys.modules)))
"""
    assert python(code).stdout == "[]\n"


def test_every_public_name_resolves():
    assert all(getattr(rc, name).__doc__ for name in rc.__all__)
    assert issubclass(rc.IdentificationError, rc.InputError)
    assert issubclass(rc.InputError, ValueError)


def test_the_instruction_set_can_be_forced():
    code, slowest = "import rc_core as rc; print(rc.show_config())", _core.simd_levels()[0]
    assert f"SIMD level: {slowest} " in python(code, RC_CORE_SIMD=slowest).stdout
    assert f"SIMD level: {_core.simd_levels()[-1]} " in python(code, RC_CORE_SIMD="").stdout
    assert "this CPU runs only" in python(code, RC_CORE_SIMD="mmx").stderr


def test_a_missing_extension_says_what_to_do(tmp_path):
    shutil.copytree(ROOT / "rc_core", tmp_path / "rc_core")
    assert "editable install" in python("import rc_core", "-S", cwd=tmp_path).stderr


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="\npip install matplotlib"):
        _extras.require("matplotlib", "plot")
