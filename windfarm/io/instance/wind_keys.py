"""Read a farm's wind and wake model from the keys of an instance, for `assembly`.

A `Climate` is a wind as its file has it, with the height and the shear that the file states, if any. The model needs
the wind at the hub, with directions from grid north, which is the y axis of the farm's coordinates. Shear is the
exponent of the power law: speed is proportional to height ** shear. A `place` is the file or key that a warning names,
and `current_log().note` keeps an assumption for `windfarm check` to show. `keys.require(key, needed_by=...)` raises an
error if `key` is missing while a key that needs it is given. `logging_input(key, source)` files the notes that are made
inside its block under that key.
"""

from dataclasses import replace
from math import remainder
from numbers import Real
from typing import Any

import numpy as np

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.io.formats.coordinates import true_north
from windfarm.io.formats.text import suffix
from windfarm.io.instance.keys import InstanceKeys, is_yaml_file, warning_place
from windfarm.io.instance.places import Places
from windfarm.io.messages import current_log, logging_input, warn_all_at, warn_at
from windfarm.io.parts import plausibility
from windfarm.io.parts.interference_tables import read_interference
from windfarm.io.parts.rose import DEFAULT_SECTORS, Climate, scale_speeds
from windfarm.io.parts.wind_tables import read_turbulence, read_wind
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.design_wakes import WAKES, Interference, Wake
from windfarm.model.paper_wakes import Gaussian
from windfarm.model.sites import Sites
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.model.wind import Wind

NORTHS = ("true", "grid")
NOTABLE_TURN = 1.0  # degrees: a smaller error in the wind's direction draws no warning
USUAL_SHEAR_ADVICE = "offshore, shear = 0.11 is usual"
KEYS_THAT_NEED_WIND = (
    "turbulence",
    "wind_height",
    "shear",
    "wind_sectors",
    "north",
    "interference",
    "neighbours",
    "min_net_power",
    "min_turbine_power",
)


def read_wake_keys(keys: InstanceKeys, sites: Sites) -> Wake:
    """Return the farm's wake model, or the matrix of losses between its `sites` that replaces a model.

    The model is Jensen's unless the key `wake` gives another. The keys `wake_decay` and `wake_epsilon` replace the
    model's own rate of growth and initial width. An `Interference` is such a matrix, which has neither to replace.
    """
    parameters = {key.removeprefix("wake_"): value for key, value in keys.given("wake_decay", "wake_epsilon").items()}
    if keys.interference is not None:
        if parameters or keys.wake is not None:
            raise InputError("an interference matrix replaces the wake model, so give only one of them")
        with logging_input("interference", keys.interference):
            if isinstance(keys.interference, Interference):
                return keys.interference
            return read_interference(keys.interference, sites.names)

    wake = "jensen" if keys.wake is None else keys.wake
    if not isinstance(wake, Wake):
        name = str(wake).strip().casefold()
        if name not in WAKES:
            raise unknown("wake", wake, WAKES)
        wake = WAKES[name]()
    if "epsilon" in parameters and not isinstance(wake, Gaussian):
        raise InputError('wake_epsilon belongs to wake = "gaussian"')
    if isinstance(wake, Interference):
        return wake
    return replace(wake, **parameters)


def read_wind_keys(
    keys: InstanceKeys, turbine: Turbine | None, turbine_types: tuple[TurbineType, ...], places: Places, wake: Wake
) -> tuple[Wind | None, tuple[TurbineType, ...]]:
    """Return the wind at the hub of `turbine`, or None if the farm has no wind, and the turbine types.

    If the farm has types, `turbine` is the first one's. Types whose hubs differ come back with the factor by which
    shear speeds up the wind at each hub. `places` is needed to turn the wind to grid north, and `wake` only to decide
    on a warning about turbulence. The key `turbulence`, a number or a table, replaces any turbulence in the wind's
    file. `turbine` is None only for a farm without wind, since reading the turbine's keys refuses a wind without one.
    """
    keys.require("wind", needed_by=KEYS_THAT_NEED_WIND)
    if keys.wind is None or turbine is None:
        return None, turbine_types
    place = warning_place(keys.wind, "wind")
    wanted_height = keys.wind_height or turbine.hub_height

    turbulence = keys.turbulence
    if turbulence is not None and not isinstance(turbulence, Real):
        with logging_input("turbulence", turbulence):
            turbulence = read_turbulence(turbulence, wanted_height)

    with logging_input("wind", keys.wind):
        sectors = keys.wind_sectors or DEFAULT_SECTORS
        check_integer("wind_sectors", sectors, 1, MAX_DIRECTIONS)
        climate = _read_any_climate(keys.wind, sectors, wanted_height)
        hub_heights = {turbine_type.turbine.hub_height for turbine_type in turbine_types}
        if len(hub_heights) > 1:
            turbine_types = _add_speed_ups(turbine_types, _stated_shear(keys, climate), place)
            # The shear then serves only between the hubs, and `_wind_at_hub` would refuse that key without a height.
            if not (keys.wind_height or climate.height):
                keys = replace(keys, shear=None)
        wind = _wind_at_hub(climate, keys, turbine, place)
        if turbulence is not None:
            wind = replace(wind, turbulence=np.array(turbulence))
        _warn_if_search_averages_turbulence(wind, wake, place)
        warn_all_at(place, plausibility.wind_warnings(wind))
        return _turn_to_grid_north(wind, keys, places, place), turbine_types


def _read_any_climate(source: Any, sectors: int, height: float | None) -> Climate:
    """Return the climate of a table, a windIO or netCDF file, or a ready `Wind` or `Climate`.

    A time series is counted into `sectors` sectors. Of a file's several heights, the nearest to `height` is read.
    """
    if isinstance(source, Wind):
        return Climate(source)
    if isinstance(source, Climate):
        return source
    if is_yaml_file(source) or suffix(source) == ".nc":
        from windfarm.io.windio.sources import read_windio_climate

        return read_windio_climate(source, sectors, height)
    return read_wind(source, sectors, height)


def _stated_shear(keys: InstanceKeys, climate: Climate) -> float | None:
    """Return the key `shear`, or else the shear that the wind's file states, or else None."""
    return climate.shear if keys.shear is None else keys.shear


def _add_speed_ups(
    turbine_types: tuple[TurbineType, ...], shear: float | None, place: object
) -> tuple[TurbineType, ...]:
    """Return the types, each with `speed_up` set to the wind speed at its hub divided by that at the first type's.

    Without a shear the types are unchanged, and draw a warning unless they came with speed-ups of their own. With a
    shear, every type must have a hub height.
    """
    if shear is None:
        if all(turbine_type.speed_up == 1 for turbine_type in turbine_types):
            warn_at(
                place,
                "no shear is given, so every type takes the wind at the first one's hub, though their hubs differ; "
                + USUAL_SHEAR_ADVICE,
            )
        return turbine_types
    check_number("shear", shear, high=1)
    for turbine_type in turbine_types:
        if turbine_type.turbine.hub_height is None:
            raise InputError(f"turbine type '{turbine_type.name}' has no hub_height, and shear needs it")
    hub_heights = np.array([turbine_type.turbine.hub_height for turbine_type in turbine_types], float)
    speed_ups = ((hub_heights / hub_heights[0]) ** shear).tolist()
    current_log().note(f"the wind is that at the first type's hub, and shear {shear:g} brings it to the others'")
    return tuple(
        replace(turbine_type, speed_up=speed_up)
        for turbine_type, speed_up in zip(turbine_types, speed_ups, strict=True)
    )


def _wind_at_hub(climate: Climate, keys: InstanceKeys, turbine: Turbine, place: object) -> Wind:
    """Return the climate's wind, scaled by the power law from the height of measurement to the turbine's hub.

    If that height, the hub's height or the shear is unknown, the speeds stay as they are, with a note or a warning. But
    it is an error to give the key `shear` without both heights, or `wind_height` without the hub's height.
    """
    measured_at = keys.wind_height or climate.height
    hub_height = turbine.hub_height
    shear = _stated_shear(keys, climate)
    if climate.height not in (None, measured_at):
        warn_at(place, f"its speeds are for {climate.height:g} m, but wind_height = {measured_at:g} is used")

    if measured_at is None:
        keys.require("wind_height", needed_by=("shear",))
        current_log().note("no height is stated, so the speeds are taken as those at the hub")
        if climate.buoy:
            warn_at(place, "a buoy measures about 4 m above the sea; give wind_height, hub_height and shear")
        return climate.wind

    if hub_height is None:
        keys.require("hub_height", needed_by=("wind_height", "shear"))
        if measured_at < turbine.diameter / 2:
            warn_at(
                place,
                f"speeds at {measured_at:g} m, below any hub of this rotor, are used as they are; "
                "give hub_height and shear",
            )
        else:
            current_log().note(f"the speeds are for {measured_at:g} m, which is taken as the hub's height")
        return climate.wind

    if measured_at == hub_height:
        current_log().note(f"the speeds are for {measured_at:g} m, which is the hub's height")
        return climate.wind

    if shear is None:
        advice = USUAL_SHEAR_ADVICE
        if climate.fitted_shear is not None:
            advice = f"its upper two heights fit shear = {climate.fitted_shear:.2f}"
        warn_at(
            place,
            f"no shear is given, so speeds at {measured_at:g} m are used as they are at the {hub_height:g} m hub; "
            + advice,
        )
        return climate.wind

    check_number("shear", shear, high=1)
    current_log().note(
        f"the speeds are brought from {measured_at:g} m to the hub at {hub_height:g} m, with shear {shear:g}"
    )
    return scale_speeds(climate.wind, (hub_height / measured_at) ** shear)


def _warn_if_search_averages_turbulence(wind: Wind, wake: Wake, place: object) -> None:
    """Warn if wakes grow with a turbulence that varies by direction, since the search uses only its mean."""
    varies_by_direction = wind.turbulence.shape[1] > 2  # the columns are speed, mean, and perhaps one for each sector
    # A Gaussian wake that has no fixed rate of growth, `decay`, takes its rate from the turbulence.
    grows_with_turbulence = isinstance(wake, Gaussian) and wake.decay is None
    if varies_by_direction and grows_with_turbulence:
        warn_at(
            place,
            "the turbulence varies by direction: aep_gwh follows it, but the search and its powers take the mean",
        )


def _turn_to_grid_north(wind: Wind, keys: InstanceKeys, places: Places, place: object) -> Wind:
    """Return the wind with its directions measured from grid north, as the model needs them.

    The key `north` says which north they are measured from at first. By default that is true north if the farm's
    positions came in degrees, and otherwise grid north, in which case nothing turns. True north needs a coordinate
    system. A warning is given if the two norths differ notably and the default leaves the wind unturned, or if the
    model has too few directions to follow the turn.
    """
    north = keys.north or ("true" if places.in_degrees else "grid")
    if north not in NORTHS:
        raise unknown("north", north, NORTHS)
    if places.crs is None:
        if north == "true":
            raise InputError('the key crs is missing, and north = "true" needs it')
        return wind

    turn = round(true_north(places.crs, places.sites.xy.mean(axis=0)), 2)  # degrees clockwise from grid north
    difference = f"true north is {abs(turn):g}° {'east' if turn > 0 else 'west'} of grid north here"
    if north == "grid" or not turn:
        if keys.north is None and abs(turn) > NOTABLE_TURN:
            warn_at(place, f'{difference}, and the rose is taken from grid north; say north = "true" or north = "grid"')
        return wind

    current_log().note(f"{difference}, and the rose is turned by that")
    # The model's directions stay evenly spaced from grid north, so the wind follows a turn only in whole steps.
    direction_step = 360 / (keys.directions or 360)  # the model sums over 360 directions by default
    if abs(remainder(turn, direction_step)) > NOTABLE_TURN:
        warn_at(place, f"{difference}, which {keys.directions} directions are too few to follow")
    return replace(wind, sectors=wind.sectors + turn)
