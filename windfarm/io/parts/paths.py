"""The paths of a layout's cables, each a WKT line in the layout's metres."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.table import Table
from windfarm.model.arrays import Floats
from windfarm.model.sites import SAME_PLACE

PATH = Column("path", ("(cable)?path(wkt)?",))
JOINED = 0.001  # metres between the pieces of one line


def bends(table: Table) -> bool:
    """Whether the table has a column of lines, and one of them is not straight."""
    lines = (_line(text) for at in table.candidates(PATH) for text in table.texts(at, gaps=True))
    return any(line is not None and len(line) > 2 for line in lines)


def read_paths(
    table: Table, names: Sequence[str], feeds: Sequence[str], places: Mapping[str, Floats]
) -> list[Floats | None]:
    """Each row's line from its turbine to what that feeds, with its ends drawn onto those; None if it is straight."""
    paths: list[Floats | None] = []
    for row, (text, name, fed) in enumerate(zip(table.texts(PATH, gaps=True), names, feeds, strict=True)):
        line = _line(text)
        if text and line is None:
            cause = f"'{text[:40]}' is not a line such as LINESTRING (500000 5700000, 500400 5700300, 501000 5700000)"
            raise table.error(cause + table.advice(columns={PATH.name: ""}), row, PATH)
        if line is None or not fed:
            paths.append(None)
            continue
        if np.hypot(*(line[-1] - places[name])) < np.hypot(*(line[0] - places[name])):  # drawn from the other end
            line = line[::-1].copy()
        for end, node in ((0, name), (-1, fed)):
            if (gap := np.hypot(*(line[end] - places.get(node, line[end])))) > SAME_PLACE:
                raise table.error(
                    f"the path must run from {name} to {fed}, in the farm's metres, but it ends {gap:,.1f} m from "
                    f"{node}; empty the cell for a straight cable, or remove the column for the shortest ways",
                    row,
                    PATH,
                )
            line[end] = places.get(node, line[end])
        paths.append(line if len(line) > 2 else None)
    return paths


def _line(text: str) -> Floats | None:
    """The corners, if the text is one line. A GIS may write it in pieces, or with depths."""
    if not text.upper().startswith(("LINESTRING", "MULTILINESTRING")):
        return None
    with np.errstate(all="ignore"):
        shape = shapely.from_wkt(text, on_invalid="ignore")
    if shape is None or shape.is_empty or not (np.abs(shapely.get_coordinates(shape)) <= 1e8).all():
        return None
    if shapely.get_num_geometries(shape) > 1:
        return _joined(shapely.set_precision(shapely.force_2d(shape), JOINED))
    return shapely.get_coordinates(shape) if shape.length else None


def _joined(pieces: shapely.Geometry) -> Floats | None:
    """One line, if they make one. A cut, as at the antimeridian, is no bend."""
    if not isinstance(whole := shapely.line_merge(pieces), shapely.LineString) or whole.is_empty:
        return None
    line = shapely.get_coordinates(whole)
    ends = {piece.coords[end] for piece in shapely.get_parts(pieces) for end in (0, -1)}
    cuts = [
        at
        for at in range(1, len(line) - 1)
        if tuple(line[at]) in ends
        and shapely.LineString(line[[at - 1, at + 1]]).distance(shapely.Point(line[at])) < SAME_PLACE
    ]
    return np.delete(line, cuts, axis=0)
