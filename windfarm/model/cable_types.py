"""Cable types: what each carries, costs and loses, and which of a farm's types are worth laying.

A farm follows one of two sets of conventions for its electrical sums. Under the paper's, a cable carries I × V and
always loses I²R at its rated current. Under the engineering ones it has three phases, and its loss follows its load.
*The paper* is Butterwick et al. (2023).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, sqrt

from windfarm.errors import InputError, check_integer, check_number
from windfarm.model.paper_cables import cable_capacity_mw, cable_loss_mw_per_m


@dataclass(frozen=True)
class Cable:
    """One cable type. Its capacity comes from `capacity_turbines`, else `capacity_mw`, else current and voltage.

    Parameters
    ----------
    name : str
        What layouts and reports call the type.
    cost_per_m : float, optional
        Euros a metre, laid. If any of a farm's types has no price, its layouts have no cost.
    current_a : float, optional
        The rated current, in amperes.
    voltage_kv : float, optional
        The voltage between phases, in kilovolts.
    resistance_ohm_per_km : float
        Without a resistance the cable loses nothing. With one, it needs a voltage.
    capacity_mw : float, optional
        The greatest load, in MW.
    capacity_turbines : int, optional
        The greatest load, as a number of the farm's largest turbines.
    size_mm2 : float, optional
        The conductor's cross-section, which is only reported.

    Examples
    --------
    >>> import windfarm as wf
    >>> cable = wf.Cable("240 mm²", cost_per_m=300, current_a=500, voltage_kv=66)
    >>> cable.carries_mw(9.5, "paper"), round(cable.carries_mw(9.5, "engineering"), 1)
    (33.0, 57.2)
    """

    name: str
    cost_per_m: float | None = None
    current_a: float | None = None
    voltage_kv: float | None = None
    resistance_ohm_per_km: float = 0.0
    capacity_mw: float | None = None
    capacity_turbines: int | None = None
    size_mm2: float | None = None

    def __post_init__(self) -> None:
        """Refuse a missing capacity, a resistance without a voltage, a negative number, or a zero rating or size."""
        for field in ("cost_per_m", "current_a", "voltage_kv", "resistance_ohm_per_km", "capacity_mw", "size_mm2"):
            value = getattr(self, field)
            may_be_missing = field != "resistance_ohm_per_km"
            may_be_zero = field in ("cost_per_m", "resistance_ohm_per_km")
            if value is not None or not may_be_missing:
                check_number(f"{field} of cable '{self.name}'", value, above=not may_be_zero)
        if self.capacity_turbines is not None:
            check_integer(f"capacity_turbines of cable '{self.name}'", self.capacity_turbines, 1)
        elif self.capacity_mw is None and (self.current_a is None or self.voltage_kv is None):
            raise InputError(f"cable '{self.name}' needs a capacity: in turbines, in MW, or as a current and a voltage")
        if self.resistance_ohm_per_km and self.voltage_kv is None:
            raise InputError(f"cable '{self.name}' has a resistance, but its losses need a voltage too")

    def carries_mw(self, rated_mw: float, conventions: str) -> float:
        """Return the greatest load that the cable carries.

        Parameters
        ----------
        rated_mw : float
            The nameplate output of one turbine, for a cable that is rated in turbines.
        conventions : {"engineering", "paper"}
            For a cable that is rated in amperes. The paper's Eq. 1 is I × V. Three phases carry √3 times that, at
            unity power factor.

        Returns
        -------
        float
            MW.
        """
        if self.capacity_turbines is not None:
            return self.capacity_turbines * rated_mw
        if self.capacity_mw is not None:
            return self.capacity_mw
        assert self.current_a is not None and self.voltage_kv is not None
        paper_capacity = cable_capacity_mw(self.current_a, self.voltage_kv)
        return paper_capacity if conventions == "paper" else paper_capacity * sqrt(3)

    @property
    def rated_loss_mw_per_m(self) -> float:
        """The loss under the paper's conventions (Eq. 2): I²R at the rated current, whatever the load."""
        return cable_loss_mw_per_m(self.current_a or 0, self.resistance_ohm_per_km)

    @property
    def loss_per_mw_per_m(self) -> float:
        """The MW lost per metre and per MW *squared* of load, under engineering conventions.

        Despite the name, a cable's loss is this factor × its length × (its load in MW)². At unity power factor a load P
        draws the current I = P / (√3 V), so the three phases lose 3 I²R = P² R / V². The factor is R / V², or 0 for a
        cable without a voltage, which has no resistance either.
        """
        if not self.voltage_kv:
            return 0.0
        return self.resistance_ohm_per_km / 1000 / self.voltage_kv**2

    @property
    def preference(self) -> tuple[float, float]:
        """A key that sorts the cheapest type first, and at equal prices the least resistance.

        Types without a price sort last and tie with each other, so `cables_worth_laying` orders them by capacity.
        """
        if self.cost_per_m is None:
            return inf, 0.0
        return self.cost_per_m, self.resistance_ohm_per_km


def cables_worth_laying(cables: Iterable[Cable], rated_mw: float, conventions: str) -> tuple[tuple[float, Cable], ...]:
    """Return (capacity in MW, type) by rising capacity, for the types that a cable is chosen from.

    A type is left out if another carries at least as much and comes before it by `Cable.preference`. The first type in
    the result that carries a load is then the cheapest that does. `rated_mw` and `conventions` are as for
    `Cable.carries_mw`.
    """
    rated = [(cable.carries_mw(rated_mw, conventions), cable) for cable in cables]
    choices = []
    largest_capacity = -inf
    for capacity, cable in sorted(rated, key=lambda pair: (pair[1].preference, pair[0])):
        if capacity > largest_capacity:
            choices.append((capacity, cable))
            largest_capacity = capacity
    return tuple(choices)
