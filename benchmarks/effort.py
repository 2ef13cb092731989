"""Does the substation-aware side lose for lack of time? It gets twice the iterations here, at 360 directions.

It makes twice as many placements with them, and meets the stored simultaneous runs.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import pandas as pd
from cases import ROOT, print_row

from windfarm.study import contest, plan
from windfarm.study.results import Results, select
from windfarm.study.running.runner import Runner
from windfarm.study.series import AWARE, MAIN_FARM
from windfarm.study.settings import Settings

SEEDS = 8


def main():
    usual = {"farm": MAIN_FARM, "cable_price": 1.0}
    stored = select(contest.stored_runs(Results(ROOT / "results")), directions=360, **usual)
    doubled = [
        replace(
            each, iterations=2 * each.iterations, charges=each.charges._replace(placements=2 * each.charges.placements)
        )
        for each in plan.design_series(Settings(), Settings.counts, [AWARE])
        if each.farm.directions == 360
    ]
    with TemporaryDirectory() as folder:
        runs = Runner(folder).run(doubled, SEEDS).assign(**usual)
    print_row("turbines", "gain of simultaneous (%)", "95% interval", "p (Holm)", header=True)
    for row in contest.compare(pd.concat([runs, stored[stored["side"] != AWARE]])).to_dict("records"):
        interval = f"{row['gain_low']:z.2f} to {row['gain_high']:z.2f}"
        print_row(row["turbines"], f"{row['gain_percent']:z.2f}", interval, f"{row['p_holm']:.1g}")


if __name__ == "__main__":
    main()
