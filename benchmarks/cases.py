"""The problems that the benchmarks share, each with the value to reach."""

import sys
from pathlib import Path

import pandas as pd

import windfarm as wf
from windfarm.io.instance.route_input import read_routing

ROOT = Path(__file__).resolve().parents[1]
ROUTING = ROOT.parent / "shared" / "benchmarks" / "cable-routing"

LAYOUTS = ROOT / "results" / "layouts"
CASES = [  # instance, directions, turbines
    (f"borssele-{instance}", directions, turbines)
    for directions in (12, 360)
    for instance, turbines in ((1, None), (2, None), (4, None), (4, 40))
]


def borssele(instance, directions, turbines):
    return wf.load(instance).with_options(directions=directions, turbines=turbines)


def layout_file(instance, directions, turbines):
    return LAYOUTS / f"{instance}_{directions}_directions{f'_{turbines}_turbines' * bool(turbines)}.csv"


def best_known(*case):
    """The objective of the stored best layout, scored now. No search starts from it."""
    farm = borssele(*case)
    scored = wf.evaluate(farm, wf.read_layout(layout_file(*case), farm))
    assert scored.feasible
    return scored.objective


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
