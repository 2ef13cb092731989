"""How each input was read, with the figures by which an engineer spots a mistake."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from windfarm.io.parts import plausibility
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.reading import Reading
from windfarm.report import facts

MOST_LISTED = 12  # of what was left out; JSON holds it all
FIGURES = {  # by name in JSON: how each is written for people
    "rated_mw": "rating {:g} MW",
    "rotor_diameter_m": "rotor {:g} m",
    "hub_height_m": "hub {:g} m",
    "peak_power_coefficient": "peak power coefficient {:.2f}",
    "peak_thrust_coefficient": "peak thrust coefficient {:.2f}",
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
    "area_km2": "{:,.2f} km²",
    "parts": "parts: {}",
    "lowest_cost": "cheapest €{:,.0f}",
    "highest_cost": "dearest €{:,.0f}",
    "turbines_per_cable": "turbines per cable: {}",
    "cost_per_m": "€/m: {}",
}


def describe(farm: Farm) -> list[dict[str, Any]]:
    """A record of each input, ready for JSON. Where a key has several files, the last has the figures of them all."""
    last = {reading.key: reading for reading in farm.readings}
    return [
        reading._asdict()
        | {"columns": [column._asdict() for column in reading.columns]}
        | {"figures": _figures(farm, reading.key) if reading is last[reading.key] else {}}
        for reading in farm.readings
    ]


def table(farm: Farm) -> pd.DataFrame:
    """The same for people: a row for each thing that there is to say of an input."""
    rows = []
    for reading, described in zip(farm.readings, describe(farm), strict=True):
        lines = _lines(reading, described["figures"])
        rows += [(reading.key * (index == 0), *line) for index, line in enumerate(lines)]
    return pd.DataFrame(rows, columns=["Input", "Item", "Reading"])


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
    if key == "turbine" and (turbine := farm.turbine):
        figures = {
            "rated_mw": turbine.rated_mw,
            "rotor_diameter_m": turbine.diameter,
            "hub_height_m": turbine.hub_height,
            "peak_power_coefficient": plausibility.peak_power_coefficient(turbine),
            "peak_thrust_coefficient": float(turbine.thrust.max()),
        }
    elif key == "wind" and (wind := farm.wind):
        figures = {
            "mean_wind_speed": plausibility.mean_speed(wind),
            "main_direction": float(wind.sectors[wind.frequency.argmax()]),
            "sectors": len(wind.sectors),
            "turbulence_intensity": plausibility.mean_turbulence(wind),
            "capacity_factor": farm.mean_mw / farm.rated_mw,
        }
    elif key == "cables":
        types = facts.cable_types(farm).set_index("Cable")
        figures = {"turbines_per_cable": types["Turbines at full output"].to_dict()}
        figures["cost_per_m"] = types["Price (€/m)"].to_dict() if farm.priced else None
    elif key in ("sites", "layout"):
        figures = _spread(np.unique(farm.layout.xy, axis=0) if key == "layout" and farm.layout else farm.sites.xy, farm)
    elif key in ("boundary", "exclusions") and (area := getattr(farm, key)):
        figures = {"area_km2": area.area / 1e6, "parts": int(shapely.get_num_geometries(area))}
        figures |= _extent(shapely.get_coordinates(area))
    elif key in ("substations", "fixed"):
        figures = {"positions": len(farm.substations) if key == "substations" else int(farm.sites.fixed.sum())}
    elif key == "neighbours":
        figures = {"positions": len(farm.neighbour_xy), "nearest_m": float(farm.to_neighbours(farm.sites.xy).min())}
    elif key == "foundation_cost":
        costs = farm.sites.foundation_cost
        figures = {"lowest_cost": float(costs.min()), "highest_cost": float(costs.max())}
    return {name: value for name, value in figures.items() if value is not None}


def _extent(xy: Floats) -> dict[str, float]:
    return dict(zip(("width_m", "length_m"), np.ptp(xy, axis=0).tolist(), strict=True))


def _spread(xy: Floats, farm: Farm) -> dict[str, Any]:
    if len(xy) < 2:
        return {"positions": len(xy)}
    spacing = float(np.median(plausibility.nearest_distances(xy)))
    in_rotors = spacing / farm.turbine.diameter if farm.turbine else None
    return {"positions": len(xy), **_extent(xy), "spacing_m": spacing, "spacing_diameters": in_rotors}
