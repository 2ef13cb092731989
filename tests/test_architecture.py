"""Imports point one way, the paper's path stays small, and the guides to the code name things that exist."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import windfarm

PACKAGE = Path(windfarm.__file__).parent
DOCS = PACKAGE.parent / "docs"
LAYERS = (  # each may import only those before it
    *("errors", "files", "limits", "resources", "terminal", "waiting", "model"),
    *("io.messages", "io.formats", "io.parts", "io.instance.keys", "io.windio", "io.instance", "io", "plots", "report"),
    *("search.result", "search.reporter", "search.core", "search.exact", "search.optimiser", "search.paper", "search"),
    *("study", "explorer", "commands", "cli", "__main__"),
)
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
}


def nodes_that_run(node):
    """Walk a syntax tree, but leave out the blocks that only the type checker reads."""
    if not (isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from nodes_that_run(child)


def imported(source, walk=ast.walk):
    """The modules of the package that `source` reaches: by import, however late, or through a public name."""
    names = []
    for node in walk(ast.parse(source)):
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


def import_graph(walk):
    return nx.DiGraph({name: imported(path.read_text(encoding="utf-8"), walk) for name, path in MODULES.items()})


@pytest.fixture(scope="module")
def imports():
    return import_graph(ast.walk)


def test_every_way_of_importing_is_seen():
    source = "import windfarm.io.export\ndef f():\n from windfarm import plots, Farm\n wf.save()"
    assert imported(source) == {"io.export", "plots", "model.farm", "report.folder"}
    only_for_types = "if TYPE_CHECKING:\n import windfarm.io.export"
    assert imported(only_for_types) == {"io.export"}
    assert imported(only_for_types, nodes_that_run) == set()


def test_imports_point_one_way(imports):
    assert [edge for edge in imports.edges if layer(edge[0]) < layer(edge[1])] == []


def test_there_is_no_import_circle():
    """Two modules of one layer may name each other's types in annotations, since those imports never run."""
    assert list(nx.simple_cycles(import_graph(nodes_that_run))) == []


def test_the_search_reads_no_file_and_draws_only_its_result(imports):
    outward = [(a, b) for a, b in imports.edges if a.startswith("search") and b.startswith(("io", "plots", "report"))]
    assert outward == [("search.result", "report.design")]


def test_every_public_name_loads():
    assert [getattr(windfarm, name).__name__ for name in windfarm.__all__] == windfarm.__all__
    with pytest.raises(AttributeError, match="optimize"):
        windfarm.optimize  # noqa: B018


SOLVE_BORSSELE = """
import sys
import windfarm as wf

wf.solve(wf.load("borssele-1"))
print(*(name for name in sys.modules if name.partition(".")[0] == "windfarm"))
"""
NOT_FOR_THE_PAPER = ("optimiser", "exact", "bends", "bent_", "windio", "io.instance", "io.formats", "report", "plots")


def test_the_papers_path_loads_few_modules_and_none_of_the_design_tool():
    done = subprocess.run([sys.executable, "-c", SOLVE_BORSSELE], capture_output=True, text=True, check=True)
    loaded = done.stdout.split()
    assert "windfarm.search.paper.loop" in loaded
    assert len(loaded) <= 60
    assert [name for name in loaded if any(part in name for part in NOT_FOR_THE_PAPER)] == []


def guide(name):
    return (DOCS / name).read_text("utf-8")


def test_the_reading_list_is_short_and_has_the_whole_paper():
    listed = re.findall(r"^\d+\. \[`(.*?)`\]", guide("architecture.md"), flags=re.MULTILINE)
    text = "".join((PACKAGE / file).read_text("utf-8") for file in listed)
    assert text.count("\n") < 1500
    assert {f"model/{path.name}" for path in PACKAGE.glob("model/paper_*.py")} <= set(listed)

    # In each row of the table of equations, the first file holds the paper's own form of that equation.
    first_files = re.findall(r"^\|[^|`]*\|[ |]*`([\w/]+\.py)`: ", guide("architecture.md"), flags=re.MULTILINE)
    assert len(first_files) == 17
    assert set(first_files) <= set(listed)


def test_the_table_of_equations_names_what_exists():
    listed = re.findall(r"`([\w/]+\.py)`: `(\w+)`", guide("architecture.md"))
    assert len(listed) > 20
    for file, name in listed:
        assert re.search(rf"(def|class) {name}\b", (PACKAGE / file).read_text("utf-8")), (file, name)


def test_the_guide_to_extending_names_what_exists():
    """Each row of its tables names files, and things that one of those files holds."""
    rows = [line for line in guide("extending.md").splitlines() if line.startswith("| `")]
    assert len(rows) > 30
    for row in rows:
        quoted = re.findall(r"`([^`]+)`", row)
        files = [name for name in quoted if name.endswith((".py", ".pyi", ".md"))]
        paths = [(PACKAGE.parent if file.startswith(("tests/", "docs/")) else PACKAGE) / file for file in files]
        text = "".join(path.read_text("utf-8") for path in paths)
        names = [name.rpartition(".")[2] for name in quoted if re.fullmatch(r"[\w.]+", name) and name not in files]
        assert [name for name in names if name not in text] == [], row
