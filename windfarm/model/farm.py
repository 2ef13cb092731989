"""A farm: one instance of the problem, with everything that decides what a layout is worth.

A turbine's rated power is its nameplate output, and its mean power is what it averages alone in the farm's wind. Its
gross power is what the objective credits it with before wakes: as a rule the rated power under the paper's conventions,
and the mean power under the engineering ones. Lengths are in metres.

A neighbour is another farm, whose wakes reach this one. A feeder is a cable that enters a substation, and the landing
is where the substations' export cables come ashore. An array named `type_*` has an item for each type of turbine.
*The paper* is Butterwick et al. (2023), and C1 and C5 are among its constraints.

Two points within `SAME_PLACE` (0.5 m) count as one. `SPACING_TOLERANCE` (1 µm) keeps rounding errors from rejecting
turbines at exactly the minimum spacing. `LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is
exactly at its limit. A search keeps `ZONE_MARGIN` (1 cm) clear of an exclusion zone, so that rounding puts nothing
inside.
"""

from __future__ import annotations

from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError
from windfarm.model.arrays import Floats, Ints
from windfarm.model.cable_types import Cable, cables_worth_laying
from windfarm.model.design_costs import Economics
from windfarm.model.design_wakes import Interference, Wake, wake_named
from windfarm.model.farm_validation import count_range, validate_farm, validate_turbine_types
from windfarm.model.fleet import Fleet, Neighbour
from windfarm.model.former_names import answers_to_former_names
from windfarm.model.layout import Layout
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.paper_wakes import Jensen
from windfarm.model.shapes import SPACING_TOLERANCE, ZONE_MARGIN
from windfarm.model.sites import SAME_PLACE, Sites, Substation, fixed_substation_xy
from windfarm.model.turbine import Turbine, TurbineType
from windfarm.model.wind import HOURS_PER_YEAR, Cases, Wind

if TYPE_CHECKING:
    from windfarm.model.bent_visibility import VisibilityGraph


@answers_to_former_names
@dataclass(frozen=True, eq=False, kw_only=True)
class Farm:
    """Sites, substations, cables, wind, prices and constraints. `load` and `build` make one from files and tables.

    Without `turbine` and `wind` it is a cable routing problem, and the objective is the cable cost. A farm cannot be
    changed: `with_options` and `dataclasses.replace` make a changed copy. Lengths are in metres.

    Parameters
    ----------
    name : str
        What reports call the farm.
    objective : {"cost", "energy"}
        With "energy" the objective is the annual energy, and cables, substations and prices play no part.
    conventions : {"engineering", "paper"}
        How power, cables and cost are reckoned. The cost objective is in €/MWh, or the paper's €/MW (Eq. 3).
    layout : Layout, optional
        The design that came with the instance, which `evaluate` scores by default.
    sites : Sites
        The candidate positions, and the turbines that are fixed in place.
    turbines : int or (int, int)
        The number of turbines, or the fewest and the most (C1). It is stored as a pair.
    placement : {"sites", "free"}
        With "free", `optimise` puts turbines anywhere in the boundary. The sites then hold the fixed turbines, and
        serve the paper's methods.
    boundary : shapely geometry, optional
        The area in which turbines and movable substations may stand.
    exclusions : shapely geometry, optional
        The zones that no turbine or cable may enter.
    min_spacing : float
        The least distance between two turbines.
    turbine : Turbine, optional
        The curves and rotor of the turbines.
    turbine_mw : float, optional
        The nameplate output of one turbine, where there is no `turbine` to give it.
    turbine_types : tuple of TurbineType
        The types that a layout may mix, as `load` and `build` read them. `turbine` is then set to the first one's.
    wind : Wind, optional
        The wind at hub height.
    wake : Jensen, Gaussian, TurbOPark or Interference
        The wake model. By default it is `Jensen()`.
    directions : int
        How many evenly spaced wind directions energy is summed over.
    rose : {"nearest", "linear"}
        Whether a direction takes the wind of its own sector, or a blend of the two nearest sectors.
    neighbours : tuple of Neighbour
        Other farms whose wakes reach this one, as `load` and `build` read them.
    substations : tuple of Substation
        Where cables end.
    cables : tuple of Cable
        The cable types on offer.
    clearance : float
        The least distance between a cable and any turbine or substation that is not its own end (C5).
    branching : bool
        Whether more than one cable may enter a turbine.
    cable_paths : {"straight", "bent"}
        Whether cables may bend round obstacles.
    cable_area : shapely geometry, optional
        Where bent cables may run. By default it is the boundary, joined to any substation or site outside it.
    economics : Economics, optional
        The price of a turbine, the running costs and the discounting.
    foundations : Sites, optional
        Points whose `foundation_cost` prices the foundations, in place of the sites' own.
    landing : (float, float), optional
        The easting and northing that each substation's export cable runs to.
    export_cost_per_m : float
        Euros for a metre of export cable.
    min_net_power : float
        The least MW that must reach the substations.
    max_capacity_mw : float, optional
        The most nameplate output of all turbines together.
    min_turbine_power : float
        The least mean MW of any turbine after wakes, in real MW under either convention.
    crs : str, optional
        The coordinate system of all positions, such as "EPSG:25831".
    readings : tuple of Reading
        How each input was read, for `windfarm check` and the report.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.Farm(
    ...     sites=wf.Sites([(1000, 0), (2000, 0)], names=["a", "b"]),
    ...     turbines=2,
    ...     substations=[wf.Substation("substation", 0, 0)],
    ...     cables=[wf.Cable("only", cost_per_m=300, capacity_turbines=5)],
    ... )
    >>> layout = wf.Layout(["a", "b"], farm.sites.xy, feeds=["substation", "a"])
    >>> wf.evaluate(farm, layout).objective, farm.objective_unit
    (600000.0, '€')
    """

    # The problem
    name: str = "farm"
    objective: str = "cost"
    conventions: str = "engineering"
    layout: Layout | None = None

    # Where turbines stand
    sites: Sites
    turbines: tuple[int, int]
    placement: str = "sites"
    boundary: shapely.Geometry | None = field(default=None, repr=False)
    exclusions: shapely.Geometry | None = field(default=None, repr=False)
    min_spacing: float = 0.0

    # Turbine types
    turbine: Turbine | None = field(default=None, repr=False)
    turbine_mw: float | None = None
    turbine_types: tuple[TurbineType, ...] = field(default=(), repr=False)

    # Wind and wakes
    wind: Wind | None = field(default=None, repr=False)
    wake: Wake = field(default_factory=Jensen)
    directions: int = 360
    rose: str = "nearest"
    neighbours: tuple[Neighbour, ...] = field(default=(), repr=False)

    # Substations and cables
    substations: tuple[Substation, ...] = ()
    cables: tuple[Cable, ...] = ()
    clearance: float = 0.1
    branching: bool = True
    cable_paths: str = "straight"
    cable_area: shapely.Geometry | None = field(default=None, repr=False)

    # Costs
    economics: Economics | None = None
    foundations: Sites | None = field(default=None, repr=False)
    landing: tuple[float, float] | None = None
    export_cost_per_m: float = 0.0

    # Limits on output
    min_net_power: float = 0.0
    max_capacity_mw: float | None = None
    min_turbine_power: float = 0.0

    # Where the data came from
    crs: str | None = None
    readings: tuple[Reading, ...] = field(default=(), repr=False)

    # Not a setting. `dataclasses.replace` passes on the original farm's turbine here, so that the checks can tell
    # whether its caller changed `turbine`.
    _previous_turbine: InitVar[Turbine | None] = None

    def __post_init__(self, _previous_turbine: Turbine | None) -> None:
        """Store lists as tuples and `turbines` as a pair, take `turbine` from the first type, and refuse a bad farm.

        A setting out of range, or parts that do not fit together, raise `InputError`. So does a copy of a farm with
        types in which only `turbine` was changed, since the first type would silently overwrite that change.
        """
        for name in ("substations", "cables", "neighbours", "turbine_types"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "turbines", count_range(self.turbines))
        validate_turbine_types(self, _previous_turbine)
        if self.turbine_types:
            object.__setattr__(self, "turbine", self.turbine_types[0].turbine)
        object.__setattr__(self, "_previous_turbine", self.turbine)
        validate_farm(self)

    def with_options(
        self,
        *,
        wake: str | Wake | None = None,
        wake_decay: float | None = None,
        directions: int | None = None,
        rose: str | None = None,
        turbines: int | tuple[int, int] | None = None,
    ) -> Farm:
        """Return a copy of the farm with the given settings changed. `dataclasses.replace` changes any other field.

        Parameters
        ----------
        wake : str or wake model, optional
            A model, or its name: "jensen", "gaussian" or "turbopark". Naming the model that the farm already has
            keeps that model's settings.
        wake_decay : float, optional
            The `decay` of the wake model, which sets how fast a wake widens. An interference matrix has none, and
            raises `InputError`.
        directions, rose, turbines : optional
            As for `Farm`.

        Returns
        -------
        Farm
        """
        if isinstance(wake, str):
            named = wake_named(wake)
            wake = self.wake if named.name == self.wake.name else named
        if wake_decay is not None:
            wake = wake or self.wake
            if isinstance(wake, Interference):
                raise InputError("an interference matrix has no wake decay; choose a wake model too")
            wake = replace(wake, decay=wake_decay)
        changes: dict[str, Any] = {"wake": wake, "directions": directions, "rose": rose, "turbines": turbines}
        return replace(self, **{name: value for name, value in changes.items() if value is not None})

    # The problem

    @property
    def cabled(self) -> bool:
        """Whether layouts have cables, as they do unless the objective is the energy."""
        return self.objective != "energy"

    @property
    def bent(self) -> bool:
        """Whether layouts have cables that may bend."""
        return self.cabled and self.cable_paths == "bent"

    @property
    def priced(self) -> bool:
        """Whether layouts have cables, and every type has a price. Otherwise `evaluate` gives no cable cost."""
        return self.cabled and all(cable.cost_per_m is not None for cable in self.cables)

    @property
    def mixed(self) -> bool:
        """Whether the farm has more than one type of turbine."""
        return len(self.turbine_types) > 1

    @property
    def objective_unit(self) -> str:
        """The unit of the objective: GWh, €, €/MW or €/MWh."""
        if not self.cabled:
            return "GWh"
        if self.wind is None:
            return "€"
        return "€/MW" if self.conventions == "paper" else "€/MWh"

    # Where turbines stand

    @property
    def least_spacing(self) -> float:
        """The distance below which the evaluator and the searches find two turbines too close.

        This is `min_spacing` less a micrometre, so that rounding errors do not reject turbines at exactly that spacing.
        Even if `min_spacing` is zero, two turbines may not stand in the same place.
        """
        return max(self.min_spacing - SPACING_TOLERANCE, SAME_PLACE)

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Which sites can take a turbine: those clear of the exclusion zones, fixed substations and neighbours.

        The searches put turbines on no other sites.
        """
        xy = self.sites.xy
        usable = self.to_neighbours(xy) >= self.least_spacing
        for position in fixed_substation_xy(self.substations):
            usable &= np.hypot(*(xy - position).T) >= max(self.clearance, SAME_PLACE)
        return usable & ~self.in_zone(xy)

    def in_zone(self, xy: Floats) -> NDArray[np.bool_]:
        """Return which positions are in an exclusion zone, or within a centimetre of one.

        A site at such a position is not `usable`.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.

        Returns
        -------
        ndarray of bool
        """
        if self.exclusions is None:
            return np.zeros(len(xy), bool)
        shapely.prepare(self.exclusions)
        return shapely.dwithin(self.exclusions, shapely.points(xy), ZONE_MARGIN)

    # Turbine types

    @cached_property
    def _types(self) -> tuple[TurbineType, ...]:
        """The farm's `turbine_types`, or else its one `turbine` as a type. It is empty without either."""
        if self.turbine_types or self.turbine is None:
            return self.turbine_types
        return (TurbineType(self.turbine.name, self.turbine),)

    @cached_property
    def type_rated_mw(self) -> Floats:
        """The nameplate output of each turbine type; 1 where it is unknown, so that loads then count turbines."""
        if not self._types:
            return np.array([self.turbine_mw or 1.0], float)
        return np.array([turbine_type.turbine.rated_mw for turbine_type in self._types], float)

    @cached_property
    def type_mean_mw(self) -> Floats:
        """The mean output of one turbine of each type, alone. Without a wind it is the nameplate output."""
        if self.wind is None:
            return self.type_rated_mw
        speeds = self.cases.speeds
        # `curves` is a type's turbine, with its speeds rescaled from the wind at its own hub to the farm's wind. Its
        # `power` does not fall to zero beyond the ends of the curve, so `runs` masks the speeds at which it is stopped.
        curves = [turbine_type.curves for turbine_type in self._types]
        return np.array([(self.cases.weights * curve.power(speeds) * curve.runs(speeds)).sum() for curve in curves])

    @property
    def type_gross_mw(self) -> Floats:
        """The power of each turbine type before wakes: its mean output, or by the paper's convention its nameplate.

        A farm that maximises the energy of several types always takes their means. Each type yields a different energy
        per MW of nameplate, so no one factor would turn a sum of nameplates into an energy.
        """
        by_nameplate = self.conventions == "paper" and (self.cabled or not self.mixed)
        return self.type_rated_mw if by_nameplate else self.type_mean_mw

    @cached_property
    def rated_mw(self) -> float:
        """The nameplate output of the largest turbine type; 1 where it is unknown."""
        return float(self.type_rated_mw.max())

    @property
    def mean_mw(self) -> float:
        """The mean output of one turbine of the first type, alone. Most farms have no other type."""
        return float(self.type_mean_mw[0])

    @property
    def gross_mw(self) -> float:
        """The power of one turbine of the first type before wakes, as the objective counts it."""
        return float(self.type_gross_mw[0])

    @property
    def gwh_per_mw(self) -> float:
        """The factor that turns power, as the objective counts it, into annual energy.

        Under the paper's conventions that power is scaled up to the nameplate, which mean ÷ gross power undoes.
        """
        return self.mean_mw / self.gross_mw * HOURS_PER_YEAR / 1000

    # Wind and wakes

    @cached_property
    def cases(self) -> Cases:
        """The wind directions and speeds that energy is summed over. Only a farm with a wind has them."""
        assert self.turbine is not None and self.wind is not None
        first, *others = (turbine_type.curves for turbine_type in self._types)
        return self.wind.cases(self.directions, self.rose, first, tuple(others))

    def fleet(self, xy: Floats, kinds: Ints | None = None) -> Fleet:
        """Gather all the turbines that cast wakes: the farm's own at these positions, and its neighbours'.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.
        kinds : ndarray of int, optional
            The index of each turbine's type in `turbine_types`. By default all are of the first type.

        Returns
        -------
        Fleet
        """
        assert self.turbine is not None
        return Fleet(xy, self._types, self.neighbours, type_indices=kinds)

    @property
    def turbine_curves(self) -> tuple[Turbine, ...]:
        """The turbine of each of the farm's types and then of each neighbour, as the wake models use them.

        Where a type's hub meets a faster or slower wind than `wind`, the speeds of its curves are rescaled to `wind`.
        """
        return self.fleet(np.empty((0, 2))).types  # a fleet lists every type, even with no turbines of the farm's own

    @cached_property
    def neighbour_xy(self) -> Floats:
        """The position of every turbine of the neighbouring farms."""
        if not self.neighbours:
            return np.empty((0, 2))
        return np.vstack([neighbour.xy for neighbour in self.neighbours])

    def to_neighbours(self, xy: Floats) -> Floats:
        """Return the distance from each position to the nearest turbine of a neighbouring farm.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.

        Returns
        -------
        ndarray
            Metres; infinite if there are no neighbours.
        """
        if not self.neighbours:
            return np.full(len(xy), np.inf)
        distance, _ = KDTree(self.neighbour_xy).query(xy)
        return distance

    # Substations and cables

    @cached_property
    def substation_xy(self) -> Floats:
        """The position of each substation. For a movable one, this is only where a search starts."""
        return np.array([(station.easting, station.northing) for station in self.substations], float).reshape(-1, 2)

    @property
    def movable_substations(self) -> tuple[int, ...]:
        """The indices of the substations that a search may move. There are none if layouts have no cables."""
        if not self.cabled:
            return ()
        return tuple(index for index, station in enumerate(self.substations) if station.movable)

    @property
    def substation_room(self) -> float:
        """The distance that a movable substation keeps from turbines and from other substations.

        This is the largest rotor diameter, or `clearance` if that is more. `evaluate` reports a substation with less.
        """
        diameters = [turbine_type.turbine.diameter for turbine_type in self._types]
        return max(self.clearance, SAME_PLACE, *diameters)

    @cached_property
    def cable_choices(self) -> tuple[tuple[float, Cable], ...]:
        """The cable types worth laying, as (capacity in MW, type), by rising capacity and so by rising price.

        A type is left out if a cheaper one, or one of the same price and less resistance, carries at least as much. The
        first choice that carries a load is therefore the cheapest that does.
        """
        return cables_worth_laying(self.cables, self.rated_mw, self.conventions)

    @property
    def turbines_per_feeder(self) -> int:
        """How many of the largest turbines the largest cable carries at nameplate output, which limits one feeder."""
        largest_capacity, _ = self.cable_choices[-1]
        return int((largest_capacity + LOAD_TOLERANCE_MW) / self.rated_mw)

    @cached_property
    def visibility_graph(self) -> VisibilityGraph:
        """Where cables may run, and the shortest paths round the obstacles."""
        from windfarm.model.bent_visibility import VisibilityGraph  # late: the paper's farms have no obstacles

        return VisibilityGraph.of(self)

    # Costs

    @cached_property
    def type_costs(self) -> Floats:
        """The euros for one turbine of each type: its own price, or else the one in `economics`."""
        default = self.economics.turbine_cost if self.economics else 0.0
        prices = [turbine_type.cost for turbine_type in self.turbine_types] or [None]
        return np.array([default if price is None else price for price in prices], float)

    def foundation_costs(self, xy: Floats) -> Floats:
        """Return the cost of a foundation at each position: that of the nearest of `foundations`, or else of `sites`.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.

        Returns
        -------
        ndarray
            Euros.
        """
        priced_points = self.foundations or self.sites
        nearest, _ = priced_points.nearest(xy)
        return priced_points.foundation_cost[nearest]

    def export_costs(self, xy: Floats) -> Floats:
        """Return the cost of a straight export cable to the landing, from a substation at each position.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.

        Returns
        -------
        ndarray
            Euros; 0 if the farm has no landing or no cables.
        """
        landing = export_landing(self)
        if landing is None:
            return np.zeros(len(xy))
        return self.export_cost_per_m * np.hypot(*(np.asarray(xy, float) - landing).T)


def export_landing(farm: Farm) -> tuple[float, float] | None:
    """Return where the export cables come ashore, or None if there are none: without a landing, or without cables."""
    return farm.landing if farm.cabled else None


def movable_substation_names(farm: Farm) -> list[str]:
    """Return the names of the substations whose position a design chooses. A farm without cables has none.

    Their positions are a part of the result, so the command line prints them and the exported files hold them.
    """
    return [farm.substations[index].name for index in farm.movable_substations]


def check_arguments(farm: object, **layouts: object) -> None:
    """Raise `InputError` unless `farm` is a `Farm`, and each keyword argument is a `Layout` or None.

    `evaluate` and the searches call this first, so that a user who passes a file's name gets a clear message.
    """
    if not isinstance(farm, Farm):
        raise InputError(f"farm must be a Farm, as `load` and `build` return, not a {type(farm).__name__}")
    for name, layout in layouts.items():
        if not isinstance(layout, Layout | None):
            raise InputError(f"{name} must be a Layout, as `read_layout` returns, not a {type(layout).__name__}")


class ColumnRead(NamedTuple):
    """How one column of an input table was understood."""

    name: str  # windfarm's name for it
    header: str  # its header in the file
    unit: str  # in which its values were taken; empty for text and plain numbers


class Reading(NamedTuple):
    """How one input file or table was read. It holds no path, since a farm's hash must be the same on every machine."""

    key: str  # the key of the instance file, or of `build`, that named the input, such as "sites"
    file: str = ""  # the file's name; empty for a table that was given in place
    sheet: str = ""
    columns: tuple[ColumnRead, ...] = ()
    left_out: tuple[str, ...] = ()  # what the input holds and windfarm did not use
    notes: tuple[str, ...] = ()  # what was assumed or converted
