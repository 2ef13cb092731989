"""A layout in a problem's own numbers, the simplest layouts to start from, and conversion to and from a `Layout`.

A user's `Layout` goes by the names of sites. A search works with an `IndexedLayout`, which holds arrays of numbers. The
`Problem` is the farm as a search sees it: it keeps only the usable sites, and numbers them afresh. A turbine's *parent*
is the turbine or substation that its cable feeds. A `Network` is a `Layout` with its names resolved to numbers.

A *usable* site is clear of exclusion zones, fixed substations and other farms' turbines. A *fixed* site holds a turbine
that no search may move or remove. A turbine that is *placed freely* may stand anywhere in the boundary, on no site.

Two points within `SAME_PLACE` (0.5 m) count as one.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import SAME_PLACE
from windfarm.search.core.problem import Problem
from windfarm.search.core.state import NONE, OFF_SITE

SWEEP_DIRECTIONS = 12  # in which `random_sites` tries to pack turbines that do not fit in a random order


class IndexedLayout(NamedTuple):
    """A layout with one entry for each turbine in each array."""

    sites: Ints  # in the problem's numbers; OFF_SITE for a turbine that is placed freely
    parents: Ints  # what each turbine feeds, counting the substations first and then these turbines; or NONE
    xy: Floats
    type_indices: Ints | None = None  # None gives each turbine the type that its site demands, or else the first
    substation_xy: Floats | None = None  # None leaves the substations where the farm has them
    bends: dict[int, Floats] | None = None  # of each turbine whose cable has any; None if they are yet to be found

    def types_in(self, problem: Problem) -> Ints:
        """Return each turbine's type index, which is the problem's default where the layout gives none."""
        return problem.types_on(self.sites) if self.type_indices is None else self.type_indices

    def substations_in(self, problem: Problem) -> Floats:
        """Return the positions of the substations, which are the farm's where the layout gives none."""
        return problem.farm.substation_xy if self.substation_xy is None else self.substation_xy


def uncabled_layout(problem: Problem, sites: Ints) -> IndexedLayout:
    """Return a layout with a turbine on each of these sites, and no cables."""
    return IndexedLayout(sites, np.full(len(sites), NONE), problem.xy[sites])


def with_star_cables(problem: Problem, layout: IndexedLayout) -> IndexedLayout:
    """Return the same turbines, each cabled straight to its nearest substation: the simplest start for a search."""
    offsets = layout.xy[:, None] - layout.substations_in(problem)
    return layout._replace(parents=np.linalg.norm(offsets, axis=2).argmin(axis=1), bends=None)


def random_sites(problem: Problem, wanted: int, generator: np.random.Generator, preferred: Ints | None = None) -> Ints:
    """Choose `wanted` sites that keep the spacing: the fixed ones, as many of `preferred` as fit, then random ones.

    If that many do not fit, sweeps across the farm try to pack them more tightly. Failing that, fewer sites are
    returned, down to the farm's minimum. Below that minimum the sites are crowded, and the search must part them. A
    *sweep* takes the sites in their order along one direction. `preferred` lets a search start near a user's layout,
    and None prefers no site.
    """
    random_order = generator.permutation(len(problem.xy))
    if preferred is None:
        sites = _pack(problem, wanted, random_order)
        enough = wanted
    else:
        sites = _pack(problem, wanted, np.concatenate([preferred, random_order]))
        enough = problem.min_turbines  # a sweep would ignore the preferred sites, so it is a last resort
    for angle in generator.uniform(0, 2 * np.pi) + np.arange(SWEEP_DIRECTIONS) * np.pi / SWEEP_DIRECTIONS:
        if len(sites) < enough:
            sweep_order = np.argsort(problem.xy @ [np.cos(angle), np.sin(angle)])
            sites = max(sites, _pack(problem, wanted, sweep_order), key=len)
    lacking = max(problem.min_turbines - len(sites), 0)
    crowded = random_order[~np.isin(random_order, sites)][:lacking]
    return np.concatenate([np.array(sites, np.intp), crowded])


def _pack(problem: Problem, wanted: int, order: Ints) -> list[int]:
    """Take up to `wanted` sites: the fixed ones, then each site in `order` that is not too near one taken before."""
    is_blocked = np.zeros(len(problem.xy), bool)
    sites: list[int] = []
    for site in [*problem.fixed_sites.tolist(), *order.tolist()]:
        if len(sites) == wanted:
            break
        if not is_blocked[site]:
            sites.append(site)
            is_blocked[problem.kd_tree.query_ball_point(problem.xy[site], problem.spacing)] = True
    return sites


def to_layout(problem: Problem, layout: IndexedLayout) -> Layout:
    """Convert a search's layout to the `Layout` that users see, in which everything goes by its name."""
    farm = problem.farm
    substation_names = [substation.name for substation in farm.substations]
    turbine_names = _turbine_names(problem, layout)
    node_names = [*substation_names[: problem.substation_count], *turbine_names]  # the count is 0 without cables
    substation_xy = layout.substations_in(problem)
    return Layout(
        turbine_names,
        layout.xy,
        ["" if parent == NONE else node_names[parent] for parent in layout.parents],
        paths=_cable_paths(problem, layout),
        types=[farm.turbine_types[index].name for index in layout.types_in(problem)] if farm.mixed else (),
        substations={substation_names[number]: substation_xy[number] for number in problem.movable_substations},
    )


def _turbine_names(problem: Problem, layout: IndexedLayout) -> list[str]:
    """Name each turbine after its site. Freely placed ones are T1, T2 and so on, skipping names that are taken.

    Where turbines are placed freely only the fixed ones stand on sites, so no other site's name can clash.
    """
    site_names = problem.farm.sites.names
    taken = {substation.name for substation in problem.farm.substations}
    taken |= {site_names[site] for site in problem.farm_sites[problem.fixed_sites]}
    new_names = (f"T{number}" for number in count(1) if f"T{number}" not in taken)
    return [next(new_names) if site == OFF_SITE else site_names[problem.farm_sites[site]] for site in layout.sites]


def _cable_paths(problem: Problem, layout: IndexedLayout) -> list[Floats | None]:
    """Return the whole line of each turbine's cable, or None for a straight one, as `Layout.paths` holds them.

    The list is empty if the farm's cables cannot bend, or if their paths are yet to be found. In the second case, the
    evaluator lays each cable along its shortest path.
    """
    # `problem.bent` is False if this search keeps cables straight, even on a farm that would let them bend.
    if not problem.farm.bent or (problem.bent and layout.bends is None):
        return []
    paths: list[Floats | None] = [None] * len(layout.xy)
    node_xy = np.vstack([layout.substations_in(problem), layout.xy])
    for turbine, bends in (layout.bends or {}).items():
        paths[turbine] = np.vstack([layout.xy[turbine], bends, node_xy[layout.parents[turbine]]])
    return paths


def from_layout(problem: Problem, layout: Layout) -> IndexedLayout:
    """Convert a user's layout to the problem's numbers.

    Raise `InputError` if a turbine is not on a usable site, or if two share one.
    """
    network = Network.of(problem.farm, layout)
    distances, sites = problem.kd_tree.query(network.turbine_xy)
    if distances.max() >= SAME_PLACE:
        name = network.names[distances.argmax()]
        raise InputError(f"the layout does not fit {problem.farm.name}: turbine {name} is not on a usable site")
    if len(set(sites)) < len(sites):
        raise InputError(f"the layout does not fit {problem.farm.name}: turbines share a site")
    return from_network(problem, network, sites, problem.xy[sites])


def from_network(problem: Problem, network: Network, sites: Ints, xy: Floats) -> IndexedLayout:
    """Convert a network to the problem's numbers, with its turbines on these sites and at these positions.

    A turbine that has no path to a substation, and so has a `depth` of 0 in the network, gets the parent NONE. The
    bends of the cables are to be found afresh. A site that demands a turbine type overrides the network's type.
    """
    turbine_count = network.turbine_count
    feeds_turbine = network.parent < turbine_count  # a network numbers its turbines first, and then its substations
    parents = np.where(feeds_turbine, network.parent + problem.substation_count, network.parent - turbine_count)
    return IndexedLayout(
        sites,
        np.where(network.depth > 0, parents, NONE),
        xy,
        type_indices=problem.types_on(sites, network.type_indices),
        substation_xy=network.xy[turbine_count:] if problem.movable_substations else None,
    )
