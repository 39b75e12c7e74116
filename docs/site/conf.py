"""Sphinx's settings for `make docs`. The site's root is the repository's, so links stay as they
are."""

import dataclasses

import rc_core

project, release = "rc-core", rc_core.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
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


def setup(app):
    app.connect("autodoc-process-signature", _signature)
