"""What a real design costs and loses, beyond the paper's turbines and cables. Money is in euros.

`evaluate` takes three things from here: the levelised cost of energy (`Economics`), the capital costs that the paper
lacks (`ExtraCosts`), and the power flow under engineering conventions.

A farm's conventions are its rules of accounting. The engineering ones size a cable for the nameplate output behind it,
take its loss at its real load, and minimise €/MWh. The paper's minimise capital per net MW, the power that reaches the
substations. A wind case is one direction at one speed, and an export cable runs from a substation to the shore.

Each turbine has one cable, to its parent in the network, so cables are numbered by their turbines. A turbine's
subtree is that turbine and all those whose power passes through it. *The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from windfarm.errors import check_number
from windfarm.model.arrays import Floats
from windfarm.model.paper_cables import Flow, cheapest_cable
from windfarm.model.wind import HOURS_PER_YEAR, Cases

if TYPE_CHECKING:
    from windfarm.model.farm import Farm
    from windfarm.model.network import Network


class Weights(NamedTuple):
    """The coefficients of a cost objective, which has one form under either convention.

    objective = (constant + per_turbine × turbines + per_euro × all other capital) ÷ net MW
    """

    constant: float
    per_turbine: float
    per_euro: float

    def numerator(self, turbine_count: int, other_capital: float) -> float:
        """Return the objective × net MW. `other_capital` is the euros for cables, foundations and the like."""
        return self.constant + self.per_turbine * turbine_count + self.per_euro * other_capital


@dataclass(frozen=True)
class Economics:
    """A farm's costs other than its cables and foundations, in euros, and how they are discounted.

    Capital is spent at the start. Running costs and energy fall at the end of each year. The paper's objective uses
    only `turbine_cost` and `fixed_cost`.

    Parameters
    ----------
    turbine_cost : float
        The capital cost of one turbine.
    fixed_cost : float
        The capital cost that no layout changes.
    running_cost_per_turbine : float
        The yearly cost of running one turbine.
    fixed_running_cost : float
        The yearly cost that no layout changes.
    discount_rate : float
        A fraction a year, up to 0.5.
    lifetime_years : float
        From 1 to 200.

    Examples
    --------
    >>> import windfarm as wf
    >>> economics = wf.Economics(turbine_cost=10e6, discount_rate=0.06, lifetime_years=25)
    >>> round(economics.capital_recovery_factor, 4)
    0.0782
    """

    turbine_cost: float
    fixed_cost: float = 0.0
    running_cost_per_turbine: float = 0.0
    fixed_running_cost: float = 0.0
    discount_rate: float = 0.06
    lifetime_years: float = 25

    def __post_init__(self) -> None:
        """Refuse a field that is negative or not a finite number, and a rate or a lifetime outside its range."""
        for field in fields(self):
            check_number(field.name, getattr(self, field.name))
        check_number("discount_rate (a fraction: 0.06 is 6%)", self.discount_rate, high=0.5)
        check_number("lifetime_years", self.lifetime_years, 1, 200)

    @property
    def capital_recovery_factor(self) -> float:
        """The yearly payment that repays one euro, with interest, over the lifetime."""
        if self.discount_rate <= 1e-9:  # the formula is 0 ÷ 0 at a rate of zero, and this is its limit
            return 1 / self.lifetime_years
        return self.discount_rate / (1 - (1 + self.discount_rate) ** -self.lifetime_years)

    def weights(self, conventions: str) -> Weights:
        """Return the coefficients of the objective, so that a search need not know which objective it has.

        Parameters
        ----------
        conventions : {"engineering", "paper"}
            For the levelised cost of energy in €/MWh, or for the paper's capital per net MW (Eq. 3).

        Returns
        -------
        Weights
            The objective is (constant + per_turbine × turbines + per_euro × all other capital) ÷ net MW.
        """
        if conventions == "paper":
            return Weights(constant=self.fixed_cost, per_turbine=self.turbine_cost, per_euro=1.0)
        # A year's euros ÷ a year's hours is €/h, which gives €/MWh when it is divided by the net MW.
        recovery = self.capital_recovery_factor
        return Weights(
            constant=(recovery * self.fixed_cost + self.fixed_running_cost) / HOURS_PER_YEAR,
            per_turbine=(recovery * self.turbine_cost + self.running_cost_per_turbine) / HOURS_PER_YEAR,
            per_euro=recovery / HOURS_PER_YEAR,
        )


def cost_of_energy(economics: Economics, turbine_count: int, other_capital: float, net_power: float) -> float:
    """Return the levelised cost of energy in €/MWh: a year's costs ÷ a year's net energy.

    `other_capital` is the euros for cables, foundations and the like, and `net_power` the mean MW that is delivered.
    """
    return economics.weights("engineering").numerator(turbine_count, other_capital) / net_power


class ExtraCosts(NamedTuple):
    """The capital costs of a layout that the paper lacks. Every field counts in the cost per MW and per MWh."""

    foundations: float
    export_cables: float
    turbine_surcharge: float  # by which the prices of the turbines' types exceed `Economics.turbine_cost`

    def added_to(self, cable_cost: float) -> float:
        """Return `cable_cost` plus all these costs, which is the `other_capital` that the objective takes."""
        total = cable_cost
        for cost in self:  # not `sum`, whose rounding depends on the version of Python
            total += cost
        return total


def extra_costs(farm: Farm, network: Network) -> ExtraCosts:
    """Price a layout's foundations, its export cables, and any turbines that have a price of their own.

    The objective charges every turbine `Economics.turbine_cost`, so only the difference from that price is counted
    here. The difference is negative for a cheaper type, and is zero on a farm that was given no `economics`.
    """
    surcharge = 0.0
    if farm.economics is not None:
        surcharge_by_type = farm.type_costs - farm.economics.turbine_cost
        surcharge = float(surcharge_by_type[network.type_indices].sum())
    return ExtraCosts(
        foundations=float(farm.foundation_costs(network.turbine_xy).sum()),
        export_cables=float(farm.export_costs(network.substation_xy).sum()),
        turbine_surcharge=surcharge,
    )


def engineering_power_flow(farm: Farm, network: Network, power: Floats, power_by_case: Floats | None) -> Flow:
    """Size each cable for the nameplate output of its subtree, and take its mean loss at its real load.

    `power` is each turbine's mean MW after wakes, and `power_by_case` its MW as [direction, turbine, speed]. A farm
    without wind has None for that, and its cables lose nothing. A cable's type is the one that the layout names,
    or else the cheapest that is large enough, or else the largest. A turbine that reaches no substation adds nothing to
    the net power.

    The `Flow` holds each turbine's power; its cable's type, nameplate load, loss and MW at the far end; and the net MW.
    """
    if farm.mixed:  # the farm has several types of turbine
        load = network.subtree_sums(farm.type_rated_mw[network.type_indices])
    else:
        load = network.subtree_sizes * farm.rated_mw
    cables = [named or cheapest_cable(farm, mw) for named, mw in zip(network.named_cables, load, strict=True)]

    loss = np.zeros(network.turbine_count)
    if power_by_case is not None:
        loss_factors = np.array([cable.loss_per_mw_per_m for cable in cables])
        loss = mean_losses(network, loss_factors, power_by_case, farm.cases)

    # A turbine's depth is the number of cables between it and its substation, or 0 if it reaches none.
    received = power.copy()
    for turbine in network.leaves_first:
        if network.depth[turbine] > 1:  # so its parent is a turbine
            received[network.parent[turbine]] += received[turbine] - loss[turbine]
    delivered = received - loss
    net_power = float(delivered[network.depth == 1].sum())
    return Flow(power, cables, load, loss, delivered, net_power)


def mean_losses(network: Network, loss_factors: Floats, power_by_case: Floats, cases: Cases) -> Floats:
    """Return the MW that each turbine's cable loses, on average over the year.

    A loss grows with the square of the load, so it is averaged over the wind cases and not taken at the mean load.
    `loss_factors` holds the MW that each cable loses per metre and per MW² of load, and `power_by_case` is MW as
    [direction, turbine, speed].
    """
    load_by_case = network.subtree_sums(power_by_case, axis=1)
    return loss_factors * network.lengths * cases.annual_mean(load_by_case**2)
