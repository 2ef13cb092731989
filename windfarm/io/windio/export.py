"""A design as a windIO wind energy system."""

from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
import yaml

from windfarm.errors import InputError
from windfarm.io.formats.document import NUMBER
from windfarm.io.windio.fields import EXTENSION
from windfarm.io.windio.network import CABLE_EXTRAS
from windfarm.io.windio.plant import ADDED, CARRIED, FORMAT
from windfarm.model.arrays import Floats
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import ZONE_MARGIN, Farm
from windfarm.model.fleet import rotor_of
from windfarm.model.network import Network
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Gaussian, Interference, WakeModel
from windfarm.model.wind import Wind

FILE_NAME = "wind_energy_system.yaml"
WAKE_NAMES = {"jensen": "Jensen", "gaussian": "Bastankhah2014", "turbopark": "TurbOPark"}
PREFACE = f"""\
# A windIO wind energy system. Cable capacities are in MW, and prices in euros a metre.
# Edges number the turbines from 0; negative numbers count the substations back from the last.
# wind_farm.{EXTENSION} holds what the schema has no place for.
# The wake grows by k = k_a + k_b × turbulence, as the schema has it. Some versions of WIFA and foxes take
# k = k_a × turbulence + k_b, and would let it hardly grow: for those, swap k_a and k_b.
"""


class Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Quotes names, such as 1e5, that YAML 1.2 would read as numbers."""


Dumper.add_implicit_resolver("tag:yaml.org,2002:float", NUMBER, list("-+.0123456789"))
Dumper.add_multi_representer(np.ndarray, lambda dumper, array: dumper.represent_data(array.tolist()))
Dumper.add_multi_representer(np.generic, lambda dumper, number: dumper.represent_data(number.item()))


def to_windio(evaluation: Evaluation) -> dict[str, str]:
    """The text of each file by its name. `load` reads them back to a farm that gives the layout the same score."""
    farm = evaluation.farm
    if farm.wind is None or farm.turbine is None:
        raise InputError(f"windIO needs a turbine curve and a wind, and {farm.name} lacks them")
    network = Network.of(farm, evaluation.layout)
    stations = [
        {"electrical_substation": {"coordinates": _coordinates(xy[None], farm.crs)}}
        for xy in network.xy[network.turbines :]
    ]
    types = {number: _turbine(each.turbine) | {"name": each.name} for number, each in enumerate(farm.turbine_types)}
    system = {
        "name": farm.name,
        "site": _site(farm, farm.wind, network),
        "wind_farm": {
            "name": farm.name,
            "layouts": [
                {
                    "coordinates": _coordinates(network.xy[: network.turbines], farm.crs),
                    "turbine_identifiers": network.names[: network.turbines],
                    **({"turbine_types": network.kinds} if types else {}),
                }
            ],
            **({"turbine_types": types} if types else {"turbines": _turbine(farm.turbine)}),
            **({"electrical_substations": stations} if stations else {}),
            **({"electrical_collection_array": _array(evaluation, network)} if farm.cabled else {}),
            EXTENSION: _extension(farm, network),
        },
    }
    if not isinstance(farm.wake, Interference):
        system["attributes"] = {"analysis": _analysis(farm.wake)}
    text = yaml.dump(system, Dumper=Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=116)
    unseen = {"neighbouring farms": farm.neighbours, "bends in the cables": _bends(network)}
    aside = "".join(
        f"# Other tools will not see the {what}, which are in wind_farm.{EXTENSION}.\n"
        for what, there in unseen.items()
        if there
    )
    return {FILE_NAME: PREFACE + aside + text}


def _coordinates(xy: Floats, crs: str | None) -> dict[str, Any]:
    return {"x": xy[:, 0], "y": xy[:, 1]} | ({"crs": crs} if crs else {})


def _polygons(area: shapely.Geometry, crs: str | None) -> dict[str, Any]:
    """windIO's polygons have no holes, so one that has is written as triangles."""
    outlines = []
    for part in shapely.get_parts(area):
        polygon = part if isinstance(part, shapely.Polygon) else part.buffer(ZONE_MARGIN / 100)
        holed = len(polygon.interiors) > 0
        outlines += list(shapely.constrained_delaunay_triangles(polygon).geoms) if holed else [polygon]
    return {"polygons": [_coordinates(shapely.get_coordinates(outline)[:-1], crs) for outline in outlines]}


def _site(farm: Farm, wind: Wind, network: Network) -> dict[str, Any]:
    hull = shapely.multipoints(np.vstack([farm.sites.xy, network.xy, *_bends(network).values()])).convex_hull.buffer(
        1, quad_segs=1
    )
    site = {"name": farm.name, "boundaries": _polygons(farm.boundary or hull, farm.crs)}
    if farm.exclusions:
        site["exclusions"] = _polygons(farm.exclusions, farm.crs)
    return site | {"energy_resource": {"name": farm.name, "wind_resource": _resource(wind) | _shear(farm)}}


def _bends(network: Network) -> dict[int, Floats]:
    return {turbine: path for turbine, path in enumerate(network.paths) if path is not None}


def _shear(farm: Farm) -> dict[str, Any]:
    """The power law that gives each type its wind, if their hubs differ and one does."""
    hubs = np.array([rotor_of(each.turbine).height for each in farm.turbine_types])
    if len(set(hubs)) < 2:
        return {}
    rise, gain = np.log(hubs / hubs[0]), np.log([each.speed_up for each in farm.turbine_types])
    alpha = round(float(rise @ gain / (rise @ rise)), 12)
    fits = 0 <= alpha <= 1 and np.allclose(alpha * rise, gain, rtol=0, atol=1e-11)
    return {"shear": {"alpha": alpha, "h_ref": hubs[0]}} if fits else {}


def _resource(wind: Wind) -> dict[str, Any]:
    speeds = wind.turbulence[:, 0] if wind.speeds is None else wind.speeds
    resource: dict[str, Any] = {"wind_direction": wind.sectors}
    if wind.histogram is None:
        sectors = {"sector_probability": wind.frequency, "weibull_a": wind.weibull_a, "weibull_k": wind.weibull_k}
        resource |= {name: {"data": data, "dims": ["wind_direction"]} for name, data in sectors.items()}
    else:
        joint = wind.frequency[:, None] * wind.histogram
        resource |= {"wind_speed": speeds, "probability": {"data": joint, "dims": ["wind_direction", "wind_speed"]}}
    if wind.turbulence.shape[1] > 2:
        own = np.array([np.interp(speeds, wind.turbulence[:, 0], each) for each in wind.turbulence.T[2:]])
        return resource | {
            "wind_speed": speeds,
            "turbulence_intensity": {"data": own, "dims": ["wind_direction", "wind_speed"]},
        }
    if len(wind.turbulence) == 1:
        return resource | {"turbulence_intensity": {"data": wind.turbulence[0, 1], "dims": []}}
    intensity = np.interp(speeds, wind.turbulence[:, 0], wind.turbulence[:, 1])
    return resource | {"wind_speed": speeds, "turbulence_intensity": {"data": intensity, "dims": ["wind_speed"]}}


def _turbine(turbine: Turbine) -> dict[str, Any]:
    return {
        "name": turbine.name,
        "hub_height": rotor_of(turbine).height,
        "rotor_diameter": turbine.diameter,
        "performance": {
            "power_curve": {"power_values": (turbine.power_mw * 1e6).round(6), "power_wind_speeds": turbine.speeds},
            "Ct_curve": {"Ct_values": turbine.thrust, "Ct_wind_speeds": turbine.speeds.copy()},
        },
    }


def _array(evaluation: Evaluation, network: Network) -> dict[str, Any]:
    farm, laid = evaluation.farm, evaluation.to_frame()["cable"]
    names = [cable.name for cable in farm.cables]
    ends = np.where(network.parent < network.turbines, network.parent, network.parent - len(network.xy))
    return {
        "edges": [[int(turbine), int(ends[turbine]), names.index(laid[turbine])] for turbine in network.cabled],
        "cables": {
            "cable_type": list(range(len(names))),
            "cross_section": [cable.size_mm2 for cable in farm.cables],
            "capacity": [cable.carries_mw(farm.rated_mw, farm.conventions) for cable in farm.cables],
            "cost": [cable.cost_per_m for cable in farm.cables],
        },
    }


def _analysis(wake: WakeModel) -> dict[str, Any]:
    constant, at_one = wake.growth([0, 1]) if isinstance(wake, Gaussian) else (wake.decay, wake.decay)
    analysis: dict[str, Any] = {
        "wind_deficit_model": {
            "name": WAKE_NAMES[wake.name],
            "wake_expansion_coefficient": {"k_a": constant, "k_b": round(at_one - constant, 12)},
        },
        "superposition_model": {"ws_superposition": "Squared"},
    }
    if isinstance(wake, Gaussian) and wake.decay is None:
        analysis["turbulence_model"] = {"name": "CrespoHernandez" if wake.added_turbulence else "None"}
        analysis["superposition_model"]["ti_superposition"] = "Max"
    return analysis


def _extension(farm: Farm, network: Network) -> dict[str, Any]:
    sites, keep = farm.sites, np.arange(len(farm.sites))
    added, movable = _added(farm, network), any(each.movable for each in farm.substations)
    extension: dict[str, Any] = {"format": FORMAT if added or movable else 1} | {
        key: getattr(farm, key) for key in CARRIED
    }
    extension |= asdict(farm.economics) if farm.economics else {}
    extension["substations"] = [
        {"name": each.name, "max_feeders": each.max_feeders} | ({"movable": True} if each.movable else {})
        for each in farm.substations
    ]
    extension["cables"] = [{field: getattr(cable, field) for field in ("name", *CABLE_EXTRAS)} for cable in farm.cables]
    if isinstance(farm.wake, Gaussian):
        extension["wake_epsilon"] = farm.wake.epsilon
    if isinstance(farm.wake, Interference):  # the whole matrix could be millions of numbers
        keep = np.union1d(sites.nearest(network.xy[: network.turbines])[0], np.flatnonzero(sites.fixed))
        extension["interference"] = farm.wake.loss_mw[np.ix_(keep, keep)]
    if farm.foundations:
        extension["foundations"] = _coordinates(farm.foundations.xy, None) | {"cost": farm.foundations.foundation_cost}
    if farm.neighbours:
        extension["neighbours"] = [
            _coordinates(each.xy, None) | {"turbine": _turbine(each.turbine)} for each in farm.neighbours
        ]
    costs = sites.foundation_cost[keep]
    extension["sites"] = _coordinates(sites.xy[keep], None) | {
        "names": [sites.names[site] for site in keep],
        "foundation_cost": costs if np.ptp(costs) else costs[0],
        "fixed": [sites.names[site] for site in np.flatnonzero(sites.fixed)],
    }
    if sites.types:
        extension["sites"]["types"] = [sites.types[site] for site in keep]
    return extension | added


def _added(farm: Farm, network: Network) -> dict[str, Any]:
    """What a reader of format 1 would pass over. A farm that has none of it is written in that format."""
    added = {key: value for key in ADDED if (value := getattr(farm, key)) not in (None, 0, "straight")}
    if farm.cable_area is not None:
        added["cable_area"] = _polygons(farm.cable_area, None)
    if farm.bent:
        added["paths"] = [{"turbine": turbine} | _coordinates(line, None) for turbine, line in _bends(network).items()]
    if farm.turbine_types:
        added["turbine_types"] = [{"turbine_cost": each.cost, "speed_up": each.speed_up} for each in farm.turbine_types]
    return added
