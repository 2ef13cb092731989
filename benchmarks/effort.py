"""Does sequential lose for lack of time? It gets twice the iterations here, against the stored simultaneous runs."""

from dataclasses import replace
from tempfile import TemporaryDirectory

import pandas as pd
from cases import ROOT, print_row

from windfarm.study import plan, statistics
from windfarm.study.results import Results, select
from windfarm.study.running.runner import Runner
from windfarm.study.settings import Settings


def main():
    settings, stored = Settings(), Results(ROOT / "results").read("extended/sides")
    doubled = replace(settings, budget_12=2 * settings.budget_12, budget_360=2 * settings.budget_360)
    with TemporaryDirectory() as folder:
        series = plan.design_series(doubled, settings.counts, ["sequential"])
        sequential = Runner(folder, jobs=None).run(series, settings.extended_repeats)
    simultaneous = select(stored, side="simultaneous").query("count != 'free'")
    print_row("directions", "turbines", "gain of simultaneous (%)", "95% interval", "p (Holm)", header=True)
    for row in statistics.compare_sides(pd.concat([sequential, simultaneous])).to_dict("records"):
        interval = f"{row['gain_low']:z.2f} to {row['gain_high']:z.2f}"
        print_row(row["directions"], row["count"], f"{row['gain_percent']:z.2f}", interval, f"{row['p_holm']:.1g}")


if __name__ == "__main__":
    main()
