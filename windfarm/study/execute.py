"""Running one notebook through papermill, with this interpreter as its kernel."""

import logging
import os
import re
import subprocess
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from windfarm.errors import unknown
from windfarm.files import write_atomically

COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


class NotebookError(RuntimeError):
    """A notebook failed. The message names it and gives its error; the traceback is attached as a note."""


class _OwnInterpreter(AsyncKernelManager):
    """Starts `sys.executable`, whichever kernels the user has registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._sockets = TemporaryDirectory(prefix="windfarm-")
        self.connection_file = str(Path(self._sockets.name, "kernel.json"))
        if os.name == "posix" and len(self._sockets.name) < 80:  # a socket's path holds about 100 bytes
            self.transport, self.ip = "ipc", str(Path(self._sockets.name, "kernel"))  # no race for free ports

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
        await super().cleanup_resources(restart)
        self._sockets.cleanup()


def declared_parameters(notebook: Path) -> list[str]:
    """The names in a notebook's parameters cell."""
    return list(papermill.inspect_notebook(_literal(notebook)))


def run_notebook(
    notebook: Path, parameters: Mapping[str, Any] | None = None, *, output: Path | None = None, cwd: Path | None = None
) -> nbformat.NotebookNode:
    """Run `notebook` in `cwd` and return it with its outputs, which are also saved as `output` if that is given."""
    parameters, declared = dict(parameters or {}), declared_parameters(notebook)
    for name in parameters:
        if name not in declared:
            raise unknown("parameter", name, declared)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # whatever goes wrong is raised below
    try:
        executed = papermill.execute_notebook(
            _literal(notebook),
            None,
            parameters,
            kernel_name="python3",
            kernel_manager_class=_OwnInterpreter,
            progress_bar=False,
            start_timeout=300,
            cwd=cwd,
        )
    except papermill.PapermillExecutionError as cause:
        error = NotebookError(f"{notebook.name} failed: {cause.ename}: {cause.evalue}")
        error.add_note(COLOUR_CODE.sub("", "\n".join(cause.traceback)))
        raise error from None
    except DeadKernelError:
        raise NotebookError(f"{notebook.name} failed: its kernel died, perhaps for lack of memory") from None
    del executed.metadata["papermill"]  # it holds the notebook's path
    if output is not None:
        write_atomically(output, nbformat.writes(executed))
    return executed


def _literal(notebook: Path) -> str:
    """papermill fills in any {field} of a path."""
    return str(notebook).replace("{", "{{").replace("}", "}}")
