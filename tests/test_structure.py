import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import ibmtag
from ibmtag.estimators.registry import REGISTRY

ROOT = Path(ibmtag.__file__).parent
SOURCES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
    for path in ROOT.rglob("*.py")
}


def import_graph(sources):
    """Every import counts, wherever it stands: in a function, or under TYPE_CHECKING."""
    graph = {module: set() for module in sources}
    for module, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                graph[module] |= {name.name for name in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                parts = (f"{node.module}.{name.name}" for name in node.names)
                graph[module] |= {part if part in sources else node.module for part in parts}
    return graph


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph(SOURCES)
    built_in = {entry.partition(":")[0] for entry in REGISTRY.values() if isinstance(entry, str)}
    graph["ibmtag.estimators.registry"] |= built_in
    assert set(TopologicalSorter(graph).static_order()) >= set(SOURCES)


@pytest.mark.parametrize("hidden", ["def late():\n    import a", "if TYPE_CHECKING:\n    from a import Name"])
def test_hidden_circles_are_found(hidden):
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph({"a": "import b", "b": hidden})).prepare()


def test_no_class_name_is_defined_twice():
    nodes = (node for source in SOURCES.values() for node in ast.walk(ast.parse(source)))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
