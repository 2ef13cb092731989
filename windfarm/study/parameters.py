"""Refusing a misspelt notebook parameter, which papermill only warns about."""

import ast
from contextlib import suppress

from IPython.core.getipython import get_ipython

from windfarm.errors import unknown
from windfarm.study.compiling import show_progress_of_compilation
from windfarm.study.stopping import hide_tracebacks_of_input_errors


def check_parameters() -> None:
    """Raise InputError if papermill set a name that the notebook does not declare.

    Every notebook calls this first, after its parameters, so it also prepares the kernel. From then on an InputError
    shows as a plain message without a traceback, and compiling the search has a progress bar.
    """
    hide_tracebacks_of_input_errors()
    show_progress_of_compilation()
    shell = get_ipython()
    declared: list[str] = []
    for cell in shell.user_ns["In"][:-1] if shell else ():
        new = [name for name in _assigned(cell) if name not in declared]
        if declared and new and cell.startswith(_injected_heading()):
            raise unknown("parameter", new[0], declared)
        declared += new


def _injected_heading() -> str:
    """How papermill begins the cell that it adds. It is asked, since the wording is no part of its interface."""
    from nbformat.v4 import new_code_cell, new_notebook
    from papermill.parameterize import parameterize_notebook

    blank = new_notebook(cells=[new_code_cell(metadata={"tags": ["parameters"]})], metadata={"papermill": {}})
    cell = parameterize_notebook(blank, {"probe": 0}, kernel_name="python3", language="python").cells[-1]
    return cell.source[: cell.source.index("probe")]


def _assigned(cell: str) -> list[str]:
    with suppress(SyntaxError):  # an interactive history holds typing mistakes too
        names = (node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name))
        return [name.id for name in names if isinstance(name.ctx, ast.Store)]
    return []
