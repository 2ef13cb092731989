"""What a design rests on: its constraints, its cable and turbine types, and its assumptions."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windfarm.model.cables import LOAD_TOLERANCE_MW
from windfarm.model.evaluation import Evaluation
from windfarm.model.farm import Farm
from windfarm.model.network import Network
from windfarm.model.turbine import Turbine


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
        if farm.conventions == "paper" or farm.mixed:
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
    if farm.min_turbine_power:
        least = f"at least {farm.min_turbine_power:g} MW"
        rows.append(("Mean output of each turbine", least, f"{_least_mean_mw(evaluation):,.2f} MW"))
    if farm.max_capacity_mw is not None:
        rows.append(("Nameplate output", f"at most {farm.max_capacity_mw:,g} MW", f"{evaluation.capacity_mw:,g} MW"))
    broken = {violation.constraint for violation in evaluation.violations}
    rows += [(name, rule, "broken" if key in broken else "met") for key, name, rule in _yes_or_no_rules(farm)]
    return pd.DataFrame(rows, columns=["Constraint", "Required", "This layout"])


def _least_mean_mw(evaluation: Evaluation) -> float:
    """Of any turbine, after wakes. By the paper's conventions `power_mw` is on the nameplate's scale."""
    farm, kinds = evaluation.farm, Network.of(evaluation.farm, evaluation.layout).kinds
    return float((evaluation.to_frame()["power_mw"] * (farm.type_mean_mw / farm.type_lone_mw)[kinds]).min())


def _yes_or_no_rules(farm: Farm) -> list[tuple[str, str, str]]:
    clear = f", and each keeps {farm.clearance:g} m from other turbines" if farm.clearance else ""
    movable = farm.cabled and any(station.movable for station in farm.substations)
    candidates = [
        (farm.placement == "free", "site", "Boundary", "every turbine stands inside it"),
        (farm.cabled, "C3", "Connection", "every turbine reaches a substation"),
        (farm.cabled, "C5", "Cables", f"none cross{clear}"),
        (farm.bent and farm.ways.area is not None, "area", "Cable area", "every cable stays inside it"),
        (
            movable,
            "substation",
            "Movable substations",
            f"inside the boundary, and {farm.substation_room:,g} m from any turbine",
        ),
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


def carried_heading(farm: Farm) -> str:
    return "Largest turbines at full output" if farm.mixed else "Turbines at full output"


def cable_types(farm: Farm) -> pd.DataFrame:
    """What each cable type carries and costs, in the order of the farm's list."""
    capacity = np.array([cable.carries_mw(farm.rated_mw, farm.conventions) for cable in farm.cables])
    table = pd.DataFrame({"Cable": [cable.name for cable in farm.cables]})
    if farm.turbine is not None or farm.turbine_mw is not None:
        table["Capacity (MW)"] = capacity
    table[carried_heading(farm)] = ((capacity + LOAD_TOLERANCE_MW) / farm.rated_mw).astype(int)
    if farm.priced:
        table["Price (€/m)"] = np.array([cable.cost_per_m for cable in farm.cables], float)
    if any(cable.resistance_ohm_per_km for cable in farm.cables):
        table["Resistance (Ω/km)"] = np.array([cable.resistance_ohm_per_km for cable in farm.cables], float)
    return table


def turbine_types(evaluation: Evaluation) -> pd.DataFrame:
    """Each type of a mixed farm, and how many of it the layout has."""
    farm, kinds = evaluation.farm, Network.of(evaluation.farm, evaluation.layout).kinds
    counts = np.bincount(kinds, minlength=len(farm.turbine_types))
    table = pd.DataFrame({"Type": [kind.name for kind in farm.turbine_types], "Turbines": counts})
    table["Rating (MW)"], table["Capacity (MW)"] = farm.type_rated_mw, farm.type_rated_mw * counts
    if farm.economics is not None:
        table["Price each (€)"] = farm.type_costs
    return table


def substations(evaluation: Evaluation) -> pd.DataFrame:
    """Where each stands, and its export cable."""
    farm, xy = evaluation.farm, np.array(list(evaluation.substations.values()))
    table = pd.DataFrame({"substation": list(evaluation.substations), "easting": xy[:, 0], "northing": xy[:, 1]})
    table["position"] = ["movable" if station.movable else "fixed" for station in farm.substations]
    if farm.landing is not None:
        table["export_m"], table["export_cost"] = np.hypot(*(xy - farm.landing).T), farm.export_costs(xy)
    return table


def assumptions(farm: Farm) -> pd.DataFrame:
    """What the figures rest on."""
    return pd.DataFrame(_assumptions(farm).items(), columns=["Item", "Assumption"])


def _rotor(turbine: Turbine, speed_up: float) -> str:
    hub = f", hub {turbine.hub_height:g} m" if turbine.hub_height else ""
    wind = f", in {speed_up:.3f} times the first type's wind" * (speed_up != 1)
    return f"{turbine.rated_mw:g} MW, rotor {turbine.diameter:g} m{hub}{wind}"


def _paths(farm: Farm) -> str:
    if not farm.bent:
        return "straight"
    area = "the cable area" if farm.cable_area else "the boundary" if farm.boundary else ""
    return "may bend" + f", within {area}" * bool(area)


def _assumptions(farm: Farm) -> dict[str, str]:
    facts = {"Coordinates": farm.crs or "metres; no coordinate system was given"}
    if farm.placement == "free":
        facts["Placement"] = "anywhere in the boundary"
    elif not farm.sites.fixed.all():
        facts["Candidate sites"] = f"{farm.usable.sum():,}"
    if farm.mixed:
        facts |= {f"Turbine {kind.name}": _rotor(kind.turbine, kind.speed_up) for kind in farm.turbine_types}
    elif farm.turbine is not None:
        name = "" if farm.turbine.name.lower() == "turbine" else f"{farm.turbine.name}: "
        facts["Turbine"] = f"{name}{farm.rated_mw:g} MW, rotor {farm.turbine.diameter:g} m"
    if farm.cabled:
        facts["Cable paths"] = _paths(farm)
    if farm.cabled and farm.landing is not None:
        landing = ", ".join(f"{value:.0f}" for value in farm.landing)
        facts["Export cable"] = f"straight from each substation to ({landing}), at €{farm.export_cost_per_m:,g} a metre"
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
