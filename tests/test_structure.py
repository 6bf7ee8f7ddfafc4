"""The layers of the package, and the habits that keep it readable."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions
from pathlib import Path

import networkx as nx
import pytest

from graphops.kinds import KINDS

ROOT = Path(__file__).parents[1]
METHODS = {"network", "station", "crossings", "derailment", "risk"}
LAYERS = [
    {"version", "errors", "exits", "control", "arrays"},
    {"isolation", "files"},
    {"schema"},
    {"certificate", "pareto", "lines", "regression", "roles", "kinds"},
    {"milp", "loading"},
    METHODS,
    {"bench", "solving", "importers", "json_schemas"},
    {"api", "report"},
    {"batch"},
    {"cli"},
    {"reference", "__main__"},
]
"""From the bottom up. A part imports from its own layer and those below."""


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text()) for path in sorted(ROOT.glob("graphops/**/*.py"))}


def imported(tree):
    """Every module imported when the code runs, late imports included."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in names)
        elif not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.dump(node.test)):
            yield from imported(node)


IMPORTS = {name: set(imported(tree)) for name, tree in TREES.items()}
GRAPH = nx.DiGraph({name: sorted(others & TREES.keys()) for name, others in IMPORTS.items()})


def part(module):
    return module.split(".")[1] if "." in module else "api"


def test_no_modules_import_each_other_in_a_circle():
    assert [sorted(circle) for circle in nx.strongly_connected_components(GRAPH) if len(circle) > 1] == []


def test_no_part_imports_from_a_layer_above_it():
    height = {name: level for level, layer in enumerate(LAYERS) for name in layer}
    assert {part(name) for name in TREES} <= height.keys()
    assert [(one, other) for one, other in GRAPH.edges if height[part(other)] > height[part(one)]] == []


def test_no_parts_import_each_other_in_a_circle():
    parts = nx.DiGraph((part(one), part(other)) for one, other in GRAPH.edges)
    assert [sorted(circle) for circle in nx.strongly_connected_components(parts) if len(circle) > 1] == []


def test_methods_know_neither_the_terminal_nor_the_readers():
    barred = re.compile(r"(click|rich|yaml|graphops\.(loading|files))(\.|$)")
    found = [(name, other) for name in TREES if part(name) in METHODS for other in IMPORTS[name]]
    assert [(name, other) for name, other in found if barred.match(other)] == []


@pytest.mark.parametrize("kind", [kind for kind in KINDS.values() if kind.verify], ids=lambda kind: kind.name)
def test_a_checker_shares_only_the_schema_with_the_methods(kind):
    checker = "graphops." + kind.verify.split(":")[0]
    if part(checker) in METHODS:
        reached = {name for name in nx.descendants(GRAPH, checker) if not name.startswith(checker)}
        assert {part(name) for name in reached} <= {"schema", "files", "errors", "arrays"}
        users = [name for name, other in GRAPH.edges if other.startswith(checker) and part(name) in METHODS]
        assert [name for name in users if not name.startswith(checker)] == []


def test_no_class_name_means_two_things():
    homes = defaultdict(list)
    for name, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(name)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_each_public_class_and_function_says_what_it_is_for():
    kinds = (ast.ClassDef, ast.FunctionDef)
    found = [(name, node) for name, tree in TREES.items() for node in tree.body if isinstance(node, kinds)]
    public = [(name, node) for name, node in found if not node.name.startswith("_")]
    said = {(name, node.name) for name, node in public if ast.get_docstring(node)}
    assert sorted({(name, node.name) for name, node in public} - said) == []


def test_each_library_that_is_imported_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(plain, project["dependencies"] + extras["cluster"] + extras["solvers"]))
    used = {name.split(".")[0] for names in IMPORTS.values() for name in names}
    providers = packages_distributions()
    libraries = used - sys.stdlib_module_names - {"graphops"}
    assert {
        name for name in libraries if declared.isdisjoint(map(plain, providers.get(name, [name])))
    } == set()
