"""A progress bar for the time that a notebook spends on compiling the search."""

import threading
from functools import cache
from typing import Any

from IPython.core.getipython import get_ipython
from numba.core import event
from tqdm.auto import tqdm

TEXT = "Compiling the search, which takes up to a minute and is kept for next time: {n} functions so far [{elapsed}]"


class _CompilationBar(event.Listener):
    """Counts the functions that numba compiles. It appears after two seconds, and goes when the cell ends."""

    def __init__(self) -> None:
        self._bar: Any = None

    def on_start(self, _: event.Event) -> None:
        in_a_cell = threading.current_thread() is threading.main_thread()  # the explorer's thread has its own message
        if self._bar is None and in_a_cell:
            self._bar = tqdm(bar_format=TEXT, delay=2, leave=False)

    def on_end(self, _: event.Event) -> None:
        if self._bar is not None:
            self._bar.update()

    def close(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None


@cache  # once for each kernel
def show_progress_of_compilation() -> None:
    """From now on, let this kernel show a progress bar in any cell that has to compile."""
    if shell := get_ipython():
        bar = _CompilationBar()
        event.register("numba:compile", bar)
        shell.events.register("post_run_cell", bar.close)
