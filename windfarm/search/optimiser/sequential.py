"""The usual practice, done as well as we can: place turbines for energy, and only then route the cables."""

from dataclasses import replace

from windfarm.errors import check_integer
from windfarm.model.evaluation import evaluate
from windfarm.model.farm import Farm
from windfarm.search.core.problem import Problem
from windfarm.search.core.workspace import to_layout
from windfarm.search.optimiser.optimise import Job
from windfarm.search.optimiser.population import Budget
from windfarm.search.optimiser.route import pinned
from windfarm.search.result import Result

PLACEMENT_SHARE = 0.75  # of the iterations


def sequential(farm: Farm, *, iterations: int, seed: int, jobs: int = 1) -> Result:
    """Both steps use `optimise`'s engine and the farm's objective; the first leaves cables and their losses out."""
    check_integer("iterations", iterations, 2)
    placing = int(iterations * PLACEMENT_SHARE)
    problem = Problem(farm, "energy")
    placed, _, seconds = Job(Budget(iterations=placing), seed, jobs).search(problem)
    if placed.stop.is_set():
        raise KeyboardInterrupt
    if placed.best is None:
        raise placed.failure()
    routing = Problem(pinned(farm, to_layout(problem, placed.best)))
    routed = Job(Budget(iterations=iterations - placing), seed, jobs).run("sequential", routing)
    best = evaluate(farm, routed.layout)
    return replace(routed, iterations=iterations, seconds=seconds + routed.seconds, final=best, best=best)
