"""The basis of a design, as tables for its report: its constraints, its equipment and its assumptions.

The terminal and `summary.json` take the same answers from here. An `Evaluation` is a layout that has been scored on its
farm. A farm is *cabled* unless its objective is the energy alone, *mixed* if it has several turbine types, and *bent*
if its cables may bend. A *feeder* is a cable that ends at a substation. The *paper's conventions* are the accounting of
Butterwick et al. (2023), in which an unwaked turbine counts for its nameplate output and not for its mean output. The
*nameplate output*, or *rating*, is a turbine's greatest power. A *movable* substation is one that a search may place,
and the *landing* is where the export cables come ashore. Turbines stand on listed *candidate sites*, or anywhere in the
boundary if the *placement* is "free". The *cable area* is where bent cables may run, by default the boundary.

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from windfarm.io.parts.plausibility import nearest_distances
from windfarm.model.arrays import Ints
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.farm_validation import has_rating
from windfarm.model.network import Network
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.turbine import TurbineType
from windfarm.model.wind import Wind


class ConstraintRow(NamedTuple):
    """One row of the table of constraints."""

    name: str
    required: str
    achieved: str


class _Check(NamedTuple):
    """A constraint that has no figure to show, and is simply met or broken."""

    name: str
    required: str
    constraint: str  # what the evaluator's violations call it; C3 and C5 are the paper's numbers for two of them


def turbines_of_each_type(evaluation: Evaluation) -> Ints:
    """Count a layout's turbines of each type, in the order of the farm's types. Without types there is one count."""
    type_indices = Network.of(evaluation.farm, evaluation.layout).type_indices
    return np.bincount(type_indices, minlength=len(evaluation.farm.turbine_types))


def counts_by_type(evaluation: Evaluation) -> dict[str, int]:
    """Return a layout's number of turbines by the name of their type, or nothing if the farm has only one type.

    The report, the terminal and `summary.json` use this to say which mix of turbines a design has.
    """
    if not evaluation.farm.mixed:
        return {}
    names = [turbine_type.name for turbine_type in evaluation.farm.turbine_types]
    return dict(zip(names, turbines_of_each_type(evaluation).tolist(), strict=True))


def closest_pair(evaluation: Evaluation) -> float:
    """Return the distance in metres between the two turbines that stand closest; infinity for a single turbine."""
    xy = Network.of(evaluation.farm, evaluation.layout).turbine_xy  # a layout may list one turbine in several rows
    return float(nearest_distances(xy).min())


def rules(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table of each constraint that applies to a farm, with what it requires and what the layout achieves."""
    fewest, most = evaluation.farm.turbines
    allowed = f"exactly {fewest}" if fewest == most else f"{fewest} to {most}"
    rows = [ConstraintRow("Turbines", allowed, str(evaluation.turbines))]
    if evaluation.farm.cabled:
        rows += _cable_limit_rows(evaluation)
    rows += _turbine_limit_rows(evaluation)
    rows += _met_or_broken_rows(evaluation)
    return pd.DataFrame(rows, columns=["Constraint", "Required", "This layout"])


def _cable_limit_rows(evaluation: Evaluation) -> list[ConstraintRow]:
    """Return the rows for the heaviest load on any cable, and for the number of feeders into each substation."""
    farm = evaluation.farm
    turbines = evaluation.to_frame()
    if farm.conventions == "paper" or farm.mixed:  # turbines then load a cable unequally, so a count would not do
        largest_capacity_mw, _ = farm.cable_choices[-1]  # pairs of a capacity and a cable type, by rising capacity
        capacity = f"{largest_capacity_mw:.1f} MW"
        heaviest_load = f"{turbines['load_mw'].max():.1f} MW"
    else:
        capacity = f"{farm.turbines_per_feeder} turbines"
        heaviest_load = f"{turbines['load_turbines'].max()} turbines"
    rows = [ConstraintRow("Load on one cable", f"at most {capacity}", heaviest_load)]

    for substation in farm.substations:
        limit = "any number" if substation.max_feeders is None else f"at most {substation.max_feeders}"
        feeders = (turbines["feeds"] == substation.name).sum()  # "feeds" names where each turbine's cable ends
        rows.append(ConstraintRow(f"Feeders into {substation.name}", limit, str(feeders)))
    return rows


def _turbine_limit_rows(evaluation: Evaluation) -> list[ConstraintRow]:
    """Return the rows for those limits on the turbines' spacing and output that the farm sets.

    The *net power* is what reaches the substations after wakes and cable losses. Its limit applies to the figure from
    the search's fast wake model, which may differ from the report's annual energy.
    """
    farm = evaluation.farm
    rows = []
    if farm.min_spacing and evaluation.turbines > 1:
        required = f"at least {farm.min_spacing:,.0f} m"
        rows.append(ConstraintRow("Turbine spacing", required, f"{closest_pair(evaluation):,.0f} m"))
    if farm.min_net_power and evaluation.net_power is not None:
        required = f"at least {farm.min_net_power:,g} MW"
        rows.append(ConstraintRow("Net power, as the search has it", required, f"{evaluation.net_power:,.1f} MW"))
    if farm.min_turbine_power:
        required = f"at least {farm.min_turbine_power:g} MW"
        rows.append(ConstraintRow("Mean output of each turbine", required, f"{_lowest_mean_mw(evaluation):,.2f} MW"))
    if farm.max_capacity_mw is not None:
        required = f"at most {farm.max_capacity_mw:,g} MW"
        rows.append(ConstraintRow("Nameplate output", required, f"{evaluation.capacity_mw:,g} MW"))
    return rows


def _lowest_mean_mw(evaluation: Evaluation) -> float:
    """Return the mean output, after wakes, of the turbine in a layout that yields least.

    Under the paper's conventions the column `power_mw` is on the scale of the nameplate output, so it is scaled back to
    a mean over the year. `type_gross_mw` is what an unwaked turbine of each type counts for in that column. Under other
    conventions that is already its mean output, and the factor is 1.
    """
    farm = evaluation.farm
    type_indices = Network.of(farm, evaluation.layout).type_indices
    factor_to_mean = (farm.type_mean_mw / farm.type_gross_mw)[type_indices]
    return float((evaluation.to_frame()["power_mw"] * factor_to_mean).min())


def _met_or_broken_rows(evaluation: Evaluation) -> list[ConstraintRow]:
    """Return the rows for the constraints that have no figure to show, and are simply met or broken."""
    farm = evaluation.farm
    checks = []
    if farm.placement == "free":
        checks.append(_Check("Boundary", "every turbine stands inside it", constraint="site"))
    if farm.cabled:
        checks += _cable_checks(farm)
    elif farm.exclusions is not None:
        checks.append(_Check("Exclusion zones", "no turbine enters one", constraint="exclusion"))
    if farm.sites.fixed.any():
        checks.append(_Check("Fixed turbines", f"{farm.sites.fixed.sum()} stay in place", constraint="fixed"))

    broken = {violation.constraint for violation in evaluation.violations}
    return [
        ConstraintRow(check.name, check.required, "broken" if check.constraint in broken else "met") for check in checks
    ]


def _cable_checks(farm: Farm) -> list[_Check]:
    """Return the met-or-broken constraints on the cables of a cabled farm, and on the substations that they reach."""
    clearance = f", and each keeps {farm.clearance:g} m from other turbines" if farm.clearance else ""
    checks = [
        _Check("Connection", "every turbine reaches a substation", constraint="C3"),
        _Check("Cables", f"none cross{clearance}", constraint="C5"),
    ]
    if farm.bent and farm.visibility_graph.area is not None:
        checks.append(_Check("Cable area", "every cable stays inside it", constraint="area"))
    if farm.movable_substations:
        required = f"inside the boundary, and {farm.substation_room:,g} m from any turbine"
        checks.append(_Check("Movable substations", required, constraint="substation"))
    if farm.exclusions is not None:
        checks.append(_Check("Exclusion zones", "no turbine or cable enters one", constraint="exclusion"))
    if not farm.branching:
        checks.append(_Check("Strings", "no branches", constraint="branching"))
    return checks


def turbines_carried_heading(farm: Farm) -> str:
    """Return the heading of the column of `cable_types` that says how many turbines a cable can carry.

    It depends on the farm, so code that looks that column up gets its name here.
    """
    return "Largest turbines at full output" if farm.mixed else "Turbines at full output"


def cable_types(farm: Farm) -> pd.DataFrame:
    """Return a table of what each cable type carries and costs, without the columns that the farm has no data for.

    Turbines are counted at the rating of the farm's largest type. A farm is `priced` if every cable type has a price.
    """
    capacity_mw = np.array([cable.carries_mw(farm.rated_mw, farm.conventions) for cable in farm.cables])
    table = pd.DataFrame({"Cable": [cable.name for cable in farm.cables]})
    if has_rating(farm):
        table["Capacity (MW)"] = capacity_mw
    table[turbines_carried_heading(farm)] = ((capacity_mw + LOAD_TOLERANCE_MW) / farm.rated_mw).astype(int)
    if farm.priced:
        table["Price (€/m)"] = np.array([cable.cost_per_m for cable in farm.cables], float)
    if any(cable.resistance_ohm_per_km for cable in farm.cables):
        table["Resistance (Ω/km)"] = np.array([cable.resistance_ohm_per_km for cable in farm.cables], float)
    return table


def turbine_types(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table of each turbine type of a mixed farm, with its rating, its price and its number in the layout."""
    farm = evaluation.farm
    counts = turbines_of_each_type(evaluation)
    table = pd.DataFrame({"Type": [turbine_type.name for turbine_type in farm.turbine_types], "Turbines": counts})
    table["Rating (MW)"] = farm.type_rated_mw
    table["Capacity (MW)"] = farm.type_rated_mw * counts
    if farm.economics is not None:  # the farm's turbine price, running costs and discounting, if it gives them
        table["Price each (€)"] = farm.type_costs
    return table


def substations(evaluation: Evaluation) -> pd.DataFrame:
    """Return a table of where each substation stands, with the length and cost of its export cable to the shore."""
    farm = evaluation.farm
    xy = np.array(list(evaluation.substations.values()))
    table = pd.DataFrame({"substation": list(evaluation.substations), "easting": xy[:, 0], "northing": xy[:, 1]})
    table["position"] = ["movable" if substation.movable else "fixed" for substation in farm.substations]
    if farm.landing is not None:
        table["export_m"] = np.hypot(*(xy - farm.landing).T)
        table["export_cost"] = farm.export_costs(xy)
    return table


def assumptions(farm: Farm) -> pd.DataFrame:
    """Return a table of the inputs and modelling choices on which a design's figures rest, each in a few words."""
    items = _site_assumptions(farm) | _turbine_assumptions(farm)
    if farm.cabled:
        items |= _cable_assumptions(farm)
    if farm.wind is not None:
        items |= _wind_assumptions(farm, farm.wind)
        items |= _accounting_assumptions(farm)
    return pd.DataFrame(items.items(), columns=["Item", "Assumption"])


def _site_assumptions(farm: Farm) -> dict[str, str]:
    """Describe the coordinate system and where turbines may stand, as rows of `assumptions`.

    Only the *usable* sites are counted: those clear of exclusion zones, fixed substations and other farms' turbines. If
    every site holds a fixed turbine there is no site to choose, and so no such row.
    """
    items = {"Coordinates": farm.crs or "metres; no coordinate system was given"}
    if farm.placement == "free":
        items["Placement"] = "anywhere in the boundary"
    elif not farm.sites.fixed.all():
        items["Candidate sites"] = f"{farm.usable.sum():,}"
    return items


def _turbine_assumptions(farm: Farm) -> dict[str, str]:
    """Describe the farm's turbine, or each of its turbine types, as rows of `assumptions`."""
    if farm.mixed:
        return {f"Turbine {turbine_type.name}": _turbine_type_text(turbine_type) for turbine_type in farm.turbine_types}
    if farm.turbine is None:
        return {}
    text = f"{farm.rated_mw:g} MW, rotor {farm.turbine.diameter:g} m"
    if farm.turbine.name.lower() != "turbine":  # that name would only repeat the row's heading
        text = f"{farm.turbine.name}: {text}"
    return {"Turbine": text}


def _turbine_type_text(turbine_type: TurbineType) -> str:
    """Describe a turbine type's rating and size, and how the wind at its hub compares with that at the first type's."""
    turbine = turbine_type.turbine
    text = f"{turbine.rated_mw:g} MW, rotor {turbine.diameter:g} m"
    if turbine.hub_height:
        text += f", hub {turbine.hub_height:g} m"
    if turbine_type.speed_up != 1:
        text += f", in {turbine_type.speed_up:.3f} times the first type's wind"
    return text


def _cable_assumptions(farm: Farm) -> dict[str, str]:
    """Describe the paths that cables may take, and the export cables to the shore, as rows of `assumptions`."""
    if not farm.bent:
        paths = "straight"
    elif farm.cable_area:
        paths = "may bend, within the cable area"
    elif farm.boundary:
        paths = "may bend, within the boundary"
    else:
        paths = "may bend"
    items = {"Cable paths": paths}
    if farm.landing is not None:
        landing = ", ".join(f"{coordinate:.0f}" for coordinate in farm.landing)
        items["Export cable"] = f"straight from each substation to ({landing}), at €{farm.export_cost_per_m:,g} a metre"
    return items


def _wind_assumptions(farm: Farm, wind: Wind) -> dict[str, str]:
    """Describe the wind, the wake model and the neighbouring farms that cast wakes, as rows of `assumptions`.

    `farm.rose` says whether a direction takes the wind of its own sector ("nearest") or a blend of two ("linear").
    """
    wakes = type(farm.wake).__name__
    if decay := getattr(farm.wake, "decay", None):  # how fast a wake widens; not every wake model has one
        wakes += f", decay {decay:g}"
    items = {
        "Wind": f"{len(wind.sectors)} sectors, spread over {farm.directions} directions ({farm.rose})",
        "Wakes": wakes,
    }
    for number, neighbour in enumerate(farm.neighbours, start=1):
        turbine = neighbour.turbine
        items[f"Neighbour {number}"] = f"{len(neighbour.xy):,} × {turbine.rated_mw:g} MW, rotor {turbine.diameter:g} m"
    return items


def _accounting_assumptions(farm: Farm) -> dict[str, str]:
    """Describe how power, cable losses and money are counted on a farm that has a wind, as rows of `assumptions`."""
    if not farm.cabled:
        return {"Objective": "the most annual energy; cables and costs are left out"}
    if farm.conventions == "paper":
        conventions = (
            "those of Butterwick et al. (2023): a turbine alone counts for its nameplate; cables are sized for the "
            "waked mean load, without √3, and lose I²R at their rated current"
        )
        return {"Conventions": conventions}
    items = {"Cables": "sized for nameplate output on three phases; I²R losses follow the load over the year"}
    economics = farm.economics
    if economics is not None:
        items["Finance"] = f"{economics.discount_rate:.2%} discount rate over {economics.lifetime_years:g} years"
    return items
