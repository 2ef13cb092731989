"""Telling the user what they are waiting for, when a step that has no progress bar of its own takes long.

A step that ends within two seconds shows nothing. After that, a terminal or a notebook shows one line, which is kept up
to date and goes away at the end. Anywhere else, a line is logged every five seconds to the logger "windfarm". Those
lines are warnings, so that they reach stderr in a program that has not set up `logging`. A worker of a process pool
announces nothing.
"""

import logging
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 2.0  # before a wait is announced
REDRAW_SECONDS = 0.25
LOG_SECONDS = 5.0  # between the lines of a log

Task = str | Callable[[], str]  # such as "reading the farm", or a function that says how far the task has come
Show = Callable[[str], object]


class _ThisThread(threading.local):
    """What each thread is waiting for, and where it wants that shown."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []  # those under way, the innermost last
        self.show: Show | None = None


_this_thread = _ThisThread()


@contextmanager
def announced(task: Task, progress: object = None) -> Iterator[None]:
    """Tell the user about `task`, and how long it has taken so far, if the block lasts more than two seconds.

    In nested blocks the innermost task is shown, and the time counts from the start of the outermost. `progress` is the
    argument of that name which a search was given. If it is False, only a notebook announces anything: there the line
    leaves no trace, and without it a cell would seem to hang.
    """
    tasks = _this_thread.tasks
    is_worker = multiprocessing.parent_process() is not None  # the lines of many workers would be noise
    is_wanted = not is_worker and (progress is not False or _in_notebook())
    finished = threading.Event()
    announcer = None
    if is_wanted and not tasks:
        announcer = threading.Thread(target=_announce, args=(tasks, finished, _this_thread.show), daemon=True)
    tasks.append(task)
    try:
        if announcer is not None:
            announcer.start()
        yield
    finally:
        try:
            finished.set()
            if announcer is not None and announcer.is_alive():
                announcer.join()  # so that its line has gone before anything else is printed
        finally:
            tasks.pop()


def send_announcements_to(show: Show) -> None:
    """From now on, pass the text of this thread's announcements to `show`, a few times a second while one lasts."""
    _this_thread.show = show


def _announce(tasks: list[Task], finished: threading.Event, show: Show | None) -> None:
    """Keep showing the last of `tasks`, from two seconds on and until `finished` is set. This runs in a thread."""
    started = time.monotonic()
    if finished.wait(DELAY_SECONDS):
        return

    def repeat(show: Show, seconds: float) -> None:
        """Show the task at once, and then at this interval."""
        while True:
            task = tasks[-1]
            text = task if isinstance(task, str) else task()
            show(f"[{time.monotonic() - started:.0f} s] {text}")  # the time first, since a terminal cuts a long line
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
