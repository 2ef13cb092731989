"""What each part of the optimiser is worth: the mean excess over the reference value without it, and the CPU time.

Budgets are small, so that differences show, and in iterations, so that the excesses repeat.
"""

import argparse
import math
import time

import numpy as np
from cases import best_known, borssele, print_row, routing_instances

from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.budget import Budget
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.params import MOVE_WEIGHTS, AnnealingParams, CoolingParams, OptimiserParams
from windfarm.search.optimiser.route import with_fixed_turbines


def without(move):
    return OptimiserParams(annealing=AnnealingParams(move_weights=MOVE_WEIGHTS | {move: 0}))


PLACING = {  # these make no difference to routing
    "no jump": without("jump"),
    "no slide": without("slide"),
    "no heating": OptimiserParams(cooling=CoolingParams(max_heating_stages=0)),
    "no screen": OptimiserParams(annealing=AnnealingParams(screen_margin=math.inf)),
}
VARIANTS = {
    "everything": OptimiserParams(),
    "no eject": without("eject"),
    "no ruin": without("ruin"),
    "hard limits": OptimiserParams(annealing=AnnealingParams(min_penalty=1000)),
} | PLACING


def problems():
    routing = routing_instances()
    for number in ("02", "20"):
        farm, best = routing[number]
        yield f"routing {number}", Problem.of(with_fixed_turbines(farm, farm.layout), "cable cost"), best, 500_000
    for directions, turbines, iterations in ((12, None, 3_000_000), (12, 40, 2_000_000), (360, 40, 400_000)):
        case = "borssele-4", directions, turbines
        yield f"{turbines or 'free'} at {directions}", Problem.of(borssele(*case)), best_known(*case), iterations


def cell(params, problem, reference, iterations, seeds):
    started = time.process_time()
    runs = [Job(Budget(iterations=iterations), seed, 1, params=params).search(problem)[0] for seed in range(seeds)]
    excesses = 100 * (np.array([run.best_objective for run in runs]) / reference - 1)
    if np.isinf(excesses).any():
        return f"{np.isinf(excesses).sum()} infeasible"
    error, seconds = excesses.std(ddof=1) / math.sqrt(seeds), (time.process_time() - started) / seeds
    return f"{excesses.mean():z.2f} ± {error:.2f} ({seconds:.1f} s)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    parser.add_argument("--rows", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--columns", nargs="+", help="such as 'routing 20'; by default all")
    options = parser.parse_args()
    cases = [case for case in problems() if not options.columns or case[0] in options.columns]
    Job(Budget(iterations=1)).search(cases[0][1])  # compiles
    print_row("% above the reference", *(name for name, *_ in cases), header=True)
    for name in options.rows:
        cells = [
            cell(VARIANTS[name], problem, reference, iterations, options.seeds)
            if name not in PLACING or problem.goal != "cable cost"
            else ""
            for _, problem, reference, iterations in cases
        ]
        print_row(name, *cells)


if __name__ == "__main__":
    main()
