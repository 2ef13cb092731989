"""The example farm that `windfarm init` writes."""

from os import PathLike
from pathlib import Path

from windfarm.errors import InputError
from windfarm.resources import DATA

FILES = (
    *("example/farm.toml", "example/boundary.csv", "example/exclusions.csv", "example/foundations.csv"),
    *("example/cables.csv", "borssele/turbine.csv", "borssele/wind_rose.csv"),
)


def write_example(folder: str | PathLike[str]) -> Path:
    """Write a small working farm into `folder`, and return its instance file. Nothing is ever overwritten."""
    targets = {Path(folder) / Path(name).name: DATA / name for name in FILES}
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if taken := [target.name for target in targets if target.exists() or target.is_symlink()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    written = []
    try:
        for target, source in targets.items():
            with target.open("xb") as file:
                written.append(target)
                file.write(source.read_bytes())
    except OSError:
        for target in written:  # half an example would block the next attempt
            target.unlink()
        raise
    return written[0]
