"""A farm, translated into the arrays that the compiled search reads."""

from copy import copy
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.model.farm import Farm
from windfarm.model.wakes import Interference
from windfarm.search.core import state
from windfarm.search.core.area import MARGIN, describe_outline, discs, free_area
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


class Problem:
    """What every search of one farm shares. Its sites are the farm's usable ones, renumbered by rising easting.

    The search always minimises. For a farm whose objective is its energy, it minimises 1 ÷ MW.
    """

    def __init__(self, farm: Farm, goal: Goal = "objective") -> None:
        if farm.cabled and not farm.priced:
            raise InputError(f"{farm.name} has no cable prices; give it a cable table that has them")
        if farm.cabled and goal != "cable cost" and (farm.wind is None or farm.economics is None):
            lacking = "wind" if farm.wind is None else "turbine cost"
            raise InputError(f"{farm.name} has no {lacking}, which placing turbines needs; add it in an instance file")
        self.farm, self.goal = farm, goal if farm.cabled else "energy"
        self.spacing, self.free = farm.least_spacing, farm.placement == "free"
        self.area = free_area(farm) if self.free else None
        usable = self._usable_sites()
        self.site_index: Ints = usable[np.lexsort(farm.sites.xy[usable].T[::-1])]
        self.xy: Floats = farm.sites.xy[self.site_index]
        self.fixed: Ints = np.flatnonzero(farm.sites.fixed[self.site_index])
        self.tree = KDTree(self.xy)
        self.stations = len(farm.substations) * farm.cabled
        self.min_turbines = max(farm.turbines[0], len(self.fixed))
        self.max_turbines = farm.turbines[1] if self.free else min(farm.turbines[1], len(self.xy))
        if self.min_turbines > self.max_turbines:
            raise InputError(
                f"more turbines than fit: {self.min_turbines} are wanted, and the fixed ones leave {len(self.xy)} sites"
            )
        self.turbines_move = self.max_turbines > len(self.fixed) if self.free else len(self.xy) > self.min_turbines
        self.can_screen = len(self.xy) <= MOST_SITES and not self.free
        self._set_kernel(KERNELS.get(farm.wake.name))

    def surrogate(self) -> "Problem":
        """The same problem under a faster stand-in for its wakes; or itself, where that would gain nothing."""
        if not (isinstance(self._kernel, BinnedKernel) and self.turbines_move):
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
        """Of foundations, in fixed point."""
        return (self.farm.foundation_costs(xy) * state.EURO).astype(np.intp)

    def new_memory(self) -> tuple[State, Wakes]:
        """The memory for one search, with no layout in it."""
        s = fill(state.STATE, wind=self._wind)
        self._describe_rules(s["rules"])
        self._describe_places(s)
        if self.farm.cabled:
            self._describe_cables(s)
        shape = (self.stations + self.max_turbines + 2) * self._wind["directions"], SQUARES + self._wind["bins"]
        cells, journal = np.zeros((2, *shape), np.int64)
        return s, Wakes(cells=cells, journal=journal, pairs=self._pairs, kernel=self._kernel)

    @cached_property
    def costs(self) -> Ints:
        """Of each site's foundation, in fixed point."""
        return self.site_costs(self.xy)

    def _set_kernel(self, kind: Any) -> None:
        self._wind = fill(state.WIND, bins=1)
        self._kernel = self._describe_wakes(self._wind, kind)
        self._pairs = np.zeros((len(self.xy) * self.can_screen,) * 2, np.int64)

    def _usable_sites(self) -> Ints:
        sites = self.farm.sites
        usable = self.farm.usable & (sites.fixed | (not self.free))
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
        clearance = farm.clearance + MARGIN if self.free and farm.clearance else farm.clearance
        fill(rules, stations=self.stations, sites=len(self.xy), clearance=clearance, spacing=self.spacing)
        fill(rules, free=self.free, neighbours=len(farm.neighbour_xy))
        fill(rules, geometric=self.goal != "energy" or self.free or not farm.cabled)
        fill(rules, min_turbines=self.min_turbines, max_turbines=self.max_turbines, cabled=self.goal != "energy")
        fill(rules, paper=farm.conventions == "paper", rated_mw=farm.rated_mw, lone_mw=farm.lone_mw, per_cable_euro=1)
        if farm.wind is not None:
            per_turbine, per_mw = self._rms_line
            fill(rules, min_net_power=farm.min_net_power, rms_per_turbine=per_turbine, rms_per_mw=per_mw)
        if not farm.cabled:
            fill(rules, constant=1, per_power=1)
        elif self.goal != "cable cost" and farm.economics is not None:
            weights = farm.economics.weights(farm.conventions)
            fill(rules, constant=weights.constant, per_turbine=weights.per_turbine, per_power=1)
            fill(rules, per_cable_euro=weights.per_euro, per_site_euro=weights.per_euro)

    @cached_property
    def _rms_line(self) -> tuple[float, float]:
        """A turbine's root-mean-square output as a + b × its mean, through free wind and wind slowed by a tenth.

        The evaluator sums each cable's real load over every wind case. This line spares the search that.
        """
        cases, turbine = self.farm.cases, self.farm.turbine
        assert turbine is not None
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
        s["sites"]["fixed"][self.fixed] = 1
        if self._zones:
            describe_outline(s["zones"], self._zones)
        if farm.neighbours:
            (x, y), kind = farm.neighbour_xy.T, farm.fleet(np.empty((0, 2))).kind
            fill(s["neighbours"][: len(kind)], x=x, y=y, kind=kind)
        if self.area is None:
            s["near_sites"][: len(self.xy)] = self._near_sites
            return
        describe_outline(s["area"], self.area)
        priced = farm.foundations or farm.sites
        order = np.argsort(priced.xy[:, 0])[: None if np.ptp(priced.foundation_cost) else 1]
        (x, y), cost = priced.xy[order].T, priced.foundation_cost[order] * state.EURO
        fill(s["foundations"][: len(order)], x=x, y=y, cost=cost)
        s["extent"], s["rules"]["foundations"] = self.area.bounds, len(order)

    @cached_property
    def _zones(self) -> shapely.Geometry | None:
        """The exclusion zones, and the clearance round any neighbour that a cable could come near."""
        farm = self.farm
        if not (farm.neighbours and farm.clearance):
            return farm.exclusions
        hull = shapely.multipoints(np.vstack([self.xy, farm.substation_xy, shapely.get_coordinates(self.area)]))
        near = shapely.dwithin(hull.convex_hull, shapely.points(farm.neighbour_xy), farm.clearance)
        zones = shapely.union_all([farm.exclusions, discs(farm.neighbour_xy[near], farm.clearance)])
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
