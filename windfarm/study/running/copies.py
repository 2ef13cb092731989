"""The executed notebooks that are worth committing, cleared of all that a rerun would change."""

import ast
import re
from pathlib import Path

import nbformat

from windfarm.files import write_atomically

SHOWN = {  # a notebook, and its executed copy
    **{f"{name}.ipynb": f"{name}.ipynb" for name in ("00_overview", "01_problem", "06_results")},
    "02_short_runs.ipynb": "02_short_runs_M2_1.ipynb",
}
MACHINERY = ("out", "results", "store", "jobs", "scheduler")  # parameters that change no result
LINK = re.compile(r"\[([^\]]*)\]\((\w+\.ipynb)\)")


def tidy_copies(folder: Path) -> None:
    """Tidy those of `SHOWN` that are in the folder, and have git ignore the others."""
    write_atomically(folder / ".gitignore", "*\n" + "".join(f"!{name}\n" for name in sorted(SHOWN.values())))
    for path in filter(Path.exists, (folder / name for name in SHOWN.values())):
        write_atomically(path, nbformat.writes(_tidied(nbformat.read(path, as_version=4))) + "\n")


def _tidied(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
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
            cell.source = LINK.sub(lambda to: f"[{to[1]}]({SHOWN[to[2]]})" if to[2] in SHOWN else to[1], cell.source)
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), start=1):
        for counted in (cell, *(output for output in cell.outputs if "execution_count" in output)):
            counted.execution_count = number
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    return notebook


def _values(source: str) -> dict[str, object]:
    assignments = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return {ast.unparse(node.targets[0]): ast.literal_eval(node.value) for node in assignments}
