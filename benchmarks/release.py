"""Smooth wakes, beside the release at a longer budget. Each search has a process of its own, and every core."""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "11e8d59"
SECONDS = {"Instance 4, 40 turbines": (150, 10), "300 turbines in a square": (240, 20)}  # the release's, and ours


def measure(name, seconds, seed):
    """Under whichever windfarm is on the path."""
    import shapely

    import windfarm as wf
    from windfarm.resources import DATA

    farm, side = wf.load("borssele-4").with_options(wake="gaussian", turbines=40), 1100 * 300**0.5
    if "300" in name:
        farm = wf.build(
            **{"boundary": shapely.box(0, 0, side, side), "substations": [(side / 2, side / 2)], "turbines": 300},
            **{"turbine": DATA / "borssele/turbine.csv", "rotor_diameter": 164, "min_spacing": 650, "clearance": 50},
            **{"wind": DATA / "borssele/wind_rose.csv", "wake": "gaussian", "cables": DATA / "example/cables.csv"},
            **{"turbine_cost": 13e6, "foundation_cost": 5e6, "running_cost_per_turbine": 6e5, "fixed_cost": 120e6},
        )
    result = wf.optimise(farm, seconds=seconds, seed=seed, progress=False)
    assert result.best.feasible
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([f"{result.objective:,.{0 if result.objective > 1e4 else 3}f}", f"{megabytes:.0f}"]))


@contextmanager
def release_folder():
    with TemporaryDirectory() as folder:
        command = ["git", "archive", "--output", f"{folder}/release.tar", RELEASE]
        subprocess.run(command, cwd=Path(__file__).resolve().parents[1], check=True)
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        yield folder


def in_process(package, *arguments, script="release"):
    """What a script's `measure` prints, with this folder's windfarm."""
    command = [sys.executable, "-c", f"from {script} import measure; measure(*{arguments!r})"]
    path = os.pathsep.join(map(str, (package, Path(__file__).resolve().parent)))
    return json.loads(subprocess.check_output(command, cwd=package, env=os.environ | {"PYTHONPATH": path}))


def main():
    from cases import ROOT, print_row

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="of ours; the release has one")
    seeds = range(1, parser.parse_args().seeds + 1)
    print_row("farm", "release", "its objective", "MB", "ours", "our objectives", "MB", header=True)
    with release_folder() as folder:
        for package in (folder, ROOT):  # so that no row's memory counts the compiler's
            in_process(package, next(iter(SECONDS)), 0.5, 1)
        for name, (theirs, ours) in SECONDS.items():
            objectives, memory = zip(*(in_process(ROOT, name, ours, seed) for seed in seeds), strict=True)
            release = in_process(folder, name, theirs, 1)
            print_row(name, f"{theirs} s", *release, f"{ours} s", "; ".join(objectives), max(memory, key=int))


if __name__ == "__main__":
    main()
