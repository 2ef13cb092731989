"""The paper's cables (Eq. 1, 2): what a cable carries and loses, and how power flows to the substation.

Each turbine has one cable, which runs to its parent: another turbine, or a substation. So cables are numbered by their
turbines. `evaluate` calls `paper_power_flow`, and the class `Cable` calls the two equations. A turbine's `depth` is
the number of cables from it to its substation, or 0 if they never get there. `leaves_first` lists children first.
*The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from windfarm.model.arrays import Floats

if TYPE_CHECKING:
    from windfarm.model.cable_types import Cable
    from windfarm.model.farm import Farm
    from windfarm.model.network import Network

LOAD_TOLERANCE_MW = 1e-6  # by which a power may pass its limit, so that rounding breaks no constraint


def cable_capacity_mw(current_a: float, voltage_kv: float) -> float:
    """Return the greatest load of a cable: its rated current × its voltage (Eq. 1)."""
    return current_a * voltage_kv / 1000


def cable_loss_mw_per_m(current_a: float, resistance_ohm_per_km: float) -> float:
    """Return what a metre of cable loses: I²R at its rated current, whatever its load (Eq. 2)."""
    return current_a**2 * resistance_ohm_per_km / 1e9  # 1e3 for Ω/km to Ω/m, and 1e6 for W to MW


def cheapest_cable(farm: Farm, load: float) -> Cable:
    """Return the cheapest of the farm's cable types that carries `load` MW, or the largest if none does."""
    for capacity, cable in farm.cable_choices:  # by rising capacity and price
        if load <= capacity + LOAD_TOLERANCE_MW:
            return cable
    _, largest = farm.cable_choices[-1]  # so that the layout can still be scored; `evaluate` reports the overload
    return largest


class Flow(NamedTuple):
    """The power that flows through a layout, in MW. All but `net_power` have an item for each turbine."""

    power: Floats  # what the turbine makes, after wakes
    cable: list[Cable]  # the type of its cable
    load: Floats  # what that cable is sized for
    loss: Floats  # in that cable
    delivered: Floats  # at that cable's far end
    net_power: float  # all that arrives at the substations


def paper_power_flow(farm: Farm, network: Network, power: Floats) -> Flow:
    """Choose each cable's type and take its loss, from the far ends of the network to the substation.

    `power` is each turbine's MW after wakes. A cable's load is the power of its own turbine, plus what other cables
    deliver to that turbine. Its type is the cheapest that carries the load, unless the layout names one.
    """
    load = power.copy()
    loss = np.zeros(network.turbine_count)
    cables = {}
    for turbine in network.leaves_first:
        cable = network.named_cables[turbine] or cheapest_cable(farm, load[turbine])
        cables[turbine] = cable
        loss[turbine] = cable.rated_loss_mw_per_m * network.lengths[turbine]
        if network.depth[turbine] > 1:  # so its parent is a turbine
            load[network.parent[turbine]] += load[turbine] - loss[turbine]

    delivered = load - loss
    net_power = float(delivered[network.depth == 1].sum())
    cable_by_turbine = [cables[turbine] for turbine in range(network.turbine_count)]
    return Flow(power, cable_by_turbine, load, loss, delivered, net_power)


def cable_costs(network: Network, flow: Flow) -> Floats:
    """Return the euros that each turbine's cable costs: its length × its type's price, or NaN without a price."""
    prices = np.array([cable.cost_per_m for cable in flow.cable], float)
    return network.lengths * prices
