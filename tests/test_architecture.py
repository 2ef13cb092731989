"""Imports point one way, and the guide to the code names functions that exist."""

import ast
import re
from pathlib import Path

import networkx as nx
import pytest

import windfarm

PACKAGE = Path(windfarm.__file__).parent
LAYERS = (  # each may import only those before it
    *("errors", "files", "limits", "resources", "terminal", "model"),
    *("io.messages", "io.formats", "io.parts", "io.instance.keys", "io.windio", "io.instance", "io", "plots", "report"),
    *("search.result", "search.reporter", "search.core", "search.exact", "search.optimiser", "search.paper", "search"),
    *("study", "explorer", "commands", "cli", "__main__"),
)
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
}


def imported(source):
    """The modules of the package that `source` reaches: by import, however late, or through a public name."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ("wf", "windfarm"):
            names.append(f"windfarm.{node.attr}")
    names = {name.removeprefix("windfarm.") for name in names if name.startswith("windfarm.")} - {"__version__"}
    names = {
        getattr(windfarm, name).__module__[len("windfarm.") :] if name in windfarm.__all__ else name for name in names
    }
    return {name if name in MODULES else name.rpartition(".")[0] for name in names}


def layer(module):
    return LAYERS.index(max((each for each in LAYERS if f"{module}.".startswith(f"{each}.")), key=len))


@pytest.fixture(scope="module")
def imports():
    return nx.DiGraph({name: imported(path.read_text(encoding="utf-8")) for name, path in MODULES.items()})


def test_every_way_of_importing_is_seen():
    source = "import windfarm.io.export\ndef f():\n from windfarm import plots, Farm\n wf.save()"
    assert imported(source) == {"io.export", "plots", "model.farm", "report.folder"}


def test_imports_point_one_way(imports):
    assert [edge for edge in imports.edges if layer(edge[0]) < layer(edge[1])] == []


def test_there_is_no_import_circle(imports):
    assert list(nx.simple_cycles(imports)) == []


def test_the_search_reads_no_file_and_draws_only_its_result(imports):
    outward = [(a, b) for a, b in imports.edges if a.startswith("search") and b.startswith(("io", "plots", "report"))]
    assert outward == [("search.result", "report.design")]


def test_every_public_name_loads():
    assert [getattr(windfarm, name).__name__ for name in windfarm.__all__] == windfarm.__all__
    with pytest.raises(AttributeError, match="optimize"):
        windfarm.optimize  # noqa: B018


def test_the_table_of_equations_names_what_exists():
    listed = re.findall(r"`([\w/]+\.py)`: `(\w+)`", (PACKAGE.parent / "docs/architecture.md").read_text("utf-8"))
    assert len(listed) > 20
    for file, name in listed:
        assert re.search(rf"(def|class) {name}\b", (PACKAGE / file).read_text("utf-8")), (file, name)
