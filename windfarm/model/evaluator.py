"""The plain evaluator: what a layout costs, yields and breaks. It re-scores whatever the compiled search returns.

`evaluate` calls the `paper_*` and `design_*` files in turn, and returns an `Evaluation`.

Each turbine has one cable, to its parent in the `Network`, so cables are numbered by their turbines. Gross power is
before wakes, waked power is after them, and net power is what the cables deliver to the substations.

A farm's `conventions` are its rules of accounting: the paper's (€/MW), or the engineering ones (€/MWh, with losses at a
cable's real load). It is `cabled` unless its objective is the energy alone, `bent` if its cables may bend, and `mixed`
if it has several types of turbine. It is `priced` if it is cabled and every cable type has a price.
*The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from windfarm.errors import InputError
from windfarm.model import design_constraints, paper_constraints
from windfarm.model.arrays import Floats
from windfarm.model.design_costs import ExtraCosts, cost_of_energy, engineering_power_flow, extra_costs
from windfarm.model.design_wakes import Interference, power_with_interference
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm, check_arguments
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.paper_cables import Flow, cable_costs, paper_power_flow
from windfarm.model.paper_constraints import Violation
from windfarm.model.paper_objective import cost_per_net_mw
from windfarm.model.paper_wakes import power_with_free_stream_thrust

# The layouts that a constraint applies to, by the cables that they have.
ALWAYS = ("none", "straight", "bent")
WITH_CABLES = ("straight", "bent")
IF_STRAIGHT = ("straight",)
IF_BENT = ("bent",)

# Every constraint, in the order in which violations are listed. Add a new one here.
CONSTRAINTS = (
    (paper_constraints.c1_turbine_count, ALWAYS),
    (paper_constraints.c2_cable_capacity, WITH_CABLES),
    (paper_constraints.c3_connected, WITH_CABLES),
    (paper_constraints.c4_one_cable_out, WITH_CABLES),
    (paper_constraints.c5_no_crossings, IF_STRAIGHT),
    (design_constraints.c5_no_bent_crossings, IF_BENT),
    (paper_constraints.c5_clearance, WITH_CABLES),
    (design_constraints.turbines_on_sites, ALWAYS),
    (design_constraints.turbines_off_substations, ALWAYS),
    (design_constraints.fixed_turbines, ALWAYS),
    (design_constraints.allowed_substation_positions, WITH_CABLES),
    (design_constraints.turbine_spacing, ALWAYS),
    (design_constraints.turbines_out_of_zones, ALWAYS),
    (design_constraints.cables_out_of_zones, WITH_CABLES),
    (design_constraints.allowed_cable_paths, IF_BENT),
    (design_constraints.no_branching, WITH_CABLES),
    (design_constraints.feeder_limits, WITH_CABLES),
    (design_constraints.min_net_power, ALWAYS),
    (design_constraints.max_capacity, ALWAYS),
    (design_constraints.min_turbine_power, ALWAYS),
)


def evaluate(farm: Farm, layout: Layout | None = None) -> Evaluation:
    """Score a layout, and name each constraint that it breaks.

    Parameters
    ----------
    farm : Farm
        The instance.
    layout : Layout, optional
        The design, which need not be feasible. By default it is the one that came with the farm.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> layout = wf.Layout(["a", "b"], farm.sites.xy[:2], feeds=["substation", "a"])
    >>> scored = wf.evaluate(farm, layout)
    >>> round(scored.objective), scored.objective_unit
    (1180936, '€/MW')
    >>> print(scored.violations[0])
    C1: there are 2 turbines, but there must be 5 to 10
    """
    check_arguments(farm, layout=layout)
    if layout is None:
        layout = farm.layout
    if layout is None:
        raise InputError(f"{farm.name} holds no layout, so one must be given")
    scored = evaluate_unchecked(farm, layout)
    return replace(scored, violations=_check_constraints(farm, scored._network, scored._flow))


def evaluate_unchecked(farm: Farm, layout: Layout) -> Evaluation:
    """Score a layout in half the time of `evaluate`, by checking no constraint. The result always claims `feasible`.

    `evaluate` adds the violations to this result. `windfarm.study` calls this for runs that keep only objectives.
    """
    network = Network.of(farm, layout)
    power, power_by_case = _waked_power(farm, network)  # Eq. 4-11
    flow = _power_flow(farm, network, power, power_by_case)  # Eq. 1 and 2
    cable_cost = float(cable_costs(network, flow).sum()) if farm.priced else None
    extras = extra_costs(farm, network)  # foundations, export cables, and types' prices beyond `turbine_cost`
    objective = _objective(farm, network, flow, cable_cost, extras)  # Eq. 3

    turbine_cost = None
    if farm.economics is not None:
        turbine_cost = float(farm.economics.turbine_cost * network.turbine_count + extras.turbine_surcharge)
    has_wind = farm.wind is not None
    return Evaluation(
        farm=farm,
        layout=_with_paths(layout, network) if farm.bent and not layout.paths else layout,
        violations=(),
        turbines=network.turbine_count,
        objective=objective,
        cable_cost=cable_cost,
        cable_length=float(network.lengths.sum()),
        turbine_cost=turbine_cost,
        foundation_cost=extras.foundations,
        export_cost=extras.export_cables,
        gross_power=_gross_power(farm, network) if has_wind else None,
        waked_power=float(power.sum()) if has_wind else None,
        net_power=flow.net_power if has_wind else None,
        _network=network,
        _power=power,
        _flow=flow,
    )


def _waked_power(farm: Farm, network: Network) -> tuple[Floats, Floats | None]:
    """Return each turbine's MW after wakes as the objective counts it, and its real MW as [direction, turbine, speed].

    The first is its gross power × its mean output in the wakes ÷ its mean output alone. Under the paper's conventions
    an unwaked turbine thus counts for its nameplate. Without a wind every turbine does, and the second is None.
    """
    if farm.wind is None:
        return farm.type_gross_mw[network.type_indices], None
    if isinstance(farm.wake, Interference):
        return power_with_interference(farm, network, farm.wake)
    fleet = farm.fleet(network.turbine_xy, network.type_indices)
    power_by_case = power_with_free_stream_thrust(fleet, farm.cases, farm.wake)
    gross_per_mean = (farm.type_gross_mw / farm.type_mean_mw)[network.type_indices]
    return farm.cases.annual_mean(power_by_case) * gross_per_mean, power_by_case


def _power_flow(farm: Farm, network: Network, power: Floats, power_by_case: Floats | None) -> Flow:
    """Send the turbines' power through the cables, by the farm's conventions. Without cables, nothing is lost.

    `power_by_case` is each turbine's power in each wind direction and speed, or None if the farm has no wind.
    """
    if not farm.cabled:
        zeros = np.zeros(network.turbine_count)
        return Flow(power, cable=[], load=zeros, loss=zeros, delivered=power, net_power=float(power.sum()))
    if farm.conventions == "paper":
        return paper_power_flow(farm, network, power)
    return engineering_power_flow(farm, network, power, power_by_case)


def _objective(farm: Farm, network: Network, flow: Flow, cable_cost: float | None, extras: ExtraCosts) -> float | None:
    """Return the objective in `farm.objective_unit`, or None if prices are missing or no power is delivered."""
    if farm.objective == "energy":
        return flow.net_power * farm.gwh_per_mw
    if cable_cost is None:
        return None
    if farm.wind is None:  # Without a wind, only the cables are to be designed, and the objective is their euros.
        return cable_cost + extras.export_cables
    economics = farm.economics
    if economics is None or flow.net_power <= 0:
        return None
    capital = extras.added_to(cable_cost)  # plus foundations and the like, which the paper's farms do not have
    count = network.turbine_count
    if farm.conventions == "paper":
        return cost_per_net_mw(count, economics.turbine_cost, capital, flow.net_power, economics.fixed_cost)
    return cost_of_energy(economics, count, capital, flow.net_power)


def _check_constraints(farm: Farm, network: Network, flow: Flow) -> tuple[Violation, ...]:
    """Check each of `CONSTRAINTS` that applies to the layout's cables, and return all that is broken."""
    if not farm.cabled:
        cables = "none"
    elif farm.bent or network.turbines_with_bends:  # a layout may bend cables that the farm wants straight
        cables = "bent"
    else:
        cables = "straight"
    violations: list[Violation] = []
    for check, applies_to in CONSTRAINTS:
        if cables in applies_to:
            violations.extend(check(farm, network, flow))
    return tuple(violations)


def _gross_power(farm: Farm, network: Network) -> float:
    """Return the MW of all the turbines before wakes, as the objective counts it: nameplate or mean output."""
    if farm.mixed:
        return float(farm.type_gross_mw[network.type_indices].sum())
    return network.turbine_count * farm.gross_mw  # the same sum, where every turbine has the same power


def _with_paths(layout: Layout, network: Network) -> Layout:
    """Copy a layout that gave no cable paths, and add those that were laid for it, so that it shows what was scored."""
    path_of = dict(zip(network.names, network.paths, strict=False))
    return replace(layout, paths=tuple(path_of[site] for site in layout.sites))
