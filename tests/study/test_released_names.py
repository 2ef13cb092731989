"""Every name that a released notebook takes from the package is still where that notebook looks for it."""

import ast
import inspect
from pathlib import Path
from pkgutil import resolve_name

import pytest
from notebook_helpers import code_nodes, released_notebooks

from windfarm.resources import NOTEBOOKS
from windfarm.study import figures, for_released_notebooks

ARCHIVES = Path(__file__).parents[1] / "release"
RELEASES = ("11e8d59", "193ccbd")


def names_used(notebook_json):
    """Return the dotted path of each name that a notebook imports from the package, and of their attributes."""
    nodes = code_nodes(notebook_json)
    imported = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            imported |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    paths = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported:
            paths.add(f"{imported[node.value.id]}.{node.attr}")
    return {path for path in paths if path.startswith("windfarm")}


def names_used_by_release(commit):
    notebooks = released_notebooks(ARCHIVES / f"made_by_{commit}.zip")
    return {path for notebook in notebooks for path in names_used(notebook)}


def resolves(path):
    try:
        resolve_name(path)
    except (AttributeError, ImportError):
        return False
    return True


@pytest.mark.parametrize("commit", RELEASES)
def test_every_name_that_a_releases_notebooks_use_resolves(commit):
    paths = names_used_by_release(commit)
    assert {"windfarm.load", "windfarm.study.article.say", "windfarm.study.figures.means"} <= paths
    assert sorted(path for path in paths if not resolves(path)) == []


def test_the_module_for_released_notebooks_holds_only_what_they_alone_use():
    released = {path for commit in RELEASES for path in names_used_by_release(commit)}
    today = {path for notebook in NOTEBOOKS.glob("*.ipynb") for path in names_used(notebook.read_bytes())}
    kept = {
        name
        for name, function in inspect.getmembers(for_released_notebooks, inspect.isfunction)
        if function.__module__ == for_released_notebooks.__name__
    }
    assert kept <= {path.rpartition(".")[2] for path in released - today}
    assert [path for path in today if inspect.getmodule(resolve_name(path)) is for_released_notebooks] == []


def test_a_module_forwards_only_its_own_released_names():
    assert figures.means is for_released_notebooks.means
    with pytest.raises(AttributeError, match=r"'windfarm\.study\.figures' has no attribute 'compare_sides'"):
        figures.compare_sides  # noqa: B018
