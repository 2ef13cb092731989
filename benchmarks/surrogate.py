"""What the surrogate wake is worth: `optimise` under the Gaussian wake, with it and without it, for the same time.

Each search uses every core, and has a process of its own so that its peak memory can be measured.
"""

import argparse
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import shapely
from cases import print_row

import windfarm as wf
from windfarm.resources import DATA
from windfarm.search.core.problem import Problem


def borssele():
    return wf.load("borssele-4").with_options(wake="gaussian", turbines=40)


def large_square():
    side = 1100 * 300**0.5
    return wf.build(
        boundary=shapely.box(0, 0, side, side),
        substations=[(side / 2, side / 2)],
        turbines=300,
        turbine=DATA / "borssele/turbine.csv",
        rotor_diameter=164,
        min_spacing=650,
        clearance=50,
        wind=DATA / "borssele/wind_rose.csv",
        wake="gaussian",
        cables=DATA / "example/cables.csv",
        turbine_cost=13e6,
        foundation_cost=5e6,
        running_cost_per_turbine=6e5,
        fixed_cost=120e6,
    )


CASES = {"Instance 4, 40 turbines, €/MW": (borssele, 10), "300 turbines in a square, €/MWh": (large_square, 20)}


def measure(make_farm, seconds, seed, surrogate):
    """Return one search's objective, and this process's peak memory in MB."""
    if not surrogate:
        # A copy, and not the problem itself, so that the search still measures its speed to choose its chains.
        Problem.with_surrogate_wakes = lambda problem: replace(problem)
    result = wf.optimise(make_farm(), seconds=seconds, seed=seed, progress=False)
    assert result.best.feasible
    units_per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return result.objective, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_per_megabyte


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(1, parser.parse_args().seeds + 1)
    print_row("farm", "time", "with the surrogate", "MB", "without it", "MB", header=True)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        pool.submit(measure, borssele, 0.5, 1, surrogate=True).result()  # so that no row's memory counts the compiler's
        for name, (make_farm, seconds) in CASES.items():
            cells = []
            for surrogate in (True, False):
                runs = [pool.submit(measure, make_farm, seconds, seed, surrogate).result() for seed in seeds]
                objectives, megabytes = zip(*runs, strict=True)
                decimals = 0 if objectives[0] > 1e4 else 3
                cells += ["; ".join(f"{value:,.{decimals}f}" for value in objectives), f"{max(megabytes):.0f}"]
            print_row(name, f"{seconds} s", *cells)


if __name__ == "__main__":
    main()
