"""Read the layout benchmarks of IEA Wind Task 37 as farms, and write layouts in the task's own format.

Each case asks for the positions of a fixed number of turbines, within a boundary, that give the most energy in a year.
There are no cables. Case study 1 is three circular farms with one wind speed. Case studies 3 and 4 have irregular
boundaries and a full table of speeds. The task's files are not part of this package, so the user names the folder that
holds them. The notebook `10_task37` and `benchmarks/task37.py` use this module.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import yaml

from windfarm.errors import unknown
from windfarm.io.formats.text import read_text
from windfarm.io.instance.assembly import build
from windfarm.model.arrays import Floats
from windfarm.model.design_wakes import power_with_waked_thrust
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Gaussian
from windfarm.model.turbine import Turbine
from windfarm.model.wind import HOURS_PER_YEAR, Wind
from windfarm.resources import DATA

BEST_PUBLISHED = DATA / "task37" / "records.csv"  # the energy of the best published layout of each case
TURBINE_COUNTS = {"iea37-16": 16, "iea37-36": 36, "iea37-64": 64, "iea37-cs3": 25, "iea37-cs4": 81}
CIRCLE_RADII = {"iea37-16": 1300, "iea37-36": 2000, "iea37-64": 3000}  # metres, for the farms of case study 1
TASK_WAKE = Gaussian(decay=0.0324555, epsilon=8**-0.5)  # the wake model that the task prescribes


class Task37Case(NamedTuple):
    """One case of the task: its farm, and what is needed to compare a layout with the published ones."""

    farm: Farm
    record: float  # MWh a year from the best published layout that we know
    total_frequency: float  # of the case's wind rose; a Farm scales its frequencies to a total of 1, the task does not

    def mwh(self, evaluation: Evaluation) -> float:
        """Return a layout's annual energy in MWh as the task counts it, with the wind's frequencies unscaled."""
        return 1000 * self.total_frequency * (evaluation.aep_gwh or 0)  # None only for a farm without a wind

    def layout_yaml(self, evaluation: Evaluation) -> str:
        """Return the text of a layout file in the task's format, with the positions and the energy by direction.

        Case study 1 and the later case studies arrange their files differently, and each gets its own arrangement. The
        file lets a layout be checked with the task's own tools.
        """
        name = self.farm.name
        xy = evaluation.layout.xy
        positions: dict[str, list[float]] | list[list[float]]
        if name in CIRCLE_RADII:
            positions = {"xc": xy[:, 0].tolist(), "yc": xy[:, 1].tolist()}
            plant = {"layout": _references("#/definitions/position", "iea37-335mw.yaml")}
            wind_key = "wind_resource_selection"
        else:
            positions = xy.tolist()
            plant = {"turbine": _references("iea37-10mw.yaml")}
            wind_key = "wind_resource"
        binned = self._mwh_by_direction(xy)
        energy = {"binned": binned.round(5).tolist(), "default": round(float(binned.sum()), 5), "units": "MWh"}
        wind = {"properties": _references(_file_name("windrose", name))}
        definitions = {
            "wind_plant": {"properties": plant},
            "position": {"units": "m", "items": positions},
            "plant_energy": {"properties": {wind_key: wind, "annual_energy_production": energy}},
        }
        document = {"title": f"windfarm's layout for {name}", "definitions": definitions}
        return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=116)

    def _mwh_by_direction(self, xy: Floats) -> Floats:
        """Return the annual energy, in MWh, that turbines at `xy` yield from each direction of the wind rose."""
        farm = self.farm
        power_mw = power_with_waked_thrust(farm.fleet(xy), farm.cases, TASK_WAKE)  # [direction, turbine, speed]
        # The weights are the share of the year in each [direction, speed], so the sum is over turbines and speeds.
        mean_mw = np.einsum("dts,ds->d", power_mw, farm.cases.weights)
        return mean_mw * self.total_frequency * HOURS_PER_YEAR


def read_case(folder: str | Path, name: str, turn: int = 0) -> Task37Case:
    """Read one case of Task 37.

    Parameters
    ----------
    folder
        The folder that holds the task's YAML files.
    name
        "iea37-16", "iea37-36" or "iea37-64" for case study 1, or "iea37-cs3" or "iea37-cs4".
    turn
        Turn both the boundary and the wind clockwise by this many sectors of the wind rose. The turned copy is the
        same problem in other coordinates, so it shows whether a search's result depends on the farm's orientation.
    """
    if name not in TURBINE_COUNTS:
        raise unknown("case", name, TURBINE_COUNTS)
    directions, speeds, frequency = _read_wind_rose(folder, name)
    if name in CIRCLE_RADII:
        boundary = shapely.Point(0, 0).buffer(CIRCLE_RADII[name], quad_segs=256)
        turbine = _task_turbine(rated_mw=3.35, rated_speed=9.8, diameter=130)
    else:
        boundary = _read_boundary(folder, name)
        turbine = _task_turbine(rated_mw=10, rated_speed=11, diameter=198)
    farm = build(
        name=name,
        objective="energy",
        placement="free",
        boundary=shapely.affinity.rotate(boundary, -turn * 360 / len(directions), origin=(0, 0)),
        turbines=TURBINE_COUNTS[name],
        turbine=turbine,
        min_spacing=2 * turbine.diameter,
        wind=Wind.table(directions, speeds, np.roll(frequency, turn, axis=0)),
        directions=len(directions),
        wake=TASK_WAKE,
    )
    best_published_mwh = pd.read_csv(BEST_PUBLISHED, index_col="case")["mwh"][name]
    return Task37Case(farm, best_published_mwh, float(frequency.sum()))


def _read_wind_rose(folder: str | Path, name: str) -> tuple[list[float], list[float], Floats]:
    """Return the directions and speeds of the case called `name`, and the frequency of each [direction, speed]."""
    document = yaml.safe_load(read_text(Path(folder, _file_name("windrose", name))))
    rose = document["definitions"]["wind_inflow"]["properties"]
    directions = rose["direction"]["bins"]
    if name in CIRCLE_RADII:  # case study 1 has a single speed
        return directions, [rose["speed"]["default"]], np.array(rose["probability"]["default"])[:, None]
    frequency = np.array(rose["direction"]["frequency"])[:, None] * rose["speed"]["frequency"]
    return directions, rose["speed"]["bins"], frequency


def _read_boundary(folder: str | Path, name: str) -> shapely.Geometry:
    """Return the boundary of case study 3 or 4: the union of the polygons in its file, repaired where invalid."""
    document = yaml.safe_load(read_text(Path(folder, _file_name("boundary", name))))
    polygons = [shapely.Polygon(corners) for corners in document["boundaries"].values()]
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _task_turbine(rated_mw: float, rated_speed: float, diameter: float) -> Turbine:
    """Return the task's idealised turbine, whose thrust coefficient is always 8/9.

    Its power rises as a cube from cut-in at 4 m/s to `rated_mw` at `rated_speed`, and stays there up to cut-out at
    25 m/s. A `Turbine` interpolates linearly, so the cube is sampled at many speeds.
    """
    cut_in = 4
    cut_out = 25
    speeds = np.append(np.linspace(cut_in, rated_speed, 3000), cut_out)
    power_mw = rated_mw * np.minimum((speeds - cut_in) / (rated_speed - cut_in), 1) ** 3
    return Turbine(speeds, power_mw, np.full_like(speeds, 8 / 9), diameter)


def _file_name(subject: str, case_name: str) -> str:
    """Return the name of the task's file that holds a case's "windrose" or "boundary", as `subject` says."""
    if case_name in CIRCLE_RADII:
        return f"iea37-{subject}.yaml"
    return f"iea37-{subject}-{case_name.removeprefix('iea37-')}.yaml"


def _references(*targets: str) -> dict[str, Any]:
    """Return the YAML entry by which the task's files refer to other files, or to other parts of the same file."""
    return {"type": "array", "items": [{"$ref": target} for target in targets]}
