"""What a notebook shows its reader when it cannot go on, or has to wait.

A notebook that lacks something stops with an instruction, bad input shows as a plain message with no traceback, and
the time that numba spends on compiling the search has a progress bar. Notebooks call `stop_notebook` themselves.
`check_parameters`, which every notebook calls first, switches on the other two.
"""

import threading
from functools import cache
from types import TracebackType
from typing import NoReturn

from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import Markdown, display
from numba.core import event
from tqdm.auto import tqdm

from windfarm.errors import InputError

COMPILATION_BAR_FORMAT = (
    "Compiling the search, which takes up to a minute and is kept for next time: {n} functions so far [{elapsed}]"
)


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


@cache  # so that a Jupyter kernel which runs several notebooks gets only one bar
def show_progress_of_compilation() -> None:
    """Make IPython show a progress bar in any later cell in which numba has to compile."""
    if shell := get_ipython():
        bar = _CompilationBar()
        event.register("numba:compile", bar)
        shell.events.register("post_run_cell", bar.close)


class _CompilationBar(event.Listener):
    """A bar that counts the functions that numba compiles. It appears after two seconds, and goes with the cell."""

    def __init__(self) -> None:
        self._bar: tqdm | None = None

    def on_start(self, _: event.Event) -> None:
        """Open the bar, unless it is open already, when numba starts to compile a function for a cell."""
        # The widget in `windfarm.explorer` searches in another thread, and shows its own message while that compiles.
        in_a_cell = threading.current_thread() is threading.main_thread()
        if self._bar is None and in_a_cell:
            self._bar = tqdm(bar_format=COMPILATION_BAR_FORMAT, delay=2, leave=False)

    def on_end(self, _: event.Event) -> None:
        """Count the function that numba has just compiled."""
        if self._bar is not None:
            self._bar.update()

    def close(self, *_: object) -> None:
        """Remove the bar, if there is one. IPython calls this at the end of every cell."""
        if self._bar is not None:
            self._bar.close()
        self._bar = None
