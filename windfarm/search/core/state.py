"""The memory that the compiled search works in.

All that has a fixed limit lives in one NumPy record, so that a compiled function takes one pointer: `s`. The pages of
it that a small farm does not use are never touched, and cost nothing. Power and cost are whole multiples of MW and
EURO: sums of integers do not drift, so a layout has one score however the search came to it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfarm import limits

State = Any  # a record of dtype STATE

MW = 2.0**36
EURO = 2.0**14
NONE = -1  # no site, or no parent
STATION = -2  # the `site` of a substation's node
UNLIMITED = 1 << 30
NODES = limits.MAX_SUBSTATIONS + limits.MAX_TURBINES
NEAR_SITES = 20
NEAR_TURBINES = 16
ZONE_BLOCK = 16  # edges of exclusion zones that share a bounding box
CURVE_POINTS = 4096
CURVE_INDEX = 32  # entries per m/s in the index of the power curve
NO_WAKE, JENSEN, GAUSSIAN, MATRIX = range(4)


def record(integers: str = "", reals: str = "", **arrays: Any) -> np.dtype[np.void]:
    """A record type with the named integer and real fields, and other fields given as NumPy spells them."""
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype([*fields, *arrays.items()], align=True)


# Substations are the first nodes. The rest are slots, each holding a turbine or vacant (site NONE).
NODE = record(
    "site parent"  # the layout itself: all that a move edits, with x and y
    " power lost waked_at"  # after wakes, to wakes, and the site for which both were last worked out
    " inputs carried_in flow_in max_inputs"  # what arrives: cables, turbines, power
    " linked carried flow_out"  # what leaves, and the node whose sums include it
    " blocked blocked_at"  # whether its cable enters an exclusion zone, and the site for which that was worked out
    " cost loss overload surplus",  # its shares of the TOTALS
    "x y parent_x parent_y length load price",
)
TOTALS = record(
    "turbines power loss cable_cost site_cost"
    " overload"  # turbines too many, summed over the cables (C2); a cable in an exclusion zone may carry none
    " surplus"  # cables too many into substations, or into turbines where strings may not branch
    " conflicts"  # crossings, close passes (C5) and crowded pairs of turbines
)
SITE = record("cost fixed", "x y")
CABLE = record("", "capacity price loss")
RULES = record(
    "stations slots sites cable_types zone_edges min_turbines max_turbines"
    " paper"  # cables are sized for the waked load and lose power at their rated current
    " cabled"  # 0 while turbines are placed for energy alone
    " per_power",  # the objective is divided by the net power
    "constant per_turbine per_cable_euro per_site_euro clearance spacing min_net_power rated lone"
    " rms_per_turbine rms_per_mw",  # a cable's root-mean-square load, from its turbines and their mean output
)
WIND = record(
    "kind directions bins",
    "diameter cone_radius cone_slope cone_angle",  # a wake is felt within radius + slope × distance of its axis
    sin=("f8", limits.MAX_DIRECTIONS),
    cos=("f8", limits.MAX_DIRECTIONS),
    weight=("f8", limits.MAX_DIRECTIONS),
    row=("i8", limits.MAX_DIRECTIONS),  # of Wakes.losses and Wakes.table
    **dict.fromkeys(("speed", "free_power", "thrust", "growth", "width"), ("f8", limits.MAX_SPEEDS)),
    **dict.fromkeys(("curve_speed", "curve_power", "curve_slope"), ("f8", CURVE_POINTS)),
    curve_index=("i8", 101 * CURVE_INDEX),
)
STATE = record(
    "end"  # no node from here on is in use
    " touches journalled stamp version",
    random="u8",
    rules=RULES,
    now=TOTALS,
    before=TOTALS,  # `before` and `kept` hold the last accepted layout, while `now` and `nodes` hold a proposal
    nodes=(NODE, NODES),
    kept=(NODE, NODES),
    touched=("i8", NODES),  # the nodes in which the two may differ
    is_touched=("u1", NODES),
    is_recabled=("u1", NODES),
    waiting=("i8", NODES),
    pool=("i8", NODES),  # scratch, for moves
    suspects=("u8", NODES),  # scratch, for scoring
    windows=("i8", (NODES, 2)),  # scratch
    distance=("f8", NEAR_TURBINES),  # scratch
    best_site=("i8", NODES),
    best_parent=("i8", NODES),
    near_version=("i8", NODES),
    near_turbines=("i8", (NODES, NEAR_TURBINES)),
    cables=(CABLE, limits.MAX_CABLE_TYPES),
    wind=WIND,
    zone_boxes=("f8", (limits.MAX_ZONE_EDGES // ZONE_BLOCK + 1, 4)),
    zone_edges=("f8", (limits.MAX_ZONE_EDGES, 4)),
    sites=(SITE, limits.MAX_SITES),  # by rising x
    near_sites=("i4", (limits.MAX_SITES, NEAR_SITES)),
)

STAMP, LOST, SQUARES = range(3)  # the columns of a cell; in the journal, the cell's number takes the place of STAMP


class Wakes(NamedTuple):
    """The arrays whose size depends on the farm."""

    cells: NDArray[np.int64]  # a row per node and direction: when last changed, power lost, Σ deficit² in each bin
    journal: NDArray[np.int64]  # cells as they were before the proposal
    losses: NDArray[np.float32]  # Jensen: MW lost, as [row, step of Σg²]
    table: NDArray[np.float64]  # Gaussian: probabilities, as [row, speed]. Or the user's matrix.
    pairs: NDArray[np.int64]  # twice the loss of a lone pair of sites, plus 1; or 0 if unknown. Shared by threads.
