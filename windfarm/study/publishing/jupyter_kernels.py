"""Executing notebooks through papermill, for `windfarm study`, the tutorials and the tests.

papermill is a library that executes a notebook with other values for the variables in its cell tagged "parameters".

A Jupyter *kernel* is the Python process in which a notebook's cells run. The kernels here differ from papermill's own
in three ways. They use this very interpreter, so no kernel needs to be registered. Each executes several notebooks in
turn, so that imports are paid for only once. And each ends, with every process that it started, as soon as this
process does, even if this process is killed.
"""

import logging
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from windfarm.errors import unknown
from windfarm.files import write_atomically
from windfarm.study.running.processes import kill_with_descendants

ANSI_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")

# The program of a kernel's process: watch the parent process, and then become an ordinary IPython kernel.
KERNEL_PROGRAM = (
    "from windfarm.study.running.processes import exit_with_parent; exit_with_parent({parent_pid}); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
# What a kernel executes after each notebook, to forget its variables. The objects that remain are mostly modules and
# compiled code. Once they are frozen, the garbage collector stops scanning them.
KERNEL_RESET_CODE = "get_ipython().reset(); __import__('gc').freeze()"
KERNEL_START_SECONDS = 300
KERNEL_RESET_SECONDS = 60
MAX_SOCKET_FOLDER_BYTES = 80  # the whole path of a Unix socket may have only about 100


class NotebookError(RuntimeError):
    """A notebook failed. The message names the notebook and gives its error, and any traceback is a note."""


class _KernelManager(AsyncKernelManager):
    """Jupyter's manager of one kernel, changed to start `sys.executable` and to let any thread kill the kernel.

    The kernel runs in `cwd`, with `environment` added to this process's variables. Its connection file and its sockets
    go in the folder `scratch`.
    """

    def __init__(self, scratch: Path, cwd: Path | None, environment: Mapping[str, str]) -> None:
        # With no folders to search, the kernels that the user has registered are ignored.
        super().__init__(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._process_options = {
            "cwd": None if cwd is None else str(cwd),
            "env": {**os.environ, **environment},
        }
        self._start_or_kill_lock = threading.Lock()  # so that a kill cannot miss a kernel that is just starting
        self._killed = False
        self._pid: int | None = None
        self.latest_client: AsyncKernelClient | None = None
        self.connection_file = str(scratch / "kernel.json")
        if os.name == "posix" and len(bytes(scratch)) < MAX_SOCKET_FOLDER_BYTES:
            # Over TCP, kernels that start together would race for the same free ports. Unix sockets need no ports.
            self.transport = "ipc"
            self.ip = str(scratch / "kernel")

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        """Return the command line that starts the kernel in this interpreter. Jupyter calls this."""
        program = KERNEL_PROGRAM.format(parent_pid=os.getpid())
        # With -P, a file in the working folder cannot stand in for a module while the kernel starts.
        command = [sys.executable, "-P", "-c", program, "-f", self.connection_file]
        return command + (extra_arguments or [])

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        """Start the kernel's process with its console output discarded. After `kill`, raise DeadKernelError instead."""
        with self._start_or_kill_lock:
            if self._killed:
                raise DeadKernelError
            options |= self._process_options
            await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self._pid = self.provisioner.pid  # type: ignore[union-attr]

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        """Return a new client of the kernel, and keep it as `latest_client`.

        papermill asks for a client for each notebook, and leaves it open because the kernel is not its own. The kept
        client is used to reset the kernel after that notebook, and is then closed.
        """
        self.latest_client = super().client(**options)
        return self.latest_client

    def kill(self) -> None:
        """Kill the kernel and every process that it started, and refuse any later start."""
        with self._start_or_kill_lock:
            if self._pid is not None and not self._killed:
                kill_with_descendants(self._pid)
            self._killed = True


class JupyterKernel:
    """A kernel that executes notebooks one after another, each with no variables left from the last.

    Use it in a `with` statement. Its process starts with the first notebook, in the folder `cwd`, and with the
    variables of `environment` added to those of this process.
    """

    def __init__(self, cwd: Path | None = None, environment: Mapping[str, str] | None = None) -> None:
        self._scratch = TemporaryDirectory(prefix="windfarm-", ignore_cleanup_errors=True)
        self._manager = _KernelManager(Path(self._scratch.name), cwd, environment or {})

    def __enter__(self) -> "JupyterKernel":
        return self

    def __exit__(self, *_: object) -> None:
        """Kill the kernel, and release what Jupyter holds for it."""
        self.kill()
        run_sync(self._manager.is_alive)()  # asking collects the exit status, so that no zombie process is left
        run_sync(self._manager.cleanup_resources)()

    def kill(self) -> None:
        """End the kernel and every process that it started, and delete its scratch folder. Any thread may call this."""
        self._manager.kill()
        self._scratch.cleanup()

    def run(
        self, notebook: Path, parameters: Mapping[str, Any] | None = None, output: Path | None = None
    ) -> nbformat.NotebookNode:
        """Execute a notebook with `parameters`, and return it with its outputs. It is also saved if `output` is given.

        A parameter that the notebook does not declare raises InputError. A cell that fails, or the death of the
        kernel, raises NotebookError.
        """
        parameters = dict(parameters or {})
        declared = declared_parameters(notebook)
        for name in parameters:
            if name not in declared:
                raise unknown("parameter", name, declared)
        try:
            executed = self._execute_and_reset(notebook, parameters)
        except papermill.PapermillExecutionError as cause:
            error = NotebookError(f"{notebook.name} failed: {cause.ename}: {cause.evalue}")
            error.add_note(ANSI_COLOUR_CODE.sub("", "\n".join(cause.traceback)))
            raise error from None
        except RuntimeError:  # which is how Jupyter reports a dead kernel, among other things
            if run_sync(self._manager.is_alive)():
                raise
            raise NotebookError(f"{notebook.name} failed: its kernel died, perhaps for lack of memory") from None
        del executed.metadata["papermill"]  # it holds the notebook's path on the user's machine
        if output is not None:
            write_atomically(output, nbformat.writes(executed))
        return executed

    def _execute_and_reset(self, notebook: Path, parameters: dict[str, Any]) -> nbformat.NotebookNode:
        """Have papermill execute a notebook in this kernel, and then clear the kernel for the next notebook."""
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # whatever goes wrong is raised as well as logged
        try:
            return papermill.execute_notebook(
                _papermill_path(notebook),
                output_path=None,
                parameters=parameters,
                km=self._manager,
                kernel_name="python3",
                progress_bar=False,
                start_timeout=KERNEL_START_SECONDS,
            )
        finally:
            if client := self._manager.latest_client:
                # After any other error than that of a cell, such as Ctrl-C, the kernel may be busy or dead.
                error = sys.exception()
                if error is None or isinstance(error, papermill.PapermillExecutionError):
                    with suppress(TimeoutError):  # a dead kernel is reported by the next notebook
                        execute = run_sync(client.execute_interactive)
                        execute(KERNEL_RESET_CODE, silent=True, timeout=KERNEL_RESET_SECONDS)
                client.stop_channels()


class NotebookRequest(NamedTuple):
    """A notebook for the pool to execute: the arguments of `JupyterKernel.run`, and a future for how that went."""

    notebook: Path
    parameters: Mapping[str, Any]
    output: Path
    outcome: Future[None]


RequestQueue = SimpleQueue[NotebookRequest | None]  # None tells the thread that takes it to stop


@contextmanager
def kernel_pool(size: int, cwd: Path, environment: Mapping[str, str]) -> Iterator[RequestQueue]:
    """Yield a queue from which `size` kernels, each served by a thread of its own, take notebooks to execute.

    However the context is left, the kernels are killed at once, even in the middle of a notebook.
    """
    requests: RequestQueue = SimpleQueue()
    kernels = [JupyterKernel(cwd, environment) for _ in range(size)]
    threads = [threading.Thread(target=_serve_requests, args=(kernel, requests), daemon=True) for kernel in kernels]
    try:
        for thread in threads:
            thread.start()
        yield requests
    finally:
        for kernel in kernels:
            kernel.kill()
            requests.put(None)
    # This is reached only without an error, when the threads are idle. After an error they are not waited for, because
    # a busy thread takes a second to see that its kernel is gone.
    for thread in threads:
        thread.join()


def _serve_requests(kernel: JupyterKernel, requests: RequestQueue) -> None:
    """Execute the queue's notebooks on one kernel, until the queue gives None or a notebook fails.

    A failure is passed to the request's future, where the thread that made the request finds it. That thread must then
    stop waiting for its other requests, as the study does, since there may be no kernel left to serve them.
    """
    with kernel:
        while request := requests.get():
            try:
                kernel.run(request.notebook, request.parameters, request.output)
                request.outcome.set_result(None)
            except BaseException as error:
                request.outcome.set_exception(error)
                return


def run_notebook(
    notebook: Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    output: Path | None = None,
    cwd: Path | None = None,
) -> nbformat.NotebookNode:
    """Execute one notebook in a new kernel in the folder `cwd`, and return the notebook with its outputs."""
    with JupyterKernel(cwd) as kernel:
        return kernel.run(notebook, parameters, output)


def declared_parameters(notebook: Path) -> list[str]:
    """Return the names that a notebook assigns in its cell tagged "parameters", which are all that it accepts."""
    return list(papermill.inspect_notebook(_papermill_path(notebook)))


def _papermill_path(notebook: Path) -> str:
    """Return a path with its braces doubled, because papermill would take any {name} in it for a field to fill in."""
    return str(notebook).replace("{", "{{").replace("}", "}}")
