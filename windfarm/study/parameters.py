"""`check_parameters`, with which every notebook refuses a misspelt parameter.

A notebook declares its parameters by assigning their defaults in its first code cell. papermill, the tool that
executes notebooks, overrides them by *injecting* a cell of assignments after that one. If a name there is not declared,
papermill only warns, and the notebook would run to its end with the default that the user meant to change.
"""

import ast

from IPython.core.getipython import get_ipython

from windfarm.errors import unknown
from windfarm.study.running.notebook_messages import hide_tracebacks_of_input_errors
from windfarm.study.running.progress import report_waits_to_command


def check_parameters() -> None:
    """Raise InputError if papermill set a name that the notebook does not declare.

    Every notebook calls this first, after its parameters, so it also prepares the Jupyter kernel. From then on an
    InputError shows as a plain message without a traceback, and `windfarm study` hears of any long wait.
    """
    hide_tracebacks_of_input_errors()
    report_waits_to_command()
    shell = get_ipython()
    if not shell:
        return
    earlier_cells = shell.user_ns["In"][:-1]  # IPython's history, without the cell that is running
    declared: list[str] = []
    for cell in earlier_cells:
        new_names = [name for name in _assigned_names(cell) if name not in declared]
        # The first cell that assigns anything holds the defaults, even if it begins as an injected cell does.
        if declared and new_names and cell.startswith(_injected_cell_heading()):
            raise unknown("parameter", new_names[0], declared)
        declared += new_names


def _injected_cell_heading() -> str:
    """Return the comment with which papermill begins the cell that it injects.

    The wording is no part of papermill's interface, so this has papermill inject a parameter into a blank notebook,
    and takes the text that comes before the parameter's name.
    """
    from nbformat.v4 import new_code_cell, new_notebook
    from papermill.parameterize import parameterize_notebook

    blank = new_notebook(cells=[new_code_cell(metadata={"tags": ["parameters"]})], metadata={"papermill": {}})
    injected = parameterize_notebook(blank, {"probe": 0}, kernel_name="python3", language="python").cells[-1]
    return injected.source[: injected.source.index("probe")]


def _assigned_names(cell: str) -> list[str]:
    """Return the names of the variables that a cell's source assigns to."""
    try:
        tree = ast.parse(cell)
    except SyntaxError:  # an interactive history holds typing mistakes too
        return []
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
