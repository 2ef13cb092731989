"""How each input was read, with the figures by which an engineer spots a mistake."""

from collections import Counter
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from windfarm.io.parts import plausibility
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.reading import Reading
from windfarm.model.turbine import Turbine
from windfarm.report import basis

MOST_LISTED = 12  # of what was left out; JSON holds it all
FIGURES = {  # by name in JSON: how each is written for people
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
    """A record of each input, ready for JSON. Where an area has several files, the last has the figures of them all."""
    last = {reading.key: reading for reading in farm.readings}
    figures = [_figures(farm, reading.key) if reading is last[reading.key] else {} for reading in farm.readings]
    rows = [row for row, reading in enumerate(farm.readings) if reading.key == "turbine_types"]
    for kind, row in enumerate(rows[: len(farm.turbine_types)]):
        figures[row] = _of_type(farm, kind)
    return [
        reading._asdict()
        | {"columns": [column._asdict() for column in reading.columns]}
        | {"figures": {name: value for name, value in own.items() if value is not None}}
        for reading, own in zip(farm.readings, figures, strict=True)
    ]


def table(farm: Farm) -> pd.DataFrame:
    """The same for people: a row for each thing that there is to say of an input."""
    rows = []
    for reading, described in zip(farm.readings, describe(farm), strict=True):
        lines = _lines(reading, described["figures"])
        rows += [(reading.key * (index == 0), *line) for index, line in enumerate(lines)]
    for key, value in settings(farm).items():
        rows.append((key, "value", value if isinstance(value, str) else f"{value:,g}"))
    return pd.DataFrame(rows, columns=["Input", "Item", "Reading"])


def settings(farm: Farm) -> dict[str, Any]:
    """The keys that name no table, and that change what a design may be. Those that are not in use are left out."""
    keys = ("cable_paths", "export_cost_per_m", "max_capacity_mw", "min_turbine_power")
    return {key: value for key in keys if (value := getattr(farm, key)) not in (None, 0, "straight")}


def _lines(reading: Reading, figures: dict[str, Any]) -> list[tuple[str, str]]:
    columns = (f"'{header}' as {name}" + f" [{unit}]" * bool(unit) for name, header, unit in reading.columns)
    more = len(reading.left_out) - MOST_LISTED
    lines = [
        ("from", (reading.file or "the instance itself") + f", sheet '{reading.sheet}'" * bool(reading.sheet)),
        ("columns", "; ".join(columns)),
        ("left out", ", ".join(reading.left_out[:MOST_LISTED]) + f" and {more:,} more" * (more > 0)),
        *(("note", note) for note in reading.notes),
        ("figures", "; ".join(FIGURES[name].format(_joined(value)) for name, value in figures.items())),
    ]
    return [(item, text) for item, text in lines if text]


def _joined(value: Any) -> Any:
    return ", ".join(f"{each:,g} ({name})" for name, each in value.items()) if isinstance(value, dict) else value


def _figures(farm: Farm, key: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    if key == "turbine" and farm.turbine:
        figures = _of_turbine(farm.turbine)
    elif key == "wind" and (wind := farm.wind):
        figures = {
            "mean_wind_speed": plausibility.mean_speed(wind),
            "main_direction": float(wind.sectors[wind.frequency.argmax()]),
            "sectors": len(wind.sectors),
            "turbulence_intensity": plausibility.mean_turbulence(wind),
            "capacity_factor": farm.mean_mw / float(farm.type_rated_mw[0]),
        }
    elif key == "cables":
        types = basis.cable_types(farm).set_index("Cable")
        figures = {"turbines_per_cable": types[basis.carried_heading(farm)].to_dict()}
        figures["cost_per_m"] = types["Price (€/m)"].to_dict() if farm.priced else None
    elif key in ("sites", "layout"):
        figures = _spread(np.unique(farm.layout.xy, axis=0) if key == "layout" and farm.layout else farm.sites.xy, farm)
        if key == "layout" and farm.layout:
            figures["types"] = _counts(farm.layout.types)
            figures["bent_cables"] = sum(path is not None for path in farm.layout.paths) or None
    elif key in ("boundary", "exclusions", "cable_area") and (area := getattr(farm, key)):
        figures = {"area_km2": area.area / 1e6, "parts": int(shapely.get_num_geometries(area))}
        figures |= _extent(shapely.get_coordinates(area))
    elif key == "substations":
        figures = {
            "positions": len(farm.substations),
            "movable": sum(each.movable for each in farm.substations) or None,
        }
    elif key == "fixed":
        figures = {
            "positions": int(farm.sites.fixed.sum()),
            "types": _counts(compress(farm.sites.types, farm.sites.fixed)),
        }
    elif key == "landing" and farm.landing:
        figures = {"to_farm_m": float(farm.sites.tree.query(farm.landing)[0])}
    elif key == "neighbours":
        figures = {"positions": len(farm.neighbour_xy), "nearest_m": float(farm.to_neighbours(farm.sites.xy).min())}
    elif key == "foundation_cost":
        costs = farm.sites.foundation_cost
        figures = {"lowest_cost": float(costs.min()), "highest_cost": float(costs.max())}
    return figures


def _of_turbine(turbine: Turbine) -> dict[str, Any]:
    return {
        "rated_mw": turbine.rated_mw,
        "rotor_diameter_m": turbine.diameter,
        "hub_height_m": turbine.hub_height,
        "peak_power_coefficient": plausibility.peak_power_coefficient(turbine),
        "peak_thrust_coefficient": float(turbine.thrust.max()),
    }


def _of_type(farm: Farm, index: int) -> dict[str, Any]:
    kind = farm.turbine_types[index]
    return {
        "type": kind.name,
        **_of_turbine(kind.turbine),
        "speed_up": None if kind.speed_up == 1 else kind.speed_up,
        "capacity_factor": farm.wind and float(farm.type_mean_mw[index] / farm.type_rated_mw[index]),
        "turbine_cost": farm.economics and float(farm.type_costs[index]),
    }


def _counts(types: Iterable[str]) -> dict[str, int] | None:
    return dict(Counter(filter(None, types))) or None


def _extent(xy: Floats) -> dict[str, float]:
    return dict(zip(("width_m", "length_m"), np.ptp(xy, axis=0).tolist(), strict=True))


def _spread(xy: Floats, farm: Farm) -> dict[str, Any]:
    if len(xy) < 2:
        return {"positions": len(xy)}
    spacing = float(np.median(plausibility.nearest_distances(xy)))
    in_rotors = spacing / farm.turbine.diameter if farm.turbine else None
    return {"positions": len(xy), **_extent(xy), "spacing_m": spacing, "spacing_diameters": in_rotors}
