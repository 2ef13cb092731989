"""The compiled count of a layout's geometric conflicts, updated only for what a move changed.

The search's state holds the layout that was last *accepted*, and the *proposal* that a move has made of it. Their
*nodes* are the turbines and substations, and those that the move may have changed are listed as *touched*.

A *conflict* is a crossing of two cables, a cable that passes within the clearance of a node that is not its own end
(both break the paper's constraint C5), or two nodes that stand too close together. A cable goes by the index of the
turbine that it leaves, and its *chord* is the straight line from there to the turbine's *parent*, the node that it
feeds. *The paper* is Butterwick et al. (2023).

`state.nodes` is the proposal, and `state.accepted_nodes` the accepted layout. An argument `nodes` is either of the two.
The substations come first in each. A node whose site is NONE is a vacant slot, and one whose parent is NONE has no
cable. A node's `path` describes the bends of its cable.
"""

from typing import NamedTuple, Protocol

from windfarm.search.core.compiler import njit_inlined, njit_inner, njit_merged, njit_methods, uint64
from windfarm.search.core.edits import has_moved, is_turbine
from windfarm.search.core.geometry import bounding_box, boxes_overlap, chord, cross, passes_within
from windfarm.search.core.linking import Linked, njit_linked, unpack
from windfarm.search.core.records import Array
from windfarm.search.core.state import NONE, Node, State


class CableLaying(Protocol):
    """How cables run between their ends: `StraightCables`, or `bends.laying.BentCables`. The methods are compiled."""

    def lay(self, state: State, euros: float) -> bool:
        """Find a path for each cable that the proposal changed. Return False if the detours cost more than `euros`.

        A *detour* is the length that a cable's bends add to its chord. The paths are stored in `state`, and other
        cables may be laid again to make way. A changed cable that has no path at all also gives False. The annealer
        passes the most that the proposal could spend and still be accepted, and rejects it on False.
        """

    def bulge(self, node: Node) -> float:
        """Return the metres by which a node's cable sticks out of the box round its two ends.

        The quick test for cables that are near each other widens that box by this much, so as to miss no bend.
        """

    def crossings(self, state: State, nodes: Array[Node], first: int, second: int) -> int:
        """Count the places at which the cables of two nodes cross."""

    def close_passes(self, state: State, nodes: Array[Node], cable: int, x: float, y: float) -> int:
        """Count the segments of a node's cable that pass within the clearance of the point (x, y)."""


njit_methods(CableLaying.lay, CableLaying.bulge, CableLaying.crossings, CableLaying.close_passes)


class StraightCables(NamedTuple):
    """The `CableLaying` of the paper, in which every cable is one straight segment."""

    unused: int = 0  # numba cannot pass a NamedTuple without fields

    def lay(self, state: State, euros: float) -> bool:
        """Return True, since a straight cable needs no path."""
        return True

    def bulge(self, node: Node) -> float:
        """Return 0, since a straight cable stays in the box round its ends."""
        return 0.0

    def crossings(self, state: State, nodes: Array[Node], first: int, second: int) -> int:
        """Return 1 if the cables of two nodes cross, and otherwise 0."""
        return cross(chord(nodes[first]), chord(nodes[second]))

    def close_passes(self, state: State, nodes: Array[Node], cable: int, x: float, y: float) -> int:
        """Return 1 if a node's cable passes within the clearance of the point (x, y), and otherwise 0."""
        return passes_within(chord(nodes[cable]), x, y, state.limits.clearance)


class LinkedLaying(Linked[CableLaying]):
    """A `CableLaying` as the searches take it, so that they are compiled only once, for straight and bent cables.

    The two *linked* functions below are compiled once for each way of laying cables, and are called through the
    addresses in this record. Inside them, `unpack` returns the `CableLaying` itself.
    """

    lay_cables: int
    recount_conflicts: int


@njit_linked
def lay_cables(state: State, laying: LinkedLaying, euros: float) -> bool:
    """Find a path for each cable that the proposal changed. Return False if the detours cost more than `euros`."""
    return unpack(laying).lay(state, euros)


@njit_linked
def recount_conflicts(state: State, laying: LinkedLaying, limit: int) -> bool:
    """Update the proposal's count of conflicts, after `update_flow` has set the ends of its cables.

    The conflicts that the changed parts had in the accepted layout are subtracted, and those that they have in the
    proposal are added. Counting stops, with False, as soon as the total is sure to exceed `limit`. The caller passes
    the most conflicts that it could accept. After False the count may be incomplete, so the proposal must be rolled
    back.
    """
    has_new_cable = state.scratch.has_new_cable
    for position in range(state.touched_count):
        has_new_cable[state.touched[position]] = _cable_changed(state, state.touched[position])
    total = state.accepted_totals.conflicts
    if total:
        total -= _conflicts_of_changes(state, unpack(laying), state.accepted_nodes, total)
    total += _conflicts_of_changes(state, unpack(laying), state.nodes, limit - total)
    for position in range(state.touched_count):
        has_new_cable[state.touched[position]] = False
    state.totals.conflicts = total
    return total <= limit


@njit_inlined
def _cable_changed(state: State, index: int) -> bool:
    """Test whether a node's cable has other ends or other bends in the proposal than in the accepted layout."""
    new, old = state.nodes[index], state.accepted_nodes[index]
    same_far_end = (new.parent == old.parent) & (new.parent_x == old.parent_x) & (new.parent_y == old.parent_y)
    # New bends are written to the other of a node's two buffers, so the same buffer means the same bends.
    same_bends = (new.path.bend_count == old.path.bend_count) & (new.path.buffer == old.path.buffer)
    return has_moved(state, index) | (not (same_far_end & same_bends))


@njit_inner
def _conflicts_of_changes(state: State, laying: CableLaying, nodes: Array[Node], limit: int) -> int:
    """Count the conflicts among `nodes` that involve a changed cable or a moved node, until they exceed `limit`.

    `nodes` are those of either the accepted layout or the proposal.
    """
    count = 0
    for position in range(state.touched_count):
        index = state.touched[position]
        if count > limit:
            break
        if state.scratch.has_new_cable[index] and nodes[index].parent != NONE:
            count += _conflicts_of_cable(state, laying, nodes, index)
        if has_moved(state, index) and nodes[index].site != NONE:
            count += _conflicts_of_node(state, laying, nodes, index)
    return count


@njit_merged
def _conflicts_of_cable(state: State, laying: CableLaying, nodes: Array[Node], index: int) -> int:
    """Count the crossings and close passes of a changed cable. Two changed cables count their crossing once.

    This is the search's busiest code. Its conditions are written as arithmetic on booleans, because the processor
    would often mispredict an `if`.
    """
    node = nodes[index]
    # First list the nodes whose cables, or which themselves, may be near this cable. Then test only those exactly.
    shortlist = state.scratch.shortlist
    cable_box = bounding_box(chord(node), state.limits.clearance + laying.bulge(node))
    shortlisted = uint64(0)
    for number in range(uint64(state.end)):
        other = nodes[number]
        shortlist[shortlisted] = number  # it is overwritten unless the count rises
        is_near = boxes_overlap(cable_box, bounding_box(chord(other), laying.bulge(other)))
        shortlisted += uint64(is_near & (other.site != NONE) & (number != uint64(index)))
    count = 0
    for position in range(shortlisted):
        number = shortlist[position]
        other = nodes[number]
        is_counted_here = (number < uint64(index)) | (not state.scratch.has_new_cable[number])
        crossing_counts = (other.parent != NONE) & is_counted_here
        pass_counts = number != uint64(node.parent)
        count += crossing_counts * laying.crossings(state, nodes, index, number)
        count += pass_counts * laying.close_passes(state, nodes, index, other.x, other.y)
    return count


@njit_merged
def _conflicts_of_node(state: State, laying: CableLaying, nodes: Array[Node], index: int) -> int:
    """Count the nodes that stand too close to a moved node, and the unchanged cables that pass too close to it.

    A changed cable counts its own close passes, in `_conflicts_of_cable`. Two turbines must keep `limits.spacing`
    metres apart. A substation that the search may move must keep `limits.substation_room` metres from every other node.
    """
    node = nodes[index]
    substations_move = state.modes.movable_substations
    first_node = 0 if substations_move else state.first_turbine  # no turbine is ever put too near a fixed substation
    count = 0
    for number in range(first_node, state.end):
        other = nodes[number]
        if other.site == NONE or number == index:
            continue
        spacing = state.limits.spacing
        if substations_move and not is_turbine(state, min(index, number)):  # one of the two is a substation
            either_moves = state.is_movable[index] or state.is_movable[number]
            spacing = state.limits.substation_room if either_moves else 0.0
        is_too_close = (other.x - node.x) ** 2 + (other.y - node.y) ** 2 < spacing**2
        if is_too_close and (number < index or not has_moved(state, number)):  # two moved nodes count it once
            count += 1
        if other.parent != NONE and not state.scratch.has_new_cable[number]:
            count += laying.close_passes(state, nodes, number, node.x, node.y)
    return count
