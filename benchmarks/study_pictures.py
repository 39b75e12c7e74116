"""Draws the pictures of docs/examples.md, by running that page."""

import contextlib
import doctest
import re

from benchmarks.common import IMAGES, quietly

if __name__ == "__main__":
    page = (IMAGES.parent / "examples.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"^```pycon\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    with contextlib.chdir(IMAGES):
        quietly(exec, doctest.script_from_examples(code), {})
