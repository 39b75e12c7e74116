"""The packages that present results read no private name but those that a result declares."""

import ast
import importlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rc_core"
READERS = ("analysis", "cli", "sklearn")
#: Of pandas' Stata reader and openpyxl's sheets, which offer these in no other way.
OF_OTHER_LIBRARIES = {"_lbllist", "_get_source"}


def nodes_of(folder, kind):
    for path in sorted(folder.rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


def members_of(definition):
    for node in definition.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign):
            yield node.target.id
        elif isinstance(node, ast.Assign):
            yield from (target.id for target in node.targets if isinstance(target, ast.Name))


def declaring_classes():
    for path, node in nodes_of(PACKAGE, ast.ClassDef):
        if "_INTERNAL" in members_of(node):
            module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            yield getattr(importlib.import_module(module), node.name)


def private_reads(reader):
    """The private names that a package reads from objects other than self."""
    return {
        node.attr
        for _, node in nodes_of(PACKAGE / reader, ast.Attribute)
        if node.attr.startswith("_") and not node.attr.startswith("__")
        if ast.unparse(node.value) not in ("self", "cls", "super()")
    }


CLASSES = list(declaring_classes())
DECLARED = {name for kind in CLASSES for name in kind._INTERNAL}


@pytest.mark.parametrize("reader", READERS)
def test_only_declared_names_are_read(reader):
    own = {
        name for _, node in nodes_of(PACKAGE / reader, ast.ClassDef) for name in members_of(node)
    }
    assert private_reads(reader) - own - DECLARED - OF_OTHER_LIBRARIES == set()


def test_nothing_is_declared_in_vain():
    assert set().union(*map(private_reads, READERS)) >= DECLARED
    for kind in CLASSES:
        fields = {name for base in kind.__mro__ for name in vars(base).get("__annotations__", ())}
        assert set(kind._INTERNAL) <= fields | set(dir(kind)), kind
