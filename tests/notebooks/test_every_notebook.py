"""What holds for all the notebooks: they are clean, listed, import nothing new, and never end in a traceback."""

import ast
import json
import re
from pathlib import Path
from types import ModuleType

import nbformat
import pytest
from notebook_helpers import code_nodes, notebook_of, released_notebooks

from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import NotebookError, run_notebook

ALL = sorted(NOTEBOOKS.glob("*.ipynb"))
PUBLIC = {"windfarm", "windfarm.plots", "windfarm.study"}
each_notebook = pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)


def modules_imported(notebook_json):
    """Return the names of the package's modules that a notebook imports, or imports anything from."""
    modules = set()
    for node in code_nodes(notebook_json):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names if alias.name.startswith("windfarm")}
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("windfarm"):
            modules.add(node.module)
            for alias in node.names:
                imported = getattr(__import__(node.module, fromlist=[alias.name]), alias.name)
                if isinstance(imported, ModuleType):
                    modules.add(imported.__name__)
    return modules


@pytest.fixture(scope="module")
def released_modules():
    modules = set()
    for path in (Path(__file__).parents[1] / "release").glob("made_by_*.zip"):
        for notebook in released_notebooks(path):
            modules |= modules_imported(notebook)
    return modules


@each_notebook
def test_a_notebook_is_valid_and_holds_no_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


@each_notebook
def test_a_notebook_imports_no_internal_module_that_a_release_did_not(path, released_modules):
    assert modules_imported(path.read_bytes()) - released_modules - PUBLIC == set()


def test_a_module_is_noticed_however_it_is_imported():
    source = "import windfarm.limits\nfrom windfarm.study import claims, schematic\nfrom windfarm.cli import main"
    found = modules_imported(json.dumps({"cells": [{"cell_type": "code", "source": source}]}))
    assert found == {"windfarm.limits", "windfarm.study", "windfarm.study.claims", "windfarm.cli"}


def test_the_overview_lists_every_other_notebook_with_its_time():
    overview = nbformat.read(ALL[0], as_version=4).cells[0].source
    listed = re.findall(r"^\| \[.*\]\((\w+\.ipynb)\) \|.*\d (?:s|min) \|$", overview, flags=re.MULTILINE)
    assert sorted(listed) == [path.name for path in ALL[1:]]


@pytest.mark.parametrize(("name", "parameter"), [("09_iea740", "plant_folder"), ("10_task37", "case_folder")])
def test_a_notebook_that_lacks_its_files_says_what_to_do_and_stops(tmp_path, name, parameter):
    notebook = run_notebook(NOTEBOOKS / f"{name}.ipynb", cwd=tmp_path)
    instruction, stop = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert f"set `{parameter}`" in instruction.data["text/markdown"]
    assert stop.traceback == ["The notebook stops here. The message above says how to go on."]


def test_bad_input_fails_with_its_message_and_no_traceback(tmp_path):
    with pytest.raises(NotebookError, match="there is no such file") as failure:
        run_notebook(NOTEBOOKS / "10_task37.ipynb", {"case_folder": "misspelt"}, cwd=tmp_path)
    (shown,) = failure.value.__notes__
    assert "misspelt/iea37-windrose.yaml: there is no such file" in shown
    assert "Traceback" not in shown and "read_case" not in shown


def test_only_a_cell_that_compiles_says_so(tmp_path):
    """This holds in any notebook, and not only in ours, which call `check_parameters`."""
    sources = [
        "import os; os.environ['NUMBA_CACHE_DIR'] = 'cache'",
        "from windfarm import waiting; waiting.DELAY_SECONDS = 0.02",
        "from windfarm.search.core.compiler import njit_entry\n"
        "@njit_entry\ndef double(x: int) -> int:\n    return 2 * x\n"
        "assert double(2) == 4",
        "assert double(3) == 6",
    ]
    notebook = run_notebook(notebook_of(tmp_path / "compiles.ipynb", *sources), cwd=tmp_path)
    assert [len(cell.outputs) for cell in notebook.cells] == [0, 0, 1, 0]
    shown_in_widgets = str(notebook.metadata.widgets).replace("\\u2007", " ")  # tqdm writes spaces that do not break
    assert "compiling (0 of 1 functions done): the function double" in shown_in_widgets
