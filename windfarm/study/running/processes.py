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
GRACE_SECONDS = 1.0  # the longest wait for killed processes to go


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor]:
    """An executor on `jobs` processes. However it is left, they end at once, and so does all that they started."""
    executor = ProcessPoolExecutor(jobs, initializer=follow, initargs=(os.getpid(),), env=ONE_THREAD)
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


def follow(parent: int) -> None:
    """End this process, and those that it starts, when `parent` dies, which a kill lets it do without warning."""
    threading.Thread(target=_end_after, args=(parent,), daemon=True).start()


def end_with_children(pid: int) -> None:
    """Kill a process and its descendants, and wait for them."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        process.suspend()  # so that it starts no more
        _end([process, *process.children(recursive=True)])


def _end_after(parent: int) -> None:
    while psutil.pid_exists(parent) and (os.name != "posix" or os.getppid() == parent):
        time.sleep(0.2)
    _end(psutil.Process().children(recursive=True))
    os._exit(1)


def _end(processes: list[psutil.Process]) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    while (processes := list(filter(_at_work, processes))) and time.monotonic() < deadline:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def _at_work(process: psutil.Process) -> bool:
    """Resource trackers do not count: they are left to remove the semaphores of the others, and then end."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in " ".join(process.cmdline())
    except psutil.Error:
        return False
