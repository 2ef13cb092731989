"""A first cabling of given turbines, by the sweep heuristic of vehicle routing. The annealer mends what it breaks.

The turbines round each substation are cut into wedges, and each wedge gets one *feeder*, a cable into the substation. A
turbine's *parent* is the turbine or substation that its cable feeds.
"""

import math

import numpy as np
import shapely

from windfarm.model.arrays import Floats, Ints
from windfarm.model.farm import Farm
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.problem import Problem

TO_SUBSTATION = -1  # as a parent within a wedge
UNREACHABLE = 1e9  # metres added to the distance of a substation that no cable can get to


def with_sweep_cables(problem: Problem, layout: IndexedLayout, generator: np.random.Generator) -> IndexedLayout:
    """Return the same turbines with new cables: cut into wedges that one feeder can carry, with a tree in each wedge.

    The first wedge begins at a random angle, and half the time there is a feeder to spare. Chains of annealing thus
    start from different networks. The cables are straight, and may cross or be overloaded.
    """
    farm = problem.farm
    substation_xy = layout.substations_in(problem)
    assigned = _assign_substations(farm, layout.xy, substation_xy)
    parents = np.zeros(len(layout.xy), np.intp)
    for number, substation in enumerate(farm.substations):
        turbines = np.flatnonzero(assigned == number)
        if not turbines.size:
            continue
        offsets = layout.xy - substation_xy[number]
        turbines = turbines[np.argsort(np.arctan2(*offsets[turbines].T), kind="stable")]
        turbines = np.roll(turbines, generator.integers(len(turbines)))
        feeders = math.ceil(len(turbines) / farm.turbines_per_feeder) + int(generator.integers(2))
        feeders = min(feeders, substation.max_feeders or feeders, len(turbines))
        for wedge in np.array_split(turbines, feeders):
            in_wedge = _tree_in_wedge(offsets[wedge], branching=farm.branching)
            # A layout numbers its parents with the substations first, and then the turbines.
            parents[wedge] = np.where(in_wedge == TO_SUBSTATION, number, problem.substation_count + wedge[in_wedge])
    return layout._replace(parents=parents, bends=None)


def _assign_substations(farm: Farm, xy: Floats, substation_xy: Floats) -> Ints:
    """Return, for the turbine at each row of `xy`, the number of the nearest substation that has room.

    A substation has room for as many turbines as its feeders can carry, with the largest cable on each. The turbines
    whose distances to the substations differ most have the most to lose, so they choose first. A turbine that finds
    no room anywhere goes to the first substation, and overloads it.
    """
    distances = np.linalg.norm(xy[:, None] - substation_xy, axis=2)
    if farm.bent:  # cables may bend, but must stay in the free space: the area open to cables, less its obstacles
        parts = shapely.get_parts(farm.visibility_graph.free_space)[:, None]
        if len(parts) > 1:  # obstacles cut that area in pieces, and no cable runs from one to another
            in_same_part = shapely.contains_xy(parts, *xy.T).T @ shapely.contains_xy(parts, *substation_xy.T)
            distances[~in_same_part] += UNREACHABLE
    room = np.array([substation.max_feeders or len(xy) for substation in farm.substations]) * farm.turbines_per_feeder
    assigned = np.zeros(len(xy), np.intp)
    for turbine in np.argsort(-np.ptp(distances, axis=1), kind="stable"):
        assigned[turbine] = np.where(room > 0, distances[turbine], np.inf).argmin()
        room[assigned[turbine]] -= 1
    return assigned


def _tree_in_wedge(offsets: Floats, *, branching: bool) -> Ints:
    """Return the parent of each turbine in a wedge, given their offsets from the substation.

    The turbine nearest the substation feeds it. Working outward, each other turbine feeds the nearest of those before
    it, or the one just before it if strings may not branch.
    """
    outward = np.argsort(np.hypot(*offsets.T), kind="stable")
    parents = np.full(len(outward), TO_SUBSTATION)
    for rank, turbine in enumerate(outward[1:], start=1):
        candidates = outward[:rank] if branching else outward[rank - 1 : rank]
        parents[turbine] = candidates[np.hypot(*(offsets[candidates] - offsets[turbine]).T).argmin()]
    return parents
