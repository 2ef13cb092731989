"""A farm, translated into the arrays that the compiled search reads."""

from copy import copy
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer
from windfarm.io.parts.lattice import most_in_area
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.farm import Farm
from windfarm.model.wakes import Interference
from windfarm.model.ways import EDGE_TOLERANCE, discs, grown
from windfarm.search.core import state
from windfarm.search.core.area import MARGIN, describe_outline, free_area
from windfarm.search.core.bends.ground import GAP
from windfarm.search.core.bends.laying import Bent
from windfarm.search.core.conflicts import Straight
from windfarm.search.core.refusals import check_farm, check_room
from windfarm.search.core.state import State, fill
from windfarm.search.core.wakes.binned import BinnedKernel
from windfarm.search.core.wakes.cells import SQUARES, Kernel, Wakes
from windfarm.search.core.wakes.gaussian import GaussianKernel
from windfarm.search.core.wakes.jensen import JensenKernel
from windfarm.search.core.wakes.matrix import MatrixKernel
from windfarm.search.core.wakes.surrogate import SurrogateKernel, coarse_cases
from windfarm.search.core.wakes.turbopark import TurbOParkKernel

Goal = Literal["objective", "cable cost", "energy"]  # "energy" is the farm's objective with its cables left out

KERNELS: dict[str, Any] = {"jensen": JensenKernel, "gaussian": GaussianKernel, "turbopark": TurbOParkKernel}
MOST_SITES = 1200  # with more, a pair of sites recurs too seldom for remembering its loss to pay
POWER_MARGIN = 1e-6  # a turbine's least output is met with this share spare, since the wake tables err a little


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
        names = [each.name for each in farm.turbine_types]
        typed = [names.index(name) if name in names else state.NONE for name in farm.sites.types]
        self._kinds = np.append(
            np.where(farm.sites.fixed, typed or state.NONE, state.NONE)[self.site_index], state.NONE
        )
        self.types_change = farm.mixed and self.max_turbines > (self._kinds != state.NONE).sum()
        self.max_turbines = max(min(self.max_turbines, self._most_turbines()), self.min_turbines)
        self.turbines_move = self.max_turbines > len(self.fixed) if self.free else len(self.xy) > self.min_turbines
        self.is_continuous = self.free or self.bent or bool(self.movable)  # in part, so that a last polish pays
        self.can_screen = len(self.xy) <= MOST_SITES and not self.free and not farm.mixed
        self._set_kernel(KERNELS.get(farm.wake.name))

    def surrogate(self) -> "Problem":
        """The same problem under a faster stand-in for its wakes; or itself, where that would gain nothing."""
        if not (isinstance(self._kernel, BinnedKernel) and (self.turbines_move or self.types_change)):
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
        kinds = self._kinds.take(sites, mode="clip")
        return np.where(kinds == state.NONE, otherwise, kinds)

    def new_memory(self) -> tuple[State, Wakes]:
        """The memory for one search, with no layout in it."""
        s = fill(state.STATE, wind=self._wind)
        self._describe_rules(s["rules"])
        self._describe_kinds(s)
        self._describe_places(s)
        if self.farm.cabled:
            self._describe_cables(s)
        shape = (self.stations + self.max_turbines + 2) * self._wind["directions"], SQUARES + self._wind["bins"]
        cells, journal = np.zeros((2, *shape), np.int64)
        ways = Bent.of(self.farm.ways) if self.bent else Straight()
        return s, Wakes(cells=cells, journal=journal, pairs=self._pairs, kernel=self._kernel, ways=ways)

    @cached_property
    def costs(self) -> Ints:
        """Of each site's foundation, in fixed point."""
        return self.site_costs(self.xy)

    def _set_kernel(self, kind: Any) -> None:
        self._wind = fill(state.WIND, bins=1)
        self._kernel = self._describe_wakes(self._wind, kind)
        self._pairs = np.zeros((len(self.xy) * self.can_screen,) * 2, np.int64)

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
    def _near_sites(self) -> Ints:
        """Each site's nearest others, repeated where there are too few."""
        ranks = np.arange(state.NEAR_SITES) % max(len(self.xy) - 1, 1) + min(len(self.xy), 2)
        return self.tree.query(self.xy, k=ranks.tolist())[1]

    def _describe_rules(self, rules: State) -> None:
        farm = self.farm
        clearance = farm.clearance + MARGIN if self.area is not None and farm.clearance else farm.clearance
        clearance = max(clearance, GAP) if farm.bent else clearance
        fill(rules, stations=self.stations, sites=len(self.xy), clearance=clearance, spacing=self.spacing)
        fill(rules, free=self.free, neighbours=len(farm.neighbour_xy), obstacles=self.bent or bool(self._zones))
        fill(rules, movable=len(self.movable), room=farm.substation_room + MARGIN, kinds=len(farm.type_rated_mw))
        fill(rules, bent=self.bent, landing=farm.landing or (0, 0), export_price=farm.export_cost_per_m)
        if farm.max_capacity_mw is not None:
            rules["max_size"] = (farm.max_capacity_mw + LOAD_TOLERANCE_MW / 2) / farm.rated_mw
        fill(rules, geometric=self.goal != "energy" or self.free or not farm.cabled)
        fill(rules, min_turbines=self.min_turbines, max_turbines=self.max_turbines, cabled=self.goal != "energy")
        fill(rules, paper=farm.conventions == "paper", rated_mw=farm.rated_mw, lone_mw=farm.type_lone_mw.max())
        fill(rules, per_cable_euro=1, per_site_euro=self.goal == "cable cost")
        if farm.wind is not None:
            per_turbine, per_mw = self._rms_line
            fill(rules, min_net_power=farm.min_net_power, rms_per_turbine=per_turbine, rms_per_mw=per_mw)
        if not farm.cabled:
            fill(rules, constant=1, per_power=1)
        elif self.goal != "cable cost" and farm.economics is not None:
            weights = farm.economics.weights(farm.conventions)
            fill(rules, constant=weights.constant, per_turbine=weights.per_turbine, per_power=1)
            fill(rules, per_cable_euro=weights.per_euro, per_site_euro=weights.per_euro)

    def _describe_kinds(self, s: State) -> None:
        farm = self.farm
        kinds, counted = s["kinds"][: len(farm.type_rated_mw)], farm.type_lone_mw / farm.type_mean_mw
        fill(kinds, size=np.rint(farm.type_rated_mw / farm.rated_mw * state.WHOLE), lone_mw=farm.type_lone_mw)
        fill(kinds, least_mw=farm.min_turbine_power * (1 + POWER_MARGIN) * counted, scale=counted / counted[0])
        if self.goal != "cable cost" and farm.economics is not None:
            kinds["extra_cost"] = (farm.type_costs - farm.economics.turbine_cost) * state.EURO

    @cached_property
    def _rms_line(self) -> tuple[float, float]:
        """A turbine's root-mean-square output as a + b × its mean, through free wind and wind slowed by a tenth.

        The evaluator sums each cable's real load over every wind case. This line spares the search that.
        """
        cases, turbine = self.farm.cases, self.farm.turbine_kinds[self.farm.type_rated_mw.argmax()]
        output = turbine.power(np.outer([1, 0.9], cases.speeds))
        mean, rms = output @ cases.weights.sum(axis=0), np.sqrt(output**2 @ cases.weights.sum(axis=0))
        proportional = isinstance(self.farm.wake, Interference) or np.isclose(mean[0], mean[1])
        slope = rms[0] / mean[0] if proportional else (rms[0] - rms[1]) / (mean[0] - mean[1])
        return rms[0] - slope * mean[0], slope

    def _describe_cables(self, s: State) -> None:
        s["rules"]["cable_types"] = len(self.farm.cable_choices)
        for row, (capacity, cable) in enumerate(self.farm.cable_choices):
            loss = cable.rated_loss_mw_per_m if self.farm.conventions == "paper" else cable.loss_per_mw_per_m
            fill(s["cables"][row], capacity=capacity, price=cable.cost_per_m, loss=loss)

    def _describe_places(self, s: State) -> None:
        farm = self.farm
        fill(s["sites"][: len(self.xy)], x=self.xy[:, 0], y=self.xy[:, 1], cost=self.costs)
        s["sites"]["fixed"][self.fixed] = s["is_movable"][self.movable] = 1
        s["sites"]["typed"][self.fixed] = self._kinds[self.fixed] != state.NONE
        if self._zones:
            describe_outline(s["zones"], self._zones)
        if farm.neighbours:
            (x, y), kind = farm.neighbour_xy.T, farm.fleet(np.empty((0, 2))).kind
            fill(s["neighbours"][: len(kind)], x=x, y=y, kind=kind)
        if self.area is not None:
            describe_outline(s["area"], self.area)
            s["extent"] = self.area.bounds
        if not self.free:
            s["near_sites"][: len(self.xy)] = self._near_sites
            return
        priced = farm.foundations or farm.sites
        order = np.argsort(priced.xy[:, 0])[: None if np.ptp(priced.foundation_cost) else 1]
        (x, y), cost = priced.xy[order].T, priced.foundation_cost[order] * state.EURO
        fill(s["foundations"][: len(order)], x=x, y=y, cost=cost)
        s["rules"]["foundations"] = len(order)

    @cached_property
    def _zones(self) -> shapely.Geometry | None:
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
