"""A round of tuning for the substation-aware side, which updates data/study/charges.csv.

    python benchmarks/tune_sequential.py [--seeds 4] [--turbines 20] [--directions 360] [--prices 1] [--parameters heat]

In each setting of the extended study, each parameter in turn is lowered and raised from its stored value, and a change
is kept if it lowers the mean objective. The seeds are 1, 2, …; the study's are 48-bit hashes, so the two share no run.
"""

import argparse
from itertools import product
from statistics import fmean

import pandas as pd

from windfarm.search.optimiser.sequential import Charges, substation_aware
from windfarm.study import plan
from windfarm.study.contest import FARMS, SETTING
from windfarm.study.series import AWARE
from windfarm.study.settings import Settings


def alternatives(name, charges):
    value = getattr(charges, name)
    values = {
        "distance": [round(value * 0.6, 2), round(value * 1.5, 2)],
        "exponent": [3 - value],
        "corridor": [round(value * 0.5, 2), round(value * 1.6, 2)] if charges.placements > 1 else [],
        "placements": [max(round(value * 1.7), value + 2)],
        "placing": [round((1 + value) / 2, 2)],
        "heat": [value / 2, value * 2],
    }
    return [charges._replace(**{name: other}) for other in values[name]]


def tune(series, parameters, seeds):
    def mean(charges):
        runs = (substation_aware(series.farm, charges, iterations=series.iterations, seed=seed) for seed in seeds)
        print(charges, f"{(objective := fmean(run.objective for run in runs)):,.3f}", flush=True)
        return objective

    tried = {series.charges: mean(series.charges)}
    for name in parameters:
        for charges in alternatives(name, min(tried, key=tried.get)):
            if charges not in tried:
                tried[charges] = mean(charges)
    return min(tried, key=tried.get)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--turbines", type=int, nargs="+", default=Settings.counts)
    parser.add_argument("--directions", type=int, nargs="+", default=[12, 360])
    parser.add_argument("--prices", type=float, nargs="+", default=Settings.cable_prices)
    parser.add_argument("--parameters", nargs="+", choices=Charges._fields, default=Charges._fields)
    options, settings = parser.parse_args(), Settings()
    stored = pd.read_csv(plan.CHARGES).set_index(SETTING).astype(float)
    every = [*plan.design_series(settings, settings.counts, [AWARE]), *plan.price_series(settings)]
    aware = {
        (each.farm.name, each.farm.directions, each.farm.turbines[0], each.cable_price): each
        for each in every
        if each.side == AWARE
    }
    for setting in filter(aware.__contains__, product(FARMS, options.directions, options.turbines, options.prices)):
        series = aware[setting]
        print(*setting)
        stored.loc[setting] = list(tune(series, options.parameters, range(1, options.seeds + 1)))
        stored.reset_index().to_csv(plan.CHARGES, index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    main()
