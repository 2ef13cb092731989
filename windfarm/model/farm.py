"""A farm: one instance of the problem, with everything that decides what a layout is worth."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, unknown
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cables import LOAD_TOLERANCE_MW, Cable
from windfarm.model.checks import check_farm, check_types, count_range
from windfarm.model.economics import Economics
from windfarm.model.energy import HOURS_PER_YEAR
from windfarm.model.fleet import Fleet, Neighbour, TurbineType
from windfarm.model.layout import Layout
from windfarm.model.reading import Reading
from windfarm.model.sites import SAME_PLACE, Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import WAKES, Interference, Jensen, Wake
from windfarm.model.ways import Ways
from windfarm.model.wind import Cases, Wind

ZONE_MARGIN = 0.01  # metres that the search keeps from an exclusion zone, so that rounding never puts it inside
SPACING_TOLERANCE = 1e-6  # metres


@dataclass(frozen=True, eq=False, kw_only=True)
class Farm:
    """Sites, substations, cables, wind, prices and constraints. Lengths are in metres.

    Without `turbine` and `wind` it is a cable routing problem, and the objective is the cable cost. With
    `objective="energy"` it is the annual energy, and cables, substations and prices play no part. With
    `placement="free"`, `optimise` puts turbines anywhere in the boundary; the sites then hold the fixed turbines, and
    serve the paper's methods.
    """

    name: str = "farm"
    sites: Sites
    substations: tuple[Substation, ...] = ()
    cables: tuple[Cable, ...] = ()
    turbines: tuple[int, int]  # the fewest and the most (C1)
    turbine: Turbine | None = field(default=None, repr=False)
    turbine_mw: float | None = None  # nameplate output, where there is no `turbine` to give it
    wind: Wind | None = field(default=None, repr=False)
    economics: Economics | None = None
    conventions: str = "engineering"
    wake: Wake = field(default_factory=Jensen)
    directions: int = 360
    rose: str = "nearest"
    clearance: float = 0.1  # between a cable and any turbine or substation that is not its own end (C5)
    min_spacing: float = 0.0
    min_net_power: float = 0.0  # MW
    branching: bool = True
    exclusions: shapely.Geometry | None = field(default=None, repr=False)
    boundary: shapely.Geometry | None = field(default=None, repr=False)
    crs: str | None = None
    layout: Layout | None = None  # the design that came with the instance, if any
    objective: str = "cost"
    placement: str = "sites"
    foundations: Sites | None = field(default=None, repr=False)  # points that price them, in place of the sites
    neighbours: tuple[Neighbour, ...] = field(default=(), repr=False)
    readings: tuple[Reading, ...] = field(default=(), repr=False)  # how its inputs were read
    cable_paths: str = "straight"
    cable_area: shapely.Geometry | None = field(default=None, repr=False)  # where bent cables may run
    landing: tuple[float, float] | None = None  # where each substation's export cable goes
    export_cost_per_m: float = 0.0
    turbine_types: tuple[TurbineType, ...] = field(default=(), repr=False)  # if given, `turbine` is the first's
    max_capacity_mw: float | None = None  # the most nameplate output in all
    min_turbine_power: float = 0.0  # the least mean MW of any turbine after wakes, under either convention

    def __post_init__(self) -> None:
        for name in ("substations", "cables", "neighbours", "turbine_types"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "turbines", count_range(self.turbines))
        check_types(self)
        if self.turbine_types:
            object.__setattr__(self, "turbine", self.turbine_types[0].turbine)
        check_farm(self)

    def with_options(
        self,
        *,
        wake: str | Wake | None = None,
        wake_decay: float | None = None,
        directions: int | None = None,
        rose: str | None = None,
        turbines: int | tuple[int, int] | None = None,
    ) -> "Farm":
        """A copy with the given settings changed. `dataclasses.replace` changes any other field."""
        if isinstance(wake, str):
            if wake not in WAKES:
                raise unknown("wake", wake, WAKES)
            wake = self.wake if wake == self.wake.name else WAKES[wake]()
        if wake_decay is not None:
            wake = wake or self.wake
            if isinstance(wake, Interference):
                raise InputError("an interference matrix has no wake decay; choose a wake model too")
            wake = replace(wake, decay=wake_decay)
        changes: dict[str, Any] = {"wake": wake, "directions": directions, "rose": rose, "turbines": turbines}
        return replace(self, **{name: value for name, value in changes.items() if value is not None})

    @cached_property
    def rated_mw(self) -> float:
        """The largest type's nameplate output; 1 where it is unknown, so that loads then count turbines."""
        return float(self.type_rated_mw.max())

    @property
    def mixed(self) -> bool:
        """Whether it has more than one type of turbine."""
        return len(self.turbine_types) > 1

    @property
    def bent(self) -> bool:
        """Whether a layout has cables that may bend."""
        return self.cabled and self.cable_paths == "bent"

    @cached_property
    def ways(self) -> Ways:
        """Where cables may run."""
        return Ways.of(self)

    @property
    def cabled(self) -> bool:
        """Whether a layout has cables."""
        return self.objective != "energy"

    @property
    def priced(self) -> bool:
        """Whether every cable type has a price."""
        return self.cabled and all(cable.cost_per_m is not None for cable in self.cables)

    @property
    def objective_unit(self) -> str:
        if not self.cabled:
            return "GWh"
        return "€" if self.wind is None else "€/MW" if self.conventions == "paper" else "€/MWh"

    @cached_property
    def cases(self) -> Cases:
        """The directions and speeds that energy is summed over."""
        assert self.turbine is not None and self.wind is not None
        first, *others = (each.curves for each in self._own_types)
        return self.wind.cases(self.directions, self.rose, first, tuple(others))

    @cached_property
    def _own_types(self) -> tuple[TurbineType, ...]:
        return self.turbine_types or ((TurbineType(self.turbine.name, self.turbine),) if self.turbine else ())

    @cached_property
    def type_rated_mw(self) -> Floats:
        """Each type's nameplate output."""
        return np.array([each.turbine.rated_mw for each in self._own_types] or [self.turbine_mw or 1.0], float)

    @cached_property
    def type_mean_mw(self) -> Floats:
        """The mean output of one turbine of each type, alone."""
        if self.wind is None:
            return self.type_rated_mw
        curves, speeds = (each.curves for each in self._own_types), self.cases.speeds
        return np.array([(self.cases.weights * each.power(speeds) * each.runs(speeds)).sum() for each in curves])

    @property
    def type_lone_mw(self) -> Floats:
        """What one of each type counts for alone: its mean output, or by the paper's convention its nameplate.

        The nameplates of unlike turbines do not add up to an energy, so that objective takes their means.
        """
        by_nameplate = self.conventions == "paper" and (self.cabled or not self.mixed)
        return self.type_rated_mw if by_nameplate else self.type_mean_mw

    @cached_property
    def type_costs(self) -> Floats:
        """Euros for one turbine of each type."""
        usual = self.economics.turbine_cost if self.economics else 0.0
        return np.array([usual if each.cost is None else each.cost for each in self.turbine_types] or [usual], float)

    @property
    def mean_mw(self) -> float:
        """The mean output of one turbine of the first type, alone."""
        return float(self.type_mean_mw[0])

    @property
    def lone_mw(self) -> float:
        """What that turbine counts for."""
        return float(self.type_lone_mw[0])

    @property
    def gwh_per_mw(self) -> float:
        """The annual energy of each MW that turbines count for."""
        return self.mean_mw / self.lone_mw * HOURS_PER_YEAR / 1000

    @property
    def turbine_kinds(self) -> tuple[Turbine, ...]:
        """The farm's own types, and then each neighbour's, with their curves drawn against the farm's wind."""
        return self.fleet(np.empty((0, 2))).types

    def fleet(self, xy: Floats, kinds: Ints | None = None) -> Fleet:
        """Turbines at these positions, by default all of the first type, and the neighbours'."""
        assert self.turbine is not None
        return Fleet(xy, self._own_types, self.neighbours, kinds)

    def foundation_costs(self, xy: Floats) -> Floats:
        """Euros at each position: those of the nearest point that has a price."""
        priced = self.foundations or self.sites
        return priced.foundation_cost[priced.nearest(xy)[0]]

    @cached_property
    def neighbour_xy(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *(each.xy for each in self.neighbours)])

    def to_neighbours(self, xy: Floats) -> Floats:
        """Metres from each position to the nearest turbine of a neighbour."""
        return KDTree(self.neighbour_xy).query(xy)[0] if self.neighbours else np.full(len(xy), np.inf)

    @property
    def least_spacing(self) -> float:
        """Metres between any two turbines, as the checks take it."""
        return max(self.min_spacing - SPACING_TOLERANCE, SAME_PLACE)

    @cached_property
    def cable_choices(self) -> tuple[tuple[float, Cable], ...]:
        """The types worth using, as (capacity in MW, type) by rising capacity. A load takes the first that fits."""
        rated = [(cable.carries_mw(self.rated_mw, self.conventions), cable) for cable in self.cables]
        choices: list[tuple[float, Cable]] = []
        for capacity, cable in sorted(rated, key=lambda pair: (pair[1].preference, pair[0])):
            if not choices or capacity > choices[-1][0]:
                choices.append((capacity, cable))
        return tuple(choices)

    @property
    def turbines_per_feeder(self) -> int:
        """How many turbines at nameplate output the largest cable carries."""
        return int((self.cable_choices[-1][0] + LOAD_TOLERANCE_MW) / self.rated_mw)

    @cached_property
    def substation_xy(self) -> Floats:
        return np.array([(station.easting, station.northing) for station in self.substations], float).reshape(-1, 2)

    @property
    def substation_room(self) -> float:
        """Metres that a movable substation keeps from turbines and from other substations."""
        return max(self.clearance, SAME_PLACE, *(each.turbine.diameter for each in self._own_types))

    def export_costs(self, xy: Floats) -> Floats:
        """Euros for the export cable of a substation at each position, laid straight to the landing."""
        if self.landing is None or not self.cabled:
            return np.zeros(len(xy))
        return self.export_cost_per_m * np.hypot(*(np.asarray(xy, float) - self.landing).T)

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Which sites can take a turbine: those clear of the exclusion zones, fixed substations and neighbours."""
        xy = self.sites.xy
        usable = self.to_neighbours(xy) >= self.least_spacing
        for station in self.substation_xy[[not each.movable for each in self.substations]]:
            usable &= np.hypot(*(xy - station).T) >= max(self.clearance, SAME_PLACE)
        return usable & ~self.in_zone(xy)

    def in_zone(self, xy: Floats) -> NDArray[np.bool_]:
        """Which positions are in an exclusion zone, or within its margin."""
        if self.exclusions is None:
            return np.zeros(len(xy), bool)
        shapely.prepare(self.exclusions)
        return shapely.dwithin(self.exclusions, shapely.points(xy), ZONE_MARGIN)
