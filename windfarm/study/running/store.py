"""Finished runs on disk: a folder for each series, holding pieces that are whole and checksummed."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from windfarm.files import write_atomically
from windfarm.study.running.progress import warn
from windfarm.study.series import Row, Series


@dataclass(frozen=True)
class Store:
    """A piece is a line with a checksum, then its runs as JSON."""

    folder: Path

    def read(self, series: Series) -> dict[int, Row]:
        """The stored runs of a series, by repeat. A damaged piece is removed, with a warning."""
        rows: dict[int, Row] = {}
        for piece in sorted((self.folder / series.fingerprint).glob("*.piece")):
            checksum, _, body = piece.read_bytes().partition(b"\n")
            if checksum == _checksum(series, body):
                rows |= {row["repeat"]: row for row in json.loads(body)}
            else:
                warn(f"the stored piece {series.fingerprint}/{piece.name} is damaged, so its runs are computed again")
                piece.unlink(missing_ok=True)
        return rows

    def write(self, series: Series, rows: list[Row]) -> None:
        body = json.dumps(rows).encode()
        name = f"{rows[0]['repeat']}-{rows[-1]['repeat']}.piece"
        write_atomically(self.folder / series.fingerprint / name, _checksum(series, body) + b"\n" + body)


def hide_from_git(folder: Path) -> None:
    """Create a folder that git ignores, wherever it is."""
    if not (folder / ".gitignore").exists():
        write_atomically(folder / ".gitignore", "*\n")


def _checksum(series: Series, body: bytes) -> bytes:
    return hashlib.sha256(series.fingerprint.encode() + body).hexdigest().encode()
