"""`optimise` on Borssele with a budget in seconds, beside a plain annealer's best. Can keep the best layouts."""

import argparse
from pathlib import Path
from statistics import median

import pandas as pd
from cases import TARGETS, borssele, excess, print_row

import windfarm as wf
from windfarm.report.pictures import map_png


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, help="a folder for the best layouts, such as results/layouts")
    options, kept = parser.parse_args(), []
    print_row(
        "instance",
        "directions",
        "annealer",
        "our median",
        "against it",
        "our worst",
        "our best",
        "turbines",
        "best, at 360",
        header=True,
    )
    for (instance, directions, turbines), target in TARGETS.items():
        farm = borssele(instance, directions, turbines)
        runs = [
            wf.optimise(farm, seconds=options.seconds, seed=seed + 1, progress=False) for seed in range(options.seeds)
        ]
        runs.sort(key=lambda run: run.objective)
        best, middle = runs[0], median(run.objective for run in runs)
        rescored = wf.evaluate(farm.with_options(directions=360), best.layout)
        print_row(
            instance + (f", {turbines} turbines" if turbines else ""),
            directions,
            f"{target:,}",
            f"{middle:,.0f}",
            excess(middle, target),
            f"{runs[-1].objective:,.0f}",
            f"{best.objective:,.0f}",
            len(best.layout),
            f"{rescored.objective:,.0f}" + ("" if rescored.feasible else " (infeasible)"),
        )
        if options.out:
            name = f"{instance}_{directions}_directions" + (f"_{turbines}_turbines" if turbines else "") + ".csv"
            options.out.mkdir(parents=True, exist_ok=True)
            best.layout.to_frame().to_csv(options.out / name, index=False)
            if directions == 360 and turbines:
                (options.out / name).with_suffix(".png").write_bytes(map_png(best.best, labels=False, dpi=100))
            kept.append((name, instance, directions, turbines, round(best.objective, 2), target))
    if options.out:
        table = pd.DataFrame(kept, columns=["layout", "instance", "directions", "turbines", "objective", "target"])
        table.astype({"turbines": "Int64"}).to_csv(options.out / "scores.csv", index=False)


if __name__ == "__main__":
    main()
