"""What a command says on stderr while it works, and what it makes of Ctrl-C."""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

STEPS = 10  # lines of progress in a log


def say(message: object) -> None:
    print(f"windfarm: {message}", file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as one line, without the source that raised it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Explain the wait, if the compiled search turns out not to be cached."""
    from numba.core import event

    class Announcer(event.Listener):
        silent = True

        def on_start(self, _: object) -> None:
            if self.silent:
                self.silent = False
                say("compiling the search; this is done once, and is outside the budget")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def progress(describe: Callable[[float], str]) -> bool | Callable[[Any], None]:
    """A search's `progress` argument: a bar on a terminal, and elsewhere a few lines that read well in a log."""
    if sys.stderr.isatty():
        return True
    reached = (-1, False)

    def log(now: Any) -> None:
        nonlocal reached
        if (stage := (int(now.fraction * STEPS), now.objective is not None)) != reached:
            reached = stage
            best = "nothing feasible yet" if now.objective is None else f"best {describe(now.objective)}"
            say(f"{now.fraction:4.0%}, {best}")

    return log


@contextmanager
def finishing() -> Iterator[None]:
    """Let one Ctrl-C pass: a second press that was meant for the search must not throw its result away."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return

    def warn(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        say("writing the results; press Ctrl-C again to abandon them")

    signal.signal(signal.SIGINT, warn)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
