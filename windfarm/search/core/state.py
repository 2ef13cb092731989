"""The memory that the compiled search works in.

All that has a fixed limit lives in one NumPy record, so that a compiled function takes one pointer: `s`. The pages of
it that a small farm does not use are never touched, and cost nothing. Power and cost are in fixed point, as whole
multiples of 1 ÷ MW and 1 ÷ EURO: sums of integers do not drift, so a layout has one score however it was reached.
"""

from typing import Any

import numpy as np

from windfarm import limits

State = Any  # a record of dtype STATE

INT, REAL, FLAG = "i8", "f8", "u1"
MW = 2.0**36  # a megawatt, in fixed point
EURO = 2.0**14  # a euro, in fixed point
WHOLE = 2.0**40  # the nameplate output of the largest type of turbine, in fixed point
NONE = -1  # no site, or no parent
STATION = -2  # the `site` of a substation's node
OFF_SITE = limits.MAX_SITES  # the `site` of a turbine that is placed freely
UNLIMITED = 1 << 30
NODES = limits.MAX_SUBSTATIONS + limits.MAX_TURBINES
NEAR_SITES = 20
NEAR_TURBINES = 16
KINDS = limits.MAX_TURBINE_TYPES + limits.MAX_NEIGHBOURS  # of turbine: the farm's own types, then each neighbour's
EDGES = 2 * limits.MAX_ZONE_EDGES  # of an outline
BLOCK = 16  # edges that share a bounding box
BENDS = 256  # in one cable


def record(**fields: Any) -> np.dtype[np.void]:
    """A record type. Each field is a type, or a type and a shape."""
    return np.dtype(list(fields.items()), align=True)


def fill(target: Any, **values: Any) -> Any:
    """Set the named fields of a record, or of a new record of zeros if `target` is a type. Returns the record."""
    target = np.zeros(1, target)[0] if isinstance(target, np.dtype) else target
    for name, value in values.items():
        target[name] = value
    return target


NODE = record(  # substations come first; the rest are slots, each holding a turbine or vacant
    site=INT,  # where it stands, or OFF_SITE; STATION for a substation, NONE for a vacant slot
    parent=INT,  # the node that it feeds, or NONE
    kind=INT,  # which of the farm's types it is
    x=REAL,  # m, easting
    y=REAL,  # m, northing
    parent_x=REAL,  # m, the far end of its cable
    parent_y=REAL,  # m
    power=INT,  # fixed-point MW, after wakes
    lost=INT,  # fixed-point MW, to wakes
    site_cost=INT,  # fixed-point €, of its foundation; for a substation, of its export cable
    inputs=INT,  # cables that arrive
    max_inputs=INT,  # cables that may arrive
    carried_in=INT,  # turbines behind the cables that arrive
    size_in=INT,  # their nameplate output, as a share of WHOLE
    flow_in=INT,  # fixed-point MW that they deliver
    linked=INT,  # the node whose four sums above include this one, or NONE
    carried=INT,  # turbines on its own cable
    size=INT,  # their nameplate output, as a share of WHOLE
    flow_out=INT,  # fixed-point MW that its cable delivers
    length=REAL,  # m, of its cable
    detour=REAL,  # m of that which its bends add
    bulge=REAL,  # m that they stick out of the box round its ends
    load=REAL,  # MW that its cable is sized for
    price=REAL,  # €/m, of its cable's type
    bends="i2",  # how many its cable has
    buffer="i1",  # which of its two rows of `bends` holds them; a proposal writes to the one not in use
    blocked="i1",  # whether its cable enters an exclusion zone
    checked="i1",  # whether the five fields above were reset since an end of its cable last moved
    laid="i1",  # whether its bends were worked out since then
    cost=INT,  # fixed-point €, of its cable
    loss=INT,  # fixed-point MW, in its cable
    overload=INT,  # its part of TOTALS.overload
    surplus=INT,  # its part of TOTALS.surplus
)
PLACE = record(  # the fields of a NODE that make up a layout
    site=INT,
    parent=INT,
    kind=INT,
    x=REAL,
    y=REAL,
    bends=INT,
)
TOTALS = record(
    turbines=INT,  # how many there are
    power=INT,  # fixed-point MW, after wakes
    loss=INT,  # fixed-point MW, in cables
    cable_cost=INT,  # fixed-point €
    site_cost=INT,  # fixed-point €, of foundations and export cables, and of what each turbine's type adds
    size=INT,  # nameplate output, as a share of WHOLE
    overload=INT,  # turbines too many, summed over the cables (C2); a cable in an exclusion zone may carry none
    surplus=INT,  # cables too many into substations, or into turbines where strings may not branch
    conflicts=INT,  # crossings, close passes (C5) and crowded pairs of turbines
)
SITE = record(
    x=REAL,  # m
    y=REAL,  # m
    cost=INT,  # fixed-point €, of a foundation here
    fixed=INT,  # whether a turbine must stand here
    typed=INT,  # whether its type is fixed too
)
KIND = record(
    size=INT,  # its nameplate output, as a share of WHOLE
    extra_cost=INT,  # fixed-point €, beyond the price that `per_turbine` holds
    lone_mw=REAL,  # what it counts for without wakes
    least_mw=REAL,  # and must count for with them
    scale=REAL,  # a factor on the wind's `weight`
)
CABLE = record(
    capacity=REAL,  # MW
    price=REAL,  # €/m
    loss=REAL,  # MW/m under the paper's conventions; else MW/m per MW² of load
)
RULES = record(
    stations=INT,  # how many substations there are
    movable=INT,  # how many of them the search may move
    kinds=INT,  # how many types of turbine the farm has
    sites=INT,  # how many candidate sites
    cable_types=INT,  # how many cable types
    foundations=INT,  # how many points price the foundations of freely placed turbines
    neighbours=INT,  # how many turbines the neighbouring farms have
    free=INT,  # whether turbines may stand anywhere in the area
    min_turbines=INT,  # C1
    max_turbines=INT,  # C1; also the number of slots
    paper=INT,  # whether cables are sized for the waked load, and lose power at their rated current
    cabled=INT,  # 0 while turbines are placed for energy alone
    geometric=INT,  # whether conflicts are counted
    obstacles=INT,  # whether a cable may be blocked or bent
    bent=INT,  # whether cables may bend
    per_power=INT,  # whether the objective is divided by the net power
    constant=REAL,  # the objective's numerator: its fixed part,
    per_turbine=REAL,  # its part for each turbine,
    per_cable_euro=REAL,  # for each euro of cable,
    per_site_euro=REAL,  # and for each euro of foundations
    clearance=REAL,  # m, between a cable and a node that is not its own end
    spacing=REAL,  # m, between turbines
    room=REAL,  # m, between a movable substation and any other node
    landing=(REAL, 2),  # m, where export cables end
    export_price=REAL,  # €/m
    min_net_power=REAL,  # MW
    max_size=REAL,  # the most nameplate output in all, in turbines of the largest type; 0 for no limit
    rated_mw=REAL,  # the nameplate output of the largest type
    lone_mw=REAL,  # the most that one turbine counts for without wakes
    rms_per_turbine=REAL,  # a cable's root-mean-square load is this many MW a turbine of the largest type,
    rms_per_mw=REAL,  # plus this share of their mean output
)
OUTLINE = record(
    count=INT,  # of edges
    boxes=(REAL, (EDGES // BLOCK + 1, 4)),  # m: west, south, east and north of each block of them
    edges=(REAL, (EDGES, 4)),  # m: x and y of one end, then of the other
)
NEIGHBOUR = record(
    x=REAL,  # m
    y=REAL,  # m
    kind=INT,  # which farm's it is, counting on from the farm's own types
)
CONE = record(
    radius=REAL,  # m; a wake is felt within radius + slope × distance of its axis
    slope=REAL,  # m/m
    angle=REAL,  # radians: the arctangent of the slope
)
WIND = record(
    directions=INT,  # how many; 0 for a farm without wind
    bins=INT,  # sums in a cell: one, or one for each wind speed
    cones=(CONE, KINDS),  # of each kind's wake
    sin=(REAL, limits.MAX_DIRECTIONS),  # of each direction
    cos=(REAL, limits.MAX_DIRECTIONS),  # of each direction
    weight=(REAL, limits.MAX_DIRECTIONS),  # what a MW in each direction adds to a turbine's power
    row=(INT, limits.MAX_DIRECTIONS),  # each direction's distribution of speeds, as a row of the kernel's table
)
STATE = record(
    end=INT,  # no node from here on is in use
    touches=INT,  # the length of `touched`
    journalled=INT,  # lines in the journal of wake cells
    stamp=INT,  # numbers the proposals, so that a cell is journalled once in each
    version=INT,  # rises whenever a turbine moves in the accepted layout
    random="u8",  # the random generator's state
    rules=RULES,
    now=TOTALS,  # of the proposal
    before=TOTALS,  # of the accepted layout
    nodes=(NODE, NODES),  # the proposal
    kept=(NODE, NODES),  # the accepted layout
    touched=(INT, NODES),  # the nodes in which the two may differ
    is_touched=(FLAG, NODES),  # whether each node is in that list
    is_unwaked=(FLAG, NODES),  # scratch: whether a turbine that moves is out of the wake sums
    is_recabled=(FLAG, NODES),  # scratch: whether the proposal changed a node's cable
    waiting=(INT, NODES),  # scratch: a node's inputs that are still to be sized
    pool=(INT, NODES),  # scratch: nodes that a move chooses among
    heads=("u8", NODES),  # scratch: the turbine of each one's branch that has the substation cable
    suspects=("u8", NODES),  # scratch: nodes that passed a quick geometric test
    windows=(INT, (NODES, 2)),  # scratch: the first and last direction in which each of those may be waked
    distance=(REAL, NEAR_TURBINES),  # scratch: m², to the nearest turbines
    best=(PLACE, NODES),  # the best feasible layout so far
    is_movable=(FLAG, NODES),  # whether each node is a substation that may move
    near_turbines=(INT, (NODES, NEAR_TURBINES)),  # each turbine's nearest others, nearest first
    near_version=(INT, NODES),  # the `version` for which they were listed
    cables=(CABLE, limits.MAX_CABLE_TYPES),  # by rising capacity
    kinds=(KIND, limits.MAX_TURBINE_TYPES),
    wind=WIND,
    zones=OUTLINE,  # where no straight cable may run
    area=OUTLINE,  # where freely placed turbines and movable substations may stand
    bends=(REAL, (NODES, 2, BENDS, 2)),  # m: those of each node's cable, twice over
    best_bends=(REAL, (NODES, BENDS, 2)),  # m: those of `best`
    extent=(REAL, 4),  # m: its west, south, east and north
    sites=(SITE, limits.MAX_SITES + 1),  # by rising x; the last is OFF_SITE's
    foundations=(SITE, limits.MAX_SITES),  # by rising x
    neighbours=(NEIGHBOUR, limits.MAX_NEIGHBOUR_TURBINES),
    near_sites=("i4", (limits.MAX_SITES, NEAR_SITES)),  # each site's nearest others, nearest first
)
