"""The wait for the compiler, and the speed afterwards, beside the release whose annealer was compiled for each option.

Each version runs in processes of its own, from a copy of its source, and starts with an empty cache. The script needs
git, and Linux to pin processes to a core.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import windfarm as wf
from windfarm.io.example import write_example
from windfarm.io.instance.starter import mixed_example
from windfarm.io.task37 import read_case

RELEASE = "193ccbd"
HERE = Path(__file__).resolve().parent
OPTIONS = ("Gaussian wake", "TurbOPark", "neighbours", "two turbine types")
SEARCHES = ("Borssele, 12 directions", "Borssele, 360 directions", "example", "Task 37, 36 turbines", "routing 01")


# What the child processes run, with either version of windfarm.


def example(option=None):
    """The farm of `windfarm init`, with one of the OPTIONS if that is given."""
    if option == "two turbine types":
        return mixed_example()
    with TemporaryDirectory() as folder:
        path = write_example(Path(folder))
        farm = wf.load(path)
        if option == "neighbours":
            west, south, _, _ = farm.boundary.bounds
            positions = [[west - 2000, south + 1000 * row] for row in range(8)]
            path.write_text(f"{path.read_text('utf-8')}\n[[neighbours]]\npositions = {positions}\n", "utf-8")
            return wf.load(path)
    return farm.with_options(wake={"Gaussian wake": "gaussian", "TurbOPark": "turbopark"}.get(option))


def search_for_a_second(option):
    """Print the seconds that the search itself took. The rest of the process's life is the user's wait."""
    print(wf.optimise(example(option), seconds=1, progress=False).seconds)


def serve_searches(name, data):
    """Run one of the SEARCHES for each line of input, and print its CPU seconds and a digest of its layout."""
    if name.startswith("Borssele"):
        directions = 12 if "12" in name else 360
        search = partial(wf.optimise, wf.load("borssele-4").with_options(directions=directions), iterations=2_000_000)
    elif name == "example":
        search = partial(wf.optimise, example(), iterations=500_000)
    elif name.startswith("Task 37"):
        search = partial(wf.optimise, read_case(Path(data, "iea37"), "iea37-36").farm, iterations=500_000)
    else:
        try:
            from windfarm.io.instance.route_input import read_routing
        except ImportError:  # the release has it in another module
            from windfarm.io.instance.routing import read_routing
        search = partial(wf.route, read_routing(Path(data, "cable-routing/data_01.turb")), iterations=2_000_000)
    for seed in sys.stdin:
        started = time.process_time()
        layout = search(seed=int(seed), jobs=1, progress=False).layout
        print(time.process_time() - started, hash(layout.to_frame().to_csv()), flush=True)


# The comparison.


class Version:
    """A copy of the package's source, with a cache of machine code beside it."""

    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache"
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "windfarm"], check=True)

    def start(self, *arguments, cache=None, **options):
        """Start Python with these arguments and this version."""
        path = os.pathsep.join(map(str, (self.folder, HERE)))
        variables = {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(cache or self.cache), "PYTHONHASHSEED": "0"}
        options |= {"cwd": self.folder, "env": os.environ | variables, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *arguments], **options)

    def run(self, *arguments, cache=None):
        """Return the seconds that a process takes, and what it prints."""
        started = time.perf_counter()
        process = self.start(*arguments, cache=cache)
        output, _ = process.communicate()
        assert process.returncode == 0
        return time.perf_counter() - started, output

    def wait(self, option=None, cache=None):
        """The seconds outside the budget, from starting Python to its end, for one `optimise` on the example."""
        seconds, searching = self.run("-c", call("search_for_a_second", option), cache=cache)
        return seconds - float(searching)

    def added_wait(self, option):
        """How much longer an option waits the first time than later, when only the plain example is cached."""
        with TemporaryDirectory() as scratch:
            cache = shutil.copytree(self.cache, Path(scratch, "cache"))
            return self.wait(option, cache) - self.wait(option, cache)

    def study(self, settings=""):
        """The seconds that the command behind `make study` takes, with nothing compiled or stored."""
        with TemporaryDirectory() as scratch:
            config = Path(scratch, "study.toml")
            config.write_text(settings)
            command = ["-m", "windfarm", "study", "--out", Path(scratch, "out"), "--config", config]
            return self.run(*command, cache=Path(scratch, "cache"))[0]


def call(function, *arguments):
    """The program with which a child process calls a function of this file."""
    return f"from {Path(__file__).stem} import {function}; {function}(*{arguments!r})"


def relative_speed(versions, name, data, seeds):
    """Our iterations a second ÷ the release's, as the median over the seeds, and whether every layout was the same.

    The two run at once on the same core, so that a change in the machine's speed slows both alike.
    """
    workers = [version.start("-c", call("serve_searches", name, data), stdin=subprocess.PIPE) for version in versions]
    ratios, same = [], True
    for seed in range(seeds + 1):
        for worker in workers:
            print(seed, file=worker.stdin, flush=True)
        (their_seconds, their_layout), (our_seconds, our_layout) = (each.stdout.readline().split() for each in workers)
        same &= their_layout == our_layout
        if seed:
            ratios.append(float(their_seconds) / float(our_seconds))
        else:  # that run only had everything compiled and loaded
            for worker in workers:
                os.sched_setaffinity(worker.pid, {min(os.sched_getaffinity(0))})
    for worker in workers:
        worker.communicate()
    return median(ratios), same


def main():
    from cases import ROOT, print_row

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/benchmarks", help="iea37/, cable-routing/")
    parser.add_argument("--seeds", type=int, default=3, help="for each speed")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        theirs, ours = Path(scratch, "release"), Path(scratch, "today")
        subprocess.run(["git", "archive", "--output", f"{scratch}/release.tar", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{scratch}/release.tar", theirs)
        for name in ("windfarm", "data", "notebooks"):
            shutil.copytree(ROOT / name, ours / name)
        release = Version(theirs)
        versions = release, Version(ours)

        def compare(title, measure):
            before, now = map(measure, versions)
            print_row(title, f"{before:.1f}", f"{now:.1f}", f"{now / before:.0%}")

        print_row("wait (s)", f"release {RELEASE}", "today", "share", header=True)
        compare("the example's first search", Version.wait)
        compare("its next search", Version.wait)
        for option in OPTIONS:
            compare(f"added by {option}", partial(Version.added_wait, option=option))
        compare("the study", Version.study)
        # Today's study repeats every run under a second reading of the paper, so the release has half as many.
        compare(
            "the study, with as many short runs", lambda each: each.study("repeats = 20" if each is release else "")
        )

        print()
        print_row("search", "iterations/s against the release", "same layouts", header=True)
        for name in SEARCHES:
            ratio, same = relative_speed(versions, name, str(options.data.resolve()), options.seeds)
            print_row(name, f"{ratio:.0%}", "yes" if same else "no")


if __name__ == "__main__":
    main()
