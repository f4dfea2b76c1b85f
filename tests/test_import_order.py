"""Data go one way, so imports point only backwards, with no circles."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

LAYERS = ["helper", "reading", "showing", "review", "compat", "running"]
DISPLAYS = ("plots", "tables", "text")


def layer(module):
    folder = module.split(".")[1]
    return LAYERS.index(folder if folder in LAYERS else "helper")


def homes(stub, package):
    """The module of each name that a package offers."""
    imports = [
        node for node in ast.parse(stub.read_text()).body if isinstance(node, ast.ImportFrom)
    ]
    return {
        f"{package}.{x.name}": f"{package}.{node.module}" for node in imports for x in node.names
    }


@pytest.fixture(scope="module")
def imports(root):
    """For each module, those of the package that it imports, at its top or inside a function."""
    paths = {
        ".".join(p.relative_to(root).with_suffix("").parts): p for p in root.glob("crmlib/**/*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    lazy = homes(root / "crmlib/__init__.pyi", "crmlib")
    found = {}
    for module, path in paths.items():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for_types = [
            n for n in tree.body if getattr(getattr(n, "test", 0), "id", 0) == "TYPE_CHECKING"
        ]
        nodes = [n for top in tree.body if top not in for_types for n in ast.walk(top)]
        found[module] = set()
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("crmlib"):
                names = [f"{node.module}.{each.name}" for each in node.names]
                found[module] |= {n if n in paths else lazy.get(n, node.module) for n in names}
    assert set().union(*found.values()) <= paths.keys()
    return {module: used - {"crmlib"} for module, used in found.items() if module.count(".")}


def is_a_display(module, used):
    """A result's `.plot()` and its table in a notebook are drawn by `showing`, when asked for."""
    return layer(module) == 0 and used.removeprefix("crmlib.showing.") in DISPLAYS


def test_no_module_imports_from_a_later_layer(imports):
    forwards = [
        (module, each)
        for module, used in imports.items()
        for each in used
        if layer(each) > layer(module) and not is_a_display(module, each)
    ]
    assert forwards == [("crmlib.__main__", "crmlib.running.cli")]


def test_there_are_no_circles(imports):
    graph = {m: {each for each in used if not is_a_display(m, each)} for m, used in imports.items()}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("crmlib.loss_model") < order.index("crmlib.review.assembly")


def test_only_the_helper_imports_its_numerics(imports):
    users = {module for module, used in imports.items() if any("_numerics" in x for x in used)}
    assert {layer(module) for module in users} == {0}


def test_the_helper_names_no_flag(root):
    sources = [p for p in root.glob("crmlib/**/*.py") if p.relative_to(root).parts[1] not in LAYERS]
    assert [p.name for p in sources if re.search(" --[a-z]", p.read_text("utf-8"))] == []
