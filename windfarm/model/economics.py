"""Money: the costs of a farm other than its cables and foundations, and how they add up to an objective."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from windfarm.errors import check_number
from windfarm.model.energy import HOURS_PER_YEAR


class Weights(NamedTuple):
    """objective = (constant + per_turbine × turbines + per_euro × (cables + foundations)) ÷ net MW."""

    constant: float
    per_turbine: float
    per_euro: float

    def of(self, turbines: int, euros: float) -> float:
        """The numerator, given what cables and foundations cost."""
        return self.constant + self.per_turbine * turbines + self.per_euro * euros


@dataclass(frozen=True)
class Economics:
    """Euros. Capital is spent at the start; running costs and energy fall at the end of each year."""

    turbine_cost: float
    fixed_cost: float = 0.0
    running_cost_per_turbine: float = 0.0  # a year
    fixed_running_cost: float = 0.0  # a year
    discount_rate: float = 0.06
    lifetime_years: float = 25

    def __post_init__(self) -> None:
        for field in fields(self):
            check_number(field.name, getattr(self, field.name))
        check_number("discount_rate (a fraction: 0.06 is 6%)", self.discount_rate, high=0.5)
        check_number("lifetime_years", self.lifetime_years, 1, 200)

    @property
    def capital_recovery_factor(self) -> float:
        """The yearly payment that repays one euro over the lifetime."""
        rate, years = self.discount_rate, self.lifetime_years
        return rate / (1 - (1 + rate) ** -years) if rate > 1e-9 else 1 / years

    def weights(self, conventions: str) -> Weights:
        """The paper's capital per net MW (Eq. 3), or the levelised cost of energy in €/MWh."""
        if conventions == "paper":
            return Weights(self.fixed_cost, self.turbine_cost, 1.0)
        recovery = self.capital_recovery_factor
        return Weights(
            (recovery * self.fixed_cost + self.fixed_running_cost) / HOURS_PER_YEAR,
            (recovery * self.turbine_cost + self.running_cost_per_turbine) / HOURS_PER_YEAR,
            recovery / HOURS_PER_YEAR,
        )
