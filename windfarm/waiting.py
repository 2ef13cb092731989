"""Telling the user what they are waiting for, when a step that has no progress bar of its own takes long.

A step that ends within two seconds shows nothing. After that, a terminal or a notebook shows one line, which is kept up
to date and goes away at the end. Anywhere else, a line is logged every five seconds to the logger "windfarm". Those
lines are warnings, so that they reach stderr in a program that has not set up `logging`.
"""

import logging
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

DELAY_SECONDS = 2.0  # before a wait is announced
REDRAW_SECONDS = 0.25
LOG_SECONDS = 5.0  # between the lines of a log

Task = str | Callable[[], str]  # such as "reading the farm", or a function that says how far the task has come
Show = Callable[[str], object]

_tasks: ContextVar[list[Task] | None] = ContextVar("tasks", default=None)  # those under way, the innermost last
_show: ContextVar[Show | None] = ContextVar("show", default=None)  # where `shown_by` has sent the announcements


@contextmanager
def announced(task: Task) -> Iterator[None]:
    """Tell the user about `task`, and how long it has taken so far, if the block lasts more than two seconds.

    In nested blocks the innermost task is shown, and the time counts from the start of the outermost.
    """
    tasks = _tasks.get()
    if tasks is not None:
        tasks.append(task)
        try:
            yield
        finally:
            tasks.pop()
        return
    tasks = [task]
    token = _tasks.set(tasks)
    finished = threading.Event()
    announcer = threading.Thread(target=_announce, args=(tasks, finished, _show.get()), daemon=True)
    announcer.start()
    try:
        yield
    finally:
        finished.set()
        _tasks.reset(token)
        announcer.join()


@contextmanager
def shown_by(show: Show | None) -> Iterator[None]:
    """Pass the text of each announcement inside the block to `show`. With None, nothing changes."""
    token = _show.set(show or _show.get())
    try:
        yield
    finally:
        _show.reset(token)


@contextmanager
def following_progress(progress: object) -> Iterator[None]:
    """Announce nothing inside the block if a search was given `progress=False`.

    A notebook is the exception. Its line leaves no trace, and without it a cell would seem to hang.
    """
    is_silent = progress is False and not _in_notebook()
    with shown_by((lambda _: None) if is_silent else None):
        yield


def _announce(tasks: list[Task], finished: threading.Event, show: Show | None) -> None:
    """Keep showing the last of `tasks`, from two seconds on and until `finished` is set. This runs in a thread."""
    started = time.monotonic()
    is_worker = multiprocessing.parent_process() is not None  # the process that started a worker reports for it
    if finished.wait(DELAY_SECONDS) or is_worker:
        return

    def repeat(show: Show, seconds: float) -> None:
        """Show the task at once, and then at this interval."""
        while True:
            task = tasks[-1]
            text = task if isinstance(task, str) else task()
            show(f"{text} [{time.monotonic() - started:.0f} s]")
            if finished.wait(seconds):
                return

    if show is not None:
        repeat(show, REDRAW_SECONDS)
    elif _in_notebook() or (sys.stderr is not None and sys.stderr.isatty()):
        from tqdm.auto import tqdm

        with tqdm(bar_format="{desc}", leave=False) as line:
            repeat(line.set_description_str, REDRAW_SECONDS)
    else:
        repeat(lambda text: logging.getLogger("windfarm").warning("windfarm: %s", text), LOG_SECONDS)


def _in_notebook() -> bool:
    """Test whether this process is a Jupyter kernel, without importing IPython into one that is not."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
