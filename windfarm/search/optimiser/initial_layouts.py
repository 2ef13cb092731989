"""The layouts that the optimiser's chains start from: random ones, or the user's own, made to fit the problem.

A *chain* is one run of simulated annealing. Its start need not be feasible, since the annealing mends it. A first
cabling comes from a *sweep*, which gives each wedge of turbines its own *feeder*, a cable into a substation. Under
*free* placement turbines stand anywhere in the problem's area, and otherwise on its sites.

A `Problem` is the farm as a search sees it, and a `Workspace` is the compiled search's memory for one problem. The
*area* is where free turbines and movable substations may stand, and `pulled_inside` returns its nearest points. A
*fixed* turbine must stay on its site. An `IndexedLayout` holds each turbine's site, which is OFF_SITE for a free one,
and its *parent*: the node that its cable feeds, or NONE if it has no cable.

Two points within `SAME_PLACE` (0.5 m) count as one.
"""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core.indexed_layout import IndexedLayout, from_layout, from_network, random_sites, uncabled_layout
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import NONE, OFF_SITE
from windfarm.search.core.validation import max_turbines_on_feeders
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser import lattices
from windfarm.search.optimiser.area import pulled_inside
from windfarm.search.optimiser.sweep import with_sweep_cables

KEEP_SUBSTATIONS_PROBABILITY = 0.25  # that a random start leaves movable substations where the farm has them
TYPE_CONCENTRATION = 0.3  # of the Dirichlet distribution of a start's mix of types; below 1, one type tends to dominate


def initial_layout(workspace: Workspace, given: Layout | None, generator: np.random.Generator) -> IndexedLayout:
    """Return a layout for one chain to start from.

    That is the `given` layout if it fits the problem, with any free turbines and movable substations pulled into the
    area. If it does not fit, the turbines stand as near to its turbines as they may, with new cables. If none is given,
    they stand at random. A given layout that lies far from the farm raises `InputError`.
    """
    problem = workspace.problem
    if given is None:
        count = random_turbine_count(problem, generator)
        if problem.free:
            turbines = lattices.random_lattice(workspace, count, generator)
        else:
            turbines = uncabled_layout(problem, random_sites(problem, count, generator))
        return complete_layout(workspace, problem, turbines, generator)

    _check_is_near(problem, given)
    if (fitting := _if_it_fits(workspace, given)) is not None:
        return fitting
    count = min(max(len(given), problem.min_turbines), problem.max_turbines)
    if problem.free:
        spare_points = lattices.random_lattice(workspace, count, generator).xy
        # The given turbines come first. The spare points stand in for any that are lacking or too close together.
        points = np.vstack([pulled_inside(workspace.state, given.xy), spare_points])
        turbines = lattices.spaced_layout(workspace, points, count)
    else:
        _, nearest_sites = problem.kd_tree.query(given.xy)
        turbines = uncabled_layout(problem, random_sites(problem, count, generator, preferred=nearest_sites))
    return complete_layout(workspace, problem, turbines, generator)


def random_turbine_count(problem: Problem, generator: np.random.Generator) -> int:
    """Draw a number of turbines that the feeders can carry, and that could reach the minimum net power.

    This is the size of a random start. Where the objective is energy, and the farm is thus not `cabled`, more turbines
    are better, so the most are returned with no draw. The exception is a farm with several types (`mixed`) and a limit
    on nameplate output, which fewer and larger turbines could fill.
    """
    farm = problem.farm
    fewest, most = problem.min_turbines, problem.max_turbines
    if farm.cabled:
        most = max(int(min(most, max_turbines_on_feeders(farm))), fewest)
    elif not (farm.mixed and farm.max_capacity_mw):
        return most
    needed_for_power = math.ceil(farm.min_net_power / farm.type_gross_mw.max())  # of the best type, without wakes
    fewest = min(max(fewest, needed_for_power), most)
    return int(generator.integers(fewest, most + 1))


def complete_layout(
    workspace: Workspace, problem: Problem, turbines: IndexedLayout, generator: np.random.Generator
) -> IndexedLayout:
    """Give placed turbines whatever else the problem lets a search choose: types, substations and a first cabling.

    Free turbines that are placed for energy alone get no cables. The search checks their spacing as they move, and that
    same check would count the crossings of cables which are of no concern yet. Turbines on sites do get cables then, if
    the farm has a substation, because the move "slide" shifts turbines that cables join. `workspace` only supplies the
    area and the substations, so it may be that of the same problem without cables.
    """
    layout = turbines
    if problem.types_change:
        layout = layout._replace(type_indices=_random_types(problem, layout.sites, generator))
    if problem.movable_substations:
        layout = layout._replace(substation_xy=_random_substations(workspace, layout.xy, generator))
    if problem.substation_count and (problem.lays_cables or not problem.free):
        layout = with_sweep_cables(problem, layout, generator)
    return layout


def _random_types(problem: Problem, sites: Ints, generator: np.random.Generator) -> Ints:
    """Draw a type for the turbine on each site, mostly the same one.

    Random turbines are then made the smallest type, until the farm keeps its limit on nameplate output. The result
    holds indices into the farm's types. `types_on` overrules the draw wherever a fixed turbine has a given type.
    """
    rated_mw = problem.farm.type_rated_mw
    max_mw = problem.farm.max_capacity_mw or math.inf
    mix = generator.dirichlet(np.full(len(rated_mw), TYPE_CONCENTRATION))
    types = generator.choice(len(rated_mw), len(sites), p=mix)
    for turbine in generator.permutation(len(sites)):
        if rated_mw[problem.types_on(sites, types)].sum() <= max_mw:
            break
        types[turbine] = rated_mw.argmin()
    return problem.types_on(sites, types)


def _random_substations(workspace: Workspace, turbine_xy: Floats, generator: np.random.Generator) -> Floats:
    """Draw positions for the movable substations, and return those of all substations.

    Each starts on a random turbine. As in k-means, it then goes part of the way to the middle of the turbines that are
    nearest to it. A last small shift takes it off any turbine. Some starts skip all this and keep the farm's own
    positions, so that the search tries those too.
    """
    xy = workspace.problem.farm.substation_xy.copy()
    movable = workspace.problem.movable_substations
    if generator.random() > KEEP_SUBSTATIONS_PROBABILITY:
        xy[movable] = generator.choice(turbine_xy, len(movable), replace=len(movable) > len(turbine_xy))
        rounds = 4 if len(xy) > 1 else 1  # a lone substation is the nearest to every turbine, wherever it goes
        for _ in range(rounds):
            nearest = np.linalg.norm(turbine_xy[:, None] - xy, axis=2).argmin(axis=1)
            for substation in set(movable) & set(nearest):
                middle = turbine_xy[nearest == substation].mean(axis=0)
                xy[substation] += generator.uniform(0.3, 1) * (middle - xy[substation])
        xy[movable] += generator.normal(0, 10, (len(movable), 2))
    return _substations_inside(workspace, xy)


def _substations_inside(workspace: Workspace, substation_xy: Floats) -> Floats:
    """Return the positions of all substations, with the movable ones pulled into the area."""
    movable = workspace.problem.movable_substations
    xy = substation_xy.copy()
    xy[movable] = pulled_inside(workspace.state, xy[movable])
    return xy


def _check_is_near(problem: Problem, given: Layout) -> None:
    """Refuse a start that lies further from the farm than the farm is wide, which is surely a mistake.

    The distance is the least from any of the start's turbines to a site, or under free placement to a corner of the
    area. A start within 1 km is never refused.
    """
    farm_xy = shapely.get_coordinates(problem.area) if problem.free else problem.xy
    distances, _ = KDTree(farm_xy).query(given.xy)
    if distances.min() > max(np.ptp(farm_xy, axis=0).max(), 1000):
        kilometres = distances.min() / 1000
        raise InputError(f"the start is {kilometres:,.0f} km from {problem.farm.name}; is it another farm's?")


def _if_it_fits(workspace: Workspace, given: Layout) -> IndexedLayout | None:
    """Convert the user's layout with its own cables, or return None if the annealer could not start from it.

    It must have an allowed number of turbines, with all the fixed ones and no two in one place. They must stand on the
    problem's sites unless placement is free, and have cables if there is a substation. Free turbines and movable
    substations that lie outside the area are pulled into it.
    """
    problem = workspace.problem
    try:
        layout = _from_free_layout(workspace, given) if problem.free else from_layout(problem, given)
    except InputError:
        return None
    has_allowed_count = problem.min_turbines <= len(layout.sites) <= problem.max_turbines
    lacks_cables = problem.substation_count > 0 and NONE in layout.parents
    if not has_allowed_count or lacks_cables or not np.isin(problem.fixed_sites, layout.sites).all():
        return None
    if layout.substation_xy is None:  # the substations stay where the farm has them
        return layout
    return layout._replace(substation_xy=_substations_inside(workspace, layout.substation_xy))


def _from_free_layout(workspace: Workspace, given: Layout) -> IndexedLayout:
    """Convert a layout for free placement. Its turbines are pulled into the area, unless they are the fixed ones.

    Raise `InputError` if two of them then share a place.
    """
    problem = workspace.problem
    network = Network.of(problem.farm, given)  # the layout with its names resolved; its turbines come first
    given_xy = network.turbine_xy
    distances, sites = problem.kd_tree.query(given_xy)  # the problem's only sites are those of the fixed turbines
    is_fixed = distances < SAME_PLACE
    xy = pulled_inside(workspace.state, given_xy)
    xy[is_fixed] = problem.xy[sites[is_fixed]]
    if len(np.unique(xy, axis=0)) < len(xy):
        raise InputError("turbines share a place")
    return from_network(problem, network, np.where(is_fixed, sites, OFF_SITE), xy)
