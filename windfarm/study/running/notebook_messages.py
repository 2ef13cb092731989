"""What a notebook shows its reader when it cannot go on.

A notebook that lacks something stops with an instruction, for which it calls `stop_notebook`. Bad input shows as a
plain message with no traceback. `check_parameters`, which every notebook calls first, switches that on.
"""

from types import TracebackType
from typing import NoReturn

from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import Markdown, display

from windfarm.errors import InputError


class _QuietStop(Exception):
    """The exception that ends a notebook without a traceback."""

    def _render_traceback_(self) -> list[str]:
        """Return the lines that IPython shows in place of a traceback."""
        return ["The notebook stops here. The message above says how to go on."]


# papermill, which runs notebooks from a script, counts one as a success if it ends with an error of this name. The real
# SystemExit would do the same, but IPython then adds a warning on how to leave the shell.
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
    """Make IPython show only the message of any later InputError. `%tb` still gives the traceback."""
    if shell := get_ipython():
        shell.set_custom_exc((InputError,), _show_message_only)


def _show_message_only(
    shell: InteractiveShell, error_type: type, error: InputError, traceback: TracebackType, **_: object
) -> None:
    """Show an error without its traceback. IPython calls this handler when a cell raises an InputError."""
    shell.showtraceback((error_type, error, traceback), exception_only=True)
