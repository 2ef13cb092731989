"""A farm as a search sees it: its usable sites, what the search may change, and the tables that all threads share.

A search works through a `Problem`, and never through the `Farm` alone. Costs are in *fixed point*: integers, of which
`EURO` stands for one euro, so that their sums do not drift.

Under *free* placement, turbines may stand anywhere in an area, and not only on sites. A *fixed* turbine must stay on
its site. *Neighbours* are the turbines of other farms nearby. A *bent* cable may go round obstacles, and
keeps inside the farm's *cable area*. The *clearance* is how far a cable keeps from a turbine that is not its own end.
`farm.visibility_graph` holds that area, the exclusion zones, and the shortest paths between the obstacles' corners. Its
`reached` is the region from which a cable can get to a substation.
Numbered constraints, such as C5, are those of Butterwick et al. (2023).

A point within `BOUNDARY_TOLERANCE` (1 m) of an edge counts as on it, since published coordinates are rounded.
`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit. A search keeps
`ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are rounded. A search
keeps `ZONE_MARGIN` (1 cm) clear of an exclusion zone, so that rounding puts nothing inside.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import BOUNDARY_TOLERANCE, ROUNDING_MARGIN, ZONE_MARGIN, buffered, discs
from windfarm.model.sites import fixed_substation_xy, most_in_area
from windfarm.search.core import validation
from windfarm.search.core.state import EURO, MAX_EDGES, NEAR_SITES, NONE
from windfarm.search.core.wakes.preparation import WakeTables, exact_wake_tables, surrogate_wake_tables

if TYPE_CHECKING:
    from windfarm.search.core.bends.free_space import FreeSpaceTables

# What a search minimises: the farm's objective, the cost of its cables alone, or the objective with no cables at all.
# The last is called "energy", but on a farm with cables it still counts the cost of turbines and foundations.
Goal = Literal["objective", "cable cost", "energy"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """What every search of one farm shares. `Problem.of` builds one, and it never changes afterwards.

    A problem has its own numbers for the sites: it keeps the usable ones, and sorts them by easting. Under free
    placement, its only sites are those of the fixed turbines.

    A search always minimises. For a farm whose objective is its energy, it minimises 1 ÷ MW.
    """

    farm: Farm
    goal: Goal
    bent: bool  # whether the search lets cables bend
    area: shapely.Geometry | None  # where free turbines and movable substations may stand, if there are any
    farm_sites: Ints  # the farm's number for each of the problem's sites
    fixed_types: Ints  # the turbine type that each site must have, or NONE; a last NONE serves free turbines
    min_turbines: int
    max_turbines: int
    types_change: bool  # whether the search chooses the type of any turbine
    wake_tables: WakeTables

    @classmethod
    def of(cls, farm: Farm, goal: Goal = "objective", *, allow_bends: bool = True) -> "Problem":
        """Prepare a farm for searching, or raise `InputError` if no search could succeed.

        Without `allow_bends`, cables stay straight even on a farm that lets them bend, and keep to its cable area. The
        paper's methods ask for that, since they know only straight cables. A farm without cables always gets the goal
        "energy".
        """
        if farm.cabled:
            # Every goal needs cable prices, and one that places turbines needs a wind and a turbine's cost too.
            validation.check_objective_is_known(farm, placing=goal != "cable cost")
        else:
            goal = "energy"
        if farm.bent:
            validation.check_cables_can_reach(farm)
        area = None
        if farm.placement == "free" or farm.movable_substations:
            area = _standing_area(farm)
            validation.check_area_has_room(farm, area)
        validation.check_fixed_turbines(farm)

        farm_sites = _usable_sites(farm)
        min_turbines, max_turbines = _turbine_range(farm, farm_sites)
        fixed_types = np.append(_fixed_types(farm)[farm_sites], NONE)
        return cls(
            farm=farm,
            goal=goal,
            bent=farm.bent and allow_bends,
            area=area,
            farm_sites=farm_sites,
            fixed_types=fixed_types,
            min_turbines=min_turbines,
            # The range is never left empty. If even the fewest turbines do not fit, the search finds no layout.
            max_turbines=max(min(max_turbines, _most_turbines_that_fit(farm, area)), min_turbines),
            types_change=farm.mixed and max_turbines > (fixed_types != NONE).sum(),
            wake_tables=exact_wake_tables(farm, farm_sites),
        )

    def with_surrogate_wakes(self) -> "Problem":
        """Return the problem with a surrogate, a fast approximation of its wakes; or itself if that gains nothing.

        Nothing is gained if the wake model is fast already, or if no turbine can move or change its type, since the
        wakes are then computed only when a search takes up a layout, and not at each move.
        """
        if self.wake_tables.is_slow and (self.turbines_move or self.types_change):
            return replace(self, wake_tables=surrogate_wake_tables(self.farm, self.farm_sites))
        return self

    def without_cables(self) -> "Problem":
        """Return the problem with its cables left out of the objective, on which placements are quicker to compare."""
        return replace(self, goal="energy")

    # What the search may change.

    @property
    def lays_cables(self) -> bool:
        """Whether the search cables the turbines."""
        return self.goal != "energy"

    @property
    def lays_bent_cables(self) -> bool:
        """Whether the search must find a path for each cable."""
        return self.bent and self.lays_cables

    @property
    def free(self) -> bool:
        """Whether turbines may stand anywhere in the area, and not only on sites."""
        return self.farm.placement == "free"

    @property
    def turbines_move(self) -> bool:
        """Whether the search has any choice of where the turbines stand."""
        if self.free:
            return self.max_turbines > len(self.fixed_sites)
        return len(self.xy) > self.min_turbines

    @cached_property
    def movable_substations(self) -> list[int]:
        """The numbers of the substations that the search may move, as a list that can index an array."""
        return list(self.farm.movable_substations)

    @property
    def is_continuous(self) -> bool:
        """Whether the search chooses any coordinates: those of turbines, bends or substations.

        Such a search ends by annealing at a very low temperature, which fine-tunes the coordinates.
        """
        return self.area is not None or self.bent

    @cached_property
    def substation_count(self) -> int:
        """How many substations a layout has. A farm whose objective is its energy has none."""
        return len(self.farm.substations) if self.farm.cabled else 0

    @property
    def node_count(self) -> int:
        """How many nodes a layout can have: the substations, and the most turbines."""
        return self.substation_count + self.max_turbines

    # The sites.

    @cached_property
    def xy(self) -> Floats:
        """The easting and northing of each site."""
        return self.farm.sites.xy[self.farm_sites]

    @cached_property
    def kd_tree(self) -> KDTree:
        """An index for finding the sites near a point."""
        return KDTree(self.xy)

    @cached_property
    def fixed_sites(self) -> Ints:
        """The sites on which a turbine must stand."""
        return np.flatnonzero(self.farm.sites.fixed[self.farm_sites])

    @property
    def spacing(self) -> float:
        """The metres that turbines keep from each other."""
        return self.farm.least_spacing

    @cached_property
    def near_sites(self) -> Ints:
        """Each site's nearest other sites, as [site, rank]. They repeat on a farm that has too few.

        A move that shifts a turbine a little draws its new site from these.
        """
        other_sites = max(len(self.xy) - 1, 1)
        first_rank = min(len(self.xy), 2)  # rank 1 is the site itself, which serves only if it is alone
        ranks = first_rank + np.arange(NEAR_SITES) % other_sites
        return self.kd_tree.query(self.xy, k=ranks.tolist())[1]

    def types_on(self, sites: Ints, otherwise: Ints | int = 0) -> Ints:
        """Return the turbine type that each of `sites` must have, or `otherwise` where a site leaves that open.

        `otherwise` is one type index for all sites, or one for each.
        """
        # A free turbine has a site number beyond all real ones, which "clip" maps to the last entry, NONE.
        required = self.fixed_types.take(sites, mode="clip")
        return np.where(required == NONE, otherwise, required)

    # The objective.

    def as_farm_objective(self, score: float) -> float:
        """Convert the score that the search minimises to the farm's objective. They differ only for an energy.

        On a farm without cables the score is 1 ÷ MW, and the result is the annual energy in GWh.
        """
        return score if self.farm.cabled else self.farm.gwh_per_mw / score

    def foundation_costs(self, xy: Floats) -> Ints:
        """Return the fixed-point cost of a foundation at each position, or zeros if only the cable cost counts."""
        if self.goal == "cable cost":
            return np.zeros(len(xy), np.intp)
        return (self.farm.foundation_costs(xy) * EURO).astype(np.intp)

    @cached_property
    def site_costs(self) -> Ints:
        """The fixed-point cost of a foundation on each site."""
        return self.foundation_costs(self.xy)

    @cached_property
    def rms_line(self) -> tuple[float, float]:
        """The intercept and slope of a line that gives a turbine's root-mean-square output from its mean output.

        Unless a farm follows the paper's conventions, a cable's loss follows the mean square of its load, which
        `evaluate` sums over every wind direction and speed. This line spares the search that sum. It passes through
        two points: free wind, and wind slowed by a tenth. The largest type of turbine stands for all types, and the
        farm must have a wind.
        """
        cases = self.farm.cases
        largest_turbine = self.farm.turbine_curves[self.farm.type_rated_mw.argmax()]
        output = largest_turbine.power(np.outer([1, 0.9], cases.speeds))
        speed_weights = cases.weights.sum(axis=0)
        mean = output @ speed_weights
        rms = np.sqrt(output**2 @ speed_weights)
        # An interference matrix takes the same share at every wind speed, and two equal means define no line.
        if isinstance(self.farm.wake, Interference) or np.isclose(mean[0], mean[1]):
            slope = rms[0] / mean[0]  # the output falls in proportion
        else:
            slope = (rms[0] - rms[1]) / (mean[0] - mean[1])
        return rms[0] - slope * mean[0], slope

    # Where cables may run.

    @cached_property
    def obstacles(self) -> shapely.Geometry | None:
        """What no straight cable may enter, or None if there is nothing or if the cables bend.

        That is the exclusion zones, whatever lies outside the cable area, and the clearance round neighbours. Raise
        `InputError` if these have more corners than the compiled search can hold. The corners are counted here only
        if there are neighbours to keep clear of; the farm itself limits those of its zones.
        """
        if self.bent:
            return None
        farm = self.farm
        obstacles = farm.visibility_graph.zones if farm.exclusions else None
        # This farm lets cables bend and this search does not. Its straight cables must still keep to the cable area.
        if farm.bent and farm.visibility_graph.area is not None:
            cable_area = buffered(farm.visibility_graph.area, BOUNDARY_TOLERANCE / 2)
            outside = buffered(cable_area.envelope, 1) - cable_area  # a frame round the area, at least 1 m wide
            obstacles = shapely.union_all([obstacles, outside])
        if farm.neighbours and farm.clearance:
            # A straight cable stays in the convex hull of its possible ends, so only the neighbours near that hull
            # matter.
            cable_ends = shapely.multipoints(
                np.vstack([self.xy, farm.substation_xy, shapely.get_coordinates(self.area)])
            )
            is_near = shapely.dwithin(cable_ends.convex_hull, shapely.points(farm.neighbour_xy), farm.clearance)
            obstacles = shapely.union_all([obstacles, discs(farm.neighbour_xy[is_near], farm.clearance)])
            corners = shapely.get_num_coordinates(obstacles)
            check_integer("the number of corners round zones and neighbours", corners, 0, MAX_EDGES)
        return obstacles

    @cached_property
    def free_space_tables(self) -> "FreeSpaceTables":
        """The border and the visibility graph of the space in which bent cables run, as compiled code reads them."""
        from windfarm.search.core.bends.free_space import FreeSpaceTables

        return FreeSpaceTables.of(self.farm.visibility_graph)


def _standing_area(farm: Farm) -> shapely.Geometry:
    """Return where a free turbine or a movable substation may stand. The area may be empty.

    It is the boundary, less the exclusion zones, a rotor's room round each fixed substation, and the spacing round each
    neighbour. If cables bend, it is only as much of that as they can reach. It keeps a millimetre or two from each of
    those limits, so that rounding a position never breaks one. The farm must have a boundary.
    """
    assert farm.boundary is not None
    fixed_substations = fixed_substation_xy(farm.substations)
    taken = [discs(fixed_substations, farm.substation_room), discs(farm.neighbour_xy, farm.least_spacing)]
    if farm.exclusions:
        taken.append(buffered(farm.exclusions, ZONE_MARGIN + ROUNDING_MARGIN))
    area = buffered(farm.boundary, -ROUNDING_MARGIN / 2).difference(shapely.union_all(taken))
    if farm.bent:
        area &= buffered(farm.visibility_graph.reached, -ROUNDING_MARGIN)
    tolerance = 0.01
    while shapely.get_num_coordinates(area) > MAX_EDGES:  # simplify it inward, until the compiled search can hold it
        area = buffered(area, -2 * tolerance).simplify(tolerance)
        tolerance *= 4
    return area


def _reachable_sites(farm: Farm) -> NDArray[np.bool_]:
    """Return which of the farm's sites a cable can get to, as far as is known before searching.

    With bent cables, those are the sites in the parts of the cable area from which a path leads to a substation. With
    straight cables, no site is ruled out.
    """
    if farm.bent:
        return shapely.contains_xy(farm.visibility_graph.reached, *farm.sites.xy.T)
    return np.ones(len(farm.sites), bool)


def _usable_sites(farm: Farm) -> Ints:
    """Return the numbers of the farm's sites that the search may use, by rising easting and then northing.

    `farm.usable` marks the sites that are clear of exclusion zones, fixed substations and neighbours. A site is also
    dropped if no cable can reach it, or if it is within the minimum spacing of another site's fixed turbine.
    """
    sites = farm.sites
    is_usable = farm.usable & _reachable_sites(farm)
    if farm.placement == "free":
        is_usable &= sites.fixed
    for fixed in np.flatnonzero(sites.fixed):
        too_close = set(sites.kd_tree.query_ball_point(sites.xy[fixed], farm.least_spacing)) - {fixed}
        is_usable[list(too_close)] = False
    usable = np.flatnonzero(is_usable)
    easting, northing = sites.xy[usable].T
    return usable[np.lexsort((northing, easting))]


def _turbine_range(farm: Farm, usable_sites: Ints) -> tuple[int, int]:
    """Narrow the farm's range of turbine counts (C1) to what its fixed turbines and its usable sites allow.

    Raise `InputError` if no count is left.
    """
    fewest, most = farm.turbines
    fewest = max(fewest, int(farm.sites.fixed[usable_sites].sum()))
    if farm.placement != "free":
        most = min(most, len(usable_sites))
    if fewest > most:
        unreachable = np.flatnonzero(farm.usable & ~_reachable_sites(farm))
        if unreachable.size:
            name = farm.sites.names[unreachable[0]]
            cause = f"only {len(usable_sites)} sites are left; no cable can reach site '{name}'"
        else:
            cause = f"the fixed ones leave {len(usable_sites)} sites"
        raise InputError(f"more turbines than fit: {fewest} are wanted, and {cause}")
    return fewest, most


def _most_turbines_that_fit(farm: Farm, area: shapely.Geometry | None) -> int:
    """Return the most turbines that the limit on nameplate output allows, and that could stand in the area.

    `area` is where freely placed turbines may stand. It may be None for a farm whose turbines stand only on sites.
    The result may exceed the farm's own largest turbine count, which the caller applies too.
    """
    most = farm.turbines[1]
    if farm.max_capacity_mw is not None:
        most = int((farm.max_capacity_mw + LOAD_TOLERANCE_MW) // farm.type_rated_mw.min())
    if farm.placement == "free":
        most = min(most, int(farm.sites.fixed.sum()) + most_in_area(area, farm.least_spacing))
    return most


def _fixed_types(farm: Farm) -> Ints:
    """Return, for each of the farm's sites, the index of the turbine type that is fixed there, or NONE."""
    type_names = [turbine_type.name for turbine_type in farm.turbine_types]
    named_types = [type_names.index(name) if name in type_names else NONE for name in farm.sites.types]
    # `named_types` is empty if the farm's sites name no types at all.
    return np.where(farm.sites.fixed, named_types or NONE, NONE)
