"""Tunes the substation-aware side for each setting of the extended study, and writes data/study/charges.csv.

Each parameter in turn is lowered and raised, and a change is kept if it lowers the mean objective. The seeds are
1, 2, …; those of the study are 48-bit hashes, so the two share no run.
"""

from statistics import fmean

import pandas as pd

from windfarm.search.optimiser.sequential import Charges, substation_aware
from windfarm.study import plan
from windfarm.study.settings import Settings

SEEDS = {12: 4, 360: 2}  # by directions; runs vary far more at 12
FIRST = {12: Charges(0.2, 1, 0.2, 1, 0.85, 1), 360: Charges(0.4, 2, 0.5, 6, 0.75, 2)}


def alternatives(name, charges, directions):
    value = getattr(charges, name)
    values = {
        "distance": [round(value * 0.6, 2), round(value * 1.5, 2)],
        "exponent": [3 - value],
        "corridor": [round(value * 0.5, 2), round(value * 1.6, 2)] if charges.placements > 1 else [],
        "placements": [3] if directions == 12 else [],
        "heat": [value / 2 if directions == 12 else 2 * value],
    }
    return [charges._replace(**{name: other}) for other in values[name]]


def tune(farm, iterations):
    def mean(charges):
        seeds = range(1, SEEDS[farm.directions] + 1)
        return fmean(substation_aware(farm, charges, iterations=iterations, seed=seed).objective for seed in seeds)

    tried = {FIRST[farm.directions]: mean(FIRST[farm.directions])}
    for name in ("distance", "placements", "corridor", "exponent", "heat"):
        for charges in alternatives(name, min(tried, key=tried.get), farm.directions):
            tried[charges] = mean(charges)
    return min(tried, key=tried.get)


def main():
    settings, rows = Settings(), []
    coarse = plan.design_series(settings, settings.counts, ["simultaneous"])[: len(settings.counts)]
    fine = [each for each in plan.price_series(settings) if each.side == "simultaneous"]
    for series in (*coarse, *fine):
        farm = series.farm
        setting = {"farm": farm.name, "directions": farm.directions, "turbines": farm.turbines[0]}
        rows.append(setting | {"cable_price": series.cable_price} | tune(farm, series.iterations)._asdict())
        print(rows[-1], flush=True)
    pd.DataFrame(rows).to_csv(plan.CHARGES, index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    main()
