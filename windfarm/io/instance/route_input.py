"""Read the input of the command `windfarm route`: turbine positions, substations and cable types.

The result is a `Farm` whose layout holds the turbines to be cabled. The positions may come by themselves, or with an
instance (a farm's own file) that supplies the rest. A .turb file and the .cbl file beside it are the positions and the
cable types of one of Fischetti and Pisinger's routing benchmarks. A `Plane` brings positions into one system in metres.
A *movable* substation is one that a search may place, and a *feeder* is a cable into a substation. The
*clearance* is the least distance in metres between a cable and any turbine or substation that it passes.
"""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.input_file import is_file_source
from windfarm.io.formats.text import suffix
from windfarm.io.instance.assembly import build
from windfarm.io.instance.layouts import FEEDS, SUBSTATION_XY_COLUMNS, move_substations_as_in_table
from windfarm.io.instance.loading import is_instance, load_with
from windfarm.io.messages import collecting_logs, locate_errors, logging_input
from windfarm.io.parts.point_roles import coincident_substation, matching_substation, split_substations
from windfarm.io.parts.points import TURBINE_TYPE, check_distinct_points, check_nearby, read_points
from windfarm.io.parts.substation_tables import limit_feeders, read_substations
from windfarm.limits import MAX_TURBINES
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Substation


class _RoutingPositions(NamedTuple):
    """The turbines and the substations that are to be connected."""

    table_name: str  # for error messages
    layout: Layout  # without cables
    substations: tuple[Substation, ...]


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
    """Return a farm for `route`, whose layout holds the turbines to be cabled.

    Parameters
    ----------
    positions
        A table of positions or a .turb file; or an instance file or windIO plant that has a layout.
    instance
        A farm that supplies the cables, the turbines, the exclusion zones and the other rules for a table of positions.
    substations
        A table or a list of (x, y). By default they are those marked among the positions, or else the instance's.
    cables, turbine_mw, max_feeders, clearance, cable_paths
        The keys of `wf.build` that have these names. Each replaces the instance's own.
    """
    if isinstance(substations, list | tuple) and not substations:
        substations = None
    changes = {
        "cables": cables,
        "turbine_mw": turbine_mw,
        "max_feeders": max_feeders,
        "clearance": clearance,
        "cable_paths": cable_paths,
    }
    if is_instance(positions):
        if instance is not None:
            raise InputError(f"{positions} is an instance itself, so no other can be given")
        return load_with(positions, substations=substations, **changes)

    instance_farm = None
    if instance is not None:  # it need not say how many turbines there are, since the positions do
        instance_farm = load_with(instance, defaults={"turbines": 1}, **changes)
    with collecting_logs() as input_records, logging_input("layout", positions):
        if instance_farm is None:
            farm = _farm_from_positions(positions, substations, changes)
        else:
            farm = _put_positions_on_farm(positions, substations, instance_farm, max_feeders)
    # A farm's `readings` tell `windfarm check` and the report how each input was read. The first record is that of the
    # positions, and it replaces the reading of any other layout.
    other_readings = [farm_reading for farm_reading in farm.readings if farm_reading.key != "layout"]
    return replace(farm, readings=(input_records[0].to_reading(), *other_readings))


def _farm_from_positions(positions: Any, substations: Any, keys: dict[str, Any]) -> Farm:
    """Build a farm from a table of positions alone. `keys` are further keys for `build`, with None for those not given.

    `substations` are those that the user gave apart from the table, or None. For a .turb file the clearance defaults
    to 0, which forbids only crossings, and the cable types default to the .cbl file of the same name.
    """
    plane = Plane()
    found = _read_routing_positions(positions, substations, plane, farm=None)
    keys = dict(keys)
    if suffix(positions) == ".turb":
        keys["clearance"] = keys["clearance"] or 0.0
        cable_file = Path(positions).with_suffix(".cbl")
        if keys["cables"] is None and cable_file.is_file():
            keys["cables"] = cable_file
    if keys["cables"] is None:
        raise InputError("routing needs a table of cable types, or an instance that has one")
    name = Path(positions).stem if isinstance(positions, str | PathLike) else None
    with locate_errors(found.table_name):
        # No substation can move, since there is no boundary for it to move in.
        immovable = [replace(station, movable=False) for station in found.substations]
        return build(name=name, layout=found.layout, substations=immovable, crs=plane.crs, **keys)


def _put_positions_on_farm(positions: Any, substations: Any, farm: Farm, max_feeders: int | None) -> Farm:
    """Return an instance's farm with the table of positions as its layout, and the substations that go with them.

    `substations` are those that the user gave apart from the table, or None. If `max_feeders` is None, each substation
    keeps its own limit on the cables that enter it.
    """
    # A farm without a coordinate system has none to project degrees into, so its plane refuses them.
    plane = Plane(farm.crs, has_unnamed_metres=farm.crs is None)
    found = _read_routing_positions(positions, substations, plane, farm)
    matched = [_match_farm_substation(station, farm) for station in found.substations]
    stations = limit_feeders(matched, max_feeders)
    with locate_errors(found.table_name):
        check_nearby("every position", found.layout.xy, farm.sites.xy)
        return replace(farm, layout=found.layout, substations=stations)


def _match_farm_substation(station: Substation, farm: Farm) -> Substation:
    """Return the farm's own substation, with its name and feeder limit, if `station` is that one; else `station`.

    Two substations are the same if they stand in the same place, or if the farm's is movable and has the same name. A
    movable substation of the farm takes the position of `station`, which is where a search starts it.
    """
    match = matching_substation(station, farm.substations) or station
    if match.movable:
        return replace(match, easting=station.easting, northing=station.northing)
    return match


def _read_routing_positions(positions: Any, substations: Any, plane: Plane, farm: Farm | None) -> _RoutingPositions:
    """Read the turbines from a table of positions, and decide which substations they connect to.

    Those are `substations` unless it is None, or else the table's rows that are marked as substations, or else the
    farm's, of which a movable one stands where the table puts it. A row that stands where a substation does is not a
    turbine. An error is raised if there is no substation, or if one has no position or is far from every turbine.
    `farm` is the instance's, or None if no instance was given.
    """
    columns = []
    type_names = []
    if farm is not None:
        if any(station.movable for station in farm.substations):
            columns += [FEEDS, *SUBSTATION_XY_COLUMNS]  # a saved layout says in these where such a substation stands
        type_names = [turbine_type.name for turbine_type in farm.turbine_types]
        if type_names:
            columns.append(TURBINE_TYPE)
    label = "layout" if is_file_source(positions) else "positions"  # what messages call the table
    sites = None if farm is None else farm.sites  # a table without coordinates may name the farm's sites instead
    points = read_points(positions, label, plane, columns, sites, MAX_TURBINES)

    stations: tuple[Substation, ...] = ()
    if substations is not None:
        stations, unplaced = read_substations(substations, plane)
        if unplaced:
            raise InputError(f"substation '{min(unplaced)}' needs a position here; only an instance can leave it out")
    points, marked_stations = split_substations(points, stations, types=type_names)
    stations = stations or marked_stations
    if not stations and farm is not None:
        stations = move_substations_as_in_table(farm.substations, points.table)
    if not stations:
        raise points.table.error(
            "no row is a substation: name one 'substation', mark it in a column 'kind', or give --substation X,Y"
        )
    for station in stations:
        check_nearby(f"substation '{station.name}'", np.array([[station.easting, station.northing]]), points.xy)

    is_turbine = np.array(
        [coincident_substation(Substation("row", x, y), stations) is None for x, y in points.xy.tolist()]
    )
    points = points.only(is_turbine)
    check_distinct_points(points)
    with locate_errors(points.table.name):
        no_cables = [""] * len(points.xy)
        layout = Layout(points.names(), points.xy, no_cables, types=points.types(type_names))
    return _RoutingPositions(points.table.name, layout, stations)
