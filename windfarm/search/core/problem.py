"""A farm as a search sees it: its usable sites, what may change, and the tables that all threads share."""

from copy import copy
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.farm import Farm
from windfarm.model.sites import most_in_area
from windfarm.model.wakes import Interference
from windfarm.model.ways import EDGE_TOLERANCE, discs, grown
from windfarm.search.core import state
from windfarm.search.core.area import free_area
from windfarm.search.core.refusals import check_farm, check_room
from windfarm.search.core.state import State, fill
from windfarm.search.core.wakes.binned import BinnedKernel
from windfarm.search.core.wakes.cells import Kernel
from windfarm.search.core.wakes.gaussian import GaussianKernel
from windfarm.search.core.wakes.jensen import JensenKernel
from windfarm.search.core.wakes.matrix import MatrixKernel
from windfarm.search.core.wakes.surrogate import SurrogateKernel, coarse_cases
from windfarm.search.core.wakes.turbopark import TurbOParkKernel

Goal = Literal["objective", "cable cost", "energy"]  # "energy" is the farm's objective with its cables left out

KERNELS: dict[str, Any] = {"jensen": JensenKernel, "gaussian": GaussianKernel, "turbopark": TurbOParkKernel}
MOST_SITES = 1200  # with more, a pair of sites recurs too seldom for remembering its loss to pay


class Problem:
    """What every search of one farm shares. Its sites are the farm's usable ones, renumbered by rising easting.

    The search always minimises. For a farm whose objective is its energy, it minimises 1 ÷ MW. Without
    `bending`, cables stay straight even on a farm that lets them bend, and still keep to its cable area.
    """

    def __init__(self, farm: Farm, goal: Goal = "objective", *, bending: bool = True) -> None:
        check_farm(farm, placing=goal != "cable cost")
        self.farm, self.goal = farm, goal if farm.cabled else "energy"
        self.spacing, self.free = farm.least_spacing, farm.placement == "free"
        self.bent = farm.bent and bending
        self.movable = [number for number, each in enumerate(farm.substations) if each.movable and farm.cabled]
        self.area = free_area(farm) if self.free or self.movable else None
        if self.area is not None:
            check_room(farm, self.area)
        usable = self._usable_sites()
        self.site_index: Ints = usable[np.lexsort(farm.sites.xy[usable].T[::-1])]
        self.xy: Floats = farm.sites.xy[self.site_index]
        self.fixed: Ints = np.flatnonzero(farm.sites.fixed[self.site_index])
        self.tree = KDTree(self.xy)
        self.stations = len(farm.substations) * farm.cabled
        self.min_turbines = max(farm.turbines[0], len(self.fixed))
        self.max_turbines = farm.turbines[1] if self.free else min(farm.turbines[1], len(self.xy))
        if self.min_turbines > self.max_turbines:
            cause = f"the fixed ones leave {len(self.xy)} sites"
            for site in np.flatnonzero(farm.usable & ~self._reached)[:1]:
                cause = f"only {len(self.xy)} sites are left; no cable can reach site '{farm.sites.names[site]}'"
            raise InputError(f"more turbines than fit: {self.min_turbines} are wanted, and {cause}")
        self.kinds: Ints = np.append(self._fixed_kinds()[self.site_index], state.NONE)  # the last is OFF_SITE's
        self.types_change = farm.mixed and self.max_turbines > (self.kinds != state.NONE).sum()
        self.max_turbines = max(min(self.max_turbines, self._most_turbines()), self.min_turbines)
        self.turbines_move = self.max_turbines > len(self.fixed) if self.free else len(self.xy) > self.min_turbines
        self.is_continuous = self.free or self.bent or bool(self.movable)  # in part, so that a last polish pays
        self.can_screen = len(self.xy) <= MOST_SITES and not self.free and not farm.mixed
        self._set_kernel(KERNELS.get(farm.wake.name))

    def surrogate(self) -> "Problem":
        """The same problem under a faster stand-in for its wakes; or itself, where that would gain nothing."""
        if not (isinstance(self.kernel, BinnedKernel) and (self.turbines_move or self.types_change)):
            return self
        twin = copy(self)
        twin._set_kernel(SurrogateKernel)
        return twin

    def uncabled(self) -> "Problem":
        twin = copy(self)
        twin.goal = "energy"
        return twin

    def reported(self, value: Any) -> Any:
        """The search's score as the farm's objective."""
        return value if self.farm.cabled else self.farm.gwh_per_mw / value

    def site_costs(self, xy: Floats) -> Ints:
        """Of foundations, in fixed point. They are no part of the cable cost."""
        return (self.farm.foundation_costs(xy) * state.EURO * (self.goal != "cable cost")).astype(np.intp)

    def kinds_on(self, sites: Ints, otherwise: Ints | int = 0) -> Ints:
        """The type of turbine that each site must have."""
        kinds = self.kinds.take(sites, mode="clip")
        return np.where(kinds == state.NONE, otherwise, kinds)

    @cached_property
    def costs(self) -> Ints:
        """Of each site's foundation, in fixed point."""
        return self.site_costs(self.xy)

    def _set_kernel(self, kind: Any) -> None:
        self.wind = fill(state.WIND, bins=1)
        self.kernel = self._describe_wakes(self.wind, kind)
        self.pairs = np.zeros((len(self.xy) * self.can_screen,) * 2, np.int64)

    def _fixed_kinds(self) -> Ints:
        """For each of the farm's sites, the type that it must have, or NONE."""
        sites, names = self.farm.sites, [each.name for each in self.farm.turbine_types]
        named = [names.index(name) if name in names else state.NONE for name in sites.types]
        return np.where(sites.fixed, named or state.NONE, state.NONE)

    def _most_turbines(self) -> int:
        """That the limit on nameplate output allows, and that could fit in the area."""
        farm, most = self.farm, self.farm.turbines[1]
        if farm.max_capacity_mw is not None:
            most = int((farm.max_capacity_mw + LOAD_TOLERANCE_MW) // farm.type_rated_mw.min())
        return min(most, len(self.fixed) + most_in_area(self.area, self.spacing)) if self.free else most

    @cached_property
    def _reached(self) -> NDArray[np.bool_]:
        """Which of the farm's sites a cable can get to."""
        farm = self.farm
        return shapely.contains_xy(farm.ways.reached, *farm.sites.xy.T) if farm.bent else np.ones(len(farm.sites), bool)

    def _usable_sites(self) -> Ints:
        sites = self.farm.sites
        usable = self.farm.usable & self._reached & (sites.fixed | (not self.free))
        for fixed in np.flatnonzero(sites.fixed):
            name = sites.names[fixed]
            if not self.farm.usable[fixed]:
                raise InputError(f"turbine '{name}' cannot move, but stands in an exclusion zone or on a substation")
            for other in set(sites.tree.query_ball_point(sites.xy[fixed], self.spacing)) - {fixed}:
                if sites.fixed[other]:
                    raise InputError(
                        f"turbines '{name}' and '{sites.names[other]}' cannot move, but are closer together "
                        f"than the minimum spacing of {self.farm.min_spacing:g} m"
                    )
                usable[other] = False
        return np.flatnonzero(usable)

    @cached_property
    def near_sites(self) -> Ints:
        """Each site's nearest others, repeated where there are too few."""
        ranks = np.arange(state.NEAR_SITES) % max(len(self.xy) - 1, 1) + min(len(self.xy), 2)
        return self.tree.query(self.xy, k=ranks.tolist())[1]

    @cached_property
    def rms_line(self) -> tuple[float, float]:
        """A turbine's root-mean-square output as a + b × its mean, through free wind and wind slowed by a tenth.

        The evaluator sums each cable's real load over every wind case. This line spares the search that.
        """
        cases, turbine = self.farm.cases, self.farm.turbine_kinds[self.farm.type_rated_mw.argmax()]
        output = turbine.power(np.outer([1, 0.9], cases.speeds))
        mean, rms = output @ cases.weights.sum(axis=0), np.sqrt(output**2 @ cases.weights.sum(axis=0))
        proportional = isinstance(self.farm.wake, Interference) or np.isclose(mean[0], mean[1])
        slope = rms[0] / mean[0] if proportional else (rms[0] - rms[1]) / (mean[0] - mean[1])
        return rms[0] - slope * mean[0], slope

    @cached_property
    def zones(self) -> shapely.Geometry | None:
        """What no straight cable may leave or enter: the cable area, the zones, and the clearance round neighbours."""
        farm, zones = self.farm, self.farm.ways.zones if self.farm.exclusions else None
        if self.bent:
            return None
        if farm.bent and farm.ways.area is not None:
            area = grown(farm.ways.area, EDGE_TOLERANCE / 2)
            zones = shapely.union_all([zones, grown(area.envelope, 1) - area])
        if not (farm.neighbours and farm.clearance):
            return zones
        hull = shapely.multipoints(np.vstack([self.xy, farm.substation_xy, shapely.get_coordinates(self.area)]))
        near = shapely.dwithin(hull.convex_hull, shapely.points(farm.neighbour_xy), farm.clearance)
        zones = shapely.union_all([zones, discs(farm.neighbour_xy[near], farm.clearance)])
        check_integer(
            "the number of corners round zones and neighbours", shapely.get_num_coordinates(zones), 0, state.EDGES
        )
        return zones

    def _describe_wakes(self, wind: State, kind: Any) -> Kernel:
        """Fill in a WIND record, and return a kernel of the given class."""
        farm = self.farm
        if farm.wind is None or farm.turbine is None:
            return JensenKernel(np.zeros((1, 1), np.float32))  # never called, and the likeliest to be compiled already
        if isinstance(farm.wake, Interference):
            fill(wind, directions=1, weight=1)
            return MatrixKernel(farm.wake.loss_mw[np.ix_(self.site_index, self.site_index)])
        cases = coarse_cases(farm) if kind is SurrogateKernel else farm.cases
        count, angles = len(cases.directions), np.radians(cases.directions)
        rows, row = np.unique(cases.probability, axis=0, return_inverse=True)
        wind["directions"], wind["row"][:count] = count, row.ravel()
        for name, values in (("sin", np.sin(angles)), ("cos", np.cos(angles))):
            wind[name][:count] = values
            if count % 2 == 0:  # opposite to the last bit, so that a wake goes out of a sum as it came in
                wind[name][count // 2 : count] = -values[: count // 2]
        wind["weight"][:count] = cases.frequency * farm.lone_mw / farm.mean_mw
        return kind.of(farm, np.ascontiguousarray(rows), wind)
