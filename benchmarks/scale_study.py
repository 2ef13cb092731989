"""Time and peak memory of `windfarm study` as the repeats grow. Prints a Markdown table.

    python benchmarks/scale_study.py [--repeats 10 100 1000] [--jobs 2] [--whole]

Each size is the real command in an empty folder, report included. To keep it to minutes, the short runs are one
ninth of the study: all 24 algorithms in M2 on Instance 1. `--whole` takes every model and instance.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

SAMPLE_SECONDS = 0.2
ONE_CELL = 'models = ["M2"]\ninstances = [1]\n'
COMPILE = (
    "from windfarm.study import example, plan; from windfarm import solve; "
    "solve(plan.borssele(1), model='M3'); example.after_moves()"
)


def watch(command: list[str]) -> tuple[float, float, float]:
    """The seconds, CPU seconds and peak resident MB of a command, with all the processes that it starts."""
    began, cpu, peak = time.perf_counter(), {}, 0
    study = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while study.poll() is None:
        resident = 0
        with suppress(psutil.NoSuchProcess):
            for process in (study, *study.children(recursive=True)):
                resident += process.memory_info().rss
                cpu[process.pid] = sum(process.cpu_times()[:2])
        peak = max(peak, resident)
        time.sleep(SAMPLE_SECONDS)
    if study.returncode:
        sys.exit(f"the study failed with exit code {study.returncode}")
    return time.perf_counter() - began, sum(cpu.values()), peak / 1e6


def row(repeats: int, jobs: int, whole: bool) -> str:
    with TemporaryDirectory() as folder:
        config, out = Path(folder, "study.toml"), Path(folder, "out")
        config.write_text(f"repeats = {repeats}\n{'' if whole else ONE_CELL}")
        options = ["--config", str(config), "--out", str(out), "--jobs", str(jobs)]
        seconds, cpu, memory = watch([sys.executable, "-m", "windfarm", "study", *options])
        runs = json.loads((out / "manifest.json").read_bytes())["runs"]["computed"]
        disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
    return f"| {repeats:,} | {runs:,} | {seconds:.0f} | {cpu:.0f} | {memory:,.0f} | {disk:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, nargs="+", default=[10, 100, 1_000])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--whole", action="store_true")
    options = parser.parse_args()
    subprocess.run([sys.executable, "-c", COMPILE], check=True)  # so that no row pays for compiling
    rows = [row(repeats, options.jobs, options.whole) for repeats in options.repeats]
    print("| repeats | runs | time (s) | CPU (s) | peak memory, all processes (MB) | on disk (MB) |")
    print("|---:|---:|---:|---:|---:|---:|", *rows, sep="\n")


if __name__ == "__main__":
    main()
