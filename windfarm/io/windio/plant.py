"""Open a windIO plant, and find the parts of it that the other readers in this folder share.

A plant is a windIO "wind energy system", which has a site and one or more wind farms, or else a wind farm by itself.
The *site* is windIO's section for the area and its wind. A plant may keep a part in an included file, which is opened
only when that part is asked for.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
"""

from functools import cached_property

from windfarm.io.formats.coordinates import parse_crs
from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import locate_errors
from windfarm.io.windio.fields import EXTENSION, EXTENSION_FORMAT, audit_fields
from windfarm.io.windio.plant_places import first_layout_nodes, substation_nodes
from windfarm.io.windio.plant_turbines import read_plant_turbine_types
from windfarm.model.turbine import TurbineType


class Plant:
    """The main sections of a windIO document, each of which has been checked for fields that windfarm does not use.

    A document that is no plant, that has no wind farm, or that a newer windfarm wrote is refused.

    Attributes
    ----------
    system
        The wind energy system. It is absent if the document holds only wind farms.
    farms
        The wind farms, which are read as one.
    first_farm
        The farm that speaks for all, where one answer is needed.
    extension
        What windfarm adds to a plant that it writes. It is absent from anyone else's. Its `format` is a version number,
        and `EXTENSION_FORMAT` is the newest that can be read.
    constraints
        The system's constraints for optimisation.
    """

    def __init__(self, document: DocumentNode) -> None:
        if "wind_farm" in document:
            farm_list = document.get("wind_farm")
            self.system = audit_fields(document, "system")
        elif document.items() and all("layouts" in farm for farm in document.items()):
            farm_list = document
            self.system = DocumentNode(None, document.file)
        else:
            raise document.error(
                "this is not a windIO wind energy system or wind farm: it has no wind_farm or layouts; "
                "an instance file can name a turbine's file as turbine, and a resource's as wind"
            )
        self.farms = [audit_fields(farm, "wind_farm") for farm in farm_list.items()]
        if not self.farms:
            raise farm_list.error("the list of wind farms is empty")
        if len(self.farms) > 1:
            farm_list.warn(f"wind_farm is a list of {len(self.farms)} farms, which are read as one")
        self.first_farm = self.farms[0]
        self.extension = self.first_farm.get(EXTENSION)
        optimisation = audit_fields(self.system.get("optimisation"), "optimisation")
        self.constraints = audit_fields(optimisation.get("constraints"), "constraints")
        if self.extension and self.extension["format"].number() > EXTENSION_FORMAT:
            raise self.extension.error("a newer windfarm wrote this; upgrade to read it")

    @cached_property
    def site(self) -> DocumentNode:
        """The system's site, which holds its boundaries, its exclusion zones and its wind."""
        return audit_fields(self.system.get("site"), "site")

    @cached_property
    def crs(self) -> str | None:
        """The plant's coordinate system, or None if it states none.

        windIO lets every list of coordinates state its own. A plant in which they differ is refused. Of a farm's
        layouts only the first counts, since windfarm reads no other.
        """
        layouts_and_substations = []
        for farm in self.farms:
            layouts_and_substations += first_layout_nodes(farm) + substation_nodes(farm)
        coordinate_nodes = [node.get("coordinates") for node in layouts_and_substations]
        for area in (self.site.get("boundaries"), self.site.get("exclusions")):
            coordinate_nodes += [*area.get("polygons").items(), area.get("circle").get("center")]

        node_by_crs = {str(node["crs"].value): node for node in coordinate_nodes if "crs" in node}
        first_crs = next(iter(node_by_crs), None)
        for crs, node in node_by_crs.items():
            with locate_errors(node.place):
                if parse_crs(crs) != parse_crs(first_crs):
                    raise node.error("its crs differs from that of the rest of the plant")
        return first_crs

    @cached_property
    def turbine_types(self) -> tuple[TurbineType, ...]:
        """The plant's different turbines. A plant with a single model of turbine has one type."""
        return read_plant_turbine_types(self.farms)
