"""Replacing a study's results only when the new ones are complete. `windfarm study` uses this.

A running study locks its folder of results, and writes into a *staging folder* inside it. When the study has
succeeded, the staged files are *published*: moved into place over the last study's. The *manifest* is a JSON file among
the results, which says how they were made and lists their files.
"""

import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from windfarm.errors import InputError
from windfarm.files import write_atomically
from windfarm.resources import VERSION
from windfarm.study.plan import borssele
from windfarm.study.running.run_series import code_version, digest
from windfarm.study.running.store import WORK_FOLDER, create_git_ignored_folder
from windfarm.study.settings import INSTANCES, Settings

MANIFEST_FILE = "manifest.json"
REPORT_FILE = "report.html"
MANIFEST_FORMAT_VERSION = 1
MANIFEST_PACKAGES = ("numpy", "numba", "scipy", "pandas", "matplotlib", "seaborn", "papermill")


@contextmanager
def staged_results(out: Path) -> Iterator[Path]:
    """Lock the folder of results `out`, and yield an empty staging folder, which is published if no error is raised.

    InputError is raised if `out` is a file, or if another study holds the lock. The staging folder is deleted at the
    end, whether or not it was published.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the study needs a folder")
    work_folder = out / WORK_FOLDER
    create_git_ignored_folder(work_folder)
    try:
        lock = FileLock(work_folder / "lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another study is running in {out}; wait for it, or choose another folder") from None
    with lock:
        staging_folder = work_folder / "draft"
        shutil.rmtree(staging_folder, ignore_errors=True)  # a study that was killed leaves its own behind
        staging_folder.mkdir(exist_ok=True)
        try:
            yield staging_folder
            _publish(staging_folder, out)
        finally:
            shutil.rmtree(staging_folder, ignore_errors=True)


def _publish(staging_folder: Path, out: Path) -> None:
    """Move the staged files into `out`, and delete those of the last study that have no successor.

    Only files that the last manifest lists are deleted, so the user's own files are safe. Moving is renaming, which
    needs no disk space and leaves every file whole.
    """
    staged = _relative_file_names(staging_folder)
    last_published = set(read_manifest(out).get("files", ())) & set(_relative_file_names(out))
    for name in staged:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    for name in last_published - set(staged):
        (out / name).unlink()
    # The manifest and the report go last, so that if the move is cut short they are still those of the last study.
    for name in sorted(staged, key=lambda name: name in (MANIFEST_FILE, REPORT_FILE)):
        (staging_folder / name).replace(out / name)


def read_manifest(out: Path) -> dict[str, Any]:
    """Return the manifest of the study in the folder `out`, or an empty dictionary if it is missing or unreadable."""
    try:
        manifest = json.loads((out / MANIFEST_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def write_manifest(staging_folder: Path, settings: Settings, extra_entries: dict[str, Any]) -> None:
    """Write the manifest of the staged results: their settings, package versions, inputs, code and files.

    `extra_entries` are what only the caller knows, such as the timings.
    """
    versions = {"windfarm": VERSION, "python": platform.python_version()}
    versions |= {package: metadata.version(package) for package in MANIFEST_PACKAGES}
    manifest = {
        "format_version": MANIFEST_FORMAT_VERSION,
        "parameters": settings.to_dict(),
        "versions": versions,
        "input_hashes": _input_hashes(settings),
        "code": code_version(),
        **extra_entries,
        "files": _relative_file_names(staging_folder),
    }
    write_atomically(staging_folder / MANIFEST_FILE, json.dumps(manifest, indent=2) + "\n")


def _input_hashes(settings: Settings) -> dict[str, str]:
    """Return a hash of each Borssele instance's data, and of the text of each heuristic that the user plugged in.

    The instances are the parts of the Borssele wind farm on which the study repeats Butterwick et al. (2023). The
    manifest records the hashes, so that a reader can tell whether two studies had the same inputs.
    """
    hashes = {}
    for instance in INSTANCES:
        hashes[f"borssele-{instance}"] = digest(borssele(instance, settings.wake, settings.directions))
    for plugin in settings.plugins:
        hashes[f"{plugin.filename}:{plugin.name}"] = digest(plugin.source)
    return hashes


def _relative_file_names(folder: Path) -> list[str]:
    """Return the sorted paths of all files under `folder`, relative to it and with forward slashes."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
