"""Load a farm by name or from a file: `wf.load`.

The paper's four Borssele instances are built here, directly from their TOML and CSV files in data/. Anything else goes
to the general reader in `windfarm.io.instance`, which has to work out the formats, columns and units of a user's files.
A test checks that both give the same Borssele farms. To vary an instance, copy its files and load the copy by its path.
*The paper* is Butterwick et al. (2023).
"""

import csv
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.model.cable_types import Cable
from windfarm.model.design_costs import Economics
from windfarm.model.farm import ColumnRead, Farm, Reading
from windfarm.model.sites import Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind
from windfarm.resources import DATA

BORSSELE_NAMES = ("borssele-1", "borssele-2", "borssele-3", "borssele-4")


def load(name_or_path: str | PathLike[str], *, cables: Any = None, cable_paths: str | None = None) -> Farm:
    """Load one of the paper's instances by name, or a farm of your own from a file.

    Parameters
    ----------
    name_or_path
        "borssele-1" to "borssele-4"; or the path of an instance file (.toml), of a folder that holds a farm.toml, or
        of a windIO plant (.yaml). `help(wf.build)` lists the keys of an instance file.
    cables
        A table of cable types, as a path or a DataFrame, that replaces the farm's own. Use it for a windIO plant that
        has no prices, say.
    cable_paths
        "straight" or "bent", in place of the farm's own setting.

    Returns
    -------
    Farm
        The problem to pass to `solve`, `optimise`, `route` or `evaluate`.

    Examples
    --------
    The smallest instance asks for 5 to 10 turbines of 9.5 MW, on 55 candidate sites:

    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1")
    >>> farm.turbines, farm.rated_mw, len(farm.sites)
    ((5, 10), 9.5, 55)
    """
    is_borssele = isinstance(name_or_path, str) and name_or_path in BORSSELE_NAMES
    if is_borssele and cables is None and cable_paths is None:
        return _build_borssele(DATA / f"{name_or_path}.toml")

    from windfarm.io.instance.loading import load_with  # imported late, since the paper's instances do not need it

    return load_with(name_or_path, cables=cables, cable_paths=cable_paths)


def _build_borssele(instance_file: Path) -> Farm:
    """Build a Borssele farm from its instance file and the five CSV files that the instance file names."""
    keys = tomllib.loads(instance_file.read_text(encoding="utf-8"))
    sites = _csv_rows(keys["sites"])
    curve = _csv_rows(keys["turbine"])
    rose = _csv_rows(keys["wind"])
    turbulence = _csv_rows(keys["turbulence"])
    cables = _csv_rows(keys["cables"])
    return Farm(
        name=keys["name"],
        conventions=keys["conventions"],
        crs=keys["crs"],
        sites=Sites(
            xy=[(float(row["easting"]), float(row["northing"])) for row in sites],
            names=[row["site"] for row in sites],
        ),
        substations=tuple(Substation(**substation) for substation in keys["substations"]),
        turbines=keys["turbines"],
        turbine=Turbine(
            speeds=_csv_column(curve, "wind_speed"),
            power_mw=_csv_column(curve, "power_mw"),
            thrust=_csv_column(curve, "thrust_coefficient"),
            diameter=keys["rotor_diameter"],
        ),
        economics=Economics(turbine_cost=keys["turbine_cost"]),
        wind=Wind.weibull(
            directions=_csv_column(rose, "direction_deg"),
            frequency=_csv_column(rose, "frequency"),
            a=_csv_column(rose, "weibull_a"),
            k=_csv_column(rose, "weibull_k"),
            turbulence=[(float(row["wind_speed"]), float(row["turbulence_intensity"])) for row in turbulence],
        ),
        directions=keys["directions"],
        cables=tuple(
            Cable(
                name=row["name"],
                cost_per_m=float(row["cost_per_m"]),
                current_a=float(row["current_a"]),
                voltage_kv=float(row["voltage_kv"]),
                resistance_ohm_per_km=float(row["resistance_ohm_per_km"]),
                size_mm2=float(row["size_mm2"]),
            )
            for row in cables
        ),
        clearance=keys["clearance"],
        readings=_borssele_readings(sites_file=Path(keys["sites"]).name),
    )


def _csv_rows(name: str) -> list[dict[str, str]]:
    """Read a CSV file in data/, and return each row's cells by header."""
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _csv_column(rows: list[dict[str, str]], header: str) -> Floats:
    """Return the numbers in one column of a CSV file's rows."""
    return np.array([float(row[header]) for row in rows])


def _borssele_readings(sites_file: str) -> tuple[Reading, ...]:
    """Say which columns of each table were read, and in what unit, as the general reader would.

    This plays no part in the model. `windfarm check` and the design report show it. `sites_file` is the name of the
    instance's table of sites. The other tables are the same for all four instances.
    """

    def column(name: str, unit: str = "", header: str = "") -> ColumnRead:
        """Describe one column. Its header in the file is its name, unless another is given."""
        return ColumnRead(name, header or name, unit)

    speed = column("wind_speed", "m/s")
    position = (column("easting", "m"), column("northing", "m"))
    curve = (speed, column("power", "MW", header="power_mw"), column("thrust_coefficient"))
    rose = (
        column("direction", "deg", header="direction_deg"),
        column("frequency"),
        column("weibull_a", "m/s"),
        column("weibull_k"),
    )
    cables = (
        column("name"),
        column("size_mm2", "mm2"),
        column("cost_per_m", "eur/m"),
        column("current_a", "A"),
        column("resistance_ohm_per_km", "ohm/km"),
        column("voltage_kv", "kV"),
    )
    height_note = "no height is stated, so the speeds are taken as those at the hub"
    return (
        Reading("turbine", "turbine.csv", columns=curve),
        Reading("substations", columns=(column("name"), *position)),
        Reading("sites", sites_file, columns=(column("site"), *position)),
        Reading("turbulence", "turbulence.csv", columns=(speed, column("turbulence_intensity"))),
        Reading("wind", "wind_rose.csv", columns=rose, notes=(height_note,)),
        Reading("cables", "cables.csv", columns=cables, left_out=("material",)),
    )
