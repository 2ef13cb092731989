"""Crossings, close passes and crowded turbines, counted only for what a move changed."""

from typing import Any, NamedTuple

from windfarm.search.core.compiler import inlined, inner, merged, methods, uint64
from windfarm.search.core.geometry import box, chord, cross, overlap, passes
from windfarm.search.core.state import NONE, State
from windfarm.search.core.tree import has_moved, is_turbine


class Straight(NamedTuple):
    """How cables run. `bends.Bent` has the same methods, and is compiled only for a farm that needs it."""

    nothing: int = 0

    def lay(self, s: State, euros: float) -> bool:
        """Find a path for each cable that the proposal changed; False if their detours would cost more than `euros`."""
        return True

    def bulge(self, node: State) -> float:
        """Metres that a node's cable sticks out of the box round its ends."""
        return 0.0

    def crossings(self, s: State, nodes: Any, first: int, second: int) -> int:
        """Of two nodes' cables."""
        return cross(chord(nodes[first]), chord(nodes[second]))

    def close_passes(self, s: State, nodes: Any, cable: int, x: float, y: float) -> int:
        """Of a node's cable, by a point."""
        return passes(chord(nodes[cable]), x, y, s.rules.clearance)


methods(Straight.lay, Straight.bulge, Straight.crossings, Straight.close_passes)


@inner
def recount_conflicts(s: State, ways: Straight, most: int) -> bool:
    """Bring the total up to date after `update_flow`. Gives up, with False, once it is sure to be more than `most`."""
    for position in range(s.touches):
        s.is_recabled[s.touched[position]] = _has_new_cable(s, s.touched[position])
    total = s.before.conflicts
    if total:
        total -= _conflicts_of_changes(s, ways, s.kept, total)
    total += _conflicts_of_changes(s, ways, s.nodes, most - total)
    for position in range(s.touches):
        s.is_recabled[s.touched[position]] = 0
    s.now.conflicts = total
    return total <= most


@inlined
def _has_new_cable(s: State, index: int) -> bool:
    new, old = s.nodes[index], s.kept[index]
    same_ends = (new.parent == old.parent) & (new.parent_x == old.parent_x) & (new.parent_y == old.parent_y)
    return has_moved(s, index) | (not (same_ends & (new.bends == old.bends) & (new.buffer == old.buffer)))


@inner
def _conflicts_of_changes(s: State, ways: Straight, nodes: Any, most: int) -> int:
    """The conflicts, in the old or the new `nodes`, in which a changed cable or a moved node has a part."""
    count = 0
    for position in range(s.touches):
        index = s.touched[position]
        if count > most:
            break
        if s.is_recabled[index] and nodes[index].parent != NONE:
            count += _conflicts_of_cable(s, ways, nodes, index)
        if has_moved(s, index) and nodes[index].site != NONE:
            count += _conflicts_of_node(s, ways, nodes, index)
    return count


@merged
def _conflicts_of_cable(s: State, ways: Straight, nodes: Any, index: int) -> int:
    node = nodes[index]
    around = box(chord(node), s.rules.clearance + ways.bulge(node))
    suspects = uint64(0)
    for number in range(uint64(s.end)):  # without a branch, which would be mispredicted
        other = nodes[number]
        s.suspects[suspects] = number
        near = overlap(around, box(chord(other), ways.bulge(other)))
        suspects += uint64(near & (other.site != NONE) & (number != uint64(index)))
    count = 0
    for position in range(suspects):
        number = s.suspects[position]
        other = nodes[number]
        counted = (other.parent != NONE) & ((number < uint64(index)) | (s.is_recabled[number] == 0))
        count += counted * ways.crossings(s, nodes, index, number)
        count += (number != uint64(node.parent)) * ways.close_passes(s, nodes, index, other.x, other.y)
    return count


@merged
def _conflicts_of_node(s: State, ways: Straight, nodes: Any, index: int) -> int:
    node, rules = nodes[index], s.rules
    count = 0
    for number in range(0 if rules.movable else rules.stations, s.end):
        other = nodes[number]
        if other.site == NONE or number == index:
            continue
        least = rules.spacing
        if rules.movable and not is_turbine(s, min(index, number)):
            least = rules.room * (s.is_movable[index] | s.is_movable[number])
        if (other.x - node.x) ** 2 + (other.y - node.y) ** 2 < least**2:
            count += number < index or not has_moved(s, number)
        if other.parent != NONE and not s.is_recabled[number]:
            count += ways.close_passes(s, nodes, number, node.x, node.y)
    return count
