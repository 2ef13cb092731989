"""Conflicts in the plane (crossings, close passes, spacing), counted only for what a move changed; and zones."""

from typing import Any

from windfarm.model.constraints import TOUCHING
from windfarm.model.farm import ZONE_MARGIN
from windfarm.search.core.compiler import inlined, inner, merged, uint64
from windfarm.search.core.state import BLOCK, NONE, State
from windfarm.search.core.tree import has_moved

Segment = tuple[float, float, float, float]


@inner
def recount_conflicts(s: State, most: int) -> bool:
    """Bring the total up to date after `update_flow`. Gives up, with False, once it is sure to be more than `most`."""
    for position in range(s.touches):
        index = s.touched[position]
        new, old = s.nodes[index], s.kept[index]
        same = new.parent == old.parent and not has_moved(s, index)
        s.is_recabled[index] = not (same and new.parent_x == old.parent_x and new.parent_y == old.parent_y)
    total = s.before.conflicts
    if total:
        total -= _conflicts_of_changes(s, s.kept, total)
    total += _conflicts_of_changes(s, s.nodes, most - total)
    for position in range(s.touches):
        s.is_recabled[s.touched[position]] = 0
    s.now.conflicts = total
    return total <= most


@inner
def _conflicts_of_changes(s: State, nodes: Any, most: int) -> int:
    """The conflicts, in the old or the new `nodes`, in which a changed cable or a moved turbine has a part."""
    count = 0
    for position in range(s.touches):
        index = s.touched[position]
        if count > most:
            break
        if s.is_recabled[index] and nodes[index].parent != NONE:
            count += _conflicts_of_cable(s, nodes, index)
        if has_moved(s, index) and nodes[index].site != NONE:
            count += _conflicts_of_turbine(s, nodes, index)
    return count


@merged
def _conflicts_of_cable(s: State, nodes: Any, index: int) -> int:
    node, clearance = nodes[index], s.rules.clearance
    cable = (node.x, node.y, node.parent_x, node.parent_y)
    box = _box(cable, clearance)
    suspects = uint64(0)
    for number in range(uint64(s.end)):  # without a branch, which would be mispredicted
        other = nodes[number]
        s.suspects[suspects] = number
        near = _overlap(box, _box((other.x, other.y, other.parent_x, other.parent_y), 0.0))
        suspects += uint64(near & (other.site != NONE) & (number != uint64(index)))
    count = 0
    for position in range(suspects):
        number = s.suspects[position]
        other = nodes[number]
        counted = (other.parent != NONE) & ((number < uint64(index)) | (s.is_recabled[number] == 0))
        count += counted & _cross(cable, (other.x, other.y, other.parent_x, other.parent_y))
        count += (number != uint64(node.parent)) & _passes(cable, other.x, other.y, clearance)
    return count


@merged
def _conflicts_of_turbine(s: State, nodes: Any, index: int) -> int:
    node = nodes[index]
    count = 0
    for number in range(s.rules.stations, s.end):
        other = nodes[number]
        if other.site == NONE or number == index:
            continue
        if (other.x - node.x) ** 2 + (other.y - node.y) ** 2 < s.rules.spacing**2:
            count += number < index or not has_moved(s, number)
        if other.parent != NONE and not s.is_recabled[number]:
            count += _passes((other.x, other.y, other.parent_x, other.parent_y), node.x, node.y, s.rules.clearance)
    return count


@inner
def enters_zone(s: State, cable: Segment) -> bool:
    """A cable's ends are outside every zone, so it can enter one only over an edge or through a corner."""
    box = _box(cable, ZONE_MARGIN)
    for first in range(0, s.zones.count, BLOCK):
        if not _overlap(box, row_of(s.zones.boxes, first // BLOCK)):
            continue
        for number in range(first, min(first + BLOCK, s.zones.count)):
            edge = row_of(s.zones.edges, number)
            if _cross(cable, edge) or _passes(cable, edge[0], edge[1], ZONE_MARGIN):
                return True
    return False


@inner
def row_of(rows: Any, row: int) -> Segment:
    return rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]


@inlined
def _box(segment: Segment, margin: float) -> Segment:
    x0, y0, x1, y1 = segment
    return min(x0, x1) - margin, min(y0, y1) - margin, max(x0, x1) + margin, max(y0, y1) + margin


@inlined
def _overlap(first: Segment, second: Segment) -> bool:
    return (first[0] <= second[2]) & (second[0] <= first[2]) & (first[1] <= second[3]) & (second[1] <= first[3])


@inlined
def _cross(first: Segment, second: Segment) -> bool:
    """The crossing test of C5: whether two segments cross properly. Touching and overlapping do not count."""
    return _straddles(first, second) & _straddles(second, first)


@inlined
def _straddles(line: Segment, ends: Segment) -> bool:
    """Whether two ends lie on opposite sides of a line: their signed areas with it then differ in sign."""
    x, y, dx, dy = line[0], line[1], line[2] - line[0], line[3] - line[1]
    area, other_area = dx * (ends[1] - y) - dy * (ends[0] - x), dx * (ends[3] - y) - dy * (ends[2] - x)
    return (area * other_area < 0) & (min(area**2, other_area**2) > TOUCHING**2 * (dx**2 + dy**2))


@inlined
def _passes(cable: Segment, x: float, y: float, within: float) -> bool:
    dx, dy, x, y = cable[2] - cable[0], cable[3] - cable[1], x - cable[0], y - cable[1]
    share = min(max((x * dx + y * dy) / (dx**2 + dy**2), 0.0), 1.0)
    return (x - share * dx) ** 2 + (y - share * dy) ** 2 < within**2
