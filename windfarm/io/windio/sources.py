"""What a windIO file may serve as: the base of an instance, a layout, a turbine or a wind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from windfarm.io.formats.coordinates import Plane, parse_crs
from windfarm.io.formats.document import SUFFIXES, Node, open_document
from windfarm.io.formats.files import File
from windfarm.io.formats.tables.rows import Sheet
from windfarm.io.formats.text import suffix
from windfarm.io.parts.rose import Climate
from windfarm.io.parts.wind import read_wind
from windfarm.io.windio import fleet, network
from windfarm.io.windio.plant import Plant
from windfarm.io.windio.resource import read_resource, read_turbine
from windfarm.model.turbine import Turbine


def complete(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` keys, and the plant's for the rest. What a given key replaces is never opened."""
    plant = Plant(open_document(path))
    keys = plant.rules()
    if "turbine_types" in given:
        given = {**given, "turbine_types": fleet.completed(given["turbine_types"], plant.farms)}
    readers = {
        ("boundary",): plant.boundary,
        ("exclusions",): plant.exclusions,
        ("cable_area",): plant.cable_area,
        ("layout",): lambda: plant.design(given),
        ("substations",): plant.substations,
        ("sites", "boundary", "pitch"): lambda: plant.sites(given),
        ("turbine", "turbine_types"): plant.turbines,
        ("wind",): lambda: plant.wind(given),
        ("wake", "interference"): lambda: plant.wake(keys | dict(given)),
        ("cables",): lambda: plant.cables(given.get("cable_voltage_kv")),
        ("foundation_cost",): plant.foundations,
        ("neighbours", "interference"): plant.neighbours,
    }
    if (keys | dict(given)).get("objective") == "energy":  # it needs no stand-in for what the plant lacks
        readers[("substations",)] = lambda: {"substations": network.substations(plant.farms) or None}
        if not plant.farm.get("electrical_collection_array"):
            del readers[("cables",)]
    for replacements, read in readers.items():
        if not any(key in given for key in replacements):
            keys |= read()
    if "sites" not in keys and "sites" not in given:
        for key in ("foundation_cost", "fixed"):
            if (
                key not in given
                and key not in keys
                and any(each.value for each in plant.extension.get("sites").get(key).items())
            ):
                plant.extension["sites"][key].warn(f"this is left out with the plant's own sites; set {key} to keep it")
    if plant.crs is not None and "crs" in given and parse_crs(given["crs"]) != parse_crs(plant.crs):
        raise plant.root.error(f"the plant is in {plant.crs}, so crs cannot be {given['crs']}")
    return keys | dict(given)


def read_design(path: Path, plane: Plane | None, *, typed: bool) -> tuple[Sheet, list[str]]:
    """A plant's layout as a table, in the plane's coordinates or its own; and the names of the turbine types in it.

    Unless windfarm wrote them, the types are opened only if the table is to be `typed`.
    """
    plant = Plant(open_document(path))
    types = fleet.placed(plant.farms) if typed or "turbine_types" in plant.extension else []
    return plant.layout(None if plant.crs is None else plane, types, plant.paths()), sorted(set(types))


def turbine_in(source: Any) -> Turbine | None:
    """That of a windIO turbine file or plant. None if the source is neither."""
    if suffix(source) not in SUFFIXES:
        return None
    root = open_document(Path(source))
    if "components" in root:
        raise root.error(
            "this windIO file describes blades and tower, and has no curves; give the plant's turbine file"
        )
    if not any(key in root for key in ("performance", "wind_farm", "layouts")):
        return None
    File.of(source).takes_only()
    if "performance" in root:
        return read_turbine(root)
    if len(types := Plant(root).types) != 1:
        raise root.error(
            f"the plant mixes {len(types)} turbine types; name it as base, or give one turbine's file"
            if types
            else "the plant has no turbines"
        )
    return types[0].turbine


def climate_in(source: Any, sectors: int, height: float | None) -> Climate | None:
    """That of a windIO resource, site or system, or of one place's netCDF series. None for any other source."""
    if suffix(source) not in (*SUFFIXES, ".nc"):
        return None
    node, file = open_document(Path(source)), File.of(source, "wind")
    if suffix(source) == ".nc" and ("wind_direction" not in node or file.columns):
        return read_wind(_series_table(node, file), sectors, height)
    file.takes_only()
    for key in ("site", "energy_resource", "wind_resource"):
        node = node.get(key) or node
    return read_resource(node, sectors, height)


def _series_table(dataset: Node, file: File) -> Sheet:
    """The variables of a reanalysis, such as ERA5's u100 and v100, as columns."""
    variables = {name: np.squeeze(variable["data"]) for name, variable in dataset.value.items()}
    if not variables or any(data.ndim > 1 for data in variables.values()):
        raise dataset.error("expected the time series of one place and level; cut one point out of a grid")
    records = max(data.size for data in variables.values())
    columns = {name: np.atleast_1d(data).tolist() for name, data in variables.items() if data.size == records}
    return Sheet.of(file, list(columns), zip(*columns.values(), strict=True), "record")
