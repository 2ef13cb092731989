"""What bent cables cost in speed: the same routings, and the same search of the example, with and without them."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cases import ROUTING, excess, print_row, routing_instances

import windfarm as wf
from windfarm.io.instance.starter import write_example

ITERATIONS = 500_000


def measure(farm):
    """Return the cost of a routing, and the CPU seconds of the quicker of two runs."""
    wf.route(farm, iterations=100, jobs=1, progress=False)  # compiles
    timings = []
    for _ in range(2):
        started = time.process_time()
        result = wf.route(farm, iterations=ITERATIONS, jobs=1, progress=False)
        timings.append(time.process_time() - started)
    assert result.best.feasible
    return result.objective, min(timings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, default=ROUTING, help="the folder of .turb and .cbl files")
    print_row("instance", "straight (€)", "CPU s", "bent, against that", "CPU s", header=True)
    for name, (farm, _) in routing_instances(parser.parse_args().instances).items():
        straight_cost, straight_seconds = measure(farm)
        bent_cost, bent_seconds = measure(replace(farm, cable_paths="bent"))
        bent_excess = excess(bent_cost, straight_cost)
        print_row(name, f"{straight_cost:,.0f}", f"{straight_seconds:.2f}", bent_excess, f"{bent_seconds:.2f}")
    print()
    print_row("the example's cables", "iterations/s", "€/MWh", header=True)
    with TemporaryDirectory() as scratch:
        example = wf.load(write_example(scratch))
    for paths in ("straight", "bent") * 2:
        result = wf.optimise(replace(example, cable_paths=paths), progress=False)
        print_row(paths, f"{result.iterations / result.seconds:,.0f}", f"{result.objective:.3f}")


if __name__ == "__main__":
    main()
