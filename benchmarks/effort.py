"""Does the comparison of sequential and simultaneous optimisation depend on the number of iterations?

The first table gives the substation-aware method twice the iterations and placements, at 360 directions, and compares
it with the stored simultaneous runs. The second swaps the study's two budgets for every method, so that the runs at 12
directions have the budget of those at 360, and the other way round.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import pandas as pd
from cases import ROOT, print_row

from windfarm.study import contest, plan
from windfarm.study.results import Results, select
from windfarm.study.runner import Runner
from windfarm.study.running.run_series import ALL_METHODS, MAIN_FARM, SUBSTATION_AWARE
from windfarm.study.settings import Settings

SEEDS = 8
USUAL = {"farm": MAIN_FARM, "cable_price": 1.0}


def run(series):
    with TemporaryDirectory() as folder:
        return Runner(folder, jobs=None).run(series, SEEDS).assign(**USUAL)


def print_gains(runs):
    print_row("directions", "turbines", "gain of simultaneous (%)", "95% interval", "p (Holm)", header=True)
    for row in contest.compare(runs).itertuples():
        interval = f"{row.gain_low:z.2f} to {row.gain_high:z.2f}"
        print_row(row.directions, row.turbines, f"{row.gain_percent:z.2f}", interval, f"{row.p_holm:.1g}")


def main():
    stored = select(contest.stored_runs(Results(ROOT / "results")), directions=360, **USUAL)
    doubled = [
        replace(
            each, iterations=2 * each.iterations, charges=each.charges._replace(placements=2 * each.charges.placements)
        )
        for each in plan.design_series(Settings(), Settings.counts, [SUBSTATION_AWARE])
        if each.farm.directions == 360
    ]
    print_gains(pd.concat([run(doubled), stored[stored["side"] != SUBSTATION_AWARE]]))
    print()
    swapped = Settings(budget_12=Settings.budget_360, budget_360=Settings.budget_12)
    print_gains(run(plan.design_series(swapped, swapped.counts, ALL_METHODS)))


if __name__ == "__main__":
    main()
