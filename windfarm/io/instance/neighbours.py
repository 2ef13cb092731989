"""From the key neighbours to the farms whose wakes count."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from windfarm.errors import InputError, check_number, unknown
from windfarm.io import windio
from windfarm.io.formats.coordinates import Plane
from windfarm.io.instance.keys import NEIGHBOUR_KEYS
from windfarm.io.instance.layouts import Terms, layout_and_substations
from windfarm.io.messages import input_of, reading, warn_of
from windfarm.io.parts import plausibility
from windfarm.io.parts.points import check_nearby
from windfarm.io.parts.sites import sites_of
from windfarm.io.parts.turbines import check_rotor, read_turbine
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Neighbour, rotor_of
from windfarm.model.turbine import Turbine


def read_neighbours(listed: list[Any], own: Turbine | None, plane: Plane, sites: Floats) -> tuple[Neighbour, ...]:
    neighbours = []
    for number, given in enumerate(listed, 1):
        with reading(f"neighbour {number}"):
            if own is None:
                raise InputError("its wakes need the keys turbine and wind")
            neighbours.append(given if isinstance(given, Neighbour) else _neighbour(given, own, plane))
            check_nearby("it", neighbours[-1].xy, sites)
    return tuple(neighbours)


def _neighbour(given: Any, own: Turbine, plane: Plane) -> Neighbour:
    for key in given if isinstance(given, Mapping) else ():
        if key not in NEIGHBOUR_KEYS:
            raise unknown("key", key, NEIGHBOUR_KEYS)
    if not isinstance(given, Mapping) or given.get("positions") is None:
        raise InputError('it needs positions, as in neighbours = [{ positions = "next.csv" }]')
    turbine = _turbine(given, own)
    with input_of("neighbours", given["positions"]):
        layout = layout_and_substations(given["positions"], plane, (), None, Terms())[0]
        warn_of("neighbours", plausibility.of_layout(layout, turbine.diameter))
        return Neighbour(sites_of(layout).xy, turbine)


def _turbine(given: Mapping[str, Any], own: Turbine) -> Turbine:
    """What is not given is as its turbine's file has it, or else as the farm's own."""
    source, diameter, height = (given.get(key) for key in NEIGHBOUR_KEYS[1:])
    for key in NEIGHBOUR_KEYS[2:]:
        if given.get(key) is not None:
            check_number(key, given[key], above=True)
    turbine = own if source is None else source
    if not isinstance(turbine, Turbine):
        with input_of("neighbours", source):
            turbine = windio.turbine_in(source) or read_turbine(source, diameter or own.diameter)
            warn_of("neighbours", plausibility.of_turbine(replace(turbine, diameter=diameter or turbine.diameter)))
    check_rotor(diameter or turbine.diameter)
    height = height or turbine.hub_height or rotor_of(own).height
    turbine = replace(turbine, diameter=diameter or turbine.diameter, hub_height=height)
    if height < turbine.diameter / 2:
        raise InputError(
            f"a rotor of {turbine.diameter:g} m would reach the sea from a hub at {height:g} m; give its hub_height"
        )
    return turbine
