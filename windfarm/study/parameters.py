"""Refusing a misspelt notebook parameter, which papermill only warns about."""

import ast
from contextlib import suppress

from IPython.core.getipython import get_ipython

from windfarm.errors import unknown

INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds


def check_parameters() -> None:
    """Raise InputError if papermill set a name that the notebook does not declare. Call it after the parameters."""
    shell = get_ipython()
    declared: list[str] = []
    for cell in shell.user_ns["In"] if shell else ():
        names = _assigned(cell)
        if declared and cell.startswith(INJECTED):
            for name in names:
                if name not in declared:
                    raise unknown("parameter", name, declared)
        declared += names


def _assigned(cell: str) -> list[str]:
    with suppress(SyntaxError):  # an interactive history holds typing mistakes too
        names = (node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name))
        return [name.id for name in names if isinstance(name.ctx, ast.Store)]
    return []
