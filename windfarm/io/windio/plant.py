"""A windIO plant as the keys of an instance."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windfarm.io.formats.coordinates import Plane, parse_crs
from windfarm.io.formats.tables.sheets import Row, Sheet
from windfarm.io.instance.keys import MONEY
from windfarm.io.messages import reading
from windfarm.io.windio import network
from windfarm.io.windio.document import EXTENSION, Node, open_document
from windfarm.io.windio.resource import read_resource, read_turbine
from windfarm.model.sites import Sites
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Gaussian, Interference

FORMAT = 1
CARRIED = ("conventions", "turbines", "directions", "rose", "clearance", "min_spacing", "min_net_power", "branching")
WAKE_MODELS = {"jensen": "jensen", "noj": "jensen", "park": "jensen", "bastankhah2014": "gaussian"}
WAKE_MODELS |= {"bastankhah": "gaussian", "gaussian": "gaussian"}
OUR_ANALYSIS = {  # what else a plant may ask for, and the answers that describe windfarm's model
    ("superposition_model", "ws_superposition"): ("Squared",),
    ("blockage_model", "name"): ("None",),
    ("turbulence_model", "name"): ("None", "CrespoHernandez"),
    ("rotor_averaging", "wake_averaging"): ("center",),
    ("wind_deficit_model", "ceps"): (0.2,),
}
CLEARANCE = 0.1  # windIO states none, and a published layout need not keep ours


def complete(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` keys, and the plant's for the rest. What a given key replaces is never opened."""
    plant = Plant(path)
    readers = {
        ("boundary",): plant.boundary,
        ("exclusions",): plant.exclusions,
        ("layout",): lambda: {"layout": plant.layout()} if network.layouts(plant.farm) else {},
        ("substations",): plant.substations,
        ("sites", "boundary", "pitch"): plant.sites,
        ("turbine",): lambda: {"turbine": plant.turbine},
        ("wind",): lambda: plant.wind(given),
        ("wake", "interference"): plant.wake,
        ("cables",): lambda: {"cables": network.cables(plant.farm, given.get("cable_voltage_kv"))},
    }
    keys = plant.rules()
    for replacements, read in readers.items():
        if not any(key in given for key in replacements):
            keys |= read()
    if "sites" not in keys and "sites" not in given:
        for key in ("foundation_cost", "fixed"):
            if key not in given and any(each.value for each in plant.extension.get("sites").get(key).items()):
                plant.extension["sites"][key].warn(f"this is left out with the plant's own sites; set {key} to keep it")
    if plant.crs is not None and "crs" in given and parse_crs(given["crs"]) != parse_crs(plant.crs):
        raise plant.root.error(f"the plant is in {plant.crs}, so crs cannot be {given['crs']}")
    return keys | dict(given)


def read_design(path: Path, plane: Plane) -> Sheet:
    """A plant's layout as a table, in the plane's coordinates."""
    plant = Plant(path)
    return plant.layout(None if plant.crs is None else plane)


class Plant:
    """A wind energy system, or a wind farm by itself. Most methods give some keys of an instance."""

    def __init__(self, path: Path) -> None:
        self.root = root = open_document(path)
        if "wind_farm" not in root and "layouts" not in root:
            raise root.error("this is not a windIO wind energy system or wind farm: it has no wind_farm or layouts")
        self.farm = root.get("wind_farm") or root
        self.extension = self.farm.get(EXTENSION)
        self.constraints = root.get("optimisation").get("constraints")
        if self.extension and self.extension["format"].number() > FORMAT:
            raise self.extension.error("a newer windfarm wrote this; upgrade to read it")

    @cached_property
    def site(self) -> Node:
        return self.root.get("site")

    @cached_property
    def crs(self) -> str | None:
        located = [node.get("coordinates") for node in network.layouts(self.farm)[:1]]
        located += [node.get("coordinates") for node in network.substation_nodes(self.farm)]
        located += self.site.get("boundaries").get("polygons").items()
        stated = {str(node["crs"].value): node for node in located if "crs" in node}
        for crs, node in stated.items():
            with reading(node.place):
                if parse_crs(crs) != parse_crs(next(iter(stated))):
                    raise node.error("its crs differs from that of the rest of the plant")
        return next(iter(stated), None)

    @cached_property
    def turbine(self) -> Turbine | None:
        types = self.farm.get("turbine_types")
        if not types:
            return read_turbine(self.farm["turbines"]) if "turbines" in self.farm else None
        used = {each.value for layout in network.layouts(self.farm)[:1] for each in layout.get("turbine_types").items()}
        if len(used := used or set(types.value)) > 1:
            raise types.error(f"the plant mixes {len(used)} turbine types, and windfarm models one")
        key = used.pop()
        return read_turbine(types.get(key, str(key)))

    def rules(self) -> dict[str, Any]:
        name = self.root.get("name").value or self.root.file.stem
        keys = {"name": str(name), "crs": self.crs, "clearance": CLEARANCE}
        spacing = self.constraints.get("minimum_spacing")
        if "radius" in spacing:
            keys["min_spacing"] = spacing["radius"].number()
        elif spacing:
            spacing.warn("only a radius is modelled as a spacing, so this is left out")
        return keys | {key: self.extension[key].value for key in (*CARRIED, *MONEY) if key in self.extension}

    def layout(self, plane: Plane | None = None) -> Sheet:
        sheet, xy = network.design(self.farm)
        with reading(sheet.name):
            xy = xy if plane is None else plane.project(xy, self.crs)
        columns = [["x", "y"], *xy.tolist()]
        return sheet._replace(
            rows=[Row(at, cells + more) for (at, cells), more in zip(sheet.rows, columns, strict=True)]
        )

    def substations(self) -> dict[str, Any]:
        for node in network.substation_nodes(self.farm):
            if "capacity" in node:
                node["capacity"].warn("a substation's capacity is not modelled; max_feeders can limit it")
        if stations := network.substations(self.farm):
            return {"substations": stations}
        if not (layouts := network.layouts(self.farm)):
            return {}
        self.farm.warn("the plant has no substation, so one is put near its middle; an instance file can place it")
        xy = network.coordinates(layouts[0]["coordinates"])
        central = xy[np.argsort(np.hypot(*(xy - xy.mean(axis=0)).T))[:3]]
        return {"substations": [np.average(central, axis=0, weights=(5, 4, 2)[: len(central)]).tolist()]}

    def boundary(self) -> dict[str, Any]:
        return {"boundary": _area(self.site.get("boundaries"))}

    def exclusions(self) -> dict[str, Any]:
        areas = self.constraints.get("area_constraints")
        if "parcels" in areas:
            areas["parcels"].warn("parcels are not modelled; the site's boundaries are used")
        zones = [zone for node in (self.site.get("exclusions"), areas.get("exclusion_zones")) if (zone := _area(node))]
        return {"exclusions": shapely.union_all(zones) if zones else None}

    def sites(self) -> dict[str, Any]:
        if not (node := self.extension.get("sites")):
            return {}
        xy, names = network.coordinates(node), [str(each.value) for each in node["names"].items()]
        costs = node["foundation_cost"].array()
        with reading(node.place):
            return {
                "sites": Sites(xy, names, costs, np.isin(names, [each.value for each in node.get("fixed").items()]))
            }

    def wind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if not self.site:
            return {}
        own = None if "turbine" in given else self.turbine
        hub_height = given.get("hub_height") or getattr(given.get("turbine", own), "hub_height", None)
        return read_resource(self.site["energy_resource"]["wind_resource"], hub_height)

    def wake(self) -> dict[str, Any]:
        if matrix := self.extension.get("interference"):
            with reading(matrix.place):
                return {"wake": Interference(matrix.array())}
        analysis = self.root.get("attributes").get("analysis", "analyses")
        for (section, key), ours in OUR_ANALYSIS.items():
            if (asked := analysis.get(section).get(key)) and asked.value not in ours:
                asked.warn(f"{asked.value} is not modelled, so energy will differ from that of the plant's own tools")
        model = analysis.get("wind_deficit_model", "wake_model")
        name = str(model.get("name").value or "jensen")
        if name.casefold() not in WAKE_MODELS:
            model.warn(f"the wake model {name} is not available, so Jensen's is used")
            return {}
        wake = WAKE_MODELS[name.casefold()]
        epsilon = self.extension.get("wake_epsilon").value if wake == "gaussian" else None
        return {"wake": wake, "wake_decay": _decay(model.get("wake_expansion_coefficient")), "wake_epsilon": epsilon}


def _decay(expansion: Node) -> float | None:
    """windIO's k is k_a + k_b × turbulence. Ours is a constant, or for the Gaussian wake one particular such line."""
    constant, slope = (expansion[key].number() if key in expansion else 0 for key in ("k_a", "k_b"))
    if not slope:
        return constant or None
    if not np.allclose(Gaussian().growth([0, 1]), [constant, constant + slope], atol=1e-4):
        expansion.warn("a wake that grows with turbulence by this k_b is not modelled, so the default growth is used")
    return None


def _area(node: Node) -> shapely.Geometry | None:
    shapes = []
    for polygon in node.get("polygons").items():
        corners = network.coordinates(polygon)
        shape = shapely.Polygon(corners) if len(corners) > 2 else shapely.Polygon()
        if not shape.is_valid:  # published outlines have slivers where two corners are out of order
            repaired = shapely.make_valid(shape, method="structure", keep_collapsed=False)
            shape = repaired if abs(repaired.area - shape.area) < 1e-3 * shape.area else shapely.Polygon()
        if shape.is_empty:
            raise polygon.error("the outline crosses itself or encloses nothing; list its corners in order")
        shapes.append(shape)
    if circle := node.get("circle"):
        if (radius := circle["radius"].number()) <= 0:
            raise circle.error("the radius must be above 0")
        shapes.append(shapely.Point(network.coordinates(circle["center"])[0]).buffer(radius, quad_segs=90))
    if node and not shapes:
        raise node.error("expected polygons or a circle")
    return shapely.union_all(shapes) if shapes else None
