"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import windfarm

PACKAGE = Path(windfarm.__file__).parent
BASE = {"errors", "files", "limits", "resources"}  # which anything may import
MAY_IMPORT = {
    **dict.fromkeys(BASE, ()),
    "model": (),
    "search": ("model",),
    "io": ("model",),
    "plots": ("model", "search"),
    "report": ("model", "search", "io", "plots"),
    "study": ("model", "search", "io", "plots", "report"),
    "explorer": ("model", "search", "io", "plots", "report"),
    "commands": ("model", "search", "io", "report", "study", "terminal"),
    "terminal": (),
    "cli": ("commands", "terminal"),
    "__main__": ("cli",),
}
DISPLAY_HOOK = ("search/result.py", "report")  # a notebook asks the result itself to draw, so it calls up, lazily


def imported_parts(source):
    """The top-level parts of the package that `source` reaches, by import or through a public name."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ("wf", "windfarm"):
            names.append(f"windfarm.{node.attr}")
    parts = {name.split(".")[1] for name in names if name.startswith("windfarm.")} - {"__version__"}
    return {windfarm._MODULES.get(part, part).split(".")[0] for part in parts}


def test_every_way_of_importing_is_seen():
    source = "import windfarm.io.export\ndef f():\n from windfarm import plots, Farm\n wf.save()"
    assert imported_parts(source) == {"io", "plots", "model", "report"}


def test_imports_point_one_way():
    wrong = set()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        module = path.relative_to(PACKAGE)
        part = module.parts[0].removesuffix(".py")
        reached = imported_parts(path.read_text(encoding="utf-8"))
        wrong |= {(module.as_posix(), other) for other in reached - {part, *BASE, *MAY_IMPORT[part]}}
    assert wrong - {DISPLAY_HOOK} == set()


def test_every_public_name_loads():
    assert [getattr(windfarm, name).__name__ for name in windfarm.__all__] == windfarm.__all__
    with pytest.raises(AttributeError, match="optimize"):
        windfarm.optimize  # noqa: B018
