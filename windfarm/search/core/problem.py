"""A farm, translated into the arrays that the compiled search reads."""

from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.farm import SPACING_TOLERANCE, Farm
from windfarm.model.sites import SAME_PLACE
from windfarm.model.wakes import Gaussian, Interference, Jensen
from windfarm.search.core import state
from windfarm.search.core.state import State, Wakes
from windfarm.search.core.wakes.sums import jensen_steps
from windfarm.search.optimiser.screen import MOST_SITES

Goal = Literal["objective", "cable cost", "energy"]

GAUSSIAN_SIGMAS = 5  # further to the side, a deficit is below 4e-6 of that on the axis


class Problem:
    """What every search of one farm shares. Its sites are the farm's usable ones, renumbered by rising easting."""

    def __init__(self, farm: Farm, goal: Goal = "objective") -> None:
        if not farm.priced:
            raise InputError(f"{farm.name} has no cable prices; give it a cable table that has them")
        if goal != "cable cost" and (farm.wind is None or farm.economics is None):
            lacking = "wind" if farm.wind is None else "turbine cost"
            raise InputError(f"{farm.name} has no {lacking}, which placing turbines needs; add it in an instance file")
        self.farm, self.goal = farm, goal
        self.spacing = max(farm.min_spacing - SPACING_TOLERANCE, SAME_PLACE)
        usable = self._usable_sites()
        self.site_index: Ints = usable[np.lexsort(farm.sites.xy[usable].T[::-1])]
        self.xy: Floats = farm.sites.xy[self.site_index]
        self.fixed: Ints = np.flatnonzero(farm.sites.fixed[self.site_index])
        self.tree = KDTree(self.xy)
        self.stations = len(farm.substations)
        self.min_turbines = max(farm.turbines[0], len(self.fixed))
        self.max_turbines = min(farm.turbines[1], len(self.xy))
        if self.min_turbines > len(self.xy):
            raise InputError(
                f"more turbines than fit: {self.min_turbines} are wanted, and the fixed ones leave {len(self.xy)} sites"
            )
        self._wind = np.zeros(1, state.WIND)
        self._losses, self._table = np.zeros((1, 1), np.float32), np.zeros((1, 1))
        self._describe_wakes(self._wind[0])
        self.can_screen = len(self.xy) <= MOST_SITES
        self._pairs = np.zeros((len(self.xy) * self.can_screen,) * 2, np.int64)

    def new_memory(self) -> tuple[State, Wakes]:
        """The memory for one search, with no layout in it."""
        s = np.zeros(1, state.STATE)[0]
        self._describe_rules(s["rules"])
        self._describe_cables(s)
        self._describe_zones(s)
        s["wind"] = self._wind[0]
        sites = s["sites"][: len(self.xy)]
        sites["x"], sites["y"] = self.xy.T
        sites["cost"] = self.farm.sites.foundation_cost[self.site_index] * state.EURO
        sites["fixed"][self.fixed] = 1
        s["near_sites"][: len(self.xy)] = self._near_sites
        wind = s["wind"]
        shape = (self.stations + self.max_turbines + 2) * wind["directions"], state.SQUARES + wind["bins"]
        cells, journal = np.zeros((2, *shape), np.int64)
        return s, Wakes(cells, journal, self._losses, self._table, self._pairs)

    def _usable_sites(self) -> Ints:
        sites, usable = self.farm.sites, self.farm.usable.copy()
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
        rules["stations"], rules["slots"], rules["sites"] = self.stations, self.max_turbines, len(self.xy)
        rules["min_turbines"], rules["max_turbines"] = self.min_turbines, self.max_turbines
        rules["paper"], rules["cabled"] = farm.conventions == "paper", self.goal != "energy"
        rules["clearance"], rules["spacing"] = farm.clearance, self.spacing
        rules["rated"], rules["lone"] = farm.rated_mw, farm.lone_mw
        if farm.wind is not None:
            rules["min_net_power"] = farm.min_net_power
            rules["rms_per_turbine"], rules["rms_per_mw"] = self._rms_line
        if self.goal == "cable cost" or farm.economics is None:
            rules["per_cable_euro"] = 1
        else:
            rules["constant"], rules["per_turbine"], per_euro = farm.economics.weights(farm.conventions)
            rules["per_cable_euro"], rules["per_site_euro"], rules["per_power"] = per_euro, per_euro, 1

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
            s["cables"][row] = capacity, cable.cost_per_m, loss

    def _describe_zones(self, s: State) -> None:
        if self.farm.exclusions is None or self.farm.exclusions.is_empty:
            return
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self.farm.exclusions))]
        edges = np.vstack([np.hstack([corners[:-1], corners[1:]]) for corners in rings])
        s["rules"]["zone_edges"] = len(edges)
        s["zone_edges"][: len(edges)] = edges
        for block, first in enumerate(range(0, len(edges), state.ZONE_BLOCK)):
            corners = edges[first : first + state.ZONE_BLOCK].reshape(-1, 2)
            s["zone_boxes"][block] = *corners.min(axis=0), *corners.max(axis=0)

    def _describe_wakes(self, wind: State) -> None:
        farm = self.farm
        wind["directions"] = wind["bins"] = 1
        if farm.wind is None or farm.turbine is None:
            return
        if isinstance(farm.wake, Interference):
            wind["kind"] = state.MATRIX
            self._table = farm.wake.loss_mw[np.ix_(self.site_index, self.site_index)]
            return
        cases, count = farm.cases, farm.directions
        probability, row = np.unique(cases.probability, axis=0, return_inverse=True)
        wind["directions"], wind["diameter"], wind["row"][:count] = count, farm.turbine.diameter, row.ravel()
        for name, values in (
            ("sin", np.sin(np.radians(cases.directions))),
            ("cos", np.cos(np.radians(cases.directions))),
        ):
            wind[name][:count] = values
            if count % 2 == 0:  # opposite to the last bit, so that a wake goes out of a sum as it came in
                wind[name][count // 2 : count] = -values[: count // 2]
        wind["weight"][:count] = cases.frequency * farm.lone_mw / farm.mean_mw
        if isinstance(farm.wake, Jensen):
            self._losses = (probability @ self._describe_jensen(wind, farm.wake)).astype(np.float32)
        else:
            self._table = np.ascontiguousarray(probability)
            self._describe_gaussian(wind, farm.wake)
        wind["cone_angle"] = np.arctan(wind["cone_slope"])

    def _describe_jensen(self, wind: State, wake: Jensen) -> Floats:
        """Returns the MW lost as [speed, step]."""
        turbine, speeds = self.farm.turbine, self.farm.cases.speeds[:, None]
        assert turbine is not None
        wind["kind"], wind["cone_radius"], wind["cone_slope"] = state.JENSEN, turbine.diameter / 2, wake.decay
        at_rotor = 1 - np.sqrt(1 - turbine.thrust_coefficient(speeds))  # Eq. 4
        return turbine.power(speeds) - turbine.power(speeds * (1 - at_rotor * np.sqrt(jensen_steps())))

    def _describe_gaussian(self, wind: State, wake: Gaussian) -> None:
        turbine, cases = self.farm.turbine, self.farm.cases
        assert turbine is not None
        bins, thrust = len(cases.speeds), turbine.thrust_coefficient(cases.speeds)
        wind["kind"], wind["bins"] = state.GAUSSIAN, bins
        wind["speed"][:bins], wind["free_power"][:bins] = cases.speeds, turbine.power(cases.speeds)
        wind["thrust"][:bins], wind["width"][:bins] = thrust, wake.initial_width(thrust)
        wind["growth"][:bins] = wake.growth(cases.turbulence)
        wind["cone_radius"] = GAUSSIAN_SIGMAS * wind["width"].max() * turbine.diameter
        wind["cone_slope"] = GAUSSIAN_SIGMAS * wind["growth"].max()
        knots = np.unique([0, *turbine.speeds, 101])
        power = turbine.power(knots)
        wind["curve_speed"][: len(knots)], wind["curve_power"][: len(knots)] = knots, power
        wind["curve_slope"][: len(knots) - 1] = np.diff(power) / np.diff(knots)
        indexed = np.arange(len(wind["curve_index"])) / state.CURVE_INDEX
        wind["curve_index"] = np.searchsorted(knots, indexed, side="right") - 1
