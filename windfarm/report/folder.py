"""Saving a design, the best layout of a search, as a folder of files. `wf.save` and the commands do so from here.

Two rules protect the user's work. A save either replaces the whole of an earlier design or changes nothing: the new
files are first written to a temporary *staging* folder, and only then moved into place. And a file of the user's own is
never overwritten: `summary.json` lists the files that a design wrote, and only those may be replaced.
"""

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
from windfarm.model.evaluation import Solution
from windfarm.report import facts
from windfarm.report.design import report_html
from windfarm.report.pictures import map_png
from windfarm.waiting import announced

SUMMARY_FILE = "summary.json"
DESIGN_FILES = (  # every file that a design may have
    "report.html",
    "layout.csv",
    "map.png",
    "cable_schedule.csv",
    "cable_totals.csv",
    "layout.geojson",
    "wind_energy_system.yaml",
    SUMMARY_FILE,
)
TYPICAL_DESIGN_BYTES = 1_000_000  # of all those files together


class FileInUseError(PermissionError):
    """A file cannot be moved or replaced. On Windows that is so while a program such as Excel holds it open."""


def save(result: Solution, folder: str | os.PathLike[str]) -> Path:
    """Write a search's best layout, with its tables, map and report, into a folder.

    The folder always gets `report.html`, `layout.csv`, `map.png` and `summary.json`. A farm with cables adds
    `cable_schedule.csv` and `cable_totals.csv`, one with a coordinate system adds `layout.geojson`, and one with a wind
    adds `wind_energy_system.yaml`, in the windIO format.

    An earlier design in the folder is replaced, but only once every new file is safely on the disk. A file that no
    earlier design wrote is never replaced.

    Parameters
    ----------
    result
        What `optimise`, `route` or `solve` returned.
    folder
        Where to write the files. It is created if it is missing.

    Returns
    -------
    Path
        The path of `report.html`, a single page that opens offline.

    Raises
    ------
    InputError
        If the folder holds a file with one of those names that is not part of an earlier design.
    OSError
        If the files cannot be written. An earlier design is then left whole.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> result = wf.solve(farm)
    >>> wf.save(result, "design").as_posix()
    'design/report.html'
    >>> wf.read_layout("design/layout.csv", farm) == result.layout
    True
    """
    folder = Path(folder).expanduser()
    earlier_names = _earlier_design_files(folder)
    with announced("making the report"):
        files = _render_files(result)
    with _staged(files, folder, within=folder) as stage:
        # The earlier summary leaves last and the new one arrives first. So even if the process is killed midway, the
        # summary in the folder lists every file that is there, and the next save may replace them.
        moves_out = [(folder / name, stage / f"earlier-{name}") for name in earlier_names]
        moves_in = [(stage / name, folder / name) for name in files]
        _move_all_or_none(moves_out + moves_in)
    return folder / "report.html"


def check_folder(folder: str | os.PathLike[str]) -> None:
    """Raise the error that saving a design into `folder` would raise, so that it comes before a long search.

    The folder is not created, and nothing is left behind.
    """
    folder = Path(folder).expanduser()
    # Moving a file onto itself changes nothing, but Windows refuses it if the file is open in another program.
    _move_all_or_none([(folder / name, folder / name) for name in _earlier_design_files(folder)])

    folder_and_parents = (folder, *folder.absolute().parents)
    nearest_existing = next(path for path in folder_and_parents if os.path.lexists(path))
    if not nearest_existing.is_dir():
        raise InputError(f"cannot write into {folder}: {nearest_existing} is not a folder")
    with _staged({"probe": bytes(TYPICAL_DESIGN_BYTES)}, folder, within=nearest_existing):
        pass  # writing the probe has shown that there is permission and room


def _render_files(result: Solution) -> dict[str, str | bytes]:
    """Return the content of each file that a design has, by the file's name. The summary comes first.

    `save` moves the files into place in this order, and the summary must be there before any file that it lists.
    """
    best = result.best
    farm = result.farm
    map_picture = map_png(best)
    files: dict[str, str | bytes] = {
        "report.html": report_html(result, map_picture),
        "layout.csv": layout_csv(best),
        "map.png": map_picture,
    }
    if farm.cabled:
        files["cable_schedule.csv"] = csv_text(cable_schedule(best))
        files["cable_totals.csv"] = csv_text(cable_totals(best))
    if farm.crs is not None:
        files["layout.geojson"] = to_geojson(best)
    if farm.wind is not None:
        files |= to_windio(best)
    summary = facts.summary(result) | {"files": [*files, SUMMARY_FILE]}
    return {SUMMARY_FILE: json.dumps(summary, indent=2) + "\n", **files}


def _earlier_design_files(folder: Path) -> list[str]:
    """Return the names of the files that an earlier design left in `folder`, with its summary last.

    Raise `InputError` if a file has one of a design's names but the summary does not list it, for it is the user's own.
    """
    present = [name for name in DESIGN_FILES if os.path.lexists(folder / name)]
    try:
        listed = set(json.loads((folder / SUMMARY_FILE).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):  # there is no summary, or it is not one that windfarm wrote
        listed = set()
    foreign = sorted(name for name in present if name not in listed or (folder / name).is_dir())
    if foreign:
        raise InputError(
            f"{folder / foreign[0]} is not part of an earlier design and would be overwritten; "
            "move it, or choose another folder"
        )
    return present


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    """Move each file from its source to its target. If one move fails, undo the earlier ones and raise the error.

    A `PermissionError` is raised as a `FileInUseError`, whose message suggests the usual cause.
    """
    for moves_made, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError as error:
            for earlier_source, earlier_target in reversed(moves[:moves_made]):
                earlier_target.replace(earlier_source)
            if isinstance(error, PermissionError):
                raise FileInUseError(error.errno, "it cannot be replaced; is it open in Excel?", str(source)) from error
            raise


@contextmanager
def _staged(files: Mapping[str, str | bytes], folder: Path, *, within: Path) -> Iterator[Path]:
    """Write `files` into a temporary folder inside `within`, yield that folder, and delete it afterwards.

    `within` is created if it is missing. A failure to write is reported under the name of `folder`, the destination
    that the user knows.
    """
    try:
        within.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".windfarm-", dir=within) as stage:
            for name, content in files.items():
                write_atomically(Path(stage, name), content)
            yield Path(stage)
    except FileInUseError:
        raise  # it already names the file that the user must close
    except OSError as error:
        raise OSError(error.errno, f"cannot write here ({error.strerror})", str(folder)) from error
