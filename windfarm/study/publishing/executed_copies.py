"""The executed copies of notebooks that are committed, so that they can be read without running anything.

A copy is *tidied* before it is saved: it is cleared of timings, progress bars and all else that a rerun would change
although the results are the same. `windfarm study` tidies four of its copies, and `make tutorials` writes two more.

papermill is the tool that executes the notebooks. A notebook assigns its defaults in a cell tagged "parameters".
papermill overrides them by *injecting* a second cell of assignments after that one, tagged "injected-parameters".
"""

import ast
import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from windfarm.files import write_atomically
from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import run_notebook

COMMITTED_COPIES = {  # a notebook of the study, and the name of its committed copy
    "00_overview.ipynb": "00_overview.ipynb",
    "01_problem.ipynb": "01_problem.ipynb",
    "06_results.ipynb": "06_results.ipynb",
    "02_short_runs.ipynb": "02_short_runs_M2_1.ipynb",
}
TUTORIALS = ("12_from_scratch.ipynb", "13_own_heuristic.ipynb")  # too slow to be part of the study
PARAMETERS_THAT_CHANGE_NO_RESULT = ("out", "results", "store", "jobs", "scheduler")
WIDGET_MIME_TYPE = "application/vnd.jupyter.widget-view+json"
NOTEBOOK_LINK = re.compile(r"\[(?P<text>[^\]]*)\]\((?P<notebook>\w+\.ipynb)\)")  # in Markdown


def tidy_copies(folder: Path) -> None:
    """Tidy those executed notebooks in `folder` that are meant for committing, and have git ignore the others."""
    exceptions = "".join(f"!{name}\n" for name in sorted(COMMITTED_COPIES.values()))
    write_atomically(folder / ".gitignore", "*\n" + exceptions)
    for name in COMMITTED_COPIES.values():
        path = folder / name
        if path.exists():
            _write_tidied(nbformat.read(path, as_version=4), path, link_targets=COMMITTED_COPIES)


def write_tutorials(folder: str) -> None:
    """Execute each tutorial with its defaults, and write its tidied copy to `folder`.

    The copies' links assume that `folder` is beside the study's folder of executed notebooks.
    """
    link_targets = {name: name for name in TUTORIALS}
    link_targets |= {name: f"../notebooks/{copy}" for name, copy in COMMITTED_COPIES.items()}
    for name in TUTORIALS:
        print(f"Running {name}", flush=True)
        with TemporaryDirectory(prefix="windfarm-") as scratch:
            notebook = run_notebook(NOTEBOOKS / name, cwd=Path(scratch))
        _write_tidied(notebook, Path(folder, name), link_targets)


def _write_tidied(notebook: nbformat.NotebookNode, path: Path, link_targets: Mapping[str, str]) -> None:
    """Tidy an executed notebook in place, and write it to `path`.

    The cells lose their timings and widgets, and empty cells are dropped.

    `link_targets` gives, for each notebook that has a committed copy, the path of that copy as seen from `path`.
    """
    _shorten_injected_parameters(notebook)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}  # the rest is timings
        if cell.cell_type == "markdown":
            cell.source = _redirect_links(cell.source, link_targets)
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for number, cell in enumerate(code_cells, start=1):
        _tidy_code_cell(cell, number)
    # The rest of the metadata, such as the version of Python, depends on the machine.
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    write_atomically(path, nbformat.writes(notebook) + "\n")


def _shorten_injected_parameters(notebook: nbformat.NotebookNode) -> None:
    """Rewrite the cell that papermill injected, so that it shows only how this execution differs from the defaults.

    Parameters that change no result, such as the number of cores, are dropped too, so the cell may end up empty. The
    cell also gets a fixed id, because papermill's random one would make git see a change after every rerun.
    """
    defaults: dict[str, object] = {}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags:
            defaults = _assigned_values(cell.source)
        elif "injected-parameters" in tags:
            cell.id = "injected"
            cell.source = "\n".join(
                f"{name} = {value!r}"
                for name, value in _assigned_values(cell.source).items()
                if name not in PARAMETERS_THAT_CHANGE_NO_RESULT and value != defaults[name]
            )


def _assigned_values(source: str) -> dict[str, object]:
    """Return the values that a cell of parameters assigns, by name. Each must be a Python literal."""
    assignments = [node for node in ast.parse(source).body if isinstance(node, ast.Assign)]
    return {ast.unparse(node.targets[0]): ast.literal_eval(node.value) for node in assignments}


def _redirect_links(markdown: str, link_targets: Mapping[str, str]) -> str:
    """Point each link to a notebook at that notebook's committed copy, or make it plain text if there is no copy."""

    def redirect(link: re.Match[str]) -> str:
        if link["notebook"] in link_targets:
            return f"[{link['text']}]({link_targets[link['notebook']]})"
        return link["text"]

    return NOTEBOOK_LINK.sub(redirect, markdown)


def _tidy_code_cell(cell: nbformat.NotebookNode, number: int) -> None:
    """Remove a cell's widgets, such as progress bars, and give the cell and its outputs the execution count `number`.

    The cells are numbered afresh so that an injected cell that was dropped leaves no gap.
    """
    cell.outputs = [output for output in cell.outputs if WIDGET_MIME_TYPE not in output.get("data", {})]
    cell.execution_count = number
    for output in cell.outputs:
        if "execution_count" in output:
            output.execution_count = number
