"""The variables of the mixed-integer program in `cable_milp`, and their costs.

`route` finds the cables for turbines whose positions are given. It first runs a heuristic, called
*the search* here, whose answer the program then tries to improve or to prove optimal.

The *nodes* are the turbines, then the substations. An *arc* is a possible cable, directed from a
turbine (its *tail*) to the node that it feeds (its *head*). A *feeder* is an arc into a substation,
and a *link* is one into a turbine. The program has a binary variable for each arc and each *load*,
which is the number of turbines that the cable carries. A variable costs the arc's length times the
price of the first cable type that fits the load.

The program's optimum is a lower bound only if no variable costs more than the real cable would. So
wherever a length or a load in MW is not known exactly, this file uses a lower bound on it.
*The paper* is Butterwick et al. (2023).

A `Network` is a layout in numbers: `xy` holds its nodes' positions, and `parent` the head of each
turbine's cable. `farm.cable_choices` lists the cable types as (capacity in MW, type), by rising
capacity, and `farm.bent` says whether cables may bend. The *clearance* is the distance that a cable
must keep from a turbine or substation that is not one of its ends.
`farm.visibility_graph` holds the search's *free space*: the area in which cables may run, less the obstacles.

A point within `TOUCHING` (1 µm) of a line counts as on it. A point within `BOUNDARY_TOLERANCE`
(1 m) of an edge counts as on it, since published coordinates are rounded. `LOAD_TOLERANCE_MW` (1 W)
keeps rounding errors from rejecting a power that is exactly at its limit.
"""

import math
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.model.arrays import Floats, Ints
from windfarm.model.bent_visibility import VisibilityGraph
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import BOUNDARY_TOLERANCE, TOUCHING, buffered, distances_to, in_zones

MAX_BINARIES = 30_000  # if turbines² × turbines per cable exceeds this, long links are left out
NEAREST_LINKS = 8  # each turbine then keeps the links to this many nearest turbines
MAX_STAND_OFF = 0.02  # metres by which the search's paths may stand off from a corner


class ArcVariables(NamedTuple):
    """The binaries, in order of tail. Each array has an entry for each binary."""

    tail: Ints
    head: Ints
    load: Ints
    cost: Floats  # euros
    max_load: int  # the most turbines on one cable
    pruned: bool  # whether long links were left out, so that a bound holds only among these arcs


def arc_variables(start: Evaluation, network: Network) -> ArcVariables:
    """Return the variables for routing the turbines of a feasible layout, `start`, whose cables are `network`.

    Arcs on which no cable may lie are left out. On a large farm so are long links, and `pruned` says
    so. The turbines must be of one type and the substations fixed, as `cable_milp.check_supported` ensures.
    """
    farm = start.farm
    turbine_count = network.turbine_count
    lengths = np.linalg.norm(network.xy[:turbine_count, None] - network.xy, axis=2)
    capacities = [capacity + LOAD_TOLERANCE_MW for capacity, _ in farm.cable_choices]
    min_load_mw = _min_loads_mw(start, longest_link=lengths[:, :turbine_count].max())
    max_load = int(np.count_nonzero(min_load_mw <= capacities[-1]))

    is_arc = lengths > 0
    pruned = turbine_count**2 * max_load > MAX_BINARIES
    if pruned:
        is_arc = _without_long_links(network, lengths, is_arc)
    if farm.bent:
        lengths = _min_bent_lengths(farm, network.xy, lengths, is_arc)
        is_arc &= np.isfinite(lengths)
    else:
        is_arc = _without_blocked_arcs(farm, network, is_arc)
    arc_tail, arc_head = np.nonzero(is_arc)

    # A link must leave room for the turbine at its head, whose own cable carries one more.
    arc_max_load = np.where(arc_head < turbine_count, max_load - 1, max_load)
    arc, load_index = np.nonzero(np.arange(1, max_load + 1) <= arc_max_load[:, None])
    tail, head = arc_tail[arc], arc_head[arc]
    prices = np.array([cable.cost_per_m for _, cable in farm.cable_choices], float)
    cable_type = np.searchsorted(capacities, min_load_mw[load_index])
    cost = lengths[tail, head] * prices[cable_type]
    return ArcVariables(tail, head, load_index + 1, cost, max_load, pruned)


def routing_cost(evaluation: Evaluation) -> float:
    """Return what `route` minimises: the euros of a layout's cables, with the export cables to the shore."""
    assert evaluation.cable_cost is not None
    return evaluation.cable_cost + evaluation.export_cost


def _min_loads_mw(start: Evaluation, longest_link: float) -> Floats:
    """Return the least MW for which a cable is sized if it carries 1, 2, ... turbines.

    That is their nameplate output, except under the paper's conventions, which subtract what the cables
    upstream (farther from the substation) lose. The least load then follows from the most that those
    cables can lose, on which there are two upper bounds.

    First, an optimal network costs no more than the feasible layout `start`. Each euro spent on a cable
    type buys 1 ÷ price metres of it, and so loses (loss a metre) ÷ price MW. No optimal network can
    therefore lose more than if the whole cost of `start` went on the type that loses most for each
    euro. A type that costs nothing leaves this bound infinite.

    Second, a cable that carries k turbines has k − 1 links upstream. If they are straight, each is at
    most `longest_link` metres long.

    `arc_variables` prices each load, and finds the most turbines on one cable, from the result.
    """
    farm = start.farm
    turbines = np.arange(1, start.turbines + 1)
    nameplate: Floats = turbines.astype(np.float64) * farm.rated_mw
    lossy_types = [cable for cable in farm.cables if cable.rated_loss_mw_per_m]
    if farm.conventions != "paper" or not lossy_types:
        return nameplate
    max_network_loss = max(
        cable.rated_loss_mw_per_m * routing_cost(start) / cable.cost_per_m if cable.cost_per_m else math.inf
        for cable in lossy_types
    )
    max_upstream_loss = np.where(turbines > 1, max_network_loss, 0.0)  # one turbine has no cables upstream
    if not farm.bent:
        max_link_loss = longest_link * max(cable.rated_loss_mw_per_m for cable in lossy_types)
        max_upstream_loss = np.minimum(max_upstream_loss, (turbines - 1) * max_link_loss)
    return nameplate - max_upstream_loss


def _without_long_links(network: Network, lengths: Floats, is_arc: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the mask `is_arc`, [turbine, node], without the links between turbines that are far apart.

    A link stays if either end is among the other's nearest turbines. Every feeder stays, and so does
    every cable of `network`, so that the search's answer remains a solution of the program. This keeps
    the program of a large farm small enough to solve. `lengths` holds the arcs' straight lengths.
    """
    turbine_count = network.turbine_count
    nearness_rank = lengths[:, :turbine_count].argsort(axis=1).argsort(axis=1)
    is_near = nearness_rank <= NEAREST_LINKS  # rank 0 is the turbine itself
    kept = is_arc.copy()
    kept[:, :turbine_count] &= is_near | is_near.T
    kept[np.arange(turbine_count), network.parent] = True
    return kept


def _without_blocked_arcs(farm: Farm, network: Network, is_arc: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the mask `is_arc`, [turbine, node], without the arcs that may not be laid straight.

    Those enter an exclusion zone, or pass within the clearance of a node that is not one of their
    ends, or of a neighbouring farm's turbine.
    """
    structures = np.vstack([network.xy, farm.neighbour_xy])
    kept = is_arc.copy()
    for tail in range(network.turbine_count):
        heads = np.flatnonzero(is_arc[tail])
        ends = network.xy[heads]
        starts = np.broadcast_to(network.xy[tail], ends.shape)
        too_near = distances_to(starts, ends, structures) < farm.clearance  # [arc, structure]
        too_near[:, tail] = False
        too_near[np.arange(len(heads)), heads] = False
        blocked = too_near.any(axis=1)
        if farm.exclusions is not None:
            blocked |= in_zones(farm.visibility_graph.zones, shapely.linestrings(np.stack([starts, ends], axis=1)))
        kept[tail, heads[blocked]] = False
    return kept


class _ToleratedPaths(VisibilityGraph):
    """Shortest paths through all the space in which `evaluate` tolerates a cable.

    That is slightly more space than the search uses, but it can save far more than a metre of cable.
    Where an exclusion zone ends at the border of the cable area, a cable may pass it on the outside.
    """

    @cached_property
    def free_space(self) -> shapely.Geometry:
        """The cable area widened by its tolerance, less the zones shrunk by theirs. Clearance is ignored.

        The inherited `shortest` finds its paths in this space. `area` is the region that cables must stay
        in, or None if they may run anywhere, and then a rectangle round the whole farm stands in for it.
        `zones` are the exclusion zones. `evaluate` lets a cable reach `TOUCHING` into one, so shrinking
        them by twice that leaves out no path that it accepts.
        """
        area = (
            self._farm.visibility_graph.free_space.envelope
            if self.area is None
            else self.area.buffer(BOUNDARY_TOLERANCE)
        )
        return area - buffered(self.zones, -2 * TOUCHING)


def _min_bent_lengths(farm: Farm, xy: Floats, straight: Floats, is_arc: NDArray[np.bool_]) -> Floats:
    """Return a lower bound on the metres of each arc where cables may bend, as [turbine, node].

    `xy` holds the nodes' positions, and `straight` their distances. The bound is the length of the
    shortest path that the evaluator, `evaluate`, accepts, or infinity if there is none. If the farm's
    outlines have too many corners to search, the bound is the straight length.
    """
    farm = replace(farm, neighbours=())  # the search's paths keep more than the clearance from them
    graph = farm.visibility_graph
    true_free_space = (graph.area or graph.free_space.envelope) - (graph.zones or shapely.Polygon())
    # The graph simplifies outlines with too many corners by giving up some free space, and a path in what
    # is left could be longer than the true shortest one.
    is_simplified = not graph.free_space.buffer(MAX_STAND_OFF).covers(true_free_space)
    if is_simplified:
        return straight
    tolerated = _ToleratedPaths(graph.area, graph.zones, farm)

    @cache
    def path_length(lower_node: int, higher_node: int) -> float:
        """Return the metres of the shortest path, or infinity. The nodes come in order, so both arcs share it."""
        path = tolerated.shortest(xy[lower_node], xy[higher_node])
        if path is None:
            return math.inf
        return float(np.hypot(*np.diff(path, axis=0).T).sum())

    lengths = straight.copy()
    lengths[is_arc] = [path_length(min(ends), max(ends)) for ends in np.argwhere(is_arc).tolist()]
    return lengths
