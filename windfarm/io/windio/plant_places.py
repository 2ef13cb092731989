"""Read the positions in a windIO plant: coordinates, areas, layouts and substations. The other readers build on these.

windIO is a YAML format for exchanging wind farms, and a *plant* is a document that describes one or more of them. An
*area* is a region, such as the boundary or the exclusion zones. A `farm` is the node of one wind farm. Its extension is
the section in which windfarm keeps what windIO's schema has no place for.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
"""

from typing import Any

import numpy as np
import shapely

from windfarm.io.formats.document import DocumentNode
from windfarm.io.formats.tables.rows import escape_for_spreadsheet
from windfarm.io.parts.point_roles import default_substation_name
from windfarm.io.windio.fields import audit_fields, extension_entries
from windfarm.model.arrays import Floats
from windfarm.model.sites import MAX_COORDINATE

LARGEST_CIRCLE_RADIUS = 1e7  # metres
SLIVER_SHARE = 1e-3  # an outline that crosses itself is repaired if that changes its area by less than this share


def read_plant_xy(node: DocumentNode) -> Floats:
    """Return a node's lists `x` and `y` as rows of (x, y). Heights in `z` are ignored, with a warning if they vary."""
    x = node["x"].vector()
    if "z" in node and np.ptp(node["z"].array()):
        node["z"].warn("differences in height are not modelled")
    if max(np.abs(x).max(), np.abs(node["y"].array()).max()) > MAX_COORDINATE:
        raise node.error("a coordinate is too large for a place on Earth")
    return np.column_stack([x, node["y"].vector(len(x))])


def read_plant_area(node: DocumentNode) -> shapely.Geometry | None:
    """Return the union of an area's polygons and its circle, or None if the area is absent.

    An area that is present but has neither is refused.
    """
    polygons = audit_fields(node, "area").get("polygons").items()
    # Written as [x: [...], y: [...]], without braces, one polygon comes out of YAML as two items of one key each.
    if [list(polygon.value) for polygon in polygons if isinstance(polygon.value, dict)] == [["x"], ["y"]]:
        polygons = [DocumentNode(polygons[0].value | polygons[1].value, node.file, polygons[0].keys)]
    shapes = [_read_plant_polygon(polygon) for polygon in polygons]
    if circle := node.get("circle"):
        shapes.append(_read_plant_circle(circle))
    if node and not shapes:
        raise node.error("expected polygons or a circle")
    return shapely.union_all(shapes) if shapes else None


def _read_plant_polygon(node: DocumentNode) -> shapely.Geometry:
    """Return the polygon whose corners a node lists.

    An outline that crosses itself is refused, unless the crossing makes only a sliver. Published outlines have those
    where two corners are out of order.
    """
    corners = read_plant_xy(node)
    shape = shapely.Polygon(corners) if len(corners) > 2 else shapely.Polygon()
    if not shape.is_valid:
        repaired = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        is_sliver = abs(repaired.area - shape.area) < SLIVER_SHARE * shape.area
        shape = repaired if is_sliver else shapely.Polygon()
    if shape.is_empty:
        raise node.error("the outline crosses itself or encloses nothing; list its corners in order")
    return shape


def _read_plant_circle(node: DocumentNode) -> shapely.Geometry:
    """Return a circle as a polygon with a corner at every degree."""
    radius = node["radius"].number()
    if not 0 < radius <= LARGEST_CIRCLE_RADIUS:
        raise node.error("the radius must be above 0, and fit on Earth")
    centre = read_plant_xy(node["center"])[0]
    return shapely.Point(centre).buffer(radius, quad_segs=90)


def layout_nodes(farm: DocumentNode) -> list[DocumentNode]:
    """Return the node of each of a farm's layouts, or an empty list if it has none.

    Plants write `layouts` in three ways: as one layout, which has the key `coordinates`; as a list of layouts; or, in
    windIO's older schema, as a mapping from names to layouts. This spares the other readers from telling them apart.
    """
    node = farm.get("layouts")
    if isinstance(node.value, dict) and "coordinates" not in node:
        return [node.get(name) for name in node.value]
    return node.items()


def first_layout_nodes(farm: DocumentNode) -> list[DocumentNode]:
    """Return a list that holds a farm's first layout, the only one that windfarm reads, or nothing if it has none."""
    return layout_nodes(farm)[:1]


def substation_nodes(farm: DocumentNode) -> list[DocumentNode]:
    """Return the items of a farm's list of substations, whether or not each is wrapped in `electrical_substation`."""
    items = farm.get("electrical_substations").items()
    return [item.get("electrical_substation") or item for item in items]


def plant_substation_xy(farm: DocumentNode) -> list[list[float]]:
    """Return [x, y] for each substation of a farm. One item of the farm's list may hold several positions."""
    return [point for node in substation_nodes(farm) for point in read_plant_xy(node["coordinates"]).tolist()]


def read_plant_substations(farms: list[DocumentNode]) -> list[dict[str, Any]]:
    """Return the substations of all the farms, in the form that an instance's key `substations` takes.

    windIO gives only their positions. Their names, their feeder limits and whether they are movable come from the
    first farm's extension, and are left at their defaults unless that has one entry for each position. A feeder limit
    is the most cables that may enter, and a movable substation is one that a search may place. The table reader removes
    the apostrophe that protects a name in a spreadsheet, so one is added where needed.
    """
    positions = [point for farm in farms for point in plant_substation_xy(farm)]
    entries = extension_entries(farms[0], "substations", len(positions))
    substations = []
    for index, ((x, y), entry) in enumerate(zip(positions, entries, strict=True)):
        name = entry.get("name").value or default_substation_name(index, len(positions))
        substation = {
            "name": escape_for_spreadsheet(str(name)),
            "x": x,
            "y": y,
            "max_feeders": entry.get("max_feeders").value,
        }
        if "movable" in entry:
            substation["movable"] = entry["movable"].value
        substations.append(substation)
    return substations
