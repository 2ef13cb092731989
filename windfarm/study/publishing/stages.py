"""Which notebooks `windfarm study` executes, in what order, and executing them under a progress bar.

A *task* is one execution of a notebook with certain parameters. A *stage* is a group of tasks that may run side by
side, and it starts when the stage before it has ended. The notebooks run in the *staging folder*, which holds the new
results until the whole study has succeeded.

The study repeats the experiments of *the paper*, Butterwick et al. (2023). The *short runs* try every algorithm on the
small *instances* (farms) in each *model*, one of the paper's three ways to search. The *long runs* try a few algorithms
on the whole farm.

The study interprets the paper twice: with all of its moves active, and with three moves inactive, because those three
never improve a layout in the paper's Figure 20. A notebook that runs the paper's algorithms has a task for each
interpretation.
"""

from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

from windfarm.files import write_atomically
from windfarm.resources import NOTEBOOKS
from windfarm.study import plan
from windfarm.study.publishing.jupyter_kernels import (
    NotebookError,
    NotebookRequest,
    RequestQueue,
    declared_parameters,
    kernel_pool,
)
from windfarm.study.running.processes import SINGLE_THREAD_ENVIRONMENT
from windfarm.study.running.progress import PROGRESS_FILE_VARIABLE, StageBar
from windfarm.study.settings import Settings

RESULTS_NOTEBOOK = "06_results"  # the last notebook, which becomes the report
TRACEBACK_FILE = "error.txt"
# Each short run allocates and frees a few megabytes. These variables tell NumPy not to have the system clear whole
# huge pages for that, and tell Linux's C library to keep 64 MB of freed memory for the next run.
REUSE_MEMORY_ENVIRONMENT = {"NUMPY_MADVISE_HUGEPAGE": "0", "MALLOC_TOP_PAD_": str(64 * 2**20)}
PROGRESS_POLL_SECONDS = 0.1


class NotebookTask(NamedTuple):
    """One execution of a notebook.

    Attributes
    ----------
    notebook
        The name of the notebook, without its suffix.
    overrides
        The names and values of the parameters that set this task apart from the notebook's other tasks.
    inactive_moves
        Whether the notebook runs the interpretation with three moves inactive, which has a subfolder of its own.
    """

    notebook: str
    overrides: tuple[tuple[str, object], ...] = ()
    inactive_moves: bool = False

    @property
    def name(self) -> str:
        """The name under which the executed notebook is saved, such as "02_short_runs_M2_1"."""
        parts = [self.notebook] + [str(value) for _, value in self.overrides]
        if self.inactive_moves:
            parts.append(plan.INACTIVE_FOLDER)
        return "_".join(parts)

    @property
    def description(self) -> str:
        """What sets this task apart, in words, such as "model M2, instance 1". It is empty if nothing does."""
        parts = [f"{name} {value}" for name, value in self.overrides]
        if self.inactive_moves:
            parts.append("three moves inactive")
        return ", ".join(parts)

    def parameters(self, shared: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters that all notebooks share, with this task's changes to them.

        A task with inactive moves adds those to "rulings", our choices where the paper is unclear, and both reads
        ("results") and writes ("out") in that interpretation's subfolder.
        """
        parameters = shared | dict(self.overrides)
        if self.inactive_moves:
            parameters["rulings"] = plan.with_inactive_moves(shared["rulings"])
            parameters["out"] = plan.INACTIVE_FOLDER
            parameters["results"] = plan.INACTIVE_FOLDER
        return parameters


class Stage(NamedTuple):
    """Tasks that may run side by side, with the number of search runs that they make, or 0 if that is not known."""

    title: str
    tasks: list[NotebookTask]
    expected_runs: int = 0


def list_stages(settings: Settings, *, extended: bool) -> list[Stage]:
    """List the study's stages in order. The first also compiles the paper's search, if that is not cached.

    `extended` adds the experiments that go beyond the paper's own, as `windfarm study --extended` asks.
    """
    stages = [
        Stage("Overview and the problem", [NotebookTask("00_overview"), NotebookTask("01_problem")]),
        _short_runs_stage(settings),
        Stage("Long runs", [NotebookTask("03_long_runs"), NotebookTask("03_long_runs", inactive_moves=True)]),
    ]
    if extended:
        stages += [
            Stage("Sequential or simultaneous", [NotebookTask("04_sequential_or_simultaneous")]),
            Stage("Robustness", [NotebookTask("05_robustness")]),
            Stage("Robustness, three moves inactive", [NotebookTask("05_robustness", inactive_moves=True)]),
            Stage("Winners and verdicts", [NotebookTask("11_winners")]),
            Stage("Winners and verdicts, three moves inactive", [NotebookTask("11_winners", inactive_moves=True)]),
        ]
    stages.append(Stage("Tables, figures and report", [NotebookTask(RESULTS_NOTEBOOK)]))
    return stages


def _short_runs_stage(settings: Settings) -> Stage:
    """Return the stage of the short runs, which has a task for each model, instance and interpretation."""
    tasks = [
        NotebookTask("02_short_runs", (("model", model), ("instance", instance)), inactive_moves)
        for model, instance, inactive_moves in product(settings.models, settings.instances, (False, True))
    ]
    # Every task runs the same algorithms, so the first task's count serves for all.
    algorithms_per_task = len(plan.short_series(settings, settings.models[0], settings.instances[0]))
    return Stage("Short runs", tasks, expected_runs=len(tasks) * algorithms_per_task * settings.repeats)


def run_stages(
    stages: list[Stage], parameters: dict[str, Any], staging_folder: Path, jobs: int
) -> tuple[dict[str, int], dict[str, float]]:
    """Execute the stages one after another, on at most `jobs` Jupyter kernels, and offer each notebook `parameters`.

    A notebook takes only those parameters that it declares. The first notebook that fails raises NotebookError.

    Returns
    -------
    run_counts
        How many search runs were "computed", and how many were "reused" from those stored earlier.
    stage_seconds
        The time that each stage took, by its title.
    """
    run_counts = {"computed": 0, "reused": 0}
    stage_seconds = {}
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryDirectory(prefix="windfarm-", ignore_cleanup_errors=True))
        progress_file = stack.enter_context(Path(scratch, "progress").open("w+b"))
        kernel_count = min(jobs, max(len(stage.tasks) for stage in stages))
        # These variables keep each kernel's numerical libraries to one thread, and say where to report progress.
        environment = SINGLE_THREAD_ENVIRONMENT | {PROGRESS_FILE_VARIABLE: progress_file.name}
        environment |= REUSE_MEMORY_ENVIRONMENT
        # The kernels share the compiling among themselves. Each is told its share of the cores, so that it starts no
        # helper process for which there is no core.
        environment["LOKY_MAX_CPU_COUNT"] = str(jobs // kernel_count)
        requests = stack.enter_context(kernel_pool(kernel_count, staging_folder.resolve(), environment))
        dispatcher = _Dispatcher(requests, progress_file, parameters, staging_folder, jobs)
        for stage in stages:
            bar = dispatcher.run(stage)
            run_counts["computed"] += bar.run_counts["computed"]
            run_counts["reused"] += bar.run_counts["reused"]
            stage_seconds[stage.title] = round(bar.format_dict["elapsed"], 1)
    return run_counts, stage_seconds


@dataclass(frozen=True)
class _Dispatcher:
    """Hands a stage's tasks to the Jupyter kernels, and waits for them.

    Attributes
    ----------
    requests
        The queue from which the kernels take the notebooks to execute.
    progress_file
        The file in which the notebooks report their finished runs.
    parameters
        The parameters that all the notebooks are offered.
    staging_folder
        The folder in which the notebooks run.
    jobs
        The number of cores to use.
    """

    requests: RequestQueue
    progress_file: BinaryIO
    parameters: dict[str, Any]
    staging_folder: Path
    jobs: int

    def run(self, stage: Stage) -> StageBar:
        """Execute a stage's tasks, and return its progress bar, which has counted the runs and the seconds.

        If there are more cores than tasks, the tasks share them equally. The first task that fails raises
        NotebookError, without waiting for the others.
        """
        jobs_per_task = max(1, self.jobs // len(stage.tasks))
        unfinished = {self._submit(task, jobs_per_task): task for task in stage.tasks}
        with StageBar(stage.title, self.progress_file, stage.expected_runs) as bar:
            while unfinished:
                finished = wait(unfinished, timeout=PROGRESS_POLL_SECONDS, return_when=FIRST_EXCEPTION).done
                bar.read_progress()
                for future in finished:
                    task = unfinished.pop(future)
                    try:
                        future.result()
                    except NotebookError as cause:
                        raise self._explain_failure(task, cause) from cause
        return bar

    def _submit(self, task: NotebookTask, jobs: int) -> Future[None]:
        """Queue a task that may use `jobs` cores, and return the future that tells when and how it ends.

        The notebook is given only those parameters that it declares, since it would refuse any other.
        """
        notebook = NOTEBOOKS / f"{task.notebook}.ipynb"
        offered = task.parameters(self.parameters) | {"jobs": jobs}
        given = {name: offered[name] for name in declared_parameters(notebook) if name in offered}
        output = self.staging_folder / "notebooks" / f"{task.name}.ipynb"
        request = NotebookRequest(notebook, given, output, Future())
        self.requests.put(request)
        return request.outcome

    def _explain_failure(self, task: NotebookTask, cause: NotebookError) -> NotebookError:
        """Return the error that the user sees when a task fails, and save the notebook's traceback to a file.

        The message says which task failed, where its traceback is, and that the work so far is safe.
        """
        headline = str(cause)
        if task.description:
            headline = headline.replace(" failed:", f" ({task.description}) failed:", 1)
        lines = [headline]
        traceback_file = self.staging_folder.with_name(TRACEBACK_FILE)  # beside that folder, which will be deleted
        for traceback in getattr(cause, "__notes__", ()):  # an error has no note if its kernel died
            with suppress(OSError):  # the disk may be full
                write_atomically(traceback_file, traceback)
                lines.append(f"The traceback is in {traceback_file}.")
        lines.append("Finished runs are kept, and the same command resumes.")
        return NotebookError("\n".join(lines))
