"""`route`: the cheapest cables for turbines that are already placed."""

import threading
from dataclasses import replace

from joblib import cpu_count

from windfarm.errors import InputError
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm, check_arguments
from windfarm.model.layout import Layout
from windfarm.model.network import Network
from windfarm.model.sites import Sites
from windfarm.search.core.problem import Problem
from windfarm.search.core.validation import check_waked_feeders
from windfarm.search.optimiser.budget import Budget
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.optimise import HEURISTIC_SHARE, exact_seconds, heuristic_part
from windfarm.search.optimiser.params import BENT_ROUTING, OptimiserParams
from windfarm.search.optimiser.recombine import can_recombine
from windfarm.search.reporter import Listener
from windfarm.search.result import Result
from windfarm.waiting import announced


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
    """Find the cheapest cables for turbines that stay where they are, under all of the farm's constraints.

    Parameters
    ----------
    farm
        The farm, as `load` or `build` returns it. It needs a substation and priced cable types, but no wind.
    positions
        A layout that says where the turbines are. Its cables are ignored. The default is the farm's own layout, or
        else a turbine on every site.
    exact
        Go on from the search's answer with a mixed-integer solver. That takes three quarters of `seconds`, or else up
        to a minute.
    seconds, iterations, seed, jobs, progress, stop
        As for `optimise`.

    Returns
    -------
    Result
        The cabled layout and its figures, of which `best.cable_cost` is the one that was minimised. With `exact`, its
        `bound` says what the solver established.

    Raises
    ------
    InfeasibleError
        If no feasible cabling was found within the budget.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> placed = wf.solve(farm, model="M1", iterations=0).best  # each turbine has its own cable to the substation
    >>> routed = wf.route(farm, placed.layout, iterations=5000).best
    >>> f"€{placed.cable_cost:,.0f} before, €{routed.cable_cost:,.0f} after"
    '€11,348,289 before, €4,304,599 after'
    """
    check_arguments(farm, positions=positions)
    budget = Budget.of(seconds, iterations)
    with announced("preparing the farm", progress):
        problem = Problem.of(with_fixed_turbines(farm, farm.layout if positions is None else positions), "cable cost")
        check_waked_feeders(problem.farm)  # refuse at once if the substations take too few cables for the power
    stop = stop or threading.Event()
    # `problem.bent` says whether cables may bend round obstacles. With the settings `BENT_ROUTING`, the search ends by
    # combining the best parts of the networks that its several runs found.
    params = BENT_ROUTING if problem.bent and can_recombine(problem) else OptimiserParams()
    if not exact:
        return Job(budget, seed, jobs, progress, stop, params).run("route", problem)
    from windfarm.search.exact import cable_milp as milp

    milp.check_supported(problem.farm)
    # The heuristic search gets `HEURISTIC_SHARE` of the seconds and of the progress bar, and the solver the rest.
    if seconds is not None:
        budget = heuristic_part(budget)
    found = Job(budget, seed, jobs, progress, stop, params, progress_share=HEURISTIC_SHARE).run("route", problem)
    return milp.improve(found, exact_seconds(seconds), stop, progress, HEURISTIC_SHARE, jobs or cpu_count())


def with_fixed_turbines(farm: Farm, positions: Layout | None) -> Farm:
    """Return the farm with a turbine fixed at each of `positions`, or on each of its sites, and with no other sites.

    A search of that farm can change only the cables and any movable substations. Raise `InputError` if there is nothing
    to route, or if neither `positions` nor the farm says where the turbines stand and of which types they are.
    """
    if not (farm.substations and farm.cables):
        raise InputError(f"{farm.name} has no substation or no cable types, so there is nothing to route")
    if positions is None:
        names, xy, types = farm.sites.names, farm.sites.xy, farm.sites.types
        # `farm.turbines` is the range of turbine counts. With more sites than its maximum, some must stay empty.
        if len(names) > farm.turbines[1] or farm.placement == "free":
            raise InputError(f"{farm.name} has candidate sites but no layout; say where the turbines are")
        if farm.mixed and not (types and all(types)):
            raise InputError(f"{farm.name} has several types of turbine; give a layout that says which stands where")
    else:
        uncabled = Layout(positions.sites, positions.xy, [""] * len(positions.xy), types=positions.types)
        network = Network.of(farm, uncabled)  # this checks the layout, and lists each turbine once
        names, xy = network.names[: network.turbine_count], network.turbine_xy
        types = tuple(farm.turbine_types[index].name for index in network.type_indices) if farm.mixed else ()
    wake = farm.wake
    if isinstance(wake, Interference):  # a table of losses between sites, which must be renumbered for the new sites
        # Each turbine takes the losses of the nearest old site.
        old_sites, _ = farm.sites.nearest(xy)
        wake = Interference(wake.loss_mw[old_sites][:, old_sites])
    return replace(
        farm,
        sites=Sites(xy, names, farm.foundation_costs(xy), fixed=True, types=types),
        turbines=(len(xy), len(xy)),
        wake=wake,
        objective="cost",  # since a farm whose objective is the energy has no cables
        placement="sites",
        foundations=None,  # the new sites hold their own foundation costs
        layout=None,
    )
