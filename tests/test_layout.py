"""No file of the package imports itself by way of others, however late or conditional the imports are."""

import ast
from graphlib import TopologicalSorter

from support.paths import ROOT


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported(path, modules):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (
                full if (full := f"{node.module}.{name.name}") in modules else node.module for name in node.names
            )
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def test_there_is_no_import_cycle():
    modules = {module_of(path): path for path in (ROOT / "faultloom").rglob("*.py")}
    graph = {name: set(imported(path, modules)) & modules.keys() for name, path in modules.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules) > 100
