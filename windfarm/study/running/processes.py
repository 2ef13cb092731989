"""Child processes that never outlive their parent, whether it ends normally, by Ctrl-C or by a kill.

The study starts two sorts of children: workers, which compute runs or draw figures, and Jupyter kernels. A parent
that ends in an orderly way kills its children. A parent that is killed cannot, so each child also watches its parent.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

import psutil
from joblib.externals.loky import ProcessPoolExecutor

# The environment variables that keep a child's numerical libraries to one thread, since each child gets one core.
SINGLE_THREAD_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
KILL_WAIT_SECONDS = 1.0  # the longest wait for killed processes to go
PARENT_POLL_SECONDS = 0.2


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor]:
    """Yield an executor with `jobs` worker processes.

    However the context is left, the workers end at once, and so does every process that they started.
    """
    executor = ProcessPoolExecutor(
        jobs, initializer=exit_with_parent, initargs=(os.getpid(),), env=SINGLE_THREAD_ENVIRONMENT
    )
    try:
        with _ctrl_c_blocked():
            executor.submit(int)  # a first task, however trivial, starts every worker
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Hold back Ctrl-C (SIGINT) within the context, on POSIX systems.

    A process that is started in the context inherits the block. It therefore ignores Ctrl-C from its first moment,
    which leaves its parent alone to act on the signal.
    """
    if os.name != "posix":
        yield
        return
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def exit_with_parent(parent_pid: int) -> None:
    """Start a thread that ends this process and its descendants as soon as the parent process is gone.

    Each child calls this as it starts. `parent_pid` must be its direct parent, or on POSIX the child ends at once.
    """
    threading.Thread(target=_wait_for_parent_then_exit, args=(parent_pid,), daemon=True).start()


def kill_with_descendants(pid: int) -> None:
    """Kill a process and its descendants, and wait for them to go. A process that is already gone is no error.

    The study ends a Jupyter kernel in this way, so that no process that a notebook started is left running.
    """
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        process.suspend()  # so that it starts no further child while its children are listed
        _kill_and_wait([process, *process.children(recursive=True)])


def _wait_for_parent_then_exit(parent_pid: int) -> None:
    """Sleep until the parent process is gone, then kill this process's descendants and exit with no clean-up."""
    while _parent_is_alive(parent_pid):
        time.sleep(PARENT_POLL_SECONDS)
    _kill_and_wait(psutil.Process().children(recursive=True))
    # This function runs in a thread, where `sys.exit` would end only that thread.
    os._exit(1)


def _parent_is_alive(parent_pid: int) -> bool:
    """Return whether the process that started this one is still running.

    On POSIX a dead parent's id can linger, but its children get a new parent at once, so that is tested too.
    """
    if not psutil.pid_exists(parent_pid):
        return False
    return os.name != "posix" or os.getppid() == parent_pid


def _kill_and_wait(processes: list[psutil.Process]) -> None:
    """Kill the processes, again and again, until none is left or `KILL_WAIT_SECONDS` have passed."""
    deadline = time.monotonic() + KILL_WAIT_SECONDS
    while True:
        processes = [process for process in processes if _needs_killing(process)]
        if not processes or time.monotonic() >= deadline:
            return
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def _needs_killing(process: psutil.Process) -> bool:
    """Return whether a process is still alive, and is not a resource tracker.

    A resource tracker is a helper of `multiprocessing`. It is spared so that it can remove the semaphores of the
    killed processes, after which it ends by itself.
    """
    try:
        return process.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in " ".join(process.cmdline())
    except psutil.Error:
        return False
