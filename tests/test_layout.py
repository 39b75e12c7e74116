"""Imports run one way, with no circles."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_core", "_storage"},
    {"_base"},
    {"_numerics"},
    {"distributions", "_data", "datasets"},
    {"_mixture"},
    {"_likelihoods"},
    {"_responses"},
    {"_model"},
    {"moments", "density", "means", "specification"},
    {"analysis", "classes", "sklearn"},
    {"cli"},
    {"__main__"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "rc_core").rglob("*.py")
}


def imports(path):
    """All of them: also those inside functions, and those made for type checking alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in whole)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


GRAPH = {
    name: {other for other in imports(path) if other.startswith("rc_core.")}
    for name, path in MODULES.items()
    if name != "rc_core"
}


def test_a_package_imports_only_from_lower_layers():
    height = {package: k for k, layer in enumerate(LAYERS) for package in layer}
    # The migrations know every estimator, and are loaded only by an old pickle.
    graph = {name: found for name, found in GRAPH.items() if name != "rc_core._storage._migrations"}
    pairs = {(a.split(".")[1], b.split(".")[1]) for a, found in graph.items() for b in found}
    assert [(a, b) for a, b in pairs if a != b and height[a] <= height[b]] == []


def test_no_module_is_in_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= set(GRAPH)


def test_nothing_lies_loose_at_the_top():
    loose = {path.stem for path in (ROOT / "rc_core").glob("*.py")}
    assert loose == {"__init__", "__main__"}
