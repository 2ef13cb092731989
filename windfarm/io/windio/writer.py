"""Write an evaluated design as a windIO wind energy system, for the results folder.

Each `_…_section` function returns one part of the YAML document as a dict, whose keys are in the order of writing. What
windIO's schema has no place for, such as prices and candidate sites, goes into an extension of windfarm's own, under
`wind_farm.windfarm`. A `Network` is the design's turbines and substations as nodes, numbered turbines first. Its
`parent` is the node to which each turbine's cable runs. A wake of the class `Interference` is a matrix of losses
between candidate sites, in place of a wake model. A farm is `cabled` unless its objective is the energy alone.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
import yaml

from windfarm.errors import InputError
from windfarm.io.formats.document import YAML_NUMBER
from windfarm.io.windio.fields import EXTENSION, EXTENSION_CABLE_FIELDS, FORMAT_1_KEYS, FORMAT_2_KEYS
from windfarm.model.arrays import Floats, Ints
from windfarm.model.design_wakes import Interference, WakeModel
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.fleet import rotor_of
from windfarm.model.network import Network
from windfarm.model.paper_wakes import Gaussian
from windfarm.model.shapes import ZONE_MARGIN
from windfarm.model.sites import Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind

WINDIO_FILE_NAME = "wind_energy_system.yaml"
WINDIO_WAKE_NAMES = {"jensen": "Jensen", "gaussian": "Bastankhah2014", "turbopark": "TurbOPark"}
WINDIO_PREFACE = f"""\
# A windIO wind energy system. Cable capacities are in MW, and prices in euros a metre.
# Edges number the turbines from 0; negative numbers count the substations back from the last.
# wind_farm.{EXTENSION} holds what the schema has no place for.
# The wake grows by k = k_a + k_b × turbulence, as the schema has it. Some versions of WIFA and foxes take
# k = k_a × turbulence + k_b, and would let it hardly grow: for those, swap k_a and k_b.
"""


class PlantDumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """A YAML writer that takes NumPy values, and quotes names, such as 1e5, that YAML 1.2 would read as numbers."""


PlantDumper.add_implicit_resolver("tag:yaml.org,2002:float", YAML_NUMBER, list("-+.0123456789"))
PlantDumper.add_multi_representer(np.ndarray, lambda dumper, array: dumper.represent_data(array.tolist()))
PlantDumper.add_multi_representer(np.generic, lambda dumper, number: dumper.represent_data(number.item()))


def to_windio(evaluation: Evaluation) -> dict[str, str]:
    """Return the windIO file of an evaluated design, as {file name: text}.

    `wf.load` reads the file back to a farm that gives the layout the same score. A farm without a wind or a turbine
    curve is refused, since windIO requires both.
    """
    farm = evaluation.farm
    if farm.wind is None or farm.turbine is None:
        raise InputError(f"windIO needs a turbine curve and a wind, and {farm.name} lacks them")
    network = Network.of(farm, evaluation.layout)
    system = {
        "name": farm.name,
        "site": _site_section(farm, farm.wind, network),
        "wind_farm": _wind_farm_section(evaluation, farm.turbine, network),
    }
    if not isinstance(farm.wake, Interference):
        system["attributes"] = {"analysis": _analysis_section(farm.wake)}
    text = yaml.dump(
        system, Dumper=PlantDumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=116
    )

    preface = WINDIO_PREFACE
    if farm.neighbours:
        preface += f"# Other tools will not see the neighbouring farms, which are in wind_farm.{EXTENSION}.\n"
    if _bent_cable_lines(network):
        preface += f"# Other tools will not see the bends in the cables, which are in wind_farm.{EXTENSION}.\n"
    return {WINDIO_FILE_NAME: preface + text}


def _bent_cable_lines(network: Network) -> dict[int, Floats]:
    """Return the line of each cable that bends, by the index of the turbine that it leaves."""
    return {turbine: path for turbine, path in enumerate(network.paths) if path is not None}


def _coordinates_section(xy: Floats, crs: str | None = None) -> dict[str, Any]:
    """Return points as windIO's lists `x` and `y`, with their coordinate system if one is given."""
    section: dict[str, Any] = {"x": xy[:, 0], "y": xy[:, 1]}
    if crs:
        section["crs"] = crs
    return section


def _area_section(area: shapely.Geometry, crs: str | None = None) -> dict[str, Any]:
    """Return an area as windIO's `polygons`, which name their coordinate system unless `crs` is None.

    Those cannot have holes, so a polygon that has one is cut into triangles. A line or a point is widened by 0.1 mm
    to make it a polygon.
    """
    polygons = []
    for part in shapely.get_parts(area):
        polygon = part if isinstance(part, shapely.Polygon) else part.buffer(ZONE_MARGIN / 100)
        if len(polygon.interiors) > 0:
            polygons += list(shapely.constrained_delaunay_triangles(polygon).geoms)
        else:
            polygons.append(polygon)
    outlines = [shapely.get_coordinates(polygon)[:-1] for polygon in polygons]  # shapely repeats the first corner
    return {"polygons": [_coordinates_section(outline, crs) for outline in outlines]}


def _site_section(farm: Farm, wind: Wind, network: Network) -> dict[str, Any]:
    """Return the `site`: the boundary, the exclusion zones and the wind.

    windIO requires a boundary, so a farm without one gets the convex hull of all its points, widened by a metre.
    """
    boundary = farm.boundary
    if not boundary:
        points = np.vstack([farm.sites.xy, network.xy, *_bent_cable_lines(network).values()])
        boundary = shapely.multipoints(points).convex_hull.buffer(1, quad_segs=1)
    site = {"name": farm.name, "boundaries": _area_section(boundary, farm.crs)}
    if farm.exclusions:
        site["exclusions"] = _area_section(farm.exclusions, farm.crs)
    resource = _wind_section(wind) | _turbulence_section(wind) | _shear_section(farm)
    site["energy_resource"] = {"name": farm.name, "wind_resource": resource}
    return site


def _wind_section(wind: Wind) -> dict[str, Any]:
    """Return the variables of a `wind_resource` that give the wind: Weibull sectors, or a table of probabilities."""
    if wind.histogram is None:
        return {
            "wind_direction": wind.sectors,
            "sector_probability": {"data": wind.frequency, "dims": ["wind_direction"]},
            "weibull_a": {"data": wind.weibull_a, "dims": ["wind_direction"]},
            "weibull_k": {"data": wind.weibull_k, "dims": ["wind_direction"]},
        }
    # `frequency` is the probability of each sector, and `histogram` that of each speed given the sector.
    joint_probability = wind.frequency[:, None] * wind.histogram
    return {
        "wind_direction": wind.sectors,
        "wind_speed": wind.speeds,
        "probability": {"data": joint_probability, "dims": ["wind_direction", "wind_speed"]},
    }


def _turbulence_section(wind: Wind) -> dict[str, Any]:
    """Return a `wind_resource`'s turbulence intensity: by direction and speed, by speed alone, or as one number.

    A resource has only one list of speeds, so if the wind is a table, the intensity is interpolated to its speeds.
    """
    # The columns of `wind.turbulence` are a speed, the mean intensity there, and perhaps each sector's own.
    known_speeds, mean_intensity, *sector_intensities = wind.turbulence.T
    speeds = known_speeds if wind.speeds is None else wind.speeds
    if sector_intensities:
        data = np.array([np.interp(speeds, known_speeds, intensity) for intensity in sector_intensities])
        return {"wind_speed": speeds, "turbulence_intensity": {"data": data, "dims": ["wind_direction", "wind_speed"]}}
    if len(known_speeds) == 1:
        return {"turbulence_intensity": {"data": mean_intensity[0], "dims": []}}
    data = np.interp(speeds, known_speeds, mean_intensity)
    return {"wind_speed": speeds, "turbulence_intensity": {"data": data, "dims": ["wind_speed"]}}


def _shear_section(farm: Farm) -> dict[str, Any]:
    """Return a `wind_resource`'s shear: the power law that gives each turbine type the wind at its own hub.

    A type's `speed_up` is the wind at its hub as a multiple of that at the first type's. It should be (its hub height ÷
    the first type's) ** alpha, and alpha is fitted by least squares on the logarithms. The result is empty if the hubs
    are all equally high, or if no alpha from 0 to 1 fits exactly.
    """
    hub_heights = np.array([rotor_of(turbine_type.turbine).height for turbine_type in farm.turbine_types])
    if len(set(hub_heights)) < 2:
        return {}
    log_heights = np.log(hub_heights / hub_heights[0])
    log_speed_ups = np.log([turbine_type.speed_up for turbine_type in farm.turbine_types])
    alpha = round(float(log_heights @ log_speed_ups / (log_heights @ log_heights)), 12)
    if 0 <= alpha <= 1 and np.allclose(alpha * log_heights, log_speed_ups, rtol=0, atol=1e-11):
        return {"shear": {"alpha": alpha, "h_ref": hub_heights[0]}}
    return {}


def _wind_farm_section(evaluation: Evaluation, turbine: Turbine, network: Network) -> dict[str, Any]:
    """Return the `wind_farm`: the layout, the turbines, the substations, the cables and the extension.

    `turbine` is the farm's only turbine, and is not used if the farm has turbine types.
    """
    farm = evaluation.farm
    layout = {
        "coordinates": _coordinates_section(network.turbine_xy, farm.crs),
        "turbine_identifiers": network.names[: network.turbine_count],
    }
    section: dict[str, Any] = {"name": farm.name, "layouts": [layout]}
    if farm.turbine_types:
        layout["turbine_types"] = network.type_indices
        section["turbine_types"] = {
            type_index: _turbine_section(turbine_type.turbine) | {"name": turbine_type.name}
            for type_index, turbine_type in enumerate(farm.turbine_types)
        }
    else:
        section["turbines"] = _turbine_section(turbine)
    if len(network.substation_xy):
        section["electrical_substations"] = [
            {"electrical_substation": {"coordinates": _coordinates_section(xy[None], farm.crs)}}
            for xy in network.substation_xy
        ]
    if farm.cabled:
        section["electrical_collection_array"] = _collection_array_section(evaluation, network)
    section[EXTENSION] = _extension_section(farm, network)
    return section


def _turbine_section(turbine: Turbine) -> dict[str, Any]:
    """Return a turbine's definition, with its power in W. A turbine that has no hub height gets the model's default."""
    power_w = (turbine.power_mw * 1e6).round(6)  # so that the file shows no floating-point noise
    return {
        "name": turbine.name,
        "hub_height": rotor_of(turbine).height,
        "rotor_diameter": turbine.diameter,
        "performance": {
            "power_curve": {"power_values": power_w, "power_wind_speeds": turbine.speeds},
            "Ct_curve": {"Ct_values": turbine.thrust, "Ct_wind_speeds": turbine.speeds.copy()},
        },
    }


def _collection_array_section(evaluation: Evaluation, network: Network) -> dict[str, Any]:
    """Return the `electrical_collection_array`: the cable types, and each cable as [from, to, index of its type].

    An edge numbers the turbines from 0, and the substations back from -1, which is the last.
    """
    farm = evaluation.farm
    laid_names = evaluation.to_frame()["cable"]  # the type of each turbine's cable
    names = [cable.name for cable in farm.cables]
    feeds_turbine = network.parent < network.turbine_count
    targets = np.where(feeds_turbine, network.parent, network.parent - len(network.xy))
    return {
        "edges": [
            [int(turbine), int(targets[turbine]), names.index(laid_names[turbine])]
            for turbine in network.cabled_turbines
        ],
        "cables": {
            "cable_type": list(range(len(names))),
            "cross_section": [cable.size_mm2 for cable in farm.cables],
            "capacity": [cable.carries_mw(farm.rated_mw, farm.conventions) for cable in farm.cables],
            "cost": [cable.cost_per_m for cable in farm.cables],
        },
    }


def _analysis_section(wake: WakeModel) -> dict[str, Any]:
    """Return the `analysis`, which names the wake model and gives its growth as k = k_a + k_b × turbulence.

    A wake's `decay` is its constant k. A Gaussian wake may have none, and then grows with the turbulence. TurbOPark's
    `decay` is its one coefficient, and is written as k_a although that model multiplies it by the turbulence.

    The superposition is not a setting of the farm. windfarm always merges deficits as a root sum of squares
    ("Squared"), and takes added turbulence only from the strongest wake on a rotor ("Max").
    """
    if isinstance(wake, Gaussian):
        k_a, growth_at_one = wake.growth([0, 1])  # the growth is linear in the turbulence, so two points give it
    else:
        k_a = wake.decay
        growth_at_one = k_a
    analysis: dict[str, Any] = {
        "wind_deficit_model": {
            "name": WINDIO_WAKE_NAMES[wake.name],
            "wake_expansion_coefficient": {"k_a": k_a, "k_b": round(growth_at_one - k_a, 12)},
        },
        "superposition_model": {"ws_superposition": "Squared"},
    }
    if isinstance(wake, Gaussian) and wake.decay is None:  # only then does the turbulence that wakes add matter
        analysis["turbulence_model"] = {"name": "CrespoHernandez" if wake.added_turbulence else "None"}
        analysis["superposition_model"]["ti_superposition"] = "Max"
    return analysis


def _extension_section(farm: Farm, network: Network) -> dict[str, Any]:
    """Return windfarm's extension: all that is needed to rebuild the farm and that the schema has no place for.

    Its `format` is 1 unless the farm needs a newer one, so that an older windfarm refuses only what it would misread.
    """
    format_2_fields = _format_2_fields(farm, network)
    needs_format_2 = bool(format_2_fields) or any(station.movable for station in farm.substations)
    extension: dict[str, Any] = {"format": 2 if needs_format_2 else 1}
    extension |= {key: getattr(farm, key) for key in FORMAT_1_KEYS}  # settings such as the spacing and the objective
    if farm.economics:  # the price of a turbine, the running costs and the discounting
        extension |= asdict(farm.economics)
    extension["substations"] = [_substation_entry(station) for station in farm.substations]
    cable_fields = ("name", *EXTENSION_CABLE_FIELDS)
    extension["cables"] = [{field: getattr(cable, field) for field in cable_fields} for cable in farm.cables]
    if isinstance(farm.wake, Gaussian):
        extension["wake_epsilon"] = farm.wake.epsilon

    kept_sites = np.arange(len(farm.sites))
    if isinstance(farm.wake, Interference):
        # The whole matrix could be millions of numbers, so only the sites that are used or fixed are written.
        used_sites, _ = farm.sites.nearest(network.turbine_xy)
        kept_sites = np.union1d(used_sites, np.flatnonzero(farm.sites.fixed))
        extension["interference"] = farm.wake.loss_mw[np.ix_(kept_sites, kept_sites)]
    if farm.foundations:  # points whose costs price the foundations, in place of the candidate sites' own costs
        extension["foundations"] = _coordinates_section(farm.foundations.xy) | {
            "cost": farm.foundations.foundation_cost
        }
    if farm.neighbours:
        extension["neighbours"] = [
            _coordinates_section(neighbour.xy) | {"turbine": _turbine_section(neighbour.turbine)}
            for neighbour in farm.neighbours
        ]
    extension["sites"] = _candidate_sites_section(farm.sites, kept_sites)
    return extension | format_2_fields


def _substation_entry(station: Substation) -> dict[str, Any]:
    """Return what the extension adds to a substation's position.

    `max_feeders` is the most cables that may enter, and a `movable` substation is one that a search may place.
    """
    entry: dict[str, Any] = {"name": station.name, "max_feeders": station.max_feeders}
    if station.movable:
        entry["movable"] = True
    return entry


def _candidate_sites_section(sites: Sites, kept_sites: Ints) -> dict[str, Any]:
    """Return the extension's list of the sites whose indices are `kept_sites`. Equal costs are written only once.

    `fixed` names the sites that must have a turbine, and `types` gives the type of each site's fixed turbine, if any.
    """
    costs = sites.foundation_cost[kept_sites]
    section = _coordinates_section(sites.xy[kept_sites])
    section["names"] = [sites.names[site] for site in kept_sites]
    section["foundation_cost"] = costs if np.ptp(costs) else costs[0]
    section["fixed"] = [sites.names[site] for site in np.flatnonzero(sites.fixed)]
    if sites.types:
        section["types"] = [sites.types[site] for site in kept_sites]
    return section


def _format_2_fields(farm: Farm, network: Network) -> dict[str, Any]:
    """Return the fields of the extension that a reader of format 1 would overlook, as far as the farm uses them.

    `FORMAT_2_KEYS` names the farm's settings for bent cables, export cables and limits on output. The `cable_area` is
    where bent cables may run, and is None if the farm leaves that to its boundary.
    """
    defaults = (None, 0, "straight")  # the values by which a key says that its feature is not used
    fields = {key: getattr(farm, key) for key in FORMAT_2_KEYS if getattr(farm, key) not in defaults}
    if farm.cable_area is not None:
        fields["cable_area"] = _area_section(farm.cable_area)
    if farm.bent:  # The farm lets cables bend. The list is written even if none of them does.
        lines = _bent_cable_lines(network)
        fields["paths"] = [{"turbine": turbine} | _coordinates_section(line) for turbine, line in lines.items()]
    if farm.turbine_types:
        fields["turbine_types"] = [
            {"turbine_cost": turbine_type.cost, "speed_up": turbine_type.speed_up}
            for turbine_type in farm.turbine_types
        ]
    return fields
