"""What each part of the optimiser is worth: the mean excess over the reference value without it, and the CPU time.

Budgets are small, so that differences show, and in iterations, so that the excesses repeat.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np
from cases import best_known, borssele, print_row, routing_instances

from windfarm.search.core.problem import Problem
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.recipe import Budget, Recipe
from windfarm.search.optimiser.route import pinned

FULL = Recipe()
PLACING = {
    **{f"no {move}": replace(FULL, shares=FULL.shares | {move: 0}) for move in ("jump", "slide")},
    "no heating": replace(FULL, most_heatings=0),
    "no screen": replace(FULL, screen_margin=math.inf),
}
RECIPES = {
    "everything": FULL,
    **{f"no {move}": replace(FULL, shares=FULL.shares | {move: 0}) for move in ("eject", "ruin")},
    "hard limits": replace(FULL, lowest_penalty=1000),
} | PLACING


def problems():
    routing = routing_instances()
    for number in ("02", "20"):
        farm, best = routing[number]
        yield f"routing {number}", Problem(pinned(farm, farm.layout), "cable cost"), best, 500_000
    for directions, turbines, iterations in ((12, None, 3_000_000), (12, 40, 2_000_000), (360, 40, 400_000)):
        case = "borssele-4", directions, turbines
        yield f"{turbines or 'free'} at {directions}", Problem(borssele(*case)), best_known(*case), iterations


def cell(recipe, problem, reference, iterations, seeds):
    started = time.process_time()
    runs = [Job(Budget(iterations=iterations), seed, 1, recipe=recipe).search(problem)[0] for seed in range(seeds)]
    excesses = 100 * (np.array([run.best_objective for run in runs]) / reference - 1)
    if np.isinf(excesses).any():
        return f"{np.isinf(excesses).sum()} infeasible"
    error, seconds = excesses.std(ddof=1) / math.sqrt(seeds), (time.process_time() - started) / seeds
    return f"{excesses.mean():z.2f} ± {error:.2f} ({seconds:.1f} s)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    parser.add_argument("--rows", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--columns", nargs="+", help="such as 'routing 20'; by default all")
    options = parser.parse_args()
    cases = [case for case in problems() if not options.columns or case[0] in options.columns]
    Job(Budget(iterations=1)).search(cases[0][1])  # compiles
    print_row("% above the reference", *(name for name, *_ in cases), header=True)
    for name in options.rows:
        cells = [
            cell(RECIPES[name], problem, reference, iterations, options.seeds)
            if name not in PLACING or problem.goal != "cable cost"
            else ""
            for _, problem, reference, iterations in cases
        ]
        print_row(name, *cells)


if __name__ == "__main__":
    main()
