"""Worker processes that never outlive the process that started them."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

import psutil
from joblib.externals.loky import ProcessPoolExecutor

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def local_workers(jobs: int, environment: dict[str, str] | None = None) -> Iterator[Executor]:
    """An executor on `jobs` processes. However it is left, they end at once, and so does all that they started."""
    environment = ONE_THREAD | (environment or {})
    executor = ProcessPoolExecutor(jobs, initializer=_follow, initargs=(os.getpid(),), env=environment)
    try:
        with _holding_interrupts():
            executor.submit(int)  # starts every worker
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A process started in here is deaf to Ctrl-C from its first moment, which leaves the parent to act on it."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    threading.Thread(target=_end_after, args=(parent,), daemon=True).start()


def _end_after(parent: int) -> None:
    """Wait for the parent to die, which a kill lets it do without warning, then end this process and its own."""
    while psutil.pid_exists(parent) and (os.name != "posix" or os.getppid() == parent):
        time.sleep(0.2)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            child.kill()
    os._exit(1)
