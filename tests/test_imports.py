"""The import contracts compare siblings, so they miss a circle through a package's `__init__`."""

import ast
from graphlib import TopologicalSorter

from support.checks import ROOT


def imported(path, modules):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                yield name if name in modules else node.module


def test_no_module_imports_itself_by_way_of_others():
    paths = [path for top in ("matrices", "recovery") for path in (ROOT / top).rglob("*.py")]
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in paths
    }
    graph = {name: set(imported(path, modules)) for name, path in modules.items()}
    assert "recovery.models._block" in graph["recovery.models"]
    TopologicalSorter(graph).prepare()  # Its error names the circle.
