"""`route`: the cheapest cables for turbines that are already placed."""

import threading
from dataclasses import replace
from typing import Any

from joblib import cpu_count

from windfarm.errors import InputError
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import Sites
from windfarm.model.wakes import Interference
from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.cabling import check_waked_feeders
from windfarm.search.optimiser.optimise import HEURISTIC_SHARE, Job, budget_of, exact_seconds, heuristic_part
from windfarm.search.optimiser.recipe import BENT_ROUTING, Recipe
from windfarm.search.reporter import Listener
from windfarm.search.result import Result


def route(
    farm: Farm,
    positions: Layout | None = None,
    *,
    exact: bool = False,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: Listener = None,
    stop: threading.Event | None = None,
) -> Result:
    """Minimise the cable cost of fixed turbines, under all of the farm's constraints.

    The turbines are those of `positions`, whose cables are ignored; or else of the farm's own layout; or else one on
    every site. With `exact`, a MILP solver goes on from the heuristic's answer, and `Result.bound` says what it
    established. The other arguments are those of `optimise`.
    """
    budget = budget_of(seconds, iterations)
    problem = Problem(pinned(farm, farm.layout if positions is None else positions), "cable cost")
    check_waked_feeders(problem.farm)
    stop = stop or threading.Event()
    recipe = BENT_ROUTING if problem.bent and not problem.movable else Recipe()
    if not exact:
        return Job(budget, seed, jobs, progress, stop, recipe).run("route", problem)
    from windfarm.search.exact import routing as milp

    milp.check_supported(farm)
    if seconds is not None:
        budget = heuristic_part(budget)
    found = Job(budget, seed, jobs, progress, stop, recipe, share=HEURISTIC_SHARE).run("route", problem)
    return milp.improve(found, exact_seconds(seconds), stop, progress, HEURISTIC_SHARE, jobs or cpu_count())


def pinned(farm: Farm, positions: Layout | None) -> Farm:
    """The farm with a turbine fixed on each of `positions`, or on each site, and no other sites."""
    if not (farm.substations and farm.cables):
        raise InputError(f"{farm.name} has no substation or no cable types, so there is nothing to route")
    if positions is None:
        if len(farm.sites) > farm.turbines[1] or farm.placement == "free":
            raise InputError(f"{farm.name} has candidate sites but no layout; say where the turbines are")
        names, xy, types = farm.sites.names, farm.sites.xy, farm.sites.types
        if farm.mixed and not (types and all(types)):
            raise InputError(f"{farm.name} has several types of turbine; give a layout that says which stands where")
    else:
        network = Network.of(
            farm, Layout(positions.sites, positions.xy, [""] * len(positions.xy), types=positions.types)
        )
        names, xy = network.names[: network.turbines], network.xy[: network.turbines]
        types = tuple(farm.turbine_types[kind].name for kind in network.kinds) if farm.mixed else ()
    nearest, wake = farm.sites.nearest(xy)[0], farm.wake
    if isinstance(wake, Interference):
        wake = Interference(wake.loss_mw[nearest][:, nearest])
    sites = Sites(xy, names, farm.foundation_costs(xy), fixed=True, types=types)
    on_sites: dict[str, Any] = {"objective": "cost", "placement": "sites", "foundations": None, "layout": None}
    return replace(farm, sites=sites, turbines=(len(xy), len(xy)), wake=wake, **on_sites)
