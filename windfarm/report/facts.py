"""The figures and sentences that describe a design, worked out once for the terminal, `summary.json` and the report.

An `Evaluation` is a layout that has been scored on its farm. A `Solution` is a finished search, whose `best` evaluation
is the design. A farm is *cabled* unless its objective is the energy alone, and *mixed* if it has several turbine types.
A result's `bound` is an exact solver's lower bound on the objective.

Wakes are modelled in two ways. The *search model* is fast, because it takes every turbine's thrust at the free wind
speed; the objective comes from it. The *full model* takes the thrust at the waked speed; the annual energy and the
levelised cost of energy (`lcoe`) come from it. The *paper's conventions* are the accounting of Butterwick et al.
(2023), whose objective is capital cost per MW of net power under the search model.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from windfarm.errors import abridged_list
from windfarm.model.design_wakes import Interference
from windfarm.model.evaluation import Bound, Evaluation, Solution
from windfarm.model.evaluator import evaluate
from windfarm.model.wind import HOURS_PER_YEAR
from windfarm.report import basis
from windfarm.report.basis import assumptions, closest_pair, rules  # noqa: F401 (notebooks take them from here)

SUMMARY_FORMAT_VERSION = 1
RESCORING_DIRECTIONS = 360
MAX_CABLES_IN_WARNING = 3
COST_NAMES = {"€/MWh": "Cost of energy", "€/MW": "Capital per net MW", "€": "Cable cost"}  # by the objective's unit


def euros_text(amount: float) -> str:
    """Format an amount in whole euros, such as "€1,250,000"."""
    return f"€{amount:,.0f}"


def objective_text(value: float, unit: str) -> str:
    """Format an objective with its unit and with as many decimals as suit that unit, such as "61.25 €/MWh"."""
    if unit == "€":
        return euros_text(value)
    decimals = 2 if unit in ("€/MWh", "GWh") else 0
    return f"{value:,.{decimals}f} {unit}"


def counted(count: int, noun: str) -> str:
    """Put a count before a noun, which gets an "s" for more than one: "1 site", "1,200 sites"."""
    return f"{count:,} {noun}s" if count > 1 else f"{count:,} {noun}"


def type_counts_text(counts: Mapping[str, int]) -> str:
    """Format numbers of turbines by the name of their type, such as "3 × small, 1 × large"."""
    return ", ".join(f"{count:,} × {name}" for name, count in counts.items())


def is_routing(result: Solution) -> bool:
    """Return whether the turbines were given, so that the search minimised the cost of the cables alone."""
    return result.method.startswith("route")  # `wf.route` records "route", or "route, then HiGHS" if it is exact


def uses_full_model(evaluation: Evaluation) -> bool:
    """Return whether a layout's cost and energy budget are reported under the full wake model.

    They are, unless the farm has no wind, or is a cabled farm under the paper's conventions, which define their figures
    by the search model.
    """
    farm = evaluation.farm
    by_paper_conventions = farm.cabled and farm.conventions == "paper"
    return farm.wind is not None and not by_paper_conventions


def headline_cost(evaluation: Evaluation) -> float | None:
    """Return the cost that a report leads with, in the objective's unit, or None if the farm lacks the prices for it.

    It is the levelised cost of energy where the full model is reported, and otherwise the objective itself. A farm
    that is not cabled has no cost of energy, and gives None.
    """
    return evaluation.lcoe if uses_full_model(evaluation) else evaluation.objective


@lru_cache(maxsize=1)  # the summary, the report and the terminal each ask about the same layout
def rescored_at_360(evaluation: Evaluation) -> Evaluation | None:
    """Score a layout again with 360 wind directions, or return None if that would change nothing.

    With few directions a search learns to hide turbines between the wakes of those directions, and so its own figures
    are too good. The second score shows by how much. An `Interference` is a fixed table of the losses between sites,
    which stands in for a wake model and does not depend on the number of directions.
    """
    farm = evaluation.farm
    if farm.wind is None or farm.directions >= RESCORING_DIRECTIONS or isinstance(farm.wake, Interference):
        return None
    return evaluate(farm.with_options(directions=RESCORING_DIRECTIONS), evaluation.layout)


@lru_cache(maxsize=1)  # as above
def neighbour_loss_gwh(evaluation: Evaluation) -> float | None:
    """Return the annual energy that a layout loses in the wakes of neighbouring farms, or None if there are none."""
    if not evaluation.farm.neighbours:
        return None
    without_neighbours = evaluate(replace(evaluation.farm, neighbours=()), evaluation.layout)
    return (without_neighbours.aep_gwh or 0) - (evaluation.aep_gwh or 0)


def key_figures(evaluation: Evaluation) -> dict[str, str]:
    """Return the figures that a reader wants first, formatted and by name, without those that the farm cannot give."""
    figures = {}
    cost = headline_cost(evaluation)
    if cost is not None:
        figures[COST_NAMES[evaluation.objective_unit]] = objective_text(cost, evaluation.objective_unit)
    figures["Turbines"] = f"{evaluation.turbines:,}"
    if evaluation.farm.mixed:
        figures["Capacity"] = f"{evaluation.capacity_mw:,g} MW"
    if evaluation.aep_gwh is not None:
        figures |= _energy_figures(evaluation)
    if evaluation.cable_cost is not None:
        figures["Cable cost"] = euros_text(evaluation.cable_cost)
    if evaluation.farm.cabled:
        figures["Cable length"] = f"{evaluation.cable_length / 1000:,.2f} km"
    if evaluation.export_cost:
        figures["Export cable"] = euros_text(evaluation.export_cost)
    return figures


def _energy_figures(evaluation: Evaluation) -> dict[str, str]:
    """Return the key figures of a farm that has a wind: its annual energy, and what the losses take or leave.

    The annual energy is after all wakes, so the energy "lost to neighbours" has already been taken from it.
    """
    figures = {"Annual energy": f"{evaluation.aep_gwh:,.2f} GWh"}
    if not evaluation.farm.cabled:
        shares = energy_budget(evaluation).set_index("Step")["Share"]
        figures["Lost in wakes"] = f"{shares['Lost in wakes']:z.2%}"
    elif uses_full_model(evaluation):
        figures["After cable losses"] = f"{evaluation.net_aep_gwh:,.2f} GWh"
    else:
        figures["Net power"] = f"{evaluation.net_power:,.2f} MW"
    lost_gwh = neighbour_loss_gwh(evaluation)
    if lost_gwh is not None:
        figures["Lost to neighbours"] = f"{lost_gwh:z,.2f} GWh"
    return figures


def caveats(result: Solution) -> list[str]:
    """Return every sentence that must be shown with a result's figures: the warning about cables, then the remarks."""
    return [*boundary_warnings(result.best), *remarks(result)]


def boundary_warnings(evaluation: Evaluation) -> list[str]:
    """Return one warning if any straight cables leave the farm's boundary, naming the worst, and otherwise none.

    A farm with straight cables allows them outside, so no violation would tell the user of them. A farm whose cables
    may bend needs no warning, because there a cable that leaves its permitted area breaks a constraint.
    """
    metres_outside = sorted(evaluation.outside, key=lambda name_and_metres: name_and_metres[1], reverse=True)
    cables = [f"{name} for {metres:,.0f} m" for name, metres in metres_outside]
    if not cables:
        return []
    subject = "A straight cable leaves" if len(cables) == 1 else f"{len(cables):,} straight cables leave"
    listed = abridged_list(cables, MAX_CABLES_IN_WARNING, before_and=", ")
    return [f'{subject} the boundary: {listed}. With cable_paths = "bent", cables stay inside.']


def remarks(result: Solution) -> list[str]:
    """Return the sentences that tell a reader how far to trust a search's result.

    There is one if the search was interrupted, one if it used few wind directions, and one if it has a lower bound.
    """
    sentences = []
    if result.interrupted:
        sentences.append("The search was interrupted; this is the best layout that it had found.")
    rescored = rescored_at_360(result.best)
    if rescored is not None and rescored.objective is not None:
        sentences.append(_rescoring_remark(result, rescored))
    if result.bound is not None:
        sentences.append(_bound_remark(result, result.bound))
    return sentences


def _rescoring_remark(result: Solution, rescored: Evaluation) -> str:
    """Say what a result's layout gives with 360 wind directions, and whether it then breaks a constraint."""
    assert rescored.objective is not None
    if not uses_full_model(rescored):
        figures = f"{objective_text(rescored.objective, rescored.objective_unit)} and {rescored.net_power:,.2f} MW net"
    elif rescored.lcoe:
        figures = f"{rescored.lcoe:,.2f} €/MWh and {rescored.aep_gwh:,.2f} GWh"
    else:
        figures = f"{rescored.aep_gwh:,.2f} GWh"
    if not rescored.feasible:
        figures += f", and breaks a constraint ({rescored.violations[0]})"
    return (
        f"These figures use {result.farm.directions} wind directions. "
        f"Re-scored at {RESCORING_DIRECTIONS}, the layout gives {figures}."
    )


def _bound_remark(result: Solution, bound: Bound) -> str:
    """State an exact solver's lower bound, the gap between it and the design, and what the bound establishes."""
    if is_routing(result):
        bounded = "cost of array and export cables" if result.best.export_cost else "cable cost"
        unit = "€"
    else:
        bounded = "search's objective"
        unit = result.farm.objective_unit
    return (
        f"The lower bound on the {bounded} is {objective_text(bound.lower_bound, unit)}, a gap of {bound.gap:.2%}. "
        f"It {_bound_scope(result, bound)}."
    )


def _bound_scope(result: Solution, bound: Bound) -> str:
    """Say which designs a lower bound holds for, and whether it proves this one optimal, as a clause after "It".

    A bound is `pruned` if the solver saw only a shortlist of the possible cables. Its `paths` say whether it covers
    only "straight" cables or those of "any" path.
    """
    if bound.pruned:
        return "holds only for networks made of a pruned set of candidate cables, so it is not a proof"
    cables = "straight cables" if bound.paths == "straight" else "cables, straight or bent"
    designs = f"network of {cables}" if is_routing(result) else f"layout on the candidate sites with {cables}"
    if bound.proven_optimal:
        return f"holds for every {designs}, so this one is optimal"
    return f"holds for every {designs}"


def summary(result: Solution) -> dict[str, Any]:
    """Return the content of `summary.json`: the design's figures, any lower bound, and how the search was run."""
    content = {"format_version": SUMMARY_FORMAT_VERSION, "instance": result.farm.name, "crs": result.farm.crs}
    content |= result.best.to_dict()
    content |= _optional_summary_entries(result.best)
    if result.bound is not None:
        content |= {
            "lower_bound": result.bound.lower_bound,
            "gap": result.bound.gap,
            "bound_scope": _bound_scope(result, result.bound),
            "bound_pruned": result.bound.pruned,
            "bound_paths": result.bound.paths,
            "proven_optimal": bool(result.bound.proven_optimal),
        }
    return content | {
        "method": result.method,
        "seed": result.seed,
        "iterations": result.iterations,
        "interrupted": result.interrupted,
        "seconds": round(result.seconds, 3),
    }


def _optional_summary_entries(evaluation: Evaluation) -> dict[str, Any]:
    """Return the entries of `summary.json` that only some designs have, such as those with a wind or neighbours."""
    farm = evaluation.farm
    entries: dict[str, Any] = {}
    if farm.wind is not None:
        # `rose` says whether a direction takes the wind of its own sector, or a blend of the two nearest sectors.
        entries |= {"wake": farm.wake.name, "directions": farm.directions, "rose": farm.rose}
    if counts := basis.counts_by_type(evaluation):  # empty unless the farm is mixed
        entries |= {"turbine_types": counts, "capacity_mw": evaluation.capacity_mw}
    if evaluation.outside:
        entries["cables_outside"] = dict(evaluation.outside)  # the metres of each straight cable outside the boundary
    if farm.neighbours:
        entries["neighbour_loss_gwh"] = neighbour_loss_gwh(evaluation)
    rescored = rescored_at_360(evaluation)
    if rescored is not None:
        entries["at_360_directions"] = rescored.to_dict()
    return entries


def energy_budget(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table that follows the power from the unwaked turbines, through each loss, to what is delivered.

    Each step is given in MW and as a share of the gross (unwaked) power. Under the full model these powers are means
    over the year, so each is also given as an annual energy.
    """
    full_model = uses_full_model(evaluation)
    if full_model:
        # `type_mean_mw` is the mean output of one unwaked turbine of each type.
        gross = evaluation.farm.type_mean_mw @ basis.turbines_of_each_type(evaluation)
        waked, net = np.array([evaluation.aep_gwh, evaluation.net_aep_gwh], float) * 1000 / HOURS_PER_YEAR
    else:
        gross, waked, net = np.array([evaluation.gross_power, evaluation.waked_power, evaluation.net_power], float)

    steps = {"Without wakes": gross, "Lost in wakes": gross - waked}
    if evaluation.farm.cabled:
        steps["Lost in cables"] = waked - net
        steps["Net, at the substations"] = net
    else:
        steps["After wakes"] = net

    power_mw = np.array(list(steps.values()))
    table = pd.DataFrame({"Step": list(steps), "Power (MW)": power_mw})
    if full_model:
        table["Energy (GWh a year)"] = power_mw * HOURS_PER_YEAR / 1000
    table["Share"] = power_mw / gross
    return table


def cost_budget(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table of each cost that a design has, in euros and as its contribution to the `headline_cost`.

    The contributions add up to the cost of energy, or under the paper's conventions to the capital per net MW. The farm
    must have a wind and prices.
    """
    farm = evaluation.farm
    economics = farm.economics
    assert economics is not None
    net_mw = energy_budget(evaluation)["Power (MW)"].iloc[-1]
    capital = {
        "Turbines": evaluation.turbine_cost,
        "Foundations": evaluation.foundation_cost,
        "Array cables": evaluation.cable_cost,
        "Export cable": evaluation.export_cost,
        "Fixed costs": economics.fixed_cost,
    }
    amounts = pd.Series(capital, dtype=float)
    # `per_euro` is 1 under the paper's conventions, and otherwise the repayment on a euro of capital for one hour.
    contributions = amounts * economics.weights(farm.conventions).per_euro / net_mw
    if farm.conventions != "paper":  # the paper counts only capital
        running_cost = economics.fixed_running_cost + economics.running_cost_per_turbine * evaluation.turbines
        amounts["Running costs, a year"] = running_cost
        contributions["Running costs, a year"] = running_cost / HOURS_PER_YEAR / net_mw
    shares = contributions / (contributions.sum() or 1)
    table = pd.DataFrame({"Amount (€)": amounts, farm.objective_unit: contributions, "Share": shares})
    return table[amounts > 0].reset_index(names="Cost")
