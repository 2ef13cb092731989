"""What there is to say about a design, once, for the terminal, `summary.json` and the report alike."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from windfarm.model.energy import HOURS_PER_YEAR
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.solution import Bound, Solution
from windfarm.model.wakes import Interference
from windfarm.report import basis
from windfarm.report.basis import assumptions, cable_types, closest_pair, rules  # noqa: F401 (notebooks take them from here)

FORMAT_VERSION = 1
ALL_DIRECTIONS = 360
MOST_NAMED = 3  # cables in one warning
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
    if evaluation.farm.mixed:
        figures["Capacity"] = f"{evaluation.capacity_mw:,g} MW"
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
    if cabled:
        figures["Cable length"] = f"{evaluation.cable_length / 1000:,.2f} km"
    return figures | ({"Export cable": euros(evaluation.export_cost)} if evaluation.export_cost else {})


def outside(evaluation: Evaluation) -> list[str]:
    """A warning, if straight cables leave the boundary."""
    if not (cables := sorted(evaluation.outside, key=lambda cable: -cable[1])):
        return []
    listed = ", ".join(f"{name} for {metres:,.0f} m" for name, metres in cables[:MOST_NAMED])
    listed += f", and {len(cables) - MOST_NAMED:,} more" * (len(cables) > MOST_NAMED)
    subject = "A straight cable leaves" if len(cables) == 1 else f"{len(cables):,} straight cables leave"
    return [f'{subject} the boundary: {listed}. With cable_paths = "bent", cables stay inside.']


def bound_scope(result: Solution, bound: Bound) -> str:
    """What a lower bound does and does not establish."""
    if bound.pruned:
        return "holds only for networks made of a pruned set of candidate cables, so it is not a proof"
    cables = "straight cables" if bound.paths == "straight" else "cables, straight or bent"
    scope = f"network of {cables}" if is_routing(result) else f"layout on the candidate sites with {cables}"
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
        cost = "cost of array and export cables" if result.best.export_cost else "cable cost"
        what, unit = (cost, "€") if is_routing(result) else ("search's objective", result.farm.objective_unit)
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
    if farm.mixed:
        counts = basis.turbine_types(result.best).set_index("Type")["Turbines"].to_dict()
        facts |= {"turbine_types": counts, "capacity_mw": result.best.capacity_mw}
    if result.best.outside:
        facts["cables_outside"] = dict(result.best.outside)
    if farm.neighbours:
        facts["neighbour_loss_gwh"] = neighbour_loss_gwh(result.best)
    if fine is not None:
        facts["at_360_directions"] = fine.to_dict()
    if bound is not None:
        facts |= {"lower_bound": bound.lower_bound, "gap": bound.gap, "bound_scope": bound_scope(result, bound)}
        facts |= {
            "bound_pruned": bound.pruned,
            "bound_paths": bound.paths,
            "proven_optimal": bool(bound.proven_optimal),
        }
    search = {name: getattr(result, name) for name in ("method", "seed", "iterations", "interrupted")}
    return facts | search | {"seconds": round(result.seconds, 3)}


def energy_budget(evaluation: Evaluation) -> pd.DataFrame:
    """From the turbines' output without wakes to what reaches the substations."""
    farm, full = evaluation.farm, on_full_model(evaluation)
    gross, waked, net = np.array([evaluation.gross_power, evaluation.waked_power, evaluation.net_power], float)
    if full:
        gross = farm.type_mean_mw @ (
            basis.turbine_types(evaluation)["Turbines"] if farm.mixed else [evaluation.turbines]
        )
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
        "Export cable": evaluation.export_cost,
        "Fixed costs": economics.fixed_cost,
    }
    amounts = pd.Series(capital, dtype=float)
    parts = amounts * economics.weights(farm.conventions).per_euro / net
    if farm.conventions != "paper":
        yearly = economics.fixed_running_cost + economics.running_cost_per_turbine * evaluation.turbines
        amounts["Running costs, a year"], parts["Running costs, a year"] = yearly, yearly / HOURS_PER_YEAR / net
    table = pd.DataFrame({"Amount (€)": amounts, farm.objective_unit: parts, "Share": parts / (parts.sum() or 1)})
    return table[amounts > 0].reset_index(names="Cost")
