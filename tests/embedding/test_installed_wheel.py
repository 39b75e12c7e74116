"""Build a wheel, install it outside the checkout, and use it from Python, Cython and C."""

import json
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.embedding.results import ROWS, X, Y, check, run

pytestmark = pytest.mark.slow
HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """Runs Python in a folder where rc_core is the installed wheel, not the editable install."""
    folder, pip = tmp_path_factory.mktemp("outside"), [sys.executable, "-m", "pip"]
    tools = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    run(
        *pip,
        "wheel",
        "--no-build-isolation",
        "--no-deps",
        "-Csetup-args=-Doptimization=0",  # these two build it in a fifth of the time
        "-Csetup-args=-Davx=false",
        "-w",
        folder,
        HERE.parents[1],
        env=os.environ | tools,
    )
    run(
        *pip,
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        folder / "site",
        *folder.glob("*.whl"),
    )
    paths = {"PYTHONPATH": os.pathsep.join([str(folder / "site"), sysconfig.get_path("purelib")])}

    def python(*arguments, **options):
        return run(sys.executable, "-S", *arguments, cwd=folder, env=os.environ | paths, **options)

    assert python("-c", "import rc_core; print(rc_core.__file__)").startswith(str(folder))
    python.folder = folder
    return python


def test_the_main_job_runs_and_the_types_are_shipped(outside):
    assert (
        json.loads(outside("-m", "rc_core", "moments", "--example", "engel", "--json"))["nobs"]
        == 235
    )
    assert {"py.typed", "_core.pyi", "cython_api.pyi", "cython_api.pxd"} <= set(
        os.listdir(outside.folder / "site/rc_core")
    )


def test_a_plain_c_program(outside):
    include, library = outside(
        "-c", "import rc_core as rc; print(rc.get_include(), rc.get_library(), sep='\\n')"
    ).splitlines()
    program = outside.folder / "program"
    run(
        "cc",
        "-std=c11",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-I",
        include,
        HERE / "program.c",
        library,
        "-lm",
        "-o",
        program,
    )
    check(run(program, input=ROWS))


def test_an_outside_cython_package(outside):
    package = outside.folder / "theirs"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(HERE / "consumer.pyx", package)
    np.save(outside.folder / "rows.npy", np.array([X, Y]))
    outside(
        "-c",
        "import os, setuptools; os.environ['CFLAGS'] = '-O0'; "
        "from Cython.Build.Cythonize import main; main(['-i', 'theirs/consumer.pyx'])",
    )
    script = "import numpy; from theirs.consumer import run\n"
    script += "for part in run(*numpy.load('rows.npy')): print(*part)"
    check(outside("-c", script))
