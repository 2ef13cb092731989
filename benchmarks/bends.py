"""What bent cables cost in speed, and whether straight routing has paid for them since the release."""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from release import in_process, release_folder

import windfarm as wf

ITERATIONS = 500_000


def measure(path, feeders, changes):
    """The cost and the CPU seconds of one routing, under whichever windfarm is on the path."""
    try:
        from windfarm.io.instance.routing import read_routing
    except ImportError:  # the release's
        from windfarm.io.routing import read_routing

    farm, timings = replace(read_routing(path, max_feeders=feeders), **changes), []
    for iterations in (ITERATIONS // 5, ITERATIONS, ITERATIONS):  # the first compiles
        started, result = time.process_time(), wf.route(farm, iterations=iterations, jobs=1, progress=False)
        timings.append(time.process_time() - started)
    assert result.best.feasible
    print(json.dumps([result.objective, min(timings[1:])]))


def main():
    from cases import ROOT, ROUTING, excess, print_row, routing_instances

    from windfarm.io.instance.starter import write_example

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, default=ROUTING, help="the folder of .turb and .cbl files")
    folder = parser.parse_args().instances.resolve()
    print_row("instance", "release (€)", "CPU s", "straight", "CPU s", "bent", "CPU s", header=True)
    with release_folder() as release:
        for name, (farm, _) in routing_instances(folder).items():
            case = str(folder / f"data_{name}.turb"), farm.substations[0].max_feeders
            sides = (release, {}), (ROOT, {}), (ROOT, {"cable_paths": "bent"})
            (cost, took), *ours = (in_process(package, *case, changes, script="bends") for package, changes in sides)
            cells = (cell for own, seconds in ours for cell in (excess(own, cost), f"{seconds:.2f}"))
            print_row(name, f"{cost:,.0f}", f"{took:.2f}", *cells)
    print()
    print_row("the example's cables", "iterations/s", "€/MWh", header=True)
    with TemporaryDirectory() as scratch:
        example = wf.load(write_example(scratch))
    for paths in ("straight", "bent") * 2:
        result = wf.optimise(replace(example, cable_paths=paths), progress=False)
        print_row(paths, f"{result.iterations / result.seconds:,.0f}", f"{result.objective:.3f}")


if __name__ == "__main__":
    main()
