"""The example farm, which `windfarm init` writes for a user to edit and the notebooks use to show a design."""

from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from windfarm.errors import InputError
from windfarm.io.instance.loading import load_with
from windfarm.model.farm import Farm
from windfarm.resources import DATA

EXAMPLE_FILES = (  # in data/; the instance file comes first
    "example/farm.toml",
    "example/boundary.csv",
    "example/exclusions.csv",
    "example/foundations.csv",
    "example/cables.csv",
    "example/large_turbine.csv",
    "borssele/turbine.csv",
    "borssele/wind_rose.csv",
)


def write_example(folder: str | PathLike[str]) -> Path:
    """Write a small working farm into `folder`, and return its instance file. Nothing is ever overwritten."""
    destination = Path(folder)
    if destination.exists() and not destination.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    originals = {destination / Path(name).name: DATA / name for name in EXAMPLE_FILES}
    taken = [target.name for target in originals if target.exists() or target.is_symlink()]
    if taken:
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder")
    destination.mkdir(parents=True, exist_ok=True)
    written = []
    try:
        for target, original in originals.items():
            with target.open("xb") as file:
                written.append(target)
                file.write(original.read_bytes())
    except OSError:
        for target in written:  # half an example would block the next attempt
            target.unlink()
        raise
    return written[0]


def mixed_example() -> Farm:
    """Return the example farm with two turbine types and a substation to place, as comments in its file suggest.

    The notebook `08_explorer` uses it to show a *mixed* farm, which is one with several turbine types. The keys given
    here replace those of the example's file. The small type names no cost, so it takes that file's `turbine_cost`.
    """
    small = {"name": "9.5 MW", "turbine": DATA / "borssele/turbine.csv", "rotor_diameter": 164, "hub_height": 107}
    large = {
        "name": "14 MW",
        "turbine": DATA / "example/large_turbine.csv",
        "rotor_diameter": 200,
        "hub_height": 125,
        "turbine_cost": 24e6,
    }
    with TemporaryDirectory() as scratch:
        return load_with(
            write_example(scratch),
            name="Example, two types",
            turbine_types=[small, large],
            shear=0.11,
            max_capacity_mw=250,
            substations=[{"name": "OSS", "max_feeders": 6, "movable": True}],
            landing=(535_000, 5_705_000),
            export_cost_per_m=1200,
        )
