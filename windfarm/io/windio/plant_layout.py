"""Turn the layout and the cable network of a windIO plant into a table, which the reader of layout files then reads.

The table has a row for each turbine and substation, and its column `feeds` names the node to which a turbine's cable
runs. windIO lists cables as edges without direction, so this module works out that column. A plant may hold several
farms, which all go into the one table. Within one farm, nodes are numbered from 0, turbines first and then substations.

The extension is the section that windfarm adds to a plant that it writes. A `Sheet` is a table's raw rows, each with a
number and its cells, beginning with the header. The table reader removes the apostrophe that protects a name in a
spreadsheet, so `escape_for_spreadsheet` adds one where needed, and names arrive unchanged.

A `DocumentNode` is no node of the network. It is a value in the plant's YAML document, and is false if the value is
absent. `node[key]` raises an error if the key is absent, while `node.get(key)` does not, and takes the first present of
several keys. `node.items()` returns the members of a list; any other value counts as a list of one, and an absent value
as an empty list. `audit_fields` returns the node that it is given, after reporting any field there that windfarm does
not use.
"""

from collections import deque
from typing import Any

import numpy as np

from windfarm.io.formats.coordinates import Plane
from windfarm.io.formats.document import DocumentNode
from windfarm.io.formats.tables.rows import Sheet, SheetRow, escape_for_spreadsheet
from windfarm.io.messages import locate_errors
from windfarm.io.windio.fields import EXTENSION, audit_fields
from windfarm.io.windio.plant import Plant
from windfarm.io.windio.plant_cables import plant_cable_names
from windfarm.io.windio.plant_places import layout_nodes, plant_substation_xy, read_plant_substations, read_plant_xy
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats
from windfarm.model.layout import well_known_text

NodePair = tuple[int, int]  # the two ends of an edge


def read_plant_paths(plant: Plant) -> dict[int, Floats] | None:
    """Return the line of each cable that bends, by the index, from 0, of the turbine that it leaves.

    A line is rows of (x, y) in the plant's coordinates. The result is None if the extension has no key `paths`, which
    windfarm writes only for a farm whose cables may bend.
    """
    paths = plant.extension.get("paths")
    if not paths:
        return None
    return {int(path["turbine"].number()): read_plant_xy(path) for path in paths.items()}


def plant_layout_table(
    plant: Plant, plane: Plane | None, type_names: list[str], paths: dict[int, Floats] | None
) -> Sheet:
    """Return the table of a plant's turbines, substations and cables.

    Parameters
    ----------
    plane
        The coordinates into which positions are projected, or None to keep the plant's own.
    type_names
        The name of each turbine's type, in order, for a column `type`. An empty list leaves that column out.
    paths
        What `read_plant_paths` returns, for a column `path`. None leaves that column out.
    """

    def project(points: Floats) -> Floats:
        """Convert points from the plant's coordinate system to that of `plane`, if there is a plane."""
        return points if plane is None else plane.project(points, source=plant.crs)

    sheet, row_xy = _connection_table(plant.farms)
    with locate_errors(sheet.name):
        path_texts = {turbine: well_known_text(project(line)) for turbine, line in (paths or {}).items()}
        x, y = project(row_xy).T.tolist()

    body = sheet.rows[1:]
    row_names = [cells[0] for _, cells in body]
    row_turbines = [number - 1 if cells[1] == "turbine" else None for number, cells in body]  # rows count from 1
    new_columns = {"x": x, "y": y}
    # A movable substation is one whose position a search may choose.
    movable_names = {station["name"] for station in read_plant_substations(plant.farms) if station.get("movable")}
    if movable_names:
        new_columns["movable"] = [str(name in movable_names) for name in row_names]
    if type_names:
        new_columns["type"] = [
            "" if turbine is None else escape_for_spreadsheet(type_names[turbine]) for turbine in row_turbines
        ]
    if paths is not None:
        new_columns["path"] = ["" if turbine is None else path_texts.get(turbine, "") for turbine in row_turbines]

    new_cells = [list(new_columns), *zip(*new_columns.values(), strict=True)]  # for the header, then for each row
    rows = [SheetRow(number, [*cells, *added]) for (number, cells), added in zip(sheet.rows, new_cells, strict=True)]
    return sheet._replace(rows=rows)


def _connection_table(farms: list[DocumentNode]) -> tuple[Sheet, Floats]:
    """Return one table of what feeds what in all the farms, and the position of each row below its header.

    A turbine's row is numbered as the turbine is, counting from 1 through all the farms. A turbine that has several
    outgoing cables has a row for each. If a farm repeats a turbine's name from an earlier farm, all its turbines get
    the farm's number after their names.
    """
    remaining_substations = iter(read_plant_substations(farms))
    rows: list[SheetRow] = []
    row_xy = []
    earlier_turbines = 0
    for farm_number, farm in enumerate(farms, 1):
        layout = _checked_first_layout(farm)
        substations = [next(remaining_substations) for _ in plant_substation_xy(farm)]
        turbine_xy = read_plant_xy(layout["coordinates"])
        turbine_count = len(turbine_xy)
        total = earlier_turbines + turbine_count
        if total > MAX_TURBINES:
            raise layout.error(f"{total:,} turbines are more than the limit of {MAX_TURBINES:,}")

        turbine_names = _plant_turbine_names(layout, turbine_count, earlier_turbines)
        substation_names = [station["name"] for station in substations]
        xy = np.vstack([turbine_xy, *([station["x"], station["y"]] for station in substations)])
        edges = _read_plant_edges(farm, xy, turbine_count, turbine_names + substation_names)
        cable_types = _edge_cable_types(farm, edges)
        if set(turbine_names) & {row.cells[0] for row in rows}:  # an earlier farm has used the same names
            turbine_names = [f"{name} ({farm_number})" for name in turbine_names]
        names = turbine_names + substation_names

        for node, targets in enumerate(_orient_edges(edges, turbine_count, len(xy))):
            kind = "turbine" if node < turbine_count else "substation"
            cables = [(names[target], cable_types.get(frozenset((node, target)), "")) for target in targets]
            for feeds, cable_type in cables or [("", "")]:  # a node without a cable still has its row
                rows.append(SheetRow(earlier_turbines + node + 1, [names[node], kind, feeds, cable_type]))
                row_xy.append(xy[node])
        earlier_turbines = total

    header = SheetRow(0, ["site", "kind", "feeds", "cable_type"])
    return Sheet(layout.place, [header, *rows], decimal=".", row_word="turbine"), np.array(row_xy)


def _checked_first_layout(farm: DocumentNode) -> DocumentNode:
    """Return a farm's first layout, with a warning if there are others and an error if there is none."""
    layouts = layout_nodes(farm)
    if not layouts:
        raise farm.error("the key layouts is missing")
    if len(layouts) > 1:
        farm["layouts"].warn(f"there are {len(layouts)} layouts, and only the first is read")
    return audit_fields(layouts[0], "layouts")


def _plant_turbine_names(layout: DocumentNode, count: int, first_number: int) -> list[str]:
    """Return the names of a layout's `count` turbines: its own identifiers, or else T0, T1… from `first_number` on."""
    names = [escape_for_spreadsheet(str(identifier.value)) for identifier in layout.get("turbine_identifiers").items()]
    if not names:
        return [f"T{first_number + index}" for index in range(count)]
    if len(names) != count or len(set(names)) != count:
        raise layout["turbine_identifiers"].error(f"expected {count} different names, one for each turbine")
    return names


def _read_plant_edges(farm: DocumentNode, xy: Floats, turbine_count: int, names: list[str]) -> list[NodePair]:
    """Return the two nodes that each of a farm's cables joins. `xy` and `names` are those of all its nodes.

    The schema does not say how an edge refers to its nodes. Of the usual ways that fit every edge, the right one is
    taken to be that which makes the network shortest. A plant that windfarm wrote needs no such guess. Edges that fit
    none of those ways are refused, and an edge between two substations draws a warning.
    """
    array = audit_fields(farm.get("electrical_collection_array"), "electrical_collection_array")
    edges = array.get("edges")
    if not edges.value:
        return []
    if not all(isinstance(edge.value, list) and len(edge.value) >= 2 for edge in edges.items()):
        raise edges.error("each edge must be a list of from, to and perhaps a cable type")

    ends = [
        end if isinstance(end, int | float) else escape_for_spreadsheet(str(end))
        for edge in edges.value
        for end in edge[:2]
    ]
    numberings = _usual_numberings(turbine_count, names)
    candidates = [
        np.reshape([numbering[end] for end in ends], (-1, 2)) for numbering in numberings if set(ends) <= set(numbering)
    ]
    if not candidates:
        stray = next(end for end in ends if end not in numberings[0])
        substation_count = len(xy) - turbine_count
        raise edges.error(f"node {stray} is none of the {turbine_count} turbines and {substation_count} substations")

    def total_length(pairs: np.ndarray) -> float:
        return np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T).sum()

    pairs = candidates[0] if EXTENSION in farm else min(candidates, key=total_length)
    if (pairs >= turbine_count).all(axis=1).any():
        edges.warn("cables between substations are not modelled, and are left out")
    return [(first, second) for first, second in pairs.tolist()]


def _usual_numberings(turbine_count: int, names: list[str]) -> list[dict[Any, int]]:
    """Return the ways in which plants refer to nodes, each as a map from what an edge says to our number of the node.

    `names` are those of all the nodes. The first way is the one that windfarm writes.
    """
    turbines = list(range(turbine_count))
    substations = list(range(turbine_count, len(names)))
    negative_substations = {-number: substation for number, substation in enumerate(substations, 1)}
    return [
        dict(enumerate(substations + turbines, -len(substations))),  # turbines from 0; the last substation is -1
        dict(enumerate(turbines)) | negative_substations,  # turbines from 0; the first substation is -1
        dict(enumerate(turbines + substations)),  # all from 0, turbines first
        dict(enumerate(substations + turbines)),  # all from 0, substations first
        dict(enumerate(turbines, 1)) | negative_substations,  # turbines from 1; the first substation is -1
        {name: node for node, name in enumerate(names)},  # by name
    ]


def _edge_cable_types(farm: DocumentNode, edges: list[NodePair]) -> dict[frozenset[int], str]:
    """Return the name of each edge's cable type, by the edge's two ends, for the edges that give a type.

    An edge gives it as a third item, which is either a value of the plant's list `cable_type` or an index into it. A
    type that is neither is refused. If the plant lists no types at all, the result is empty, with a warning.
    """
    if not edges:
        return {}
    array = farm.get("electrical_collection_array")
    label_by_ends = {
        frozenset(ends): str(written[2])
        for ends, written in zip(edges, array["edges"].value, strict=True)
        if written[2:] not in ([], [None])
    }
    if not label_by_ends:
        return {}
    cables = array.get("cables")
    if not cables:
        array["edges"].warn("the edges name cable types, but the plant lists none")
        return {}

    names = plant_cable_names(farm)
    values = [str(cable_type.value) for cable_type in cables.get("cable_type").items()]
    name_by_value = dict(zip(values, names, strict=False))
    name_by_index = {str(index): name for index, name in enumerate(names)}
    for name_by_label in (name_by_value, name_by_index):
        if set(label_by_ends.values()) <= set(name_by_label):
            return {ends: escape_for_spreadsheet(name_by_label[label]) for ends, label in label_by_ends.items()}
    stray = next(label for label in label_by_ends.values() if label not in name_by_value)
    raise array["edges"].error(f"cable type {stray} is none of the {len(names)} that the plant lists")


def _orient_edges(edges: list[NodePair], turbine_count: int, node_count: int) -> list[list[int]]:
    """Return, for each node, the nodes that it feeds. In a sound network a turbine feeds one, and a substation none.

    A breadth-first search outward from the substations has each turbine feed the node from which it is first reached.
    The edges left over close a ring or belong to an island. Each is kept as a further cable from a turbine at its end,
    so that `evaluate` can name the fault. An edge between two substations is dropped.
    """
    incident: list[list[tuple[int, int]]] = [[] for _ in range(node_count)]  # (edge, its other end) for each node
    for edge, (first, second) in enumerate(edges):
        incident[first].append((edge, second))
        incident[second].append((edge, first))

    targets: list[list[int]] = [[] for _ in range(node_count)]
    unused = dict(enumerate(edges))
    queue = deque(range(turbine_count, node_count))
    while queue:
        node = queue.popleft()
        for edge, other_end in incident[node]:
            is_unreached_turbine = other_end < turbine_count and not targets[other_end]
            if is_unreached_turbine and edge in unused:
                del unused[edge]
                targets[other_end].append(node)
                queue.append(other_end)

    for first, second in unused.values():
        if first < turbine_count:
            targets[first].append(second)
        elif second < turbine_count:
            targets[second].append(first)
    return targets
