"""The layout cases of IEA Wind Task 37 as farms, from a folder of its files; and layouts in its format."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import yaml

from windfarm.errors import unknown
from windfarm.io.formats.text import read_text
from windfarm.io.instance.assembly import build
from windfarm.model.energy import HOURS_PER_YEAR, full_model
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Gaussian
from windfarm.model.wind import Wind
from windfarm.resources import DATA

RECORDS = DATA / "task37" / "records.csv"
RADII = {"iea37-16": 1300, "iea37-36": 2000, "iea37-64": 3000}  # metres: case study 1 is three circles
COUNTS = {"iea37-16": 16, "iea37-36": 36, "iea37-64": 64, "iea37-cs3": 25, "iea37-cs4": 81}
WAKE = Gaussian(decay=0.0324555, epsilon=8**-0.5)


class Case(NamedTuple):
    farm: Farm
    record: float  # MWh, of the best published layout that we know
    year: float  # what the rose's frequencies add up to; the task does not scale them to 1, as a farm does

    def mwh(self, evaluation: Evaluation) -> float:
        """Annual energy, as the task counts it."""
        return 1000 * self.year * (evaluation.aep_gwh or 0)

    def layout_yaml(self, evaluation: Evaluation) -> str:
        farm, xy = self.farm, evaluation.layout.xy
        output = full_model(farm.fleet(xy), farm.cases, WAKE)
        binned = np.einsum("dts,ds->d", output, farm.cases.weights) * self.year * HOURS_PER_YEAR
        energy = {"binned": binned.round(5).tolist(), "default": round(float(binned.sum()), 5), "units": "MWh"}
        parts: dict[str, Any]
        if farm.name in RADII:
            positions: Any = {"xc": xy[:, 0].tolist(), "yc": xy[:, 1].tolist()}
            plant = {"layout": _references("#/definitions/position", "iea37-335mw.yaml")}
            parts = {"wind_resource_selection": {"properties": _references("iea37-windrose.yaml")}}
        else:
            positions, plant = xy.tolist(), {"turbine": _references("iea37-10mw.yaml")}
            parts = {"wind_resource": {"properties": _references(_file("windrose", farm.name))}}
        definitions = {
            "wind_plant": {"properties": plant},
            "position": {"units": "m", "items": positions},
            "plant_energy": {"properties": parts | {"annual_energy_production": energy}},
        }
        document = {"title": f"windfarm's layout for {farm.name}", "definitions": definitions}
        return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=116)


def read_case(folder: str | Path, name: str, turn: int = 0) -> Case:
    """`turn` makes a copy whose boundary and wind are both turned clockwise by so many of the rose's sectors."""
    if name not in COUNTS:
        raise unknown("case", name, COUNTS)
    rose = yaml.safe_load(read_text(Path(folder, _file("windrose", name))))["definitions"]["wind_inflow"]["properties"]
    directions = rose["direction"]["bins"]
    if name in RADII:
        speeds, joint = [rose["speed"]["default"]], np.array(rose["probability"]["default"])[:, None]
        boundary, turbine = shapely.Point(0, 0).buffer(RADII[name], quad_segs=256), _turbine(3.35, 9.8, 130)
    else:
        speeds, joint = (
            rose["speed"]["bins"],
            np.array(rose["direction"]["frequency"])[:, None] * rose["speed"]["frequency"],
        )
        outlines = yaml.safe_load(read_text(Path(folder, _file("boundary", name))))["boundaries"].values()
        parts = shapely.make_valid(list(map(shapely.Polygon, outlines)), method="structure", keep_collapsed=False)
        boundary, turbine = shapely.union_all(parts), _turbine(10, 11, 198)
    farm = build(
        name=name,
        objective="energy",
        placement="free",
        boundary=shapely.affinity.rotate(boundary, -turn * 360 / len(directions), origin=(0, 0)),
        turbines=COUNTS[name],
        turbine=turbine,
        min_spacing=2 * turbine.diameter,
        wind=Wind.table(directions, speeds, np.roll(joint, turn, axis=0)),
        directions=len(directions),
        wake=WAKE,
    )
    return Case(farm, pd.read_csv(RECORDS, index_col="case")["mwh"][name], float(joint.sum()))


def _turbine(rated_mw: float, rated_speed: float, diameter: float) -> Turbine:
    """Power rises as a cube from 4 m/s, and the thrust coefficient is always 8/9."""
    speeds = np.append(np.linspace(4, rated_speed, 3000), 25)
    power = rated_mw * np.minimum((speeds - 4) / (rated_speed - 4), 1) ** 3
    return Turbine(speeds, power, np.full_like(speeds, 8 / 9), diameter)


def _file(part: str, name: str) -> str:
    return f"iea37-{part}.yaml" if name in RADII else name.replace("-", f"-{part}-") + ".yaml"


def _references(*targets: str) -> dict[str, Any]:
    return {"type": "array", "items": [{"$ref": target} for target in targets]}
