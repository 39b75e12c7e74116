import csv
import importlib
import os
import signal
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import rc_core as rc
from rc_core.cli import commands

COMMAND = [sys.executable, "-m", "rc_core"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def write_table(names=("x", "y"), rows=300):
    data = rc.datasets.simulate("normal", rows, rng=0)
    with Path("in.csv").open("w", newline="") as file:
        csv.writer(file).writerows([names, *zip(data["x"], data["y"], strict=True)])
    return data


def test_the_report_is_self_contained_repeatable_and_opens_with_the_findings(cli):
    first = cli("report", "--example", "engel", "-o", "a.html")
    assert cli("report", "--example", "engel", "-o", "b.html").out == first.out
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()
    page = Page("a.html")
    assert page.tags.index("dl") < page.tags.index("img") < page.tags.index("table")
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 5
    assert "Is the slope random?Yes." in page.text
    assert "E. Engel (1857)" in page.text
    assert sorted(os.listdir()) == ["a.html", "b.html"]


def test_a_step_that_cannot_run_says_why_and_the_rest_go_on(cli, monkeypatch):
    write_table(rows=20)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    data = cli("report", "in.csv", "--x", "x", "--y", "y", "-o", "r.html", "--json").data
    assert (set(data["skipped"]), data["linearity"], data["means"]["nobs"]) == (
        {"linearity", "degeneracy"},
        None,
        20,
    )
    assert all(
        words in Page("r.html").text
        for words in ("could not run. Too few rows", "pip install matplotlib", "average slope")
    )


def test_names_stay_text_in_pages_plots_and_csv(cli):
    x, y = "<script>$\\bad{$</script>", "=1+1\x1b[2J"
    write_table((x, y))
    result = cli("report", "in.csv", "--x", x, "--y", y, "-o", "r.html")
    assert (result.code, "\x1b" in result.out) == (0, False)
    assert ("script" in Page("r.html").tags, x in Page("r.html").text) == (False, True)
    cli("predict", "in.csv", "--x", x, "--y", y, "--posterior", "p.csv")
    assert Path("p.csv").read_text().split(",")[2].startswith("'=1+1")


def test_predictions_and_posteriors_are_the_librarys(cli):
    data = write_table()
    result = cli(
        *[
            "predict",
            "in.csv",
            "--x",
            "x",
            "--y",
            "y",
            "--at",
            "-1e2",
            "0.5",
            "--level",
            "0.8",
            "--posterior",
            "p.csv",
            "--json",
        ]
    )
    density, found = rc.fit_density("x", "y", data=data), result.data["predictions"][1]
    assert (found["lower"], found["upper"]) == pytest.approx(density.predict_interval(0.5, 0.8))
    assert "rest on the model alone" in result.err
    rows = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, 3:], density.posterior_mean(data["x"], data["y"]))
    assert rows[:2, 0].tolist() == [2, 3]


def test_outputs_never_replace_the_input_or_leave_a_part(cli, monkeypatch):
    write_table()
    original = Path("in.csv").read_bytes()
    os.link("in.csv", "hard.csv")
    Path("soft.csv").symlink_to("in.csv")
    words = ["predict", "in.csv", "--x", "x", "--y", "y", "--posterior"]
    for name in ("./in.csv", "hard.csv", "soft.csv"):
        assert "is the input" in cli(*words, name).err
    assert Path("in.csv").read_bytes() == original

    def disk_full(_):
        raise OSError(28, "No space left on device")

    Path("old.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    assert "No space left" in cli(*words, "old.csv").err
    assert (Path("old.csv").read_text(), len(os.listdir())) == ("old", 4)


@pytest.mark.slow
def test_version_and_every_example_in_the_help(cli):
    assert cli("--version").out == f"rc-core {rc.__version__}\n"
    assert cli().code == 2
    for name, module in commands.MODULES.items():
        command = importlib.import_module(f"{commands.__name__}.{module}")
        assert command.EXAMPLES in cli(name, "--help").out
        for line in command.EXAMPLES.splitlines()[1:]:
            result = cli(*line.split()[1:])
            assert (result.code, bool(result.out), "%|" in result.err) == (0, True, False), line


@pytest.mark.slow
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, "means", "--example", "engel"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_is_quiet():
    with subprocess.Popen(
        [*COMMAND, "moments", "-", "--x", "a", "--y", "b"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # More than a pipe holds, so the command is reading by the time this returns.
        process.stdin.write(b"1,2\n" * 100_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"interrupted\n", 130)
