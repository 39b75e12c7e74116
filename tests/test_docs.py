"""The manual's examples run, its links lead somewhere, and its references are complete."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest

import rc_core as rc
from rc_core.cli import _main, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_examples(page, tmp_path, monkeypatch, pyplot):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "sh":
            for line in re.findall(r"^rc-core (.*)", code, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0, line


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("docs/*/*.md"))], ids=lambda p: p.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_references_name_everything_public():
    api, cli = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "cli.md"))
    assert [name for name in rc.__all__ if f"`{name}" not in api] == []
    for command in _main.build_parser()._subparsers._group_actions[0].choices.values():
        assert [
            flag for flag in command._option_string_actions if flag != "-h" and flag not in cli
        ] == []
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", [name for name in rc.__all__ if name != "datasets"])
def test_a_public_docstring_has_its_arguments_its_result_and_an_example(name):
    value = getattr(rc, name)
    text = inspect.getdoc(value)
    assert ">>> " in text or issubclass(value, Exception)
    if inspect.isfunction(value):
        assert "Returns\n" in text
        assert [
            p for p in inspect.signature(value).parameters if not re.search(rf"\b{p}\b", text)
        ] == []
