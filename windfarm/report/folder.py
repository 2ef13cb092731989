"""A design as a folder of files."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from windfarm.errors import InputError
from windfarm.files import write_atomically
from windfarm.io.export import cable_schedule, cable_totals, csv_text, layout_csv
from windfarm.io.formats.geojson import to_geojson
from windfarm.io.windio import to_windio
from windfarm.model.solution import Solution
from windfarm.report import facts
from windfarm.report.design import report_html
from windfarm.report.pictures import map_png

SUMMARY = "summary.json"
FILES = (
    *("report.html", "layout.csv", "map.png", "cable_schedule.csv", "cable_totals.csv"),
    *("layout.geojson", "wind_energy_system.yaml", SUMMARY),
)
TYPICAL_BYTES = 1_000_000  # of them all


class FileInUseError(PermissionError):
    """On Windows, a file that Excel holds open can be neither moved nor replaced."""


def save(result: Solution, folder: str | os.PathLike[str]) -> Path:
    """Write a result's best layout, tables, map and report into `folder`, and return the report's path.

    An earlier design in the folder is replaced, and only once every new file is safely on the disk. A file that no
    earlier design wrote is never replaced.
    """
    folder = Path(folder).expanduser()
    earlier = _earlier_files(folder)
    files = _render(result)
    with _staged(files, folder, within=folder) as stage:
        aside = [(folder / name, stage / f"earlier-{name}") for name in sorted(earlier, key=FILES.index)]
        _move_all([*aside, *((stage / name, folder / name) for name in files)])
    return folder / "report.html"


def check_folder(folder: str | os.PathLike[str]) -> None:
    """Raise now what `save` would raise after the search. Nothing is left behind."""
    folder = Path(folder).expanduser()
    _move_all([(folder / name, folder / name) for name in _earlier_files(folder)])  # which Windows refuses if open
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"cannot write into {folder}: {nearest} is not a folder")
    with _staged({"probe": bytes(TYPICAL_BYTES)}, folder, within=nearest):
        pass


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or none."""
    for done, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError as error:
            for old, new in reversed(moves[:done]):
                new.replace(old)
            if isinstance(error, PermissionError):
                raise FileInUseError(error.errno, "it cannot be replaced; is it open in Excel?", str(source)) from error
            raise


def _render(result: Solution) -> dict[str, str | bytes]:
    best, farm = result.best, result.farm
    picture = map_png(best)
    files: dict[str, str | bytes] = {
        "report.html": report_html(result, picture),
        "layout.csv": layout_csv(best),
        "map.png": picture,
    }
    if farm.cabled:
        files["cable_schedule.csv"] = csv_text(cable_schedule(best))
        files["cable_totals.csv"] = csv_text(cable_totals(best))
    if farm.crs is not None:
        files["layout.geojson"] = to_geojson(best)
    if farm.wind is not None:
        files |= to_windio(best)
    summary = facts.summary(result) | {"files": [*files, SUMMARY]}
    return {SUMMARY: json.dumps(summary, indent=2) + "\n", **files}  # first, so that it vouches for the rest


def _earlier_files(folder: Path) -> set[str]:
    """The files of an earlier design, as its summary lists them. Any other file by one of our names is refused."""
    present = {name for name in FILES if os.path.lexists(folder / name)}
    try:
        listed = set(json.loads((folder / SUMMARY).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        listed = set()
    if foreign := sorted(name for name in present if name not in listed or (folder / name).is_dir()):
        raise InputError(
            f"{folder / foreign[0]} is not part of an earlier design and would be overwritten; "
            "move it, or choose another folder"
        )
    return present


@contextmanager
def _staged(files: Mapping[str, str | bytes], folder: Path, *, within: Path) -> Iterator[Path]:
    """A temporary folder that holds `files`. A failure names `folder`, which is the one that the user knows."""
    try:
        within.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".windfarm-", dir=within) as stage:
            for name, content in files.items():
                write_atomically(Path(stage, name), content)
            yield Path(stage)
    except FileInUseError:
        raise
    except OSError as error:
        raise OSError(error.errno, f"cannot write here ({error.strerror})", str(folder)) from error
