"""What the `windfarm` command tells its user while it works, and how it treats a late Ctrl-C.

Messages, warnings and progress all go to stderr, so that stdout holds only a command's result and can be piped.
"""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

LOG_STEPS = 10  # a log gets one line of progress for each of this many equal parts of the search's budget


class SearchProgress(Protocol):
    """The part of a search's `Progress` that a log shows.

    It is restated here because this module is in a layer of the package below the searches, and may not import one.
    """

    @property
    def fraction(self) -> float:
        """The share of the budget that has been spent."""

    @property
    def objective(self) -> float | None:
        """The objective of the best feasible layout so far, or None if there is none yet."""


def print_message(message: object) -> None:
    """Print a message on stderr at once, after the name of the program."""
    print(f"windfarm: {message}", file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each Python warning inside the block as one line, without the source code that raised it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print_message(f"warning: {message}")
        yield


def progress_argument(format_objective: Callable[[float], str]) -> bool | Callable[[SearchProgress], None]:
    """Return what to pass to a search as its `progress` argument, which depends on whether stderr is a terminal.

    On a terminal it is True, for which the search draws a progress bar. A bar reads badly in a log file, so elsewhere
    it is a callback that prints a few lines, in which `format_objective` words the best objective so far.
    """
    if sys.stderr.isatty():
        return True
    last_stage: tuple[int, bool] | None = None

    def log(progress: SearchProgress) -> None:
        """Print a line if the search has entered another part of its budget, or found its first feasible layout."""
        nonlocal last_stage
        stage = (int(progress.fraction * LOG_STEPS), progress.objective is not None)
        if stage == last_stage:
            return
        last_stage = stage
        best = "nothing feasible yet" if progress.objective is None else f"best {format_objective(progress.objective)}"
        print_message(f"{progress.fraction:4.0%}, {best}")

    return log


@contextmanager
def ignoring_one_interrupt() -> Iterator[None]:
    """Ignore the first Ctrl-C inside the block, and let a second one interrupt as usual.

    A user who stops a search often presses Ctrl-C twice. The extra press arrives while the results are being written,
    and must not throw them away.
    """
    usual_handler = signal.getsignal(signal.SIGINT)
    on_main_thread = threading.current_thread() is threading.main_thread()
    if usual_handler is not signal.default_int_handler or not on_main_thread:
        # A handler of the calling program is left alone, and only the main thread may set one.
        yield
        return

    def warn_and_restore_handler(*_: object) -> None:
        """Answer the first Ctrl-C with a message, and leave the next one to the usual handler."""
        signal.signal(signal.SIGINT, usual_handler)
        print_message("writing the results; press Ctrl-C again to abandon them")

    signal.signal(signal.SIGINT, warn_and_restore_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)
