"""The memory that the compiled search works in: one NumPy record, the `State`, and its random number generator.

The state holds two copies of a layout. A move edits one of them, the *proposal*, and the other is the layout that was
last *accepted*. A layout is an array of *nodes*. The substations come first, and each later node is a *slot* that holds
a turbine or is vacant. A turbine's *parent* is the node that its cable feeds, and its *subtree* is the turbine together
with all those whose power flows through it. A *feeder* is a cable into a substation. C1 to C5 are the paper's
constraints.

Every array has room for the largest farm that windfarm takes. The pages that a small farm does not use are never
touched, and cost nothing.

Power, money and nameplate output are in fixed point: they are stored as integers, after multiplying by `MW`, `EURO` or
`NAMEPLATE_SCALE`. Sums of integers do not drift, so a layout has one score however it was reached.
*The paper* is Butterwick et al. (2023).
"""

from windfarm.limits import (
    MAX_CABLE_TYPES,
    MAX_DIRECTIONS,
    MAX_NEIGHBOUR_TURBINES,
    MAX_NEIGHBOURS,
    MAX_SITES,
    MAX_SUBSTATIONS,
    MAX_TURBINE_TYPES,
    MAX_TURBINES,
    MAX_ZONE_EDGES,
)
from windfarm.search.core.compiler import int64, njit_inner, uint64
from windfarm.search.core.records import Array, Int8, Int16, Int32, Record, UInt64, shape

MW = 2.0**36  # one megawatt, in fixed point
EURO = 2.0**14  # one euro, in fixed point
NAMEPLATE_SCALE = 2.0**40  # the nameplate output of one turbine of the largest type, in fixed point

NONE = -1  # the site of a vacant slot, or the parent of a node that has no cable
SUBSTATION = -2  # the site of a substation's node
OFF_SITE = MAX_SITES  # the site of a turbine that is placed freely
UNLIMITED = 1 << 30  # stands for a count that has no limit
CABLE_GAP = 0.01  # metres that a bend keeps from any other cable, and a bent cable from any node

MAX_NODES = MAX_SUBSTATIONS + MAX_TURBINES
MAX_WAKE_SOURCES = MAX_TURBINE_TYPES + MAX_NEIGHBOURS  # the farm's types, and each neighbouring farm's
MAX_EDGES = 2 * MAX_ZONE_EDGES  # of an outline
MAX_BENDS = 256  # in one cable
EDGES_PER_BOX = 16  # of an outline, which share one bounding box
NEAR_SITES = 20  # how many of its nearest sites are listed for each site
NEAR_TURBINES = 16  # how many of its nearest turbines are listed for each turbine


# The layout, which a search changes.


class CablePath(Record):
    """How a node's cable departs from a straight line. It is all zeros on a farm without obstacles."""

    detour: float  # metres that the bends add to the cable's length
    bulge: float  # metres that the bends stick out of the box round the cable's two ends
    bend_count: Int16
    buffer: Int8  # which of the node's two rows of `State.bends` holds the bends; a proposal writes to the other
    is_blocked: bool  # whether the cable enters an obstacle
    is_checked: bool  # whether these fields were reset since an end of the cable last moved
    is_laid: bool  # whether the bends were worked out since then


class Node(Record):
    """A substation, a turbine with the cable that leaves it, or a vacant slot."""

    # What a move edits.
    site: int  # the number of its site, or else NONE, SUBSTATION or OFF_SITE
    parent: int  # the node that it feeds, or NONE
    type_index: int  # which of the farm's turbine types it is
    x: float  # m, easting
    y: float  # m, northing

    # Its cable.
    parent_x: float  # m, the far end
    parent_y: float  # m
    length: float  # m
    load: float  # MW that the cable is sized for
    price: float  # €/m, of the cable's type
    cable_cost: int  # fixed-point €
    cable_loss: int  # fixed-point MW
    path: CablePath

    # The turbine itself.
    power: int  # fixed-point MW, after wakes
    wake_loss: int  # fixed-point MW
    site_cost: int  # fixed-point €, of the foundation; for a substation, of the export cable

    # Sums over the cables that arrive.
    in_degree: int  # how many cables arrive
    max_in_degree: int  # how many may arrive
    turbines_in: int  # how many turbines they carry
    nameplate_in: int  # the nameplate output of those turbines, in fixed point
    power_in: int  # fixed-point MW that they deliver

    # What the node adds to its parent's sums.
    counted_in: int  # the node whose sums include this one, or NONE; until a move is scored, it is the old parent
    subtree_size: int  # how many turbines its cable carries
    subtree_nameplate: int  # their nameplate output, in fixed point
    power_out: int  # fixed-point MW that its cable delivers

    # Its part of the violations in `Totals`.
    overload: int
    excess_feeders: int


class SavedNode(Record):
    """The fields of a `Node` from which the layout can be rebuilt."""

    site: int
    parent: int
    type_index: int
    x: float
    y: float
    bend_count: int


class Totals(Record):
    """Sums over a whole layout, from which its objective and its feasibility follow."""

    turbine_count: int
    power: int  # fixed-point MW, after wakes
    cable_loss: int  # fixed-point MW
    cable_cost: int  # fixed-point €
    site_cost: int  # fixed-point €, of foundations, export cables, and whatever a turbine's type costs extra
    nameplate: int  # fixed-point nameplate output

    # The violations, which are all zero in a feasible layout.
    overload: int  # turbines too many, summed over the cables (C2); a cable that enters an obstacle may carry none
    excess_feeders: int  # cables too many into substations, or into turbines where strings may not branch
    conflicts: int  # crossings and close passes of cables (C5), and pairs of nodes that stand too close


# The farm, which stays the same throughout a search.


class Modes(Record):
    """Which features of the model a search uses."""

    paper_conventions: bool  # cables are sized for the waked load, and lose power at their rated current
    lays_cables: bool  # False while turbines are placed for energy alone
    counts_conflicts: bool  # False while turbines are placed on sites and their cables are left for later
    has_obstacles: bool  # a cable may be blocked or bent
    bent_cables: bool
    free_placement: bool  # turbines may stand anywhere in the area
    movable_substations: bool


class Limits(Record):
    """The limits that a feasible layout keeps."""

    min_turbines: int  # C1
    max_turbines: int  # C1; it is also the number of slots
    clearance: float  # m, between a cable and a node that is not its own end (C5)
    spacing: float  # m, between turbines
    substation_room: float  # m, between a movable substation and any other node
    min_net_power: float  # MW
    max_nameplate: float  # the most nameplate output in all, in turbines of the largest type; 0 for no limit


class ObjectiveWeights(Record):
    """The objective is a weighted sum of costs, which is divided by the net power if `is_per_mw`."""

    constant: float
    per_turbine: float
    per_cable_euro: float
    per_site_euro: float
    is_per_mw: bool


class Site(Record):
    """A candidate site, or under free placement a point that prices the foundations near it."""

    x: float  # m
    y: float  # m
    cost: int  # fixed-point €, of a foundation
    is_fixed: bool  # whether a turbine must stand here
    has_fixed_type: bool  # whether the type of that turbine is given too


class TurbineTypeRow(Record):
    """One of the farm's turbine types."""

    nameplate: int  # fixed-point nameplate output
    extra_cost: int  # fixed-point €, beyond the price that `ObjectiveWeights.per_turbine` holds
    gross_mw: float  # its power without wakes
    min_mw: float  # the least power that it must keep after wakes
    wind_scale: float  # a factor on `WindTable.weight`, which is made for the first type


class CableTypeRow(Record):
    """One of the farm's cable types."""

    capacity: float  # MW
    price: float  # €/m
    loss: float  # MW/m under the paper's conventions; otherwise MW/m for each MW² of load


class LossEstimate(Record):
    """A straight line that estimates a cable's root-mean-square load in MW, from which engineering losses follow."""

    per_turbine: float  # MW for each turbine of the largest type on the cable
    per_mw: float  # plus this share of the mean output of those turbines


class Outline(Record):
    """The edges of some polygons. A bounding box round each run of edges lets a test skip most of them."""

    edge_count: int
    boxes: Array[float] = shape(MAX_EDGES // EDGES_PER_BOX + 1, 4)  # m: west, south, east and north
    edges: Array[float] = shape(MAX_EDGES, 4)  # m: x and y of one end, then of the other


class Area(Record):
    """Where freely placed turbines and movable substations may stand, and what foundations cost there."""

    extent: Array[float] = shape(4)  # m: west, south, east and north
    outline: Outline
    priced_point_count: int
    priced_points: Array[Site] = shape(MAX_SITES)  # by rising x


class Export(Record):
    """The export cable, which runs straight from each substation to the landing."""

    x: float  # m, of the landing
    y: float  # m
    price: float  # €/m


class NeighbourTurbine(Record):
    """A turbine of a neighbouring farm."""

    x: float  # m
    y: float  # m
    type_index: int  # each neighbouring farm has its own, counting on from the farm's own types


class Cone(Record):
    """The region in which a wake is felt: within `radius + slope × distance downstream` of its axis."""

    radius: float  # m
    slope: float
    angle: float  # radians: the arctangent of the slope


class WindTable(Record):
    """The wind directions over which energy is summed."""

    directions: int  # how many there are; 0 for a farm without wind
    bins: int  # how many sums of squared deficits a turbine has in each direction: one, or one for each wind speed
    cones: Array[Cone] = shape(MAX_WAKE_SOURCES)  # of each turbine type's wake
    sin: Array[float] = shape(MAX_DIRECTIONS)
    cos: Array[float] = shape(MAX_DIRECTIONS)
    weight: Array[float] = shape(MAX_DIRECTIONS)  # what a MW in each direction adds to a turbine's power
    speed_row: Array[int] = shape(MAX_DIRECTIONS)  # each direction's row in the table of speed distributions


# Working memory.


class Scratch(Record):
    """Arrays that a function uses while it runs, since compiled code cannot allocate its own."""

    is_out_of_wakes: Array[bool] = shape(MAX_NODES)  # whether a moving turbine is out of the wake sums for the moment
    has_new_cable: Array[bool] = shape(MAX_NODES)  # whether the proposal changed a node's cable
    unsized_inputs: Array[int] = shape(MAX_NODES)  # how many of the cables into a node are still to be sized
    candidates: Array[int] = shape(MAX_NODES)  # the nodes among which a move chooses
    feeder_roots: Array[UInt64] = shape(MAX_NODES)  # for each turbine, the one whose feeder carries its power
    shortlist: Array[UInt64] = shape(MAX_NODES)  # the nodes that passed a quick geometric test
    windows: Array[int] = shape(MAX_NODES, 2)  # the first and last direction in which each of those may be waked
    squared_distances: Array[float] = shape(NEAR_TURBINES)  # m², to the nearest turbines


class NearLists(Record):
    """The nearest turbines of each turbine, and the nearest sites of each site, nearest first."""

    turbines: Array[int] = shape(MAX_NODES, NEAR_TURBINES)
    listed_version: Array[int] = shape(MAX_NODES)  # the `State.placement_version` for which each row above holds
    sites: Array[Int32] = shape(MAX_SITES, NEAR_SITES)


class State(Record):
    """All that one compiled search knows, apart from its wake arrays, whose size depends on the farm."""

    # Counters.
    first_turbine: int  # the first slot, and so also the number of substations
    end: int  # no node from here on is in use
    touched_count: int  # the length of `touched`
    journal_length: int  # how many wake sums the proposal has changed, and saved in the journal for a rollback
    proposal_number: int  # stamps those sums, so that each is saved only once in a proposal
    placement_version: int  # rises whenever a turbine moves in the accepted layout
    random_state: UInt64

    # The rules.
    modes: Modes
    limits: Limits
    weights: ObjectiveWeights

    # The proposal, the accepted layout, and the best feasible layout so far.
    totals: Totals
    accepted_totals: Totals
    nodes: Array[Node] = shape(MAX_NODES)
    accepted_nodes: Array[Node] = shape(MAX_NODES)
    best_nodes: Array[SavedNode] = shape(MAX_NODES)
    touched: Array[int] = shape(MAX_NODES)  # the nodes in which the proposal may differ from the accepted layout
    is_touched: Array[bool] = shape(MAX_NODES)  # whether each node is in that list
    scratch: Scratch

    # Turbine types and cable types.
    rated_mw: float  # the nameplate output of the largest turbine type
    gross_mw: float  # the most power that one turbine has without wakes
    turbine_type_count: int
    turbine_types: Array[TurbineTypeRow] = shape(MAX_TURBINE_TYPES)
    cable_type_count: int
    cable_types: Array[CableTypeRow] = shape(MAX_CABLE_TYPES)  # by rising capacity

    # The wind and the sites.
    wind: WindTable
    site_count: int
    sites: Array[Site] = shape(MAX_SITES + 1)  # by rising x; the last row serves OFF_SITE

    # What the paper does not have.
    rms_load: LossEstimate
    export: Export
    is_movable: Array[bool] = shape(MAX_NODES)  # whether each node is a substation that may move
    obstacles: Outline  # where no straight cable may run
    area: Area
    neighbour_count: int
    neighbours: Array[NeighbourTurbine] = shape(MAX_NEIGHBOUR_TURBINES)
    bends: Array[float] = shape(MAX_NODES, 2, MAX_BENDS, 2)  # m, as [node, buffer, bend, axis]
    best_bends: Array[float] = shape(MAX_NODES, MAX_BENDS, 2)  # m, those of `best_nodes`
    near: NearLists


@njit_inner
def uniform(state: State) -> float:
    """Draw a random number from 0 up to, but never, 1.

    The generator is SplitMix64. Each state has its own, so that searches in other threads do not disturb it.
    """
    state.random_state += uint64(0x9E3779B97F4A7C15)
    bits = state.random_state
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    # Keep the top 53 bits, which are as many as a float holds exactly.
    return int64((bits ^ (bits >> uint64(31))) >> uint64(11)) * 2.0**-53


@njit_inner
def random_index(state: State, count: int) -> int:
    """Draw one of the integers from 0 to `count` − 1, each with the same chance."""
    return int(uniform(state) * count)
