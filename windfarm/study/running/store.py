"""Finished runs on disk, from which an interrupted or repeated study resumes. `Runner` reads and writes them.

A *series* is the runs that differ only in their seed, and a *repeat* is the number of one of them. Each series has a
folder, named after its fingerprint (a hash of its parameters, its data and the code). In that folder, each batch of
repeats that were computed together has a *batch file*, such as "1-10.piece". Its first line is a checksum, and the
rest is the runs as JSON.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from windfarm.files import write_atomically
from windfarm.study.running.progress import warn_user
from windfarm.study.running.run_series import RunRow, RunSeries

WORK_FOLDER = ".study"  # inside a folder of results: the stored runs, and a running study's working files
BATCH_SUFFIX = ".piece"


@dataclass(frozen=True)
class RunStore:
    """The finished runs that are stored under `folder`."""

    folder: Path

    def read(self, series: RunSeries) -> dict[int, RunRow]:
        """Return the stored runs of a series, by repeat. A damaged batch file is deleted, with a warning."""
        rows: dict[int, RunRow] = {}
        for batch_file in sorted((self.folder / series.fingerprint).glob(f"*{BATCH_SUFFIX}")):
            checksum, _, body = batch_file.read_bytes().partition(b"\n")
            if checksum == _checksum(series, body):
                rows |= {row["repeat"]: row for row in json.loads(body)}
            else:
                name = f"{series.fingerprint}/{batch_file.name}"
                warn_user(f"the stored piece {name} is damaged, so its runs are computed again")
                batch_file.unlink(missing_ok=True)
        return rows

    def write(self, series: RunSeries, rows: list[RunRow]) -> None:
        """Store a batch of one or more runs as one file, which is named after the repeats of its first and last row."""
        body = json.dumps(rows).encode()
        name = f"{rows[0]['repeat']}-{rows[-1]['repeat']}{BATCH_SUFFIX}"
        write_atomically(self.folder / series.fingerprint / name, _checksum(series, body) + b"\n" + body)


def create_git_ignored_folder(folder: Path) -> None:
    """Create `folder` with a .gitignore that hides it from any repository. An existing .gitignore is left alone.

    The study uses this for its stored runs and working files, which may lie inside a folder of results that is
    committed.
    """
    if not (folder / ".gitignore").exists():
        write_atomically(folder / ".gitignore", "*\n")


def _checksum(series: RunSeries, body: bytes) -> bytes:
    """Return the checksum of a batch file. It covers the fingerprint too, so a file of another series fails it."""
    return hashlib.sha256(series.fingerprint.encode() + body).hexdigest().encode()
