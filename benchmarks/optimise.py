"""`optimise` on Borssele with a budget in seconds, beside the best layouts in results/layouts, re-scored."""

import argparse
from statistics import median

import pandas as pd
from cases import CASES, LAYOUTS, best_known, borssele, excess, layout_file, print_row

import windfarm as wf
from windfarm.report.pictures import map_png

COLUMNS = ("instance", "directions", "best known", "our median", "against it", "our worst", "our best", "turbines")


def keep(case, run):
    path = layout_file(*case)
    run.layout.to_frame().to_csv(path, index=False)
    if path.with_suffix(".png").exists():
        path.with_suffix(".png").write_bytes(map_png(run.best, labels=False, dpi=100))
    scores = pd.read_csv(LAYOUTS / "scores.csv", dtype={"turbines": "Int64"})
    scores.loc[scores["layout"] == path.name, "objective"] = round(run.objective, 2)
    scores.to_csv(LAYOUTS / "scores.csv", index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", action="store_true", help="store any layout that beats the best known")
    options = parser.parse_args()
    print_row(*COLUMNS, "best, at 360", header=True)
    for case in CASES:
        (instance, directions, turbines), farm, known = case, borssele(*case), best_known(*case)
        runs = [wf.optimise(farm, seconds=options.seconds, seed=1 + at, progress=False) for at in range(options.seeds)]
        runs.sort(key=lambda run: run.objective)
        best, middle = runs[0], median(run.objective for run in runs)
        rescored = wf.evaluate(farm.with_options(directions=360), best.layout)
        print_row(
            instance + (f", {turbines} turbines" if turbines else ""),
            directions,
            f"{known:,.0f}",
            f"{middle:,.0f}",
            excess(middle, known),
            f"{runs[-1].objective:,.0f}",
            f"{best.objective:,.0f}",
            len(best.layout),
            f"{rescored.objective:,.0f}" + ("" if rescored.feasible else " (infeasible)"),
        )
        if options.keep and best.objective < known - 0.01:
            keep(case, best)


if __name__ == "__main__":
    main()
