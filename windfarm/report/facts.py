"""What there is to say about a design, once, for the terminal, `summary.json` and the report alike."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.energy import HOURS_PER_YEAR
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.farm import Farm
from windfarm.model.solution import Bound, Solution
from windfarm.model.wakes import Interference

FORMAT_VERSION = 1
ALL_DIRECTIONS = 360
OBJECTIVE_NAMES = {"€/MWh": "Cost of energy", "€/MW": "Capital per net MW", "€": "Cable cost"}


def euros(amount: float) -> str:
    return f"€{amount:,.0f}"


def objective_text(value: float, unit: str) -> str:
    return euros(value) if unit == "€" else f"{value:,.{2 if unit in ('€/MWh', 'GWh') else 0}f} {unit}"


def is_routing(result: Solution) -> bool:
    """Whether the turbines were given, and the search minimised the cable cost alone."""
    return result.method.startswith("route")


@lru_cache(maxsize=1)  # the summary, the report and the terminal each ask
def rescored(evaluation: Evaluation) -> Evaluation | None:
    """The layout at 360 directions, if it was scored with fewer: a search hides turbines between a few rays."""
    farm = evaluation.farm
    if farm.wind is None or farm.directions >= ALL_DIRECTIONS or isinstance(farm.wake, Interference):
        return None
    return evaluate(farm.with_options(directions=ALL_DIRECTIONS), evaluation.layout)


def on_full_model(evaluation: Evaluation) -> bool:
    """Whether its figures are the full model's. The paper's conventions define theirs by the search model."""
    farm = evaluation.farm
    return farm.wind is not None and (farm.conventions != "paper" or not farm.cabled)


@lru_cache(maxsize=1)
def neighbour_loss_gwh(evaluation: Evaluation) -> float | None:
    """The annual energy that the layout would gain if the neighbouring farms were gone."""
    if not evaluation.farm.neighbours:
        return None
    alone = evaluate(replace(evaluation.farm, neighbours=()), evaluation.layout)
    return (alone.aep_gwh or 0) - (evaluation.aep_gwh or 0)


def key_figures(evaluation: Evaluation) -> dict[str, str]:
    """The figures that a reader wants first, by name. Those that the farm cannot give are left out."""
    unit, cabled, full = evaluation.objective_unit, evaluation.farm.cabled, on_full_model(evaluation)
    cost, figures = evaluation.lcoe if full else evaluation.objective, {}
    if cost is not None:
        figures[OBJECTIVE_NAMES[unit]] = objective_text(cost, unit)
    figures["Turbines"] = f"{evaluation.turbines:,}"
    if evaluation.aep_gwh is not None:
        figures["Annual energy"] = f"{evaluation.aep_gwh:,.2f} GWh"
        if not cabled:
            figures["Lost in wakes"] = f"{energy_budget(evaluation)['Share'][1]:z.2%}"
        elif full:
            figures["After cable losses"] = f"{evaluation.net_aep_gwh:,.2f} GWh"
        else:
            figures["Net power"] = f"{evaluation.net_power:,.2f} MW"
    if (lost := neighbour_loss_gwh(evaluation)) is not None:
        figures["Lost to neighbours"] = f"{lost:z,.2f} GWh"
    if evaluation.cable_cost is not None:
        figures["Cable cost"] = euros(evaluation.cable_cost)
    return figures | ({"Cable length": f"{evaluation.cable_length / 1000:,.2f} km"} if cabled else {})


def bound_scope(result: Solution, bound: Bound) -> str:
    """What a lower bound does and does not establish."""
    if bound.pruned:
        return "holds only for networks made of a pruned set of candidate cables, so it is not a proof"
    scope = "network of straight cables" if is_routing(result) else "layout on the candidate sites with straight cables"
    return f"holds for every {scope}" + (", so this one is optimal" if bound.proven_optimal else "")


def remarks(result: Solution) -> list[str]:
    """The sentences that must go with a result's figures."""
    notes, fine = [], rescored(result.best)
    if result.interrupted:
        notes.append("The search was interrupted; this is the best layout that it had found.")
    if fine is not None and fine.objective is not None:
        figures = f"{objective_text(fine.objective, fine.objective_unit)} and {fine.net_power:,.2f} MW net"
        if on_full_model(fine):
            figures = (f"{fine.lcoe:,.2f} €/MWh and " if fine.lcoe else "") + f"{fine.aep_gwh:,.2f} GWh"
        notes.append(
            f"These figures use {result.farm.directions} wind directions. Re-scored at {ALL_DIRECTIONS}, the layout "
            f"gives {figures}" + ("." if fine.feasible else f", and breaks a constraint ({fine.violations[0]}).")
        )
    if (bound := result.bound) is not None:
        what, unit = ("cable cost", "€") if is_routing(result) else ("search's objective", result.farm.objective_unit)
        notes.append(
            f"The lower bound on the {what} is {objective_text(bound.lower_bound, unit)}, a gap of {bound.gap:.2%}. "
            f"It {bound_scope(result, bound)}."
        )
    return notes


def summary(result: Solution) -> dict[str, Any]:
    """The content of `summary.json`."""
    farm, bound, fine = result.farm, result.bound, rescored(result.best)
    facts = {"format_version": FORMAT_VERSION, "instance": farm.name, "crs": farm.crs, **result.best.to_dict()}
    if farm.wind is not None:
        facts |= {"wake": farm.wake.name, "directions": farm.directions, "rose": farm.rose}
    if farm.neighbours:
        facts["neighbour_loss_gwh"] = neighbour_loss_gwh(result.best)
    if fine is not None:
        facts["at_360_directions"] = fine.to_dict()
    if bound is not None:
        facts |= {"lower_bound": bound.lower_bound, "gap": bound.gap, "bound_scope": bound_scope(result, bound)}
        facts |= {"bound_pruned": bound.pruned, "proven_optimal": bool(bound.proven_optimal)}
    search = {name: getattr(result, name) for name in ("method", "seed", "iterations", "interrupted")}
    return facts | search | {"seconds": round(result.seconds, 3)}


def energy_budget(evaluation: Evaluation) -> pd.DataFrame:
    """From the turbines' output without wakes to what reaches the substations."""
    farm, full = evaluation.farm, on_full_model(evaluation)
    gross, waked, net = np.array([evaluation.gross_power, evaluation.waked_power, evaluation.net_power], float)
    if full:
        gross = evaluation.turbines * farm.mean_mw
        waked, net = np.array([evaluation.aep_gwh, evaluation.net_aep_gwh], float) * 1000 / HOURS_PER_YEAR
    steps = {"Without wakes": gross, "Lost in wakes": gross - waked}
    steps |= {"Lost in cables": waked - net, "Net, at the substations": net} if farm.cabled else {"After wakes": net}
    power = np.array(list(steps.values()))
    table = pd.DataFrame({"Step": list(steps), "Power (MW)": power, "Share": power / gross})
    if full:  # only then are these means over the year
        table.insert(2, "Energy (GWh a year)", power * HOURS_PER_YEAR / 1000)
    return table


def cost_budget(evaluation: Evaluation) -> pd.DataFrame:
    """Each cost, and its part of the cost of energy, or of the paper's objective. The parts add up to that."""
    farm, economics, net = evaluation.farm, evaluation.farm.economics, energy_budget(evaluation)["Power (MW)"].iloc[-1]
    assert economics is not None
    capital = {
        "Turbines": evaluation.turbine_cost,
        "Foundations": evaluation.foundation_cost,
        "Array cables": evaluation.cable_cost,
        "Fixed costs": economics.fixed_cost,
    }
    amounts = pd.Series(capital, dtype=float)
    parts = amounts * economics.weights(farm.conventions).per_euro / net
    if farm.conventions != "paper":
        yearly = economics.fixed_running_cost + economics.running_cost_per_turbine * evaluation.turbines
        amounts["Running costs, a year"], parts["Running costs, a year"] = yearly, yearly / HOURS_PER_YEAR / net
    table = pd.DataFrame({"Amount (€)": amounts, farm.objective_unit: parts, "Share": parts / (parts.sum() or 1)})
    return table[amounts > 0].reset_index(names="Cost")


def closest_pair(evaluation: Evaluation) -> float:
    """Metres between the two turbines that stand closest; infinite for a single turbine."""
    xy = evaluation.layout.xy
    return float(KDTree(xy).query(xy, k=2)[0][:, 1].min())


def rules(evaluation: Evaluation) -> pd.DataFrame:
    """Each constraint that applies, beside what the layout does."""
    farm, frame = evaluation.farm, evaluation.to_frame()
    low, high = farm.turbines
    rows = [("Turbines", f"exactly {low}" if low == high else f"{low} to {high}", str(evaluation.turbines))]
    if farm.cabled:
        capacity, largest = f"{farm.turbines_per_feeder} turbines", f"{frame['load_turbines'].max()} turbines"
        if farm.conventions == "paper":
            capacity, largest = f"{farm.cable_choices[-1][0]:.1f} MW", f"{frame['load_mw'].max():.1f} MW"
        rows.append(("Load on one cable", f"at most {capacity}", largest))
    for station in farm.substations if farm.cabled else ():
        limit = "any number" if station.max_feeders is None else f"at most {station.max_feeders}"
        rows.append((f"Feeders into {station.name}", limit, str((frame["feeds"] == station.name).sum())))
    if farm.min_spacing and evaluation.turbines > 1:
        rows.append(("Turbine spacing", f"at least {farm.min_spacing:,.0f} m", f"{closest_pair(evaluation):,.0f} m"))
    if farm.min_net_power and evaluation.net_power is not None:
        rows.append(
            (
                "Net power, as the search has it",
                f"at least {farm.min_net_power:,g} MW",
                f"{evaluation.net_power:,.1f} MW",
            )
        )
    broken = {violation.constraint for violation in evaluation.violations}
    rows += [(name, rule, "broken" if key in broken else "met") for key, name, rule in _yes_or_no_rules(farm)]
    return pd.DataFrame(rows, columns=["Constraint", "Required", "This layout"])


def _yes_or_no_rules(farm: Farm) -> list[tuple[str, str, str]]:
    clear = f", and each keeps {farm.clearance:g} m from other turbines" if farm.clearance else ""
    candidates = [
        (farm.placement == "free", "site", "Boundary", "every turbine stands inside it"),
        (farm.cabled, "C3", "Connection", "every turbine reaches a substation"),
        (farm.cabled, "C5", "Cables", f"none cross{clear}"),
        (
            farm.exclusions is not None,
            "exclusion",
            "Exclusion zones",
            f"no turbine{' or cable' * farm.cabled} enters one",
        ),
        (farm.cabled and not farm.branching, "branching", "Strings", "no branches"),
        (farm.sites.fixed.any(), "fixed", "Fixed turbines", f"{farm.sites.fixed.sum()} stay in place"),
    ]
    return [(key, name, rule) for applies, key, name, rule in candidates if applies]


def cable_types(farm: Farm) -> pd.DataFrame:
    """What each cable type carries and costs, in the order of the farm's list."""
    capacity = np.array([cable.carries_mw(farm.rated_mw, farm.conventions) for cable in farm.cables])
    table = pd.DataFrame({"Cable": [cable.name for cable in farm.cables]})
    if farm.turbine is not None or farm.turbine_mw is not None:
        table["Capacity (MW)"] = capacity
    table["Turbines at full output"] = ((capacity + LOAD_TOLERANCE_MW) / farm.rated_mw).astype(int)
    if farm.priced:
        table["Price (€/m)"] = np.array([cable.cost_per_m for cable in farm.cables], float)
    if any(cable.resistance_ohm_per_km for cable in farm.cables):
        table["Resistance (Ω/km)"] = np.array([cable.resistance_ohm_per_km for cable in farm.cables], float)
    return table


def assumptions(farm: Farm) -> pd.DataFrame:
    """What the figures rest on."""
    return pd.DataFrame(_assumptions(farm).items(), columns=["Item", "Assumption"])


def _assumptions(farm: Farm) -> dict[str, str]:
    facts = {"Coordinates": farm.crs or "metres; no coordinate system was given"}
    if farm.placement == "free":
        facts["Placement"] = "anywhere in the boundary"
    elif not farm.sites.fixed.all():
        facts["Candidate sites"] = f"{farm.usable.sum():,}"
    if farm.turbine is not None:
        name = "" if farm.turbine.name.lower() == "turbine" else f"{farm.turbine.name}: "
        facts["Turbine"] = f"{name}{farm.rated_mw:g} MW, rotor {farm.turbine.diameter:g} m"
    if farm.wind is None:
        return facts
    facts["Wind"] = f"{len(farm.wind.sectors)} sectors, spread over {farm.directions} directions ({farm.rose})"
    decay = getattr(farm.wake, "decay", None)
    facts["Wakes"] = type(farm.wake).__name__ + (f", decay {decay:g}" if decay else "")
    for number, (xy, turbine) in enumerate(((each.xy, each.turbine) for each in farm.neighbours), 1):
        facts[f"Neighbour {number}"] = f"{len(xy):,} × {turbine.rated_mw:g} MW, rotor {turbine.diameter:g} m"
    if not farm.cabled:
        return facts | {"Objective": "the most annual energy; cables and costs are left out"}
    if farm.conventions == "paper":
        facts["Conventions"] = (
            "those of Butterwick et al. (2023): a turbine alone counts for its nameplate; cables are sized for the "
            "waked mean load, without √3, and lose I²R at their rated current"
        )
        return facts
    facts["Cables"] = "sized for nameplate output on three phases; I²R losses follow the load over the year"
    if (money := farm.economics) is not None:
        facts["Finance"] = f"{money.discount_rate:.2%} discount rate over {money.lifetime_years:g} years"
    return facts
