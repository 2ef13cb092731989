"""`optimise` on the layout cases of IEA Wind Task 37, beside the best published layouts and, if asked, TopFarm."""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import median

import pandas as pd
from cases import ROOT, excess, print_row
from joblib import cpu_count
from matplotlib.figure import Figure

import windfarm as wf
from windfarm.io.task37 import CIRCLE_RADII, TURBINE_COUNTS, read_case
from windfarm.plots import plot_layout
from windfarm.report.page import png_bytes

FOLDER, BEST = ROOT.parent / "shared" / "benchmarks" / "iea37", ROOT / "results" / "task37"


def keep(case, run):
    """Store a layout if it beats the stored one."""
    scores, name = pd.read_csv(BEST / "scores.csv", index_col="case"), case.farm.name
    if not case.mwh(run.best) <= scores.loc[name, "mwh"]:
        scores.loc[name, "mwh"] = round(case.mwh(run.best), 2)
        scores.to_csv(BEST / "scores.csv", float_format="%.2f")
        run.layout.to_frame().drop(columns="feeds").to_csv(BEST / f"{name}.csv", index=False)
        (BEST / f"{name}.yaml").write_text(case.layout_yaml(run.best))


def draw(folder):
    """The stored layouts, side by side."""
    figure = Figure(figsize=(16, 3.8), layout="compressed")
    for ax, name in zip(figure.subplots(1, len(TURBINE_COUNTS)), TURBINE_COUNTS, strict=True):
        case = read_case(folder, name)
        scored = wf.evaluate(case.farm, wf.read_layout(BEST / f"{name}.csv"))
        plot_layout(scored, ax, legend=False).set_title(f"{name}: {case.mwh(scored):,.0f} MWh")
    (BEST / "layouts.png").write_bytes(png_bytes(figure, dpi=90))


def topfarm(python, case, seconds, jobs):
    """Its best MWh as our evaluator scores it, and how many searches it finished."""
    count, script = TURBINE_COUNTS[case.farm.name], Path(__file__).with_name("topfarm_restarts.py")
    command = [python, script, str(count), str(CIRCLE_RADII[case.farm.name]), str(seconds)]
    workers = [subprocess.Popen([*command, str(seed)], stdout=subprocess.PIPE) for seed in range(jobs)]
    found = [each for worker in workers for each in json.loads(worker.communicate()[0].splitlines()[-1])]
    best = max(found, key=lambda each: each["gwh"])
    mwh = case.mwh(wf.evaluate(case.farm, wf.Layout(range(count), best["xy"], [""] * count)))
    assert abs(mwh / 1000 / best["gwh"] - 1) < 1e-6, "the two programs score one layout differently"
    return mwh, f"{len(found)} searches; best from a {best['start']} start"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER, help="that holds the task's YAML files")
    parser.add_argument("--cases", nargs="+", choices=TURBINE_COUNTS, default=list(TURBINE_COUNTS))
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--turn", type=int, default=0, help="turn the boundary and the wind by so many sectors")
    parser.add_argument("--topfarm", metavar="PYTHON", help="an interpreter that has TopFarm; it runs the circles")
    parser.add_argument("--keep", action="store_true", help="store any layout that beats ours in results/task37")
    options = parser.parse_args()
    print_row("case", "record (MWh)", "our median", "against it", "each seed", "TopFarm", header=True)
    for name in options.cases:
        case = read_case(options.folder, name, options.turn)
        record, peer = case.record, ""
        runs = [
            wf.optimise(case.farm, seconds=options.seconds, seed=1 + at, progress=False) for at in range(options.seeds)
        ]
        assert all(run.best.feasible for run in runs)
        ours = [case.mwh(run.best) for run in runs]
        if options.keep and not options.turn:
            keep(case, max(runs, key=lambda run: run.objective))
        if options.topfarm and name in CIRCLE_RADII and not options.turn:
            mwh, how = topfarm(options.topfarm, case, options.seconds, cpu_count())
            peer = f"{excess(mwh, record, 2)} ({how})"
        seeds = ", ".join(excess(each, record, 4) for each in ours)
        print_row(name, f"{record:,.2f}", f"{median(ours):,.2f}", excess(median(ours), record, 4), seeds, peer)
    if options.keep:
        draw(options.folder)


if __name__ == "__main__":
    main()
