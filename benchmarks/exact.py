"""The optima and gaps of `optimise(exact=True)`, each from nothing and with the default budget."""

import argparse
import time

from cases import print_row

import windfarm as wf

COUNTS = (None, *range(5, 11))
CASES = {
    "proofs": [(instance, 12, turbines) for instance in ("borssele-1", "borssele-2") for turbines in COUNTS],
    "gaps": [("borssele-1", 360, None), ("borssele-2", 360, None), ("borssele-3", 12, None), ("borssele-3", 360, None)],
}
COLUMNS = ("instance", "directions", "turbines", "objective", "lower bound", "gap", "CPU seconds")


def row(instance, directions, turbines, **budget):
    farm = wf.load(instance).with_options(directions=directions, turbines=turbines)
    started = time.process_time()
    result = wf.optimise(farm, exact=True, progress=False, **budget)
    seconds, bound = time.process_time() - started, result.bound
    count = turbines or f"{result.best.turbines} of {farm.turbines[0]}–{farm.turbines[1]}"
    gap = "proved" if bound.proven_optimal else f"{bound.gap:.2%}"
    return instance, directions, count, f"{result.objective:,.0f}", f"{bound.lower_bound:,.0f}", gap, f"{seconds:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    started = time.process_time()
    wf.optimise(wf.load("borssele-2").with_options(directions=12, turbines=2), exact=True, iterations=1, jobs=1)
    print(f"Compiling, or loading compiled code, took {time.process_time() - started:.0f} CPU seconds.\n")
    print_row(*COLUMNS, header=True)
    for group in [options.only] if options.only else CASES:
        for case in CASES[group]:
            print_row(*row(*case, seconds=options.seconds, jobs=options.jobs))


if __name__ == "__main__":
    main()
