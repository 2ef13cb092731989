"""Read the paths of a layout's cables from the column `path` of its table.

A layout's table has a row for each turbine, which names the node (a turbine or a substation) that the turbine's cable
*feeds*. If the cable is not straight, the row also holds its path in the farm's metres, written in the well-known text
(WKT) that GIS programs use: LINESTRING (x y, x y, ...). `windfarm.io.instance` uses this module to read layouts.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import InputTable
from windfarm.model.arrays import Floats
from windfarm.model.sites import MAX_COORDINATE, SAME_PLACE

PATH = Column("path", ("(cable)?path(wkt)?",))
JOIN_PRECISION = 0.001  # metres to which the pieces of one line are rounded, so that their ends meet


def has_bent_paths(table: InputTable) -> bool:
    """Return whether the table has a column of paths in which some line has a bend.

    The reader of layouts asks this to decide whether to keep the paths, or to warn that they are taken as straight.
    """
    for position in table.candidates(PATH):  # each column whose header could mean the path
        for text in table.texts(position, gaps=True):  # `gaps` allows empty cells
            line = _parse_line(text)
            if line is not None and len(line) > 2:
                return True
    return False


def read_paths(
    table: InputTable, names: Sequence[str], feeds: Sequence[str], places: Mapping[str, Floats]
) -> list[Floats | None]:
    """Return the vertices of each row's cable, from its turbine to the node that it feeds.

    The entry is None for a cable that is straight and for a turbine that has no cable. `names` and `feeds` give each
    row's turbine and the node that it feeds, which is "" if it has no cable. `places` gives the position of a node by
    its name, and must hold every turbine. Raises InputError if a filled cell is not a line, or if the line does not run
    between those two nodes.
    """
    paths: list[Floats | None] = []
    texts = table.texts(PATH, gaps=True)
    for row, (text, turbine, target) in enumerate(zip(texts, names, feeds, strict=True)):
        line = _parse_line(text)
        if text and line is None:
            cause = f"'{text[:40]}' is not a line such as LINESTRING (500000 5700000, 500400 5700300, 501000 5700000)"
            # The advice shows the user how to have the column ignored, in case it holds something other than paths.
            raise table.error(cause + table.advice(columns={PATH.name: ""}), row, PATH)
        if line is None or not target:
            paths.append(None)
            continue
        line = _snapped_to_nodes(line, turbine, target, places, table, row)
        paths.append(line if len(line) > 2 else None)
    return paths


def _snapped_to_nodes(
    line: Floats, turbine: str, target: str, places: Mapping[str, Floats], table: InputTable, row: int
) -> Floats:
    """Return `line` running from `turbine` to `target`, with its two ends moved exactly onto those nodes.

    An end that is more than `SAME_PLACE` metres from its node is an error in that `row` of the `table`. An end whose
    node is not in `places` is left where it is: that cable feeds the plain word "substation", or an unknown name.
    `evaluate` later resolves the first and reports the second.
    """
    drawn_backwards = np.hypot(*(line[-1] - places[turbine])) < np.hypot(*(line[0] - places[turbine]))
    if drawn_backwards:
        line = line[::-1].copy()
    for end, node in ((0, turbine), (-1, target)):
        if node not in places:
            continue
        gap = np.hypot(*(line[end] - places[node]))
        if gap > SAME_PLACE:
            cause = (
                f"the path must run from {turbine} to {target}, in the farm's metres, but it ends {gap:,.1f} m from "
                f"{node}; empty the cell for a straight cable, or remove the column for the shortest ways"
            )
            raise table.error(cause, row, PATH)
        line[end] = places[node]
    return line


def _parse_line(text: str) -> Floats | None:
    """Return the x and y of the vertices of the line that `text` gives in WKT, or None if it is not a single line.

    A GIS may write a line in several pieces, which are joined, or with depths, which are dropped.
    """
    if not text.upper().startswith(("LINESTRING", "MULTILINESTRING")):
        return None
    with np.errstate(all="ignore"):
        shape = shapely.from_wkt(text, on_invalid="ignore")
    if shape is None or shape.is_empty:
        return None
    vertices = shapely.get_coordinates(shape)
    if not (np.abs(vertices) <= MAX_COORDINATE).all():  # no place on Earth is beyond it; NaN fails this test too
        return None
    if shapely.get_num_geometries(shape) > 1:
        return _join_pieces(shapely.set_precision(shapely.force_2d(shape), JOIN_PRECISION))
    return vertices if shape.length else None


def _join_pieces(pieces: shapely.Geometry) -> Floats | None:
    """Join the pieces of a MULTILINESTRING and return the vertices, or None if the pieces do not make one line.

    A joint at which the line runs straight on is only a cut, such as a GIS makes at the antimeridian. It is removed,
    so that it does not count as a bend.
    """
    joined = shapely.line_merge(pieces)
    if not isinstance(joined, shapely.LineString) or joined.is_empty:
        return None
    vertices = shapely.get_coordinates(joined)
    piece_ends = {piece.coords[end] for piece in shapely.get_parts(pieces) for end in (0, -1)}
    cuts = []
    for index in range(1, len(vertices) - 1):
        if tuple(vertices[index]) in piece_ends:
            shortcut = shapely.LineString(vertices[[index - 1, index + 1]])
            if shortcut.distance(shapely.Point(vertices[index])) < SAME_PLACE:
                cuts.append(index)
    return np.delete(vertices, cuts, axis=0)
