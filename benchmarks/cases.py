"""The problems that the benchmarks share, each with the value to reach."""

import sys
from pathlib import Path

import pandas as pd

import windfarm as wf
from windfarm.io.instance.routing import read_routing

ROOT = Path(__file__).resolve().parents[1]
ROUTING = ROOT.parent / "shared" / "benchmarks" / "cable-routing"

# (instance, directions, turbines): the €/MW of a plain annealer with three added moves, as the best of four runs.
TARGETS = {
    ("borssele-1", 12, None): 1_109_244,
    ("borssele-2", 12, None): 1_093_767,
    ("borssele-4", 12, None): 1_087_489,
    ("borssele-4", 12, 40): 1_116_923,
    ("borssele-1", 360, None): 1_125_083,
    ("borssele-2", 360, None): 1_109_429,
    ("borssele-4", 360, None): 1_123_772,
    ("borssele-4", 360, 40): 1_154_214,
}


def borssele(instance, directions, turbines):
    return wf.load(instance).with_options(directions=directions, turbines=turbines)


def routing_instances(folder=ROUTING):
    """{number: (farm, best known cost)} for the instances of Fischetti and Pisinger."""
    if not (folder / "best_known.csv").is_file():
        sys.exit(f"{folder} has no best_known.csv; docs/benchmarks.md says where the instances come from")
    table = pd.read_csv(folder / "best_known.csv", dtype={"instance": str, "max_feeders": "Int64"})
    return {
        row.instance: (
            read_routing(
                folder / f"data_{row.instance}.turb",
                max_feeders=None if pd.isna(row.max_feeders) else int(row.max_feeders),
            ),
            row.best_known,
        )
        for row in table.itertuples()
    }


def print_row(*cells, header=False):
    """One line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if header:
        print("|---" + "|---:" * (len(cells) - 1) + "|")


def excess(value, reference, digits=3):
    return f"{round(100 * (value / reference - 1), digits) + 0:+.{digits}f}%"
