"""`windfarm study` from start to end: execute the notebooks, write the report, and publish the folder of results.

The notebooks write into a *staging folder*, whose files replace the last results only when the whole study has
succeeded. The finished runs are stored beside that folder, in ".study/runs", so an interrupted study resumes.

A *plain* study makes only the paper's experiments, and an *extended* one adds ours. A *plug-in* is a heuristic that a
researcher wrote in a Python file. The *manifest* is a JSON file that says how the results were made.
*The paper* is Butterwick et al. (2023).
"""

import shutil
import time
from pathlib import Path
from typing import Any

from windfarm.files import write_atomically
from windfarm.study import plan
from windfarm.study.publishing.executed_copies import tidy_copies
from windfarm.study.publishing.html_report import write_report
from windfarm.study.publishing.stages import RESULTS_NOTEBOOK, list_stages, run_stages
from windfarm.study.publishing.staging import REPORT_FILE, read_manifest, staged_results, write_manifest
from windfarm.study.runner import connect_to_dask, job_count
from windfarm.study.running.plugins import Plugin
from windfarm.study.running.run_series import digest
from windfarm.study.running.store import create_git_ignored_folder
from windfarm.study.settings import HEURISTIC_KEYS, Settings


def run_study(
    out: str | Path | None = None,
    *,
    config: str | Path | None = None,
    jobs: int | None = None,
    quick: bool = False,
    extended: bool = False,
    scheduler: str | None = None,
) -> Path:
    """Run the study, or resume it, and return the path of its report. docs/study.md describes what is written.

    Parameters
    ----------
    out
        The folder of results, by default results/.
    config
        A TOML file that changes some of the study's `Settings`.
    jobs
        The number of cores to use, by default all.
    quick
        Whether to run at a small size, which shows only that the study works.
    extended
        Whether to add our own experiments to those of the paper.
    scheduler
        The address of a Dask scheduler, whose workers then make the runs.
    """
    started = time.monotonic()
    settings = Settings() if config is None else Settings.read(Path(config))
    if quick:
        settings = settings.quick()
    jobs = job_count(jobs)
    folder = _default_folder(quick=quick) if out is None else Path(out)
    if scheduler is not None:
        connect_to_dask(scheduler).close()  # so that a wrong address is refused before any work
    with staged_results(folder) as staging_folder:
        if not extended:
            _keep_extended_results(folder, staging_folder)
        parameters = _notebook_parameters(settings, staging_folder) | {"scheduler": scheduler}
        stages = list_stages(settings, extended=extended)  # groups of notebooks that may run side by side
        run_counts, stage_seconds = run_stages(stages, parameters, staging_folder, jobs)
        executed_notebooks = staging_folder / "notebooks"
        tidy_copies(executed_notebooks)
        write_report(executed_notebooks / f"{RESULTS_NOTEBOOK}.ipynb", staging_folder / REPORT_FILE)
        timings = {"jobs": jobs, "total_seconds": round(time.monotonic() - started, 1), "stage_seconds": stage_seconds}
        write_manifest(staging_folder, settings, {"quick": quick, "runs": run_counts, "timings": timings})
    return folder / REPORT_FILE


def _default_folder(*, quick: bool) -> Path:
    """Return results/, or results/quick/ if a quick study would otherwise replace the results of a full one.

    In the second case the folder is also created, and hidden from git.
    """
    folder = Path("results")
    if quick and _holds_full_study(folder):
        folder /= "quick"
        create_git_ignored_folder(folder)
    return folder


def _holds_full_study(folder: Path) -> bool:
    """Return whether `folder` has runs that its manifest does not mark as those of a quick study."""
    return (folder / "runs.csv").exists() and not read_manifest(folder).get("quick")


def _keep_extended_results(folder: Path, staging_folder: Path) -> None:
    """Copy an earlier study's extended results into the staging folder, since a plain study does not make them.

    They lie in two folders, because the study reads the paper in two ways. `INACTIVE_FOLDER` holds the results with
    three of the paper's moves switched off.
    """
    for name in ("extended", f"{plan.INACTIVE_FOLDER}/extended"):
        if (folder / name).is_dir():
            shutil.copytree(folder / name, staging_folder / name, copy_function=shutil.copyfile)


def _notebook_parameters(settings: Settings, staging_folder: Path) -> dict[str, Any]:
    """Return the parameters that all the notebooks are offered: the settings, and where to read and write.

    The notebooks run in the staging folder, and every path is relative to it, so that no output shows a path of the
    user's machine.
    """
    parameters = settings.to_dict()
    for name, value in parameters.items():
        if isinstance(value, tuple):
            parameters[name] = list(value)  # papermill would pass a tuple as text
    for key in HEURISTIC_KEYS:
        parameters[key] = [_heuristic_parameter(heuristic, staging_folder) for heuristic in getattr(settings, key)]
    # A notebook writes to `out`, reads the earlier notebooks' tables from `results`, and keeps finished runs in
    # `store`. That last folder lies outside the staging folder, which is deleted when the study ends.
    return parameters | {"out": ".", "results": ".", "store": "../runs"}


def _heuristic_parameter(heuristic: str | Plugin, staging_folder: Path) -> str:
    """Return the text that names a heuristic to a notebook: a built-in name, or "file.py:name" for a plug-in.

    A plug-in's file is first copied to beside the staging folder, and the text names the copy. An edit to the original
    while the study runs then changes nothing.
    """
    if not isinstance(heuristic, Plugin):
        return heuristic
    copy = f"../plugins/{digest(heuristic.source)[:12]}/{heuristic.filename}"
    write_atomically(staging_folder / copy, heuristic.source)
    return f"{copy}:{heuristic.name}"
