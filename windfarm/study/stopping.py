"""How a notebook stops when it cannot go on: with a message for its reader, and no traceback."""

from types import TracebackType
from typing import Any, NoReturn

from IPython.core.getipython import get_ipython
from IPython.display import Markdown, display

from windfarm.errors import InputError


class _QuietStop(Exception):
    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        return ["The notebook stops here. The message above says how to go on."]


# papermill counts a notebook as a success if it ends with an error of this name. The real SystemExit would do the
# same, but IPython then adds a warning on how to leave the shell.
_QuietStop.__name__ = "SystemExit"


def stop_notebook(instruction: str) -> NoReturn:
    """Show the reader what to do, and skip the rest of the notebook.

    JupyterLab's Run All ends at this cell. So does papermill, which reports no failure.

    Parameters
    ----------
    instruction
        The text to show, in Markdown.
    """
    display(Markdown(instruction))
    raise _QuietStop


def hide_tracebacks_of_input_errors() -> None:
    """From now on, let this kernel show only the message of an InputError. `%tb` still gives the traceback."""

    def show_message(shell: Any, kind: type, error: InputError, traceback: TracebackType, **_: object) -> None:
        shell.showtraceback((kind, error, traceback), exception_only=True)

    if shell := get_ipython():
        shell.set_custom_exc((InputError,), show_message)
