"""`optimise`: our best search for turbines and cables together, which an exact solver may follow."""

import threading

from joblib import cpu_count

from windfarm.model.farm import Farm, check_arguments
from windfarm.model.layout import Layout
from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.budget import Budget
from windfarm.search.optimiser.job import Job
from windfarm.search.reporter import Listener
from windfarm.search.result import Result
from windfarm.waiting import announced

HEURISTIC_SHARE = 0.25  # of a budget in seconds, when an exact solver follows
EXACT_SECONDS = 60.0  # for the exact solver, when the budget is in iterations or not given


def optimise(
    farm: Farm,
    *,
    exact: bool = False,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    start: Layout | None = None,
    progress: Listener = None,
    stop: threading.Event | None = None,
) -> Result:
    """Place the turbines and route their cables for the lowest cost, or place them for the most energy.

    The search is simulated annealing, and the farm's `objective` says what it seeks. Ctrl-C ends it early, and returns
    the best layout so far.

    Parameters
    ----------
    farm
        The farm, as `load` or `build` returns it.
    exact
        Go on from the search's answer by branch and bound, until there is a proof or the time is up. That takes three
        quarters of `seconds`, or else up to a minute. Only small farms are accepted.
    seconds
        How long to search, not counting compilation. The default is 10.
    iterations
        A budget in place of `seconds`. A seed then gives the same layout for any `jobs`.
    seed
        The seed of the random numbers.
    jobs
        How many threads to use. The default is one for each core.
    start
        A layout to start from, which need not be cabled or feasible. If it is feasible and on the farm's sites, the
        result is no worse.
    progress
        True for a progress bar, False for none, or a function. That is called a few times a second with an object that
        has `fraction`, `iterations`, `objective` and `layout`. By default there is a bar only on a terminal.
        Unless this is False, a long wait before the search, such as for the compiler, is announced too.
    stop
        An event that another thread may set, to end the search early.

    Returns
    -------
    Result
        The best layout and its figures. With `exact`, its `bound` says what the solver established.

    Raises
    ------
    InfeasibleError
        If no feasible layout was found within the budget.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12)
    >>> result = wf.optimise(farm, iterations=20_000)
    >>> result.best.turbines, f"{result.objective:,.0f} {farm.objective_unit}"
    (6, '1,111,020 €/MW')
    """
    check_arguments(farm, start=start)
    budget = Budget.of(seconds, iterations)
    stop = stop or threading.Event()
    if exact:
        from windfarm.search.exact import layout_solver

        layout_solver.check_supported(farm)  # before any time goes on annealing
    with announced("preparing the farm", progress):
        problem = Problem.of(farm)
    if not exact:
        return Job(budget, seed, jobs, progress, stop).run("optimise", problem, start)
    job = Job(heuristic_part(budget), seed, jobs, progress, stop, progress_share=HEURISTIC_SHARE)
    found = job.run("optimise", problem, start)
    limits = layout_solver.ProofLimits(exact_seconds(seconds), jobs or cpu_count(), stop)
    return layout_solver.improve(found, limits, progress, HEURISTIC_SHARE)


def heuristic_part(budget: Budget) -> Budget:
    """Return what the annealing may spend when an exact solver follows.

    A budget in iterations has infinite `seconds`, so it comes back unchanged and the annealing gets all of it.
    """
    return budget._replace(seconds=budget.seconds * HEURISTIC_SHARE)


def exact_seconds(seconds: float | None) -> float:
    """Return the exact solver's time limit, given the `seconds` that the user allowed in all, if any."""
    return EXACT_SECONDS if seconds is None else seconds * (1 - HEURISTIC_SHARE)
