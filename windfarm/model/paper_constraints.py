"""The paper's constraints, C1-C5, each as a function that yields a `Violation` for whatever breaks it.

All take the same arguments, so that `evaluate` can call them from one table: the farm, the layout as a `Network`, and
the `Flow` of power through it. Each turbine has one cable, to its parent, so cables are numbered by their turbines.
A turbine `feeds` whatever its cable runs to. Its `depth` counts the cables to its substation, and is 0 without a path.
*The paper* is Butterwick et al. (2023).

A point within `TOUCHING` (1 µm) of a line counts as on it. `LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from
rejecting a power that is exactly at its limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windfarm.errors import abridged_list
from windfarm.model.arrays import Floats
from windfarm.model.farm import Farm
from windfarm.model.network import NOWHERE, Network
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW, Flow
from windfarm.model.shapes import TOUCHING

MAX_NAMED_TURBINES = 12  # in one message; `Violation.sites` has them all
MAX_NAMED_DEAD_ENDS = 3


@dataclass(frozen=True)
class Violation:
    """One broken constraint. `sites` names the turbines and substations involved, and a cable by both its ends.

    `constraint` is C1 to C5, or one of site, spacing, exclusion, area, path, substation, feeders, branching,
    fixed, net_power, capacity and turbine_power.
    """

    constraint: str
    message: str
    sites: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.constraint}: {self.message}"


def c1_turbine_count(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that the number of turbines is within its limits."""
    low, high = farm.turbines
    if not low <= network.turbine_count <= high:
        allowed = f"exactly {low}" if low == high else f"{low} to {high}"
        yield Violation("C1", f"there are {network.turbine_count} turbines, but there must be {allowed}")


def c2_cable_capacity(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that every cable can carry its load.

    Its type is the one that the layout names, or else the cheapest that fits, or the largest. The message counts
    turbines if the load is a sum of equal nameplate outputs. It gives MW if the farm is `mixed` (has several turbine
    types), or if its `conventions` (rules of accounting) are the paper's, which size cables for the power after wakes.
    """
    for turbine in network.cabled_turbines:
        cable = flow.cable[turbine]
        capacity = cable.carries_mw(farm.rated_mw, farm.conventions) + LOAD_TOLERANCE_MW
        if flow.load[turbine] <= capacity:
            continue
        if network.named_cables[turbine]:
            limit = f"its type, '{cable.name}', carries only"
        else:
            limit = "no type carries more than"
        if farm.conventions == "paper" or farm.mixed:
            overload = f"{flow.load[turbine]:.2f} MW, but {limit} {capacity:.2f} MW"
        else:
            overload = f"{network.subtree_sizes[turbine]} turbines, but {limit} {int(capacity / farm.rated_mw)}"
        yield Violation("C2", f"cable {network.cable_name(turbine)} carries {overload}", network.cable_ends(turbine))


def c3_connected(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that every turbine has a path to a substation."""
    stranded = tuple(network.names[turbine] for turbine in np.flatnonzero(network.depth == 0))
    if not stranded:
        return
    message = f"no path to a substation from {abridged_list(stranded, MAX_NAMED_TURBINES)}"
    dead_ends = [
        f"; {network.names[turbine]} feeds '{fed[0]}', which is neither a turbine nor a substation"
        for turbine, fed in enumerate(network.feeds)
        if fed and network.parent[turbine] == NOWHERE  # the name that it feeds is unknown
    ]
    yield Violation("C3", message + "".join(dead_ends[:MAX_NAMED_DEAD_ENDS]), stranded)


def c4_one_cable_out(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no turbine splits its power between two cables. The network keeps only the first as its cable."""
    for name, fed in zip(network.names, network.feeds, strict=False):  # `names` goes on to the substations
        if len(fed) > 1:
            yield Violation("C4", f"turbine {name} splits its output between {' and '.join(fed)}", (name, *fed))


def c5_no_crossings(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no two straight cables cross. If cables may bend, `c5_no_bent_crossings` is used instead."""
    turbines = network.cabled_turbines
    crosses = crossing(network.xy[turbines], network.xy[network.parent[turbines]])
    for first, second in turbines[np.argwhere(np.triu(crosses))]:
        message = f"cables {network.cable_name(first)} and {network.cable_name(second)} cross"
        yield Violation("C5", message, network.cable_ends(first) + network.cable_ends(second))


def c5_clearance(farm: Farm, network: Network, flow: Flow) -> Iterator[Violation]:
    """Check that no cable passes within the farm's clearance of a turbine or substation other than its own ends.

    On a lattice, cables could otherwise overlap without ever crossing. The turbines of neighbouring farms count too.
    """
    distance = network.cable_distances(np.vstack([network.xy, farm.neighbour_xy]))
    for row, node in np.argwhere(distance < farm.clearance):
        turbine = network.cabled_turbines[row]
        if node in (turbine, network.parent[turbine]):
            continue
        name = network.names[node] if node < len(network.names) else "a neighbour"
        message = (
            f"cable {network.cable_name(turbine)} passes {distance[row, node]:.2f} m from {name}, "
            f"inside the clearance of {farm.clearance:g} m"
        )
        yield Violation("C5", message, (*network.cable_ends(turbine), name))


def crossing(starts: Floats, ends: Floats) -> NDArray[np.bool_]:
    """Return, as [i, j], whether segments i and j cross. Touching and overlapping do not count.

    Two segments cross if the ends of each lie on opposite sides of the other.
    """
    separates = straddles(starts[:, None], ends[:, None], starts, ends)
    return separates & separates.T


def straddles(start: Floats, end: Floats, first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Return whether the points `first` and `second` lie on opposite sides of the line from `start` to `end`."""
    return _side(start, end, first) * _side(start, end, second) < 0


def _side(start: Floats, end: Floats, point: Floats) -> Floats:
    """Return 1 if `point` is left of the line from `start` to `end`, −1 if it is right of the line, and 0 if on it."""
    along = end - start
    offset = point - start
    cross_product = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
    tolerance = TOUCHING * np.hypot(along[..., 0], along[..., 1])
    return np.where(np.abs(cross_product) > tolerance, np.sign(cross_product), 0)
