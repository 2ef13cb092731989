"""`windfarm study`: the notebooks, run stage by stage into one folder of results."""

import shutil
import time
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

from windfarm.files import write_atomically
from windfarm.resources import NOTEBOOKS
from windfarm.study import plan
from windfarm.study.plugin_files import Plugin
from windfarm.study.running.copies import tidy_copies
from windfarm.study.running.kernels import NotebookError, Order, declared_parameters, kernel_pool
from windfarm.study.running.processes import ONE_THREAD
from windfarm.study.running.progress import CHANNEL, StageBar
from windfarm.study.running.publish import REPORT, read_manifest, staging, write_manifest
from windfarm.study.running.report import write_report
from windfarm.study.running.runner import connect, job_count
from windfarm.study.running.store import hide_from_git
from windfarm.study.series import digest
from windfarm.study.settings import BUILT_IN, Settings

RESULTS = "06_results"
TRACEBACK = "error.txt"


class Task(NamedTuple):
    """One run of a notebook. `own` holds the parameters that set it apart from the notebook's other runs.

    With `inactive`, the notebook runs the second interpretation of the paper, and writes to that one's own folder.
    """

    notebook: str
    own: tuple[tuple[str, object], ...] = ()
    inactive: bool = False

    @property
    def name(self) -> str:
        parts = [self.notebook, *(str(value) for _, value in self.own)]
        if self.inactive:
            parts.append(plan.INACTIVE_FOLDER)
        return "_".join(parts)

    def parameters(self, shared: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters that all notebooks share, with this task's changes to them."""
        parameters = shared | dict(self.own)
        if self.inactive:
            parameters["rulings"] = plan.with_inactive_moves(shared["rulings"])
            parameters["out"] = parameters["results"] = plan.INACTIVE_FOLDER
        return parameters


class Stage(NamedTuple):
    """Notebooks that may run side by side, and how many runs they make, if that is known."""

    title: str
    tasks: list[Task]
    runs: int = 0


def run_study(
    out: str | Path | None = None,
    *,
    config: str | Path | None = None,
    jobs: int | None = None,
    quick: bool = False,
    extended: bool = False,
    scheduler: str | None = None,
) -> Path:
    """Run the study, or resume it, and return the path of its report. docs/study.md describes the options."""
    began = time.monotonic()
    settings = Settings() if config is None else Settings.read(Path(config))
    settings, jobs = settings.quick() if quick else settings, job_count(jobs)
    folder = _default_folder(quick) if out is None else Path(out)
    if scheduler is not None:
        connect(scheduler).close()
    with staging(folder) as draft:
        if not extended:
            _keep_extended_results(folder, draft)
        parameters = _parameters(settings, draft) | {"scheduler": scheduler}
        runs, seconds = _run_stages(stages(settings, extended), parameters, draft, jobs)
        tidy_copies(draft / "notebooks")
        write_report(draft / "notebooks" / f"{RESULTS}.ipynb", draft / REPORT)
        timings = {"jobs": jobs, "total_seconds": round(time.monotonic() - began, 1), "stage_seconds": seconds}
        write_manifest(draft, settings, {"quick": quick, "runs": runs, "timings": timings})
    return folder / REPORT


def stages(settings: Settings, extended: bool) -> list[Stage]:
    """List the stages in order. The first compiles the search, once, for all that follow.

    Every notebook that runs the paper's methods appears twice, once for each interpretation of the paper.
    """
    cells = list(product(settings.models, settings.instances))
    short = [
        Task("02_short_runs", (("model", model), ("instance", instance)), inactive)
        for model, instance in cells
        for inactive in (False, True)
    ]
    extension = [
        Stage("Sequential or simultaneous", [Task("04_sequential_or_simultaneous")]),
        Stage("Robustness", [Task("05_robustness")]),
        Stage("Robustness, three moves inactive", [Task("05_robustness", inactive=True)]),
        Stage("Winners and verdicts", [Task("11_winners")]),
        Stage("Winners and verdicts, three moves inactive", [Task("11_winners", inactive=True)]),
    ]
    return [
        Stage("Compiling, and the problem", [Task("00_overview"), Task("01_problem")]),
        Stage("Short runs", short, len(short) * len(plan.short_series(settings, *cells[0])) * settings.repeats),
        Stage("Long runs", [Task("03_long_runs"), Task("03_long_runs", inactive=True)]),
        *(extension if extended else ()),
        Stage("Tables, figures and report", [Task(RESULTS)]),
    ]


def _keep_extended_results(folder: Path, draft: Path) -> None:
    """Copy the extended results of an earlier study into the draft, since a plain study does not make them again."""
    for name in ("extended", f"{plan.INACTIVE_FOLDER}/extended"):
        if (folder / name).is_dir():
            shutil.copytree(folder / name, draft / name, copy_function=shutil.copyfile)


def _default_folder(quick: bool) -> Path:
    """results/, unless a quick study would replace a full one there."""
    folder = Path("results")
    if quick and (folder / "runs.csv").exists() and not read_manifest(folder).get("quick"):
        hide_from_git(folder := folder / "quick")
    return folder


def _parameters(settings: Settings, draft: Path) -> dict[str, Any]:
    """What the notebooks are told. They run in `draft`, and every path is relative, so none shows in an output."""

    def reference(entry: str | Plugin) -> str:
        if not isinstance(entry, Plugin):
            return entry
        copy = f"../plugins/{digest(entry.source)[:12]}/{entry.filename}"  # safe from edits while the study runs
        write_atomically(draft / copy, entry.source)
        return f"{copy}:{entry.name}"

    lists = {name: list(value) for name, value in settings.to_dict().items() if isinstance(value, tuple)}
    heuristics = {name: [reference(entry) for entry in getattr(settings, name)] for name in BUILT_IN}
    return settings.to_dict() | lists | heuristics | {"out": ".", "results": ".", "store": "../runs"}


def _run_stages(
    stages: list[Stage], parameters: dict[str, Any], draft: Path, jobs: int
) -> tuple[dict[str, int], dict[str, float]]:
    """Returns how many runs were computed and reused, and the seconds that each stage took."""
    runs, seconds = {"computed": 0, "reused": 0}, {}
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryDirectory(prefix="windfarm-", ignore_cleanup_errors=True))
        channel = stack.enter_context(Path(scratch, "progress").open("w+b"))
        width = min(jobs, max(len(stage.tasks) for stage in stages))
        orders = stack.enter_context(kernel_pool(width, draft.resolve(), ONE_THREAD | {CHANNEL: channel.name}))
        dispatcher = _Dispatcher(orders, channel, parameters, draft, jobs)
        for stage in stages:
            bar = dispatcher.run(stage)
            runs = {kind: count + bar.runs[kind] for kind, count in runs.items()}
            seconds[stage.title] = round(bar.format_dict["elapsed"], 1)
    return runs, seconds


@dataclass(frozen=True)
class _Dispatcher:
    """The kernels that run notebooks. Cores that a stage's notebooks leave over are shared out among them."""

    orders: SimpleQueue[Order | None]
    channel: BinaryIO
    parameters: dict[str, Any]
    draft: Path
    jobs: int

    def run(self, stage: Stage) -> StageBar:
        running = {self._order(task, max(1, self.jobs // len(stage.tasks))): task for task in stage.tasks}
        with StageBar(stage.title, self.channel, stage.runs) as bar:
            while running:
                done = wait(running, timeout=0.1, return_when=FIRST_EXCEPTION).done
                bar.catch_up()
                for future in done:
                    self._raise_failure(future, running.pop(future))
        return bar

    def _order(self, task: Task, jobs: int) -> Future[None]:
        notebook = NOTEBOOKS / f"{task.notebook}.ipynb"
        offered = task.parameters(self.parameters) | {"jobs": jobs}
        given = {name: offered[name] for name in declared_parameters(notebook) if name in offered}
        order = Order(notebook, given, self.draft / "notebooks" / f"{task.name}.ipynb", Future())
        self.orders.put(order)
        return order.outcome

    def _raise_failure(self, future: Future[None], task: Task) -> None:
        """An error that names the notebook, and says that the work so far is safe."""
        try:
            future.result()
        except NotebookError as cause:
            details = [f"{name} {value}" for name, value in task.own]
            if task.inactive:
                details.append("three moves inactive")
            where = ", ".join(details)
            lines = [str(cause).replace(" failed:", f" ({where}) failed:" if where else " failed:", 1)]
            for traceback in getattr(cause, "__notes__", ()):
                with suppress(OSError):  # the disk may be full
                    write_atomically(self.draft.with_name(TRACEBACK), traceback)
                    lines.append(f"The traceback is in {self.draft.with_name(TRACEBACK)}.")
            raise NotebookError("\n".join([*lines, "Finished runs are kept, and the same command resumes."])) from cause
