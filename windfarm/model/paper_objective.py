"""The paper's objective (Eq. 3), which `evaluate` computes for a farm that follows the paper's conventions.

*The paper* is Butterwick et al. (2023).
"""


def cost_per_net_mw(
    turbine_count: int, turbine_cost: float, cable_cost: float, net_power: float, fixed_cost: float = 0.0
) -> float:
    """Return the euros of capital for each MW that reaches the substation (Eq. 3). Lower is better.

    `turbine_cost` is the price of one turbine, `cable_cost` that of all cables, and `net_power` is in MW, after wakes
    and cable losses. The paper has no `fixed_cost`.

    Eq. 3 also has a term α, which marks an infeasible layout. It is left out, since the paper's Table 6 equals the
    bare ratio. `evaluate` lists the broken constraints instead.
    """
    capital = fixed_cost + turbine_cost * turbine_count + cable_cost
    return capital / net_power
