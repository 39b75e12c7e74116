"""The C library as a project of its own, built with no Python in sight."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.embedding.results import ROWS, check, run

pytestmark = pytest.mark.slow
HERE = Path(__file__).parent
CORE = HERE.parents[1] / "src" / "core"
TOOLS = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    options = "--werror", "--optimization=0", "-Davx=false", "--libdir=lib", f"--prefix={folder}"
    run("meson", "setup", *options, folder / "build", CORE, env=TOOLS)
    run("meson", "install", "-C", folder / "build", env=TOOLS)
    return folder


def test_its_own_checks_pass(installed):
    assert " 0 wrong" in run(installed / "build" / "check")


@pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")
def test_a_program_links_the_shared_library_through_pkg_config(installed):
    paths = {"PKG_CONFIG_PATH": installed / "lib/pkgconfig", "LD_LIBRARY_PATH": installed / "lib"}
    flags = run("pkg-config", "--cflags", "--libs", "rc_core", env=TOOLS | paths).split()
    run("cc", HERE / "program.c", *flags, "-lm", "-o", installed / "program")
    check(run(installed / "program", input=ROWS, env=TOOLS | paths))
    assert " U rc_core_moments" in run("nm", installed / "program")


def test_it_exports_the_header_and_nothing_else(installed):
    exported = run("nm", "-D", "--defined-only", installed / "lib/librc_core.so").split()[2::3]
    header = (installed / "include/rc_core.h").read_text()
    assert all(f"{name}(" in header for name in exported)
    assert len(exported) == header.count("\nRC_CORE_API ")
    assert (installed / "lib/librc_core.a").exists()


def test_a_subproject_keeps_its_digits_under_a_parents_fast_math(tmp_path):
    shutil.copytree(CORE, tmp_path / "subprojects" / "rc_core")
    shutil.copy(HERE / "program.c", tmp_path)
    (tmp_path / "meson.build").write_text(
        "project('theirs', 'c', default_options: ['default_library=static', 'optimization=0'])\n"
        "add_global_arguments('-ffast-math', language: 'c')\n"
        "executable('program', 'program.c', dependencies: dependency('rc_core'))\n"
    )
    options = "--force-fallback-for=rc_core", "-Drc_core:avx=false", "-Drc_core:optimization=1"
    run("meson", "setup", *options, "build", cwd=tmp_path, env=TOOLS)
    run("meson", "compile", "-C", "build", "program", cwd=tmp_path, env=TOOLS)
    check(run(tmp_path / "build" / "program", input=ROWS))


def test_fast_math_in_cflags_is_refused(tmp_path):
    command, flags = ["meson", "setup", tmp_path, CORE], {"CFLAGS": "-ffast-math"}
    done = subprocess.run(command, env=TOOLS | flags, capture_output=True, text=True)
    assert done.returncode
    assert "ruin double-double" in done.stdout
