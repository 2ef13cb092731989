"""Running notebooks through papermill, with this interpreter as their kernel."""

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
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from windfarm.errors import unknown
from windfarm.files import write_atomically
from windfarm.study.running.processes import end_with_children

COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
LAUNCH = (
    "from windfarm.study.running.processes import follow; follow({parent}); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
# What outlives a notebook is mostly modules and compiled code. Once frozen, the garbage collector stops scanning it.
RESET = "get_ipython().reset(); __import__('gc').freeze()"
START_SECONDS = 300


class NotebookError(RuntimeError):
    """A notebook failed. The message names it and gives its error; the traceback is attached as a note."""


class _OwnInterpreter(AsyncKernelManager):
    """Starts `sys.executable`, whichever kernels the user has registered. Any thread may call `kill`."""

    def __init__(self, scratch: Path, cwd: Path | None, environment: Mapping[str, str]) -> None:
        super().__init__(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._options = {"cwd": cwd and str(cwd), "env": {**os.environ, **environment}}
        self._starting, self._killed = threading.Lock(), False
        self._pid: int | None = None
        self.latest_client: Any = None
        self.connection_file = str(scratch / "kernel.json")
        if os.name == "posix" and len(bytes(scratch)) < 80:  # a socket's path holds about 100 bytes
            self.transport, self.ip = "ipc", str(scratch / "kernel")  # no race for free ports

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        launch = LAUNCH.format(parent=os.getpid())
        return [sys.executable, "-P", "-c", launch, "-f", self.connection_file, *(extra_arguments or ())]

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        with self._starting:
            if self._killed:
                raise DeadKernelError
            await super().start_kernel(**options | self._options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self._pid = self.provisioner.pid  # type: ignore[union-attr]

    def client(self, **options: Any) -> Any:
        self.latest_client = super().client(**options)
        return self.latest_client

    def kill(self) -> None:
        with self._starting:
            if self._pid is not None and not self._killed:
                end_with_children(self._pid)
            self._killed = True


class Kernel:
    """Runs notebooks one after another in `cwd`. Each has a fresh namespace, but imports are paid for only once."""

    def __init__(self, cwd: Path | None = None, environment: Mapping[str, str] | None = None) -> None:
        self._scratch = TemporaryDirectory(prefix="windfarm-", ignore_cleanup_errors=True)
        self._manager = _OwnInterpreter(Path(self._scratch.name), cwd, environment or {})

    def __enter__(self) -> "Kernel":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        run_sync(self._manager.is_alive)()  # reaps it
        run_sync(self._manager.cleanup_resources)()

    def kill(self) -> None:
        """End the kernel and all that it started. Any thread may call this."""
        self._manager.kill()
        self._scratch.cleanup()

    def run(
        self, notebook: Path, parameters: Mapping[str, Any] | None = None, output: Path | None = None
    ) -> nbformat.NotebookNode:
        """The notebook with its outputs, which are also saved as `output` if that is given."""
        parameters, declared = dict(parameters or {}), declared_parameters(notebook)
        for name in parameters:
            if name not in declared:
                raise unknown("parameter", name, declared)
        try:
            executed = self._execute(notebook, parameters)
        except papermill.PapermillExecutionError as cause:
            error = NotebookError(f"{notebook.name} failed: {cause.ename}: {cause.evalue}")
            error.add_note(COLOUR_CODE.sub("", "\n".join(cause.traceback)))
            raise error from None
        except RuntimeError:
            if run_sync(self._manager.is_alive)():
                raise
            raise NotebookError(f"{notebook.name} failed: its kernel died, perhaps for lack of memory") from None
        del executed.metadata["papermill"]  # it holds the notebook's path
        if output is not None:
            write_atomically(output, nbformat.writes(executed))
        return executed

    def _execute(self, notebook: Path, parameters: dict[str, Any]) -> nbformat.NotebookNode:
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # whatever goes wrong is raised
        options = {"kernel_name": "python3", "progress_bar": False, "start_timeout": START_SECONDS}
        try:
            return papermill.execute_notebook(_literal(notebook), None, parameters, km=self._manager, **options)
        finally:
            if client := self._manager.latest_client:
                if isinstance(sys.exception(), papermill.PapermillExecutionError | None):
                    with suppress(TimeoutError):  # a dead kernel is reported by the next notebook
                        run_sync(client.execute_interactive)(RESET, silent=True, timeout=60)
                client.stop_channels()


class Order(NamedTuple):
    """The arguments of `Kernel.run`, and the future that tells how it went."""

    notebook: Path
    parameters: Mapping[str, Any]
    output: Path
    outcome: Future[None]


@contextmanager
def kernel_pool(size: int, cwd: Path, environment: Mapping[str, str]) -> Iterator[SimpleQueue[Order | None]]:
    """A queue that `size` kernels take orders from. However it is left, they end at once."""
    orders: SimpleQueue[Order | None] = SimpleQueue()
    kernels = [Kernel(cwd, environment) for _ in range(size)]
    threads = [threading.Thread(target=_serve, args=(kernel, orders), daemon=True) for kernel in kernels]
    try:
        for thread in threads:
            thread.start()
        yield orders
    finally:
        for kernel in kernels:
            kernel.kill()
            orders.put(None)
    for thread in threads:  # only when they are idle: a busy one takes a second to see that its kernel is gone
        thread.join()


def _serve(kernel: Kernel, orders: SimpleQueue[Order | None]) -> None:
    with kernel:
        while order := orders.get():
            try:
                kernel.run(order.notebook, order.parameters, order.output)
                order.outcome.set_result(None)
            except BaseException as error:
                order.outcome.set_exception(error)
                return


def run_notebook(
    notebook: Path, parameters: Mapping[str, Any] | None = None, *, output: Path | None = None, cwd: Path | None = None
) -> nbformat.NotebookNode:
    """Run one notebook in a kernel of its own."""
    with Kernel(cwd) as kernel:
        return kernel.run(notebook, parameters, output)


def declared_parameters(notebook: Path) -> list[str]:
    """The names in a notebook's parameters cell."""
    return list(papermill.inspect_notebook(_literal(notebook)))


def _literal(notebook: Path) -> str:
    """papermill fills in any {field} of a path."""
    return str(notebook).replace("{", "{{").replace("}", "}}")
