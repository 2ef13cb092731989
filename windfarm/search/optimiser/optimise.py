"""`optimise`: our best search for turbines and cables together."""

import threading

from joblib import cpu_count

from windfarm.errors import InputError, check_integer, check_number
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.recipe import Budget
from windfarm.search.reporter import Listener
from windfarm.search.result import Result

DEFAULT_SECONDS = 10.0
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
    """Place turbines and route cables for the lowest cost, or place them for the most energy if the farm says so.

    The budget is `seconds` (10 by default, not counting compilation) or `iterations`; with `iterations`, a seed gives
    the same result for any `jobs` (by default, every core). `start` need not be cabled or feasible; if it is feasible
    and on the farm's sites, the result is no worse. `progress` is a bar (True; by default, on a terminal) or a
    function of a `Progress`. Ctrl-C, or setting `stop`, returns the best layout so far.

    With `exact`, branch and bound goes on from the search's answer until it has a proof, and `Result.bound` says what
    it established. It takes three quarters of `seconds`, or else up to a minute. Only small farms are accepted.
    """
    budget, stop = budget_of(seconds, iterations), stop or threading.Event()
    if not exact:
        return Job(budget, seed, jobs, progress, stop).run("optimise", Problem(farm), start)
    from windfarm.search.exact import joint

    joint.check_supported(farm)
    job = Job(heuristic_part(budget), seed, jobs, progress, stop, share=HEURISTIC_SHARE)
    found = job.run("optimise", Problem(farm), start)
    limits = joint.Limits(exact_seconds(seconds), jobs or cpu_count(), stop)
    return joint.improve(found, limits, progress, HEURISTIC_SHARE)


def heuristic_part(budget: Budget) -> Budget:
    """What the search may spend when an exact solver follows. A budget in iterations is all its own."""
    return budget._replace(seconds=budget.seconds * HEURISTIC_SHARE)


def exact_seconds(seconds: float | None) -> float:
    return EXACT_SECONDS if seconds is None else seconds * (1 - HEURISTIC_SHARE)


def budget_of(seconds: float | None, iterations: int | None) -> Budget:
    if iterations is None:
        seconds = DEFAULT_SECONDS if seconds is None else seconds
        check_number("seconds", seconds, above=True)
        return Budget(seconds=seconds)
    if seconds is not None:
        raise InputError("give a budget in seconds or in iterations, not both")
    check_integer("iterations", iterations, 1)
    return Budget(iterations=iterations)
