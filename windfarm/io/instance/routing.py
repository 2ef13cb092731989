"""What `route` starts from: fixed positions, substations and cable types."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.files import names_file
from windfarm.io.formats.text import suffix
from windfarm.io.instance.assembly import build
from windfarm.io.instance.layouts import FEEDS, STATION_XY, where_written
from windfarm.io.instance.loading import is_instance, load_with
from windfarm.io.messages import input_of, reading, recording
from windfarm.io.parts.points import (
    TYPE,
    check_apart,
    check_nearby,
    read_points,
    same_place,
    split_substations,
    twin_of,
)
from windfarm.io.parts.substations import limit_feeders, read_substations
from windfarm.limits import MAX_TURBINES
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Substation


def read_routing(
    positions: Any,
    *,
    cables: Any = None,
    instance: str | PathLike[str] | None = None,
    substations: Any = (),
    turbine_mw: float | None = None,
    max_feeders: int | None = None,
    clearance: float | None = None,
    cable_paths: str | None = None,
) -> Farm:
    """A farm for `route`, from a table of positions, a .turb file, or an instance or windIO file.

    Substations are those of `substations`, else those marked among the positions, else the instance's. The instance
    also supplies the cables, the turbines, the exclusion zones and the other rules, where no argument replaces them.
    """
    given = None if isinstance(substations, list | tuple) and not substations else substations
    changes = {"cables": cables, "turbine_mw": turbine_mw, "max_feeders": max_feeders, "clearance": clearance}
    changes |= {"cable_paths": cable_paths}
    if is_instance(positions):
        if instance is not None:
            raise InputError(f"{positions} is an instance itself, so no other can be given")
        return load_with(positions, substations=given, **changes)
    farm = None if instance is None else load_with(instance, {"turbines": 1}, **changes)
    with recording() as records, input_of("layout", positions):
        farm = _alone(positions, given, changes) if farm is None else _on_instance(positions, farm, given, max_feeders)
    others = (reading for reading in farm.readings if reading.key != "layout")
    return replace(farm, readings=(records[0].finished(), *others))


def _alone(positions: Any, given: Any, changes: dict[str, Any]) -> Farm:
    plane = Plane()
    place, layout, stations = _read_positions(positions, plane, given, None)
    if suffix(positions) == ".turb":
        changes["clearance"] = changes["clearance"] or 0.0
        if changes["cables"] is None and Path(positions).with_suffix(".cbl").is_file():
            changes["cables"] = Path(positions).with_suffix(".cbl")
    if changes["cables"] is None:
        raise InputError("routing needs a table of cable types, or an instance that has one")
    name = Path(positions).stem if isinstance(positions, str | PathLike) else None
    with reading(place):
        fixed = [replace(each, movable=False) for each in stations]  # there is no boundary to move in
        return build(name=name, layout=layout, substations=fixed, crs=plane.crs, **changes)


def _on_instance(positions: Any, farm: Farm, given: Any, max_feeders: int | None) -> Farm:
    place, layout, stations = _read_positions(positions, Plane(farm.crs, unknown=farm.crs is None), given, farm)
    stations = limit_feeders([_as_in(farm, each) for each in stations], max_feeders)
    with reading(place):
        check_nearby("every position", layout.xy, farm.sites.xy)
        return replace(farm, layout=layout, substations=stations)


def _as_in(farm: Farm, station: Substation) -> Substation:
    """The instance's own substation, if this is one. A movable one starts from here."""
    twin = twin_of(station, farm.substations) or station
    return replace(twin, easting=station.easting, northing=station.northing) if twin.movable else twin


def _read_positions(
    source: Any, plane: Plane, given: Any, farm: Farm | None
) -> tuple[str, Layout, tuple[Substation, ...]]:
    types = [kind.name for kind in farm.turbine_types] if farm else []
    movable = farm is not None and any(each.movable for each in farm.substations)
    points = read_points(
        source,
        "layout" if names_file(source) else "positions",
        plane,
        [FEEDS, *STATION_XY] * movable + [TYPE] * bool(types),
        sites=None if farm is None else farm.sites,
        most=MAX_TURBINES,
    )
    stations, unplaced = ((), set()) if given is None else read_substations(given, plane)
    if unplaced:
        raise InputError(f"substation '{min(unplaced)}' needs a position here; only an instance can leave it out")
    points, listed = split_substations(points, stations, types=types)
    stations = stations or listed or (() if farm is None else where_written(points.table, farm.substations))
    if not stations:
        raise points.table.error(
            "no row is a substation: name one 'substation', mark it in a column 'kind', or give --substation X,Y"
        )
    for station in stations:
        check_nearby(f"substation '{station.name}'", np.array([[station.easting, station.northing]]), points.xy)
    is_turbine = np.array([same_place(Substation("row", *xy), stations) is None for xy in points.xy.tolist()])
    check_apart(points := points.only(is_turbine))
    with reading(points.table.name):
        layout = Layout(points.names(), points.xy, [""] * len(points.xy), types=points.types(types))
    return points.table.name, layout, stations
