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
NONE = -1  # no site, or no parent
STATION = -2  # the `site` of a substation's node
OFF_SITE = limits.MAX_SITES  # the `site` of a turbine that is placed freely
UNLIMITED = 1 << 30
NODES = limits.MAX_SUBSTATIONS + limits.MAX_TURBINES
NEAR_SITES = 20
NEAR_TURBINES = 16
KINDS = 1 + limits.MAX_NEIGHBOURS  # of turbine: the farm's own, and each neighbour's
EDGES = 2 * limits.MAX_ZONE_EDGES  # of an outline
BLOCK = 16  # edges that share a bounding box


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
    x=REAL,  # m, easting
    y=REAL,  # m, northing
    parent_x=REAL,  # m, the far end of its cable
    parent_y=REAL,  # m
    power=INT,  # fixed-point MW, after wakes
    lost=INT,  # fixed-point MW, to wakes
    site_cost=INT,  # fixed-point €, of its foundation
    inputs=INT,  # cables that arrive
    max_inputs=INT,  # cables that may arrive
    carried_in=INT,  # turbines behind the cables that arrive
    flow_in=INT,  # fixed-point MW that they deliver
    linked=INT,  # the node whose three sums above include this one, or NONE
    carried=INT,  # turbines on its own cable
    flow_out=INT,  # fixed-point MW that its cable delivers
    length=REAL,  # m, of its cable
    load=REAL,  # MW that its cable is sized for
    price=REAL,  # €/m, of its cable's type
    blocked=INT,  # whether its cable enters an exclusion zone
    zones_checked=INT,  # whether that was worked out since it last moved
    cost=INT,  # fixed-point €, of its cable
    loss=INT,  # fixed-point MW, in its cable
    overload=INT,  # its part of TOTALS.overload
    surplus=INT,  # its part of TOTALS.surplus
)
PLACE = record(  # the fields of a NODE that make up a layout
    site=INT,
    parent=INT,
    x=REAL,
    y=REAL,
)
TOTALS = record(
    turbines=INT,  # how many there are
    power=INT,  # fixed-point MW, after wakes
    loss=INT,  # fixed-point MW, in cables
    cable_cost=INT,  # fixed-point €
    site_cost=INT,  # fixed-point €, of foundations
    overload=INT,  # turbines too many, summed over the cables (C2); a cable in an exclusion zone may carry none
    surplus=INT,  # cables too many into substations, or into turbines where strings may not branch
    conflicts=INT,  # crossings, close passes (C5) and crowded pairs of turbines
)
SITE = record(
    x=REAL,  # m
    y=REAL,  # m
    cost=INT,  # fixed-point €, of a foundation here
    fixed=INT,  # whether a turbine must stand here
)
CABLE = record(
    capacity=REAL,  # MW
    price=REAL,  # €/m
    loss=REAL,  # MW/m under the paper's conventions; else MW/m per MW² of load
)
RULES = record(
    stations=INT,  # how many substations there are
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
    per_power=INT,  # whether the objective is divided by the net power
    constant=REAL,  # the objective's numerator: its fixed part,
    per_turbine=REAL,  # its part for each turbine,
    per_cable_euro=REAL,  # for each euro of cable,
    per_site_euro=REAL,  # and for each euro of foundations
    clearance=REAL,  # m, between a cable and a node that is not its own end
    spacing=REAL,  # m, between turbines
    min_net_power=REAL,  # MW
    rated_mw=REAL,  # one turbine's nameplate output
    lone_mw=REAL,  # what one turbine counts for without wakes
    rms_per_turbine=REAL,  # a cable's root-mean-square load is this many MW a turbine,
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
    kind=INT,  # which farm's it is, from 1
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
    suspects=("u8", NODES),  # scratch: nodes that passed a quick geometric test
    windows=(INT, (NODES, 2)),  # scratch: the first and last direction in which each of those may be waked
    distance=(REAL, NEAR_TURBINES),  # scratch: m², to the nearest turbines
    best=(PLACE, NODES),  # the best feasible layout so far
    near_turbines=(INT, (NODES, NEAR_TURBINES)),  # each turbine's nearest others, nearest first
    near_version=(INT, NODES),  # the `version` for which they were listed
    cables=(CABLE, limits.MAX_CABLE_TYPES),  # by rising capacity
    wind=WIND,
    zones=OUTLINE,  # where no cable may run
    area=OUTLINE,  # where freely placed turbines may stand
    extent=(REAL, 4),  # m: its west, south, east and north
    sites=(SITE, limits.MAX_SITES + 1),  # by rising x; the last is OFF_SITE's
    foundations=(SITE, limits.MAX_SITES),  # by rising x
    neighbours=(NEIGHBOUR, limits.MAX_NEIGHBOUR_TURBINES),
    near_sites=("i4", (limits.MAX_SITES, NEAR_SITES)),  # each site's nearest others, nearest first
)
