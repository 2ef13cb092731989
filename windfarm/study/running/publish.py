"""The study's folder: locked while a study runs, and changed only when the whole study has succeeded."""

import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from windfarm.errors import InputError
from windfarm.files import write_atomically
from windfarm.resources import VERSION
from windfarm.study.plan import borssele
from windfarm.study.running.runner import PRIVATE
from windfarm.study.running.store import hide_from_git
from windfarm.study.series import code_version, digest
from windfarm.study.settings import INSTANCES, Settings

FORMAT = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
PACKAGES = ("numpy", "numba", "scipy", "pandas", "matplotlib", "seaborn", "papermill")


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """Lock `out`, and yield an empty folder inside it, which becomes the results if no error is raised."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the study needs a folder")
    hide_from_git(out / PRIVATE)
    try:
        lock = FileLock(out / PRIVATE / "lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another study is running in {out}; wait for it, or choose another folder") from None
    with lock:
        draft = out / PRIVATE / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(exist_ok=True)
        try:
            yield draft
            _publish(draft, out)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def read_manifest(out: Path) -> dict[str, Any]:
    """The manifest of the study in a folder; empty if there is none."""
    with suppress(OSError, ValueError):
        manifest = json.loads((out / MANIFEST).read_text(encoding="utf-8"))
        if isinstance(manifest, dict):
            return manifest
    return {}


def write_manifest(draft: Path, settings: Settings, how: dict[str, Any]) -> None:
    """Record what made the results in `draft`."""
    instances = {f"borssele-{each}": digest(borssele(each, settings.wake, settings.directions)) for each in INSTANCES}
    manifest = {
        "format_version": FORMAT,
        "parameters": settings.to_dict(),
        "versions": {"windfarm": VERSION, "python": platform.python_version()}
        | {package: metadata.version(package) for package in PACKAGES},
        "input_hashes": instances | {f"{each.filename}:{each}": digest(each.source) for each in settings.plugins},
        "code": code_version(),
        **how,
        "files": _files(draft),
    }
    write_atomically(draft / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _publish(draft: Path, out: Path) -> None:
    """Renames alone, which need no space and leave every file whole. Only files of the last study are removed."""
    names = _files(draft)
    stale = set(read_manifest(out).get("files", ())).intersection(_files(out)).difference(names)
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    for name in stale:
        (out / name).unlink()
    for name in sorted(names, key=lambda name: name in (MANIFEST, REPORT)):
        (draft / name).replace(out / name)
