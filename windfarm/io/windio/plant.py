"""A windIO plant as the keys of an instance."""

from collections.abc import Mapping
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
import shapely

from windfarm.errors import check_integer
from windfarm.io.formats.coordinates import Plane, parse_crs
from windfarm.io.formats.document import Node
from windfarm.io.formats.tables.cells import guard
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.instance.keys import MONEY
from windfarm.io.messages import reading, record
from windfarm.io.parts.plausibility import mean_turbulence
from windfarm.io.parts.rose import SECTORS, Climate
from windfarm.io.windio import fleet, network
from windfarm.io.windio.fields import EXTENSION, audited
from windfarm.io.windio.resource import read_resource, read_turbine
from windfarm.io.windio.wakes import read_wake
from windfarm.limits import MAX_DIRECTIONS
from windfarm.model.arrays import Floats
from windfarm.model.fleet import Neighbour, TurbineType
from windfarm.model.layout import well_known_text
from windfarm.model.sites import Sites
from windfarm.model.wakes import Interference
from windfarm.model.wind import DEFAULT_TURBULENCE

FORMAT = 2  # the newest; `export` writes 1 where that says it all
CARRIED = (
    "conventions",
    "turbines",
    "directions",
    "rose",
    "clearance",
    "min_spacing",
    "min_net_power",
    "branching",
    "objective",
    "placement",
)
ADDED = ("cable_paths", "export_cost_per_m", "landing", "max_capacity_mw", "min_turbine_power")  # in format 2
CLEARANCE = 0.1  # windIO states none, and a published layout need not keep ours


class Plant:
    """A wind energy system, or a wind farm by itself. Most methods give some keys of an instance."""

    def __init__(self, root: Node) -> None:
        self.root = root
        listed = root.get("wind_farm") if "wind_farm" in root else root
        if "wind_farm" not in root and not (listed.items() and all("layouts" in farm for farm in listed.items())):
            raise root.error(
                "this is not a windIO wind energy system or wind farm: it has no wind_farm or layouts; "
                "an instance file can name a turbine's file as turbine, and a resource's as wind"
            )
        self.root = audited(root, "system") if "wind_farm" in root else Node(None, root.file)
        self.farms = [audited(farm, "wind_farm") for farm in listed.items()]
        if not self.farms:
            raise listed.error("the list of wind farms is empty")
        if len(self.farms) > 1:
            listed.warn(f"wind_farm is a list of {len(self.farms)} farms, which are read as one")
        self.farm = self.farms[0]
        self.extension = self.farm.get(EXTENSION)
        self.constraints = audited(
            audited(self.root.get("optimisation"), "optimisation").get("constraints"), "constraints"
        )
        if self.extension and self.extension["format"].number() > FORMAT:
            raise self.extension.error("a newer windfarm wrote this; upgrade to read it")

    @cached_property
    def site(self) -> Node:
        return audited(self.root.get("site"), "site")

    @cached_property
    def crs(self) -> str | None:
        placed = [node for farm in self.farms for node in network.layouts(farm)[:1] + network.substation_nodes(farm)]
        located = [node.get("coordinates") for node in placed]
        for area in (self.site.get("boundaries"), self.site.get("exclusions")):
            located += [*area.get("polygons").items(), area.get("circle").get("center")]
        stated = {str(node["crs"].value): node for node in located if "crs" in node}
        for crs, node in stated.items():
            with reading(node.place):
                if parse_crs(crs) != parse_crs(next(iter(stated))):
                    raise node.error("its crs differs from that of the rest of the plant")
        return next(iter(stated), None)

    @cached_property
    def types(self) -> tuple[TurbineType, ...]:
        return fleet.read_types(self.farms)

    def turbines(self) -> dict[str, Any]:
        if len(self.types) > 1 or "turbine_types" in self.extension:
            return {"turbine_types": self.types}
        return {"turbine": self.types[0].turbine if self.types else None}

    def type_names(self, given: Mapping[str, Any]) -> list[str]:
        """Those that the farm will have."""
        keys = given if "turbine" in given or "turbine_types" in given else self.turbines()
        listed = keys.get("turbine_types", ())
        return [str(each.get("name") if isinstance(each, Mapping) else getattr(each, "name", "")) for each in listed]

    def rules(self) -> dict[str, Any]:
        name = self.root.get("name").value or self.root.file.stem
        keys = {"name": str(name), "crs": self.crs, "clearance": CLEARANCE}
        if "radius" in (spacing := audited(self.constraints.get("minimum_spacing"), "minimum_spacing")):
            keys["min_spacing"] = spacing["radius"].number()
        return keys | {key: self.extension[key].value for key in (*CARRIED, *ADDED, *MONEY) if key in self.extension}

    def design(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The layout, less any types and paths that the `given` keys leave without meaning."""
        if not network.layouts(self.farm):
            return {}
        known, paths = self.type_names(given), self.paths()
        types = [name if name in known else "" for name in fleet.placed(self.farms)] if known else []
        if paths is not None and "substations" in given:
            record().note("the cables' paths are left out with the plant's own substations")
            paths = None
        return {"layout": self.layout(None, types, paths)}

    def paths(self) -> dict[int, Floats] | None:
        """The lines of the cables that bend, by their turbine's number from 0. None if the plant does not say."""
        if not (node := self.extension.get("paths")):
            return None
        return {int(each["turbine"].number()): network.coordinates(each) for each in node.items()}

    def layout(self, plane: Plane | None, types: list[str], paths: dict[int, Floats] | None) -> Sheet:
        """`types` are the turbines' in order, or none."""
        sheet, xy = network.design(self.farms)
        with reading(sheet.name):
            place = np.asarray if plane is None else partial(plane.project, source=self.crs)
            lines = {turbine: well_known_text(place(line)) for turbine, line in (paths or {}).items()}
            columns = dict(zip("xy", place(xy).T.tolist(), strict=True))
        turbines = [at - 1 if cells[1] == "turbine" else None for at, cells in sheet.rows[1:]]
        if movable := {each["name"] for each in network.substations(self.farms) if each.get("movable")}:
            columns["movable"] = [str(cells[0] in movable) for _, cells in sheet.rows[1:]]
        if types:
            columns["type"] = ["" if each is None else guard(types[each]) for each in turbines]
        if paths is not None:
            columns["path"] = ["" if each is None else lines.get(each, "") for each in turbines]
        added = [list(columns), *zip(*columns.values(), strict=True)]
        rows = [Row(at, [*cells, *more]) for (at, cells), more in zip(sheet.rows, added, strict=True)]
        return sheet._replace(rows=rows)

    def substations(self) -> dict[str, Any]:
        for node in (node for farm in self.farms for node in network.substation_nodes(farm)):
            audited(node, "electrical_substation")
        if stations := network.substations(self.farms):
            return {"substations": stations}
        if not (layouts := network.layouts(self.farm)):
            return {}
        self.farm.warn("the plant has no substation, so one is put near its middle; an instance file can place it")
        xy = network.coordinates(layouts[0]["coordinates"])
        central = xy[np.argsort(np.hypot(*(xy - xy.mean(axis=0)).T))[:3]]
        return {"substations": [np.average(central, axis=0, weights=(5, 4, 2)[: len(central)]).tolist()]}

    def boundary(self) -> dict[str, Any]:
        return {"boundary": _area(self.site.get("boundaries"))}

    def cable_area(self) -> dict[str, Any]:
        return {"cable_area": _area(self.extension.get("cable_area"))}

    def exclusions(self) -> dict[str, Any]:
        areas = audited(self.constraints.get("area_constraints"), "area_constraints")
        zones = [zone for node in (self.site.get("exclusions"), areas.get("exclusion_zones")) if (zone := _area(node))]
        return {"exclusions": shapely.union_all(zones) if zones else None}

    def sites(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if not (node := self.extension.get("sites")):
            return {}
        xy, names = network.coordinates(node), [str(each.value) for each in node["names"].items()]
        costs, known = node["foundation_cost"].array(), self.type_names(given)
        types = [str(each.value) if str(each.value) in known else "" for each in node.get("types").items()]
        with reading(node.place):
            return {
                "sites": Sites(
                    xy, names, costs, np.isin(names, [str(each.value) for each in node.get("fixed").items()]), types
                )
            }

    def foundations(self) -> dict[str, Any]:
        if not (node := self.extension.get("foundations")):
            return {}
        x, y = network.coordinates(node).T
        return {"foundation_cost": {"x": x, "y": y, "foundation_cost [€]": node["cost"].vector(len(x))}}

    def neighbours(self) -> dict[str, Any]:
        listed = self.extension.get("neighbours").items()
        return {
            "neighbours": [Neighbour(network.coordinates(each), read_turbine(each["turbine"])) for each in listed]
            or None
        }

    def wind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if not self.site:
            return {}
        hub_height = given.get("hub_height") or self._hub_height(given)
        resource = audited(self.site["energy_resource"], "energy_resource")["wind_resource"]
        check_integer("wind_sectors", sectors := given.get("wind_sectors", SECTORS), 1, MAX_DIRECTIONS)
        climate = read_resource(resource, sectors, given.get("wind_height") or hub_height)
        return {"wind": climate} | ({"north": "grid"} if self.extension else {})  # ours is turned already

    def _hub_height(self, given: Mapping[str, Any]) -> float | None:
        """That of the turbine, or of the first type, as far as it is known before their files are read."""
        if "turbine" in given:
            return getattr(given["turbine"], "hub_height", None)
        for first in given.get("turbine_types", [])[:1] or self.types[:1]:
            keys = first if isinstance(first, Mapping) else {"turbine": getattr(first, "turbine", None)}
            height = keys.get("hub_height") or getattr(keys.get("turbine"), "hub_height", None)
            return float(height) if isinstance(height, Real) else None
        return None

    def wake(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        if matrix := self.extension.get("interference"):
            with reading(matrix.place):
                return {"wake": Interference(matrix.array())}
        if not isinstance(turbulence := keys.get("turbulence"), Real):
            wind = keys.get("wind")
            turbulence = mean_turbulence(wind.wind) if isinstance(wind, Climate) else DEFAULT_TURBULENCE
        analysis = audited(self.root.get("attributes"), "attributes").get("analysis", "analyses")
        return read_wake(analysis, self.extension, float(turbulence))

    def cables(self, voltage_kv: float | None) -> dict[str, Any]:
        if len({repr(farm.get("electrical_collection_array").get("cables").value) for farm in self.farms}) > 1:
            raise self.farm.error(
                "the farms list different cables; name the plant as base, and give one table as cables"
            )
        return {"cables": network.cables(self.farm, voltage_kv)}


def _area(node: Node) -> shapely.Geometry | None:
    shapes = []
    polygons = audited(node, "area").get("polygons").items()
    if [list(each.value) for each in polygons if isinstance(each.value, dict)] == [["x"], ["y"]]:  # without braces
        polygons = [Node(polygons[0].value | polygons[1].value, node.file, polygons[0].keys)]
    for polygon in polygons:
        corners = network.coordinates(polygon)
        shape = shapely.Polygon(corners) if len(corners) > 2 else shapely.Polygon()
        if not shape.is_valid:  # published outlines have slivers where two corners are out of order
            repaired = shapely.make_valid(shape, method="structure", keep_collapsed=False)
            shape = repaired if abs(repaired.area - shape.area) < 1e-3 * shape.area else shapely.Polygon()
        if shape.is_empty:
            raise polygon.error("the outline crosses itself or encloses nothing; list its corners in order")
        shapes.append(shape)
    if circle := node.get("circle"):
        if (radius := circle["radius"].number()) <= 0 or radius > 1e7:
            raise circle.error("the radius must be above 0, and fit on Earth")
        shapes.append(shapely.Point(network.coordinates(circle["center"])[0]).buffer(radius, quad_segs=90))
    if node and not shapes:
        raise node.error("expected polygons or a circle")
    return shapely.union_all(shapes) if shapes else None
