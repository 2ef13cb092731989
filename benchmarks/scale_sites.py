"""Time and peak memory of `optimise` as the sites grow, at 360 directions. Each size runs in a new process."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import shapely
from cases import print_row

import windfarm as wf

SIZES = (  # sites, turbines, wake
    *((sites, 40, "jensen") for sites in (283, 2_830, 20_000)),
    *((20_000, 200, wake) for wake in ("jensen", "gaussian")),
)
SECONDS = 20


def square_farm(sites, turbines):
    """Borssele's wind, turbine and cables on a lattice with 2.25 km² a turbine, and a zone that hides some sites."""
    side, columns = 1500 * turbines**0.5, int(np.ceil(sites**0.5))
    xy = np.transpose(np.divmod(np.arange(sites), columns)) * side / columns
    return replace(
        wf.load("borssele-4"),
        sites=wf.Sites(xy),
        substations=[wf.Substation("substation", 0.503 * side, 0.491 * side)],
        turbines=turbines,
        conventions="engineering",
        min_spacing=650,
        clearance=20,
        exclusions=shapely.box(0.6 * side, 0.45 * side, 0.7 * side, 0.55 * side),
    )


def measure(sites, turbines, wake, seconds):
    started, feasible = time.perf_counter(), []

    def listen(progress):
        if progress.objective is not None:
            feasible.append(time.perf_counter() - started)

    result = wf.optimise(square_farm(sites, turbines).with_options(wake=wake), seconds=seconds, progress=listen)
    assert result.best.feasible
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    overhead, speed = time.perf_counter() - started - result.seconds, result.iterations / result.seconds
    return f"{feasible[0]:.1f}", f"{overhead:.1f}", f"{round(speed, -2):,.0f}", f"{peak:,.0f}"


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


if __name__ == "__main__":
    in_new_process(*SIZES[0], 1)  # so that no row pays for compiling
    print_row(
        "sites",
        "turbines",
        "wake",
        "first feasible (s)",
        "outside the search (s)",
        "iterations/s",
        "peak memory (MB)",
        header=True,
    )
    for sites, turbines, wake in SIZES:
        print_row(f"{sites:,}", turbines, wake, *in_new_process(sites, turbines, wake, SECONDS))
