"""Iterations a second of M3 SR:IE on Instance 4 with 40 turbines, beside PyWake's evaluations of the same layout.

One core. Ours are incremental and PyWake's are whole; both are the best of three timings.
"""

import time
import warnings

from cases import print_row
from peers import pywake_aep
from threadpoolctl import threadpool_limits

import windfarm as wf

ITERATIONS = {("jensen", 12): 2_000_000, ("jensen", 360): 400_000, ("gaussian", 12): 400_000, ("gaussian", 360): 20_000}
SHORT_START = wf.Rulings(placement_effort=10)  # Algorithm 1 is inside our timing, so it is kept short


def evaluations_per_second(function, xy):
    started, count = time.perf_counter(), 0
    while time.perf_counter() < started + 1:
        function(xy)
        count += 1
    return count / (time.perf_counter() - started)


def main():
    warnings.simplefilter("ignore")
    print_row(
        "wake", "directions", "windfarm, iterations/s", "PyWake, evaluations/s", "ratio", "AEPs differ by", header=True
    )
    for (wake, directions), iterations in ITERATIONS.items():
        farm = wf.load("borssele-4").with_options(wake=wake, directions=directions, turbines=40)
        runs = [wf.solve(farm, model="M3", iterations=iterations, rulings=SHORT_START) for _ in range(3)]
        ours, layout = iterations / min(run.seconds for run in runs), runs[0].layout
        peer = pywake_aep(farm.turbine, farm.cases, farm.wake)
        theirs = max(evaluations_per_second(peer, layout.xy) for _ in range(3))
        apart = abs(runs[0].best.aep_gwh / peer(layout.xy) - 1)
        print_row(
            wake,
            directions,
            f"{round(ours, -2):,.0f}",
            f"{theirs:.1f}",
            f"{round(ours / theirs, -2):,.0f}",
            f"{apart:.0e}",
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
