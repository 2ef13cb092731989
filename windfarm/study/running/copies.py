"""The executed notebooks that are worth committing, cleared of all that a rerun would change."""

import ast
import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from windfarm.files import write_atomically
from windfarm.resources import NOTEBOOKS
from windfarm.study.running.kernels import run_notebook

SHOWN = {  # a notebook, and its executed copy
    **{f"{name}.ipynb": f"{name}.ipynb" for name in ("00_overview", "01_problem", "06_results")},
    "02_short_runs.ipynb": "02_short_runs_M2_1.ipynb",
}
TUTORIALS = ("12_from_scratch.ipynb", "13_own_heuristic.ipynb")  # too slow to be part of the study
MACHINERY = ("out", "results", "store", "jobs", "scheduler")  # parameters that change no result
WIDGET = "application/vnd.jupyter.widget-view+json"
LINK = re.compile(r"\[([^\]]*)\]\((\w+\.ipynb)\)")


def tidy_copies(folder: Path) -> None:
    """Tidy those of `SHOWN` that are in the folder, and have git ignore the others."""
    write_atomically(folder / ".gitignore", "*\n" + "".join(f"!{name}\n" for name in sorted(SHOWN.values())))
    for path in filter(Path.exists, (folder / name for name in SHOWN.values())):
        write_atomically(path, nbformat.writes(_tidied(nbformat.read(path, as_version=4), SHOWN)) + "\n")


def write_tutorials(folder: str) -> None:
    """Run each of `TUTORIALS` with its defaults, and write its tidied copy to the folder."""
    for name in TUTORIALS:
        print(f"Running {name}", flush=True)
        with TemporaryDirectory(prefix="windfarm-") as scratch:
            notebook = run_notebook(NOTEBOOKS / name, cwd=Path(scratch))
        copies = {each: each for each in TUTORIALS} | {each: f"../notebooks/{SHOWN[each]}" for each in SHOWN}
        write_atomically(Path(folder, name), nbformat.writes(_tidied(notebook, copies)) + "\n")


def _tidied(notebook: nbformat.NotebookNode, copies: Mapping[str, str]) -> nbformat.NotebookNode:
    """Clear a notebook of timings and progress bars. A link now leads to one of `copies`, or becomes plain text."""
    defaults: dict[str, object] = {}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}  # the rest is timings
        if "parameters" in tags:
            defaults = _values(cell.source)
        elif "injected-parameters" in tags:
            given = _values(cell.source)
            changed = [name for name in given if name not in MACHINERY and given[name] != defaults[name]]
            cell.id, cell.source = "injected", "\n".join(f"{name} = {given[name]!r}" for name in changed)
        elif cell.cell_type == "markdown":
            cell.source = LINK.sub(lambda to: f"[{to[1]}]({copies[to[2]]})" if to[2] in copies else to[1], cell.source)
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), start=1):
        cell.outputs = [output for output in cell.outputs if WIDGET not in output.get("data", {})]
        for counted in (cell, *(output for output in cell.outputs if "execution_count" in output)):
            counted.execution_count = number
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    return notebook


def _values(source: str) -> dict[str, object]:
    assignments = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return {ast.unparse(node.targets[0]): ast.literal_eval(node.value) for node in assignments}
