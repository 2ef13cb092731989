"""Read the key `neighbours` of an instance, which is the description of a farm, for the module `places`.

A neighbour is another farm, whose turbines cast wakes on this one. Its energy and its cables do not count. A `Plane`
brings positions into the farm's own coordinates, in metres. `logging_input` records how a file is read, for
`windfarm check`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from windfarm.errors import InputError, check_number
from windfarm.io.formats.coordinates import Plane
from windfarm.io.instance.keys import check_item_keys
from windfarm.io.instance.layouts import LayoutOptions, read_layout_and_substations
from windfarm.io.instance.turbine_keys import read_any_turbine
from windfarm.io.messages import locate_errors, logging_input, warn_all_at
from windfarm.io.parts import plausibility
from windfarm.io.parts.candidate_sites import sites_of_layout
from windfarm.io.parts.points import check_nearby
from windfarm.io.parts.turbine_curves import check_rotor
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Neighbour, rotor_of
from windfarm.model.turbine import Turbine


def read_neighbours(
    items: list[Any], farm_turbine: Turbine | None, plane: Plane, site_xy: Floats
) -> tuple[Neighbour, ...]:
    """Return the neighbours that `items` describe. Each item is a dict of keys or a ready `Neighbour`.

    A neighbour that is very far from the farm's sites, `site_xy`, must be in other coordinates, and is refused. So is
    any neighbour of a farm that has no turbine curve (`farm_turbine` is None), since wakes cannot then be computed.
    """
    neighbours = []
    for number, item in enumerate(items, 1):
        with locate_errors(f"neighbour {number}"):
            if farm_turbine is None:
                raise InputError("its wakes need the keys turbine and wind")
            neighbour = item if isinstance(item, Neighbour) else _read_neighbour(item, farm_turbine, plane)
            check_nearby("it", neighbour.xy, site_xy)
            neighbours.append(neighbour)
    return tuple(neighbours)


def _read_neighbour(item: object, farm_turbine: Turbine, plane: Plane) -> Neighbour:
    """Read one neighbour's turbine and positions, refusing an unknown key and warning of an implausible layout.

    The positions are read as a layout is, but any substations and cables in their file are ignored.
    """
    check_item_keys("neighbours", item)
    if not isinstance(item, Mapping) or item.get("positions") is None:
        raise InputError('it needs positions, as in neighbours = [{ positions = "next.csv" }]')
    turbine = _read_neighbour_turbine(item, farm_turbine)
    with logging_input("neighbours", item["positions"]):
        layout, _ = read_layout_and_substations(item["positions"], plane, LayoutOptions())
        warn_all_at("neighbours", plausibility.layout_warnings(layout, turbine.diameter))
        # A layout lists a turbine with two cables twice, but its sites hold each turbine once.
        return Neighbour(sites_of_layout(layout).xy, turbine)


def _read_neighbour_turbine(item: Mapping[str, Any], farm_turbine: Turbine) -> Turbine:
    """Return a neighbour's turbine.

    The curves, the rotor and the hub height are each taken from the neighbour's keys, or else from the file of its
    turbine, or else from the farm's own turbine. A rotor of an unbelievable size, or one that would reach the sea, is
    refused.
    """
    for key in ("rotor_diameter", "hub_height"):
        if item.get(key) is not None:
            check_number(key, item[key], above=True)
    source = item.get("turbine")
    given_diameter = item.get("rotor_diameter")
    if source is None:
        turbine = farm_turbine
    elif isinstance(source, Turbine):
        turbine = source
    else:
        with logging_input("neighbours", source):
            # The diameter serves only if the source states none, so a given one is applied before the checks.
            turbine = read_any_turbine(source, given_diameter or farm_turbine.diameter)
            resized = replace(turbine, diameter=given_diameter or turbine.diameter)
            warn_all_at("neighbours", plausibility.turbine_warnings(resized))

    diameter = given_diameter or turbine.diameter
    check_rotor(diameter)
    # If the farm's turbine has no hub height either, `rotor_of` gives the one that the wake models assume for it.
    hub_height = item.get("hub_height") or turbine.hub_height or rotor_of(farm_turbine).height
    if hub_height < diameter / 2:
        raise InputError(
            f"a rotor of {diameter:g} m would reach the sea from a hub at {hub_height:g} m; give its hub_height"
        )
    return replace(turbine, diameter=diameter, hub_height=hub_height)
