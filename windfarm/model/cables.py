"""Cable types: what each carries, costs and loses."""

from dataclasses import dataclass
from math import inf, sqrt

from windfarm.errors import InputError, check_integer, check_number

LOAD_TOLERANCE_MW = 1e-6


@dataclass(frozen=True)
class Cable:
    """One cable type. Its capacity comes from `capacity_turbines`, else `capacity_mw`, else current and voltage.

    Without a resistance it loses nothing; without a price, layouts that use it have no cost.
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
        for field in ("cost_per_m", "current_a", "voltage_kv", "resistance_ohm_per_km", "capacity_mw", "size_mm2"):
            if (value := getattr(self, field)) is not None:
                may_be_zero = field in ("cost_per_m", "resistance_ohm_per_km")
                check_number(f"{field} of cable '{self.name}'", value, above=not may_be_zero)
        if self.capacity_turbines is not None:
            check_integer(f"capacity_turbines of cable '{self.name}'", self.capacity_turbines, 1)
        elif self.capacity_mw is None and (self.current_a is None or self.voltage_kv is None):
            raise InputError(f"cable '{self.name}' needs a capacity: in turbines, in MW, or as a current and a voltage")
        if self.resistance_ohm_per_km and self.voltage_kv is None:
            raise InputError(f"cable '{self.name}' has a resistance, but its losses need a voltage too")

    def carries_mw(self, rated_mw: float, conventions: str) -> float:
        """The greatest load. The paper's Eq. 1 is I × V; three phases carry √3 times that, at unity power factor."""
        if self.capacity_turbines is not None:
            return self.capacity_turbines * rated_mw
        if self.capacity_mw is not None:
            return self.capacity_mw
        assert self.current_a is not None and self.voltage_kv is not None
        return self.current_a * self.voltage_kv / 1000 * (1 if conventions == "paper" else sqrt(3))

    @property
    def rated_loss_mw_per_m(self) -> float:
        """The paper's Eq. 2: I²R at the rated current, whatever the load."""
        return (self.current_a or 0) ** 2 * self.resistance_ohm_per_km / 1e9

    @property
    def loss_per_mw_per_m(self) -> float:
        """Times length and the square of the load, the loss in MW on three phases: 3 I²R with I = P / (√3 V)."""
        return self.resistance_ohm_per_km / 1000 / self.voltage_kv**2 if self.voltage_kv else 0.0

    @property
    def preference(self) -> tuple[float, float]:
        """Of the types that carry a load, the lowest wins: the cheapest, then the one of least resistance."""
        return (inf, 0.0) if self.cost_per_m is None else (self.cost_per_m, self.resistance_ohm_per_km)
