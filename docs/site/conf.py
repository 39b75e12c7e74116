"""Sphinx's settings. The site's root is the repository's, so that links stay as they are."""

import dataclasses
import inspect
import re
from pathlib import Path

from sphinx.util import logging

import rc_core

project, release = "rc-core", rc_core.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
root_doc = "docs/site/index"
include_patterns = ["README.md", "docs/**"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
html_theme, html_title = "furo", "rc-core"
html_show_copyright = False


def _signature(app, what, name, value, options, signature, returns):
    """Results are made by the functions, so their constructors are not shown."""
    return ("", None) if what == "class" and dataclasses.is_dataclass(value) else None


_OVERVIEW = Path(__file__).parents[1].joinpath("api.md").read_text(encoding="utf-8")
_TABLE = _OVERVIEW.partition("## Arguments")[2].partition("\n## ")[0]
#: What an argument of each shared name means, from the overview's table.
_SHARED = {
    name: re.sub(r"\[(.*?)\]\(.*?\)", r"\1", meaning)
    for names, meaning in re.findall(r"^\| (`.*?) \| (.*) \|$", _TABLE, re.MULTILINE)
    for name in re.findall(r"\w+", names)
}


def _arguments(app, what, name, value, options, lines):
    """A method's docstring leaves out the arguments that all share, and they are listed here."""
    if what != "method" or "Parameters" in lines:
        return
    text, listed = " ".join(lines), []
    for argument in list(inspect.signature(value).parameters)[1:]:
        if argument in _SHARED and f"`{argument}`" not in text and argument not in ("x", "y"):
            listed += [argument, f"    {_SHARED[argument]}"]
        elif argument not in _SHARED and not re.search(rf"\b{argument}\b", text):
            logging.getLogger(__name__).warning(f"{name} does not explain {argument}.")
    lines += ["", "Parameters", "----------", *listed, ""] * bool(listed)


def setup(app):
    app.connect("autodoc-process-docstring", _arguments, priority=100)
    app.connect("autodoc-process-signature", _signature)
