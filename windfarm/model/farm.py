"""A farm: one instance of the problem, with everything that decides what a layout is worth."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from windfarm.errors import InputError, check_integer, check_number, unknown
from windfarm.limits import MAX_CABLE_TYPES, MAX_DIRECTIONS, MAX_SUBSTATIONS, MAX_TURBINES, MAX_ZONE_EDGES
from windfarm.model.arrays import Floats
from windfarm.model.cables import LOAD_TOLERANCE_MW, Cable
from windfarm.model.economics import Economics
from windfarm.model.layout import Layout
from windfarm.model.reading import Reading
from windfarm.model.sites import SAME_PLACE, Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import WAKES, Interference, Jensen, Wake
from windfarm.model.wind import ROSES, Cases, Wind

CONVENTIONS = ("engineering", "paper")
ZONE_MARGIN = 0.01  # metres that the search keeps from an exclusion zone, so that rounding never puts it inside
SPACING_TOLERANCE = 1e-6  # metres


@dataclass(frozen=True, eq=False, kw_only=True)
class Farm:
    """Sites, substations, cables, wind, prices and constraints. Lengths are in metres.

    Without `turbine` and `wind` it is a cable routing problem, and the objective is the cable cost.
    """

    name: str = "farm"
    sites: Sites
    substations: tuple[Substation, ...]
    cables: tuple[Cable, ...]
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
    readings: tuple[Reading, ...] = field(default=(), repr=False)  # how its inputs were read

    def __post_init__(self) -> None:
        object.__setattr__(self, "substations", tuple(self.substations))
        object.__setattr__(self, "cables", tuple(self.cables))
        object.__setattr__(self, "turbines", _count_range(self.turbines))
        self._check_settings()
        self._check_places()
        self._check_cables()
        self._check_counts()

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

    @property
    def rated_mw(self) -> float:
        """One turbine's nameplate output; 1 where it is unknown, so that loads then count turbines."""
        return self.turbine.rated_mw if self.turbine else self.turbine_mw or 1.0

    @property
    def priced(self) -> bool:
        """Whether every cable type has a price."""
        return all(cable.cost_per_m is not None for cable in self.cables)

    @property
    def objective_unit(self) -> str:
        return "€" if self.wind is None else "€/MW" if self.conventions == "paper" else "€/MWh"

    @cached_property
    def cases(self) -> Cases:
        """The directions and speeds that energy is summed over."""
        assert self.turbine is not None and self.wind is not None
        return self.wind.cases(self.directions, self.rose, self.turbine)

    @cached_property
    def mean_mw(self) -> float:
        """The mean output of one turbine alone."""
        assert self.turbine is not None
        return float((self.cases.weights * self.turbine.power(self.cases.speeds)).sum())

    @property
    def lone_mw(self) -> float:
        """What one turbine alone counts for: its mean output, or by the paper's convention its nameplate."""
        return self.rated_mw if self.wind is None or self.conventions == "paper" else self.mean_mw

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
        return np.array([(station.easting, station.northing) for station in self.substations], float)

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Which sites can take a turbine: those clear of the exclusion zones and of the substations."""
        xy = self.sites.xy
        usable = np.ones(len(xy), bool)
        for station in self.substation_xy:
            usable &= np.hypot(*(xy - station).T) >= max(self.clearance, SAME_PLACE)
        return usable & ~self._in_zone(xy)

    def _in_zone(self, xy: Floats) -> NDArray[np.bool_]:
        if self.exclusions is None:
            return np.zeros(len(xy), bool)
        shapely.prepare(self.exclusions)
        return shapely.dwithin(self.exclusions, shapely.points(xy), ZONE_MARGIN)

    def _check_settings(self) -> None:
        for name, valid in (("conventions", CONVENTIONS), ("rose", ROSES)):
            if getattr(self, name) not in valid:
                raise unknown(name, getattr(self, name), valid)
        check_integer("directions", self.directions, 1, MAX_DIRECTIONS)
        for name in ("clearance", "min_spacing", "min_net_power"):
            check_number(name, getattr(self, name))
        if self.turbine_mw is not None:
            check_number("turbine_mw", self.turbine_mw, high=100, above=True)
        if not isinstance(self.wake, Wake):
            raise InputError(f"wake must be a Jensen, Gaussian or Interference object, not {self.wake!r}")
        if isinstance(self.wake, Interference) and len(self.wake.loss_mw) != len(self.sites):
            raise InputError(f"the interference matrix has {len(self.wake.loss_mw)} rows for {len(self.sites)} sites")
        if self.wind is not None and self.turbine is None:
            raise InputError("a farm with wind needs a turbine curve")
        if self.wind is not None and self.mean_mw <= 0:
            raise InputError("the turbine produces nothing in this wind; are both sets of speeds in m/s?")

    def _check_places(self) -> None:
        check_integer("the number of substations", len(self.substations), 1, MAX_SUBSTATIONS)
        if self.exclusions is not None:
            corners = shapely.get_num_coordinates(self.exclusions)
            check_integer("the number of corners of exclusion zones", corners, 0, MAX_ZONE_EDGES)
        names = set(self.sites.names)
        for station, inside in zip(self.substations, self._in_zone(self.substation_xy), strict=True):
            if not station.name or station.name in names:
                raise InputError(f"substation '{station.name}' needs a name that no site or other substation has")
            if inside:
                raise InputError(f"substation '{station.name}' lies in an exclusion zone, where no cable can reach it")
            names.add(station.name)

    def _check_cables(self) -> None:
        check_integer("the number of cable types", len(self.cables), 1, MAX_CABLE_TYPES)
        for cable in self.cables:
            if cable.capacity_turbines is None and self.turbine is None and self.turbine_mw is None:
                raise InputError(f"cable '{cable.name}' is rated in MW or amperes, so the turbines' MW must be given")
            if self.conventions == "paper" and cable.resistance_ohm_per_km and cable.current_a is None:
                raise InputError(f"cable '{cable.name}' needs a rated current: the paper charges losses at it")
        if self.turbines_per_feeder < 1:
            capacity, cable = self.cable_choices[-1]
            raise InputError(
                f"no cable carries one turbine of {self.rated_mw:g} MW: the largest, '{cable.name}', "
                f"carries {capacity:.3g} MW"
            )

    def _check_counts(self) -> None:
        low, high = self.turbines
        fixed = self.sites.fixed
        if low > self.usable.sum() and (self.layout is None or low > len(self.sites)):  # else `evaluate` says why
            cause = f"more turbines than fit: at least {low} are wanted on {self.usable.sum()} usable sites"
            if low <= len(self.sites):
                cause += f"; '{self.sites.names[self.usable.argmin()]}' is in an exclusion zone or on a substation"
            raise InputError(cause)
        if fixed.sum() > high:
            raise InputError(f"{fixed.sum()} turbines are fixed in place, but at most {high} are allowed")


def _count_range(turbines: object) -> tuple[int, int]:
    pair: tuple[Any, ...] = tuple(turbines) if isinstance(turbines, tuple | list) else (turbines, turbines)
    if len(pair) != 2:
        raise InputError(f"turbines must be one number, or the fewest and the most, not {turbines}")
    for count in pair:
        check_integer("the number of turbines", count, 1, MAX_TURBINES)
    if pair[0] > pair[1]:
        raise InputError(f"the fewest turbines ({pair[0]}) cannot be more than the most ({pair[1]})")
    return int(pair[0]), int(pair[1])
