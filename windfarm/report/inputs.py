"""An account of how each input of a farm was read, for `windfarm check` and for a design's report.

A farm keeps a `Reading` of each file or table that it was made from: its *key* in the instance file, such as "wind" or
"cables", the columns that were used, and what was left out or assumed. This module adds *figures* to each reading: a
few numbers, such as the mean wind speed, by which an engineer spots a wrong unit or a wrong column.

The *landing* is where the export cables come ashore, and the *neighbours* are other farms whose wakes reach this one. A
turbine type's `speed_up` is the wind speed at its hub divided by that at the first type's hub.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from windfarm.errors import abridged_list
from windfarm.io.parts import plausibility
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm, Reading
from windfarm.model.layout import Layout
from windfarm.model.network import by_site
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind
from windfarm.report import basis

InputFigures = dict[str, Any]  # by their names in JSON; a figure that is None does not apply, and is not shown

MAX_LISTED_LEFT_OUT = 12  # columns and rows that were not read; the JSON output holds them all
FIGURE_TEMPLATES = {  # how each figure is written for people
    "type": "type {}",
    "rated_mw": "rating {:g} MW",
    "rotor_diameter_m": "rotor {:g} m",
    "hub_height_m": "hub {:g} m",
    "peak_power_coefficient": "peak power coefficient {:.2f}",
    "peak_thrust_coefficient": "peak thrust coefficient {:.2f}",
    "speed_up": "wind {:.3f} times the first type's",
    "turbine_cost": "€{:,.0f} each",
    "mean_wind_speed": "mean speed {:.2f} m/s at the hub",
    "main_direction": "main direction {:.0f}°",
    "sectors": "sectors: {}",
    "turbulence_intensity": "turbulence {:.1%}",
    "capacity_factor": "capacity factor {:.1%} before wakes",
    "positions": "positions: {:,}",
    "width_m": "{:,.0f} m from west to east",
    "length_m": "{:,.0f} m from south to north",
    "spacing_m": "nearest neighbours {:,.0f} m apart (median)",
    "spacing_diameters": "spacing {:.1f} rotor diameters",
    "nearest_m": "the nearest about {:,.0f} m from the farm",
    "to_farm_m": "about {:,.0f} m from the farm",
    "area_km2": "{:,.2f} km²",
    "parts": "parts: {}",
    "movable": "movable: {}",
    "types": "types: {}",
    "bent_cables": "cables that bend: {:,}",
    "lowest_cost": "cheapest €{:,.0f}",
    "highest_cost": "dearest €{:,.0f}",
    "turbines_per_cable": "turbines per cable: {}",
    "cost_per_m": "€/m: {}",
}


def describe(farm: Farm) -> list[dict[str, Any]]:
    """Return a record of each input that is ready for JSON: the fields of its reading, and its figures.

    `windfarm check` prints these records when it is asked for JSON, and otherwise prints `table`.
    """
    records = []
    for reading, figures in zip(farm.readings, _figures_of_each_reading(farm), strict=True):
        record = reading._asdict()
        record["columns"] = [column._asdict() for column in reading.columns]
        record["figures"] = figures
        records.append(record)
    return records


def table(farm: Farm) -> pd.DataFrame:
    """Return a table for people of how each input was read, followed by the farm's `settings`.

    An input has a row for each thing that there is to say about it, and only the first of those rows has its key.
    """
    rows = []
    for reading, figures in zip(farm.readings, _figures_of_each_reading(farm), strict=True):
        for index, (item, text) in enumerate(_reading_lines(reading, figures)):
            rows.append((reading.key if index == 0 else "", item, text))
    for key, value in settings(farm).items():
        rows.append((key, "value", value if isinstance(value, str) else f"{value:,g}"))
    return pd.DataFrame(rows, columns=["Input", "Item", "Reading"])


def settings(farm: Farm) -> dict[str, str | float]:
    """Return the farm's plain settings that change what a design may be, by key, without those that are not in use.

    They say whether cables may bend, the price of a metre of export cable, the most nameplate output of the farm, and
    the least mean power of any turbine after wakes. They name no file or table, so no reading would show them.
    """
    keys = ("cable_paths", "export_cost_per_m", "max_capacity_mw", "min_turbine_power")
    not_in_use = (None, 0, "straight")
    values = {key: getattr(farm, key) for key in keys}
    return {key: value for key, value in values.items() if value not in not_in_use}


def _reading_lines(reading: Reading, figures: InputFigures) -> list[tuple[str, str]]:
    """Return what there is to say about one input, as pairs of an item, such as "columns", and its text."""
    source = reading.file or "the instance itself"
    if reading.sheet:
        source += f", sheet '{reading.sheet}'"
    columns = []
    for name, header, unit in reading.columns:
        columns.append(f"'{header}' as {name} [{unit}]" if unit else f"'{header}' as {name}")

    lines = [
        ("from", source),
        ("columns", "; ".join(columns)),
        ("left out", abridged_list(reading.left_out, MAX_LISTED_LEFT_OUT)),
    ]
    lines += [("note", note) for note in reading.notes]
    lines.append(("figures", "; ".join(_figure_text(name, value) for name, value in figures.items())))
    return [(item, text) for item, text in lines if text]


def _figure_text(name: str, value: object) -> str:
    """Write one figure for people. A figure with a number for each of several types reads "3 (small), 1 (large)"."""
    if isinstance(value, dict):
        value = ", ".join(f"{number:,g} ({type_name})" for type_name, number in value.items())
    return FIGURE_TEMPLATES[name].format(value)


def _figures_of_each_reading(farm: Farm) -> list[InputFigures]:
    """Return the figures that apply to each of the farm's readings, in the readings' order.

    Where one key has several files, as an area may, the last of them has the figures of them all. Turbine types are
    the exception: each has a reading and figures of its own.
    """
    last_reading = {reading.key: reading for reading in farm.readings}
    type_index = 0
    all_figures = []
    for reading in farm.readings:
        # A farm that was changed in Python keeps its old readings, which may then outnumber its types.
        if reading.key == "turbine_types" and type_index < len(farm.turbine_types):
            figures = _turbine_type_figures(farm, type_index)
            type_index += 1
        elif reading is last_reading[reading.key]:
            figures = _figures_of_key(farm, reading.key)
        else:
            figures = {}
        all_figures.append({name: value for name, value in figures.items() if value is not None})
    return all_figures


def _figures_of_key(farm: Farm, key: str) -> InputFigures:
    """Return the figures of the part of a farm that an instance gives under `key`. Some keys have none.

    The "sites" are the candidate positions of turbines, and "fixed" lists the turbines that cannot move.
    """
    if key == "turbine" and farm.turbine:
        return _turbine_figures(farm.turbine)
    if key == "wind" and farm.wind:
        return _wind_figures(farm, farm.wind)
    if key == "cables":
        return _cable_figures(farm)
    if key == "layout" and farm.layout:
        return _layout_figures(farm, farm.layout)
    if key in ("sites", "layout"):  # the sites stand in for a layout that was read but later removed
        return _position_figures(farm, farm.sites.xy)
    if key in ("boundary", "exclusions", "cable_area") and getattr(farm, key):
        return _area_figures(getattr(farm, key))
    if key == "substations":
        movable_count = sum(substation.movable for substation in farm.substations)
        return {"positions": len(farm.substations), "movable": movable_count or None}
    if key == "fixed":
        fixed_types = compress(farm.sites.types, farm.sites.fixed)
        return {"positions": int(farm.sites.fixed.sum()), "types": _count_type_names(fixed_types)}
    if key == "landing" and farm.landing:
        to_nearest_site, _ = farm.sites.kd_tree.query(farm.landing)
        return {"to_farm_m": float(to_nearest_site)}
    if key == "neighbours":
        return {"positions": len(farm.neighbour_xy), "nearest_m": float(farm.to_neighbours(farm.sites.xy).min())}
    if key == "foundation_cost":
        costs = farm.sites.foundation_cost
        return {"lowest_cost": float(costs.min()), "highest_cost": float(costs.max())}
    return {}


def _turbine_figures(turbine: Turbine) -> InputFigures:
    """Return a turbine's rating and size, and the peaks of its power and thrust coefficients."""
    return {
        "rated_mw": turbine.rated_mw,
        "rotor_diameter_m": turbine.diameter,
        "hub_height_m": turbine.hub_height,
        "peak_power_coefficient": plausibility.peak_power_coefficient(turbine),
        "peak_thrust_coefficient": float(turbine.thrust.max()),
    }


def _turbine_type_figures(farm: Farm, type_index: int) -> InputFigures:
    """Return the figures of one of a farm's turbine types: those of its turbine, and its wind, yield and price here."""
    turbine_type = farm.turbine_types[type_index]
    figures = {"type": turbine_type.name, **_turbine_figures(turbine_type.turbine)}
    if turbine_type.speed_up != 1:
        figures["speed_up"] = turbine_type.speed_up
    if farm.wind is not None:
        figures["capacity_factor"] = float(farm.type_mean_mw[type_index] / farm.type_rated_mw[type_index])
    if farm.economics is not None:
        figures["turbine_cost"] = float(farm.type_costs[type_index])
    return figures


def _wind_figures(farm: Farm, wind: Wind) -> InputFigures:
    """Return the main traits of a wind climate, and the unwaked capacity factor of the farm's first turbine type."""
    return {
        "mean_wind_speed": plausibility.mean_speed(wind),
        "main_direction": float(wind.sectors[wind.frequency.argmax()]),
        "sectors": len(wind.sectors),
        "turbulence_intensity": plausibility.mean_turbulence(wind),
        "capacity_factor": farm.mean_mw / float(farm.type_rated_mw[0]),
    }


def _cable_figures(farm: Farm) -> InputFigures:
    """Return how many turbines each cable type carries, and its price if all types have one.

    Turbines are counted at the full output of the farm's largest turbine type.
    """
    cable_types = basis.cable_types(farm).set_index("Cable")
    figures = {"turbines_per_cable": cable_types[basis.turbines_carried_heading(farm)].to_dict()}
    if farm.priced:
        figures["cost_per_m"] = cable_types["Price (€/m)"].to_dict()
    return figures


def _layout_figures(farm: Farm, layout: Layout) -> InputFigures:
    """Return how a layout's turbines are spread, how many there are of each type, and how many of its cables bend."""
    figures = _position_figures(farm, np.unique(layout.xy, axis=0))  # a turbine has a row for each of its cables
    figures["types"] = _count_type_names(by_site(layout, layout.types).values())
    figures["bent_cables"] = sum(path is not None for path in layout.paths) or None
    return figures


def _position_figures(farm: Farm, xy: Floats) -> InputFigures:
    """Return the number of positions, their extent, and the median distance from each to its nearest neighbour."""
    if len(xy) < 2:
        return {"positions": len(xy)}
    spacing = float(np.median(plausibility.nearest_distances(xy)))
    figures = {"positions": len(xy), **_extent_figures(xy), "spacing_m": spacing}
    if farm.turbine:
        figures["spacing_diameters"] = spacing / farm.turbine.diameter
    return figures


def _area_figures(area: shapely.Geometry) -> InputFigures:
    """Return an area's size in km², the number of its separate parts, and its extent."""
    figures = {"area_km2": area.area / 1e6, "parts": int(shapely.get_num_geometries(area))}
    return figures | _extent_figures(shapely.get_coordinates(area))


def _extent_figures(xy: Floats) -> InputFigures:
    """Return how many metres the points span from west to east, and from south to north."""
    width, length = np.ptp(xy, axis=0).tolist()
    return {"width_m": width, "length_m": length}


def _count_type_names(type_names: Iterable[str]) -> dict[str, int] | None:
    """Count how often each turbine type is named, or return None if every name is blank."""
    counts = Counter(name for name in type_names if name)
    return dict(counts) or None
