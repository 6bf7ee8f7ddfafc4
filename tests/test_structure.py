"""The layers of the package, and the habits that keep it readable."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import networkx as nx
import pytest

from graphops.core.kinds import KINDS
from tests.paths import ROOT

LAYERS = [
    {"errors"},
    {"core"},
    {"io", "io.files"},
    {"schema"},
    {"io.loading", "solvers", "stats", "report"},
    {"kinds", "solving"},
    {"importers", "api"},
    {"batch"},
    {"cli"},
    {"__main__"},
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
    steps = module.split(".")[1:] or ["api"]
    return ".".join(steps[:2]) if steps[0] == "io" else steps[0]


def domain(module):
    return module.split(".")[2] if module.startswith("graphops.kinds.") else None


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
    barred = re.compile(r"(click|rich|yaml|graphops\.(io|report))(\.|$)")
    # `bench` is the exception: its problems are files, which it reads as it runs.
    methods = [name for name in TREES if domain(name) not in (None, "bench") and ".report" not in name]
    assert [(name, other) for name in methods for other in IMPORTS[name] if barred.match(other)] == []


def test_a_domain_stands_alone_but_for_the_models_that_risk_reads():
    used = {(domain(one), domain(other)) for one, other in GRAPH.edges if domain(one) and domain(other)}
    assert {(one, other) for one, other in used if one != other} == {("risk", "derailment")}


@pytest.mark.parametrize("kind", [kind for kind in KINDS.values() if kind.verify], ids=lambda kind: kind.name)
def test_a_checker_shares_only_the_schema_with_the_methods(kind):
    checker = "graphops." + kind.verify.split(":")[0]
    own = "".join(checker.partition(".check")[:2])
    if domain(checker) != "bench":
        reached = {name for name in nx.descendants(GRAPH, checker) if not name.startswith(own)}
        assert {part(name) for name in reached} <= {"schema", "io.files", "errors", "core"}
        users = [name for name, other in GRAPH.edges if other.startswith(checker) and domain(name)]
        assert [name for name in users if not name.startswith(checker)] == []


def test_each_module_public_class_and_function_says_what_it_is_for():
    assert [name for name, tree in TREES.items() if not ast.get_docstring(tree)] == []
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
