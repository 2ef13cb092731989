"""One round of tuning for the substation-aware sequential method, which updates data/study/charges.csv.

    python benchmarks/tune_sequential.py [--seeds 3] [--turbines 20] [--directions 360] [--prices 1]
                                         [--parameters exponent]

In each setting of the extended study, each parameter in turn is lowered and raised from its stored value. The exponent,
which is 1 or 2, is switched. A change that lowers the mean objective is tried again on three times as many seeds, and
is kept only if it is still ahead. The seeds are 1, 2, …; the study's are 48-bit hashes, so the two share no run.
"""

import argparse
from functools import cache
from itertools import product
from statistics import fmean

import pandas as pd

from windfarm.search.optimiser.sequential import ProxyCableCost, substation_aware
from windfarm.study import plan
from windfarm.study.contest import FARM_NAMES, SETTING
from windfarm.study.running.run_series import SUBSTATION_AWARE
from windfarm.study.settings import Settings


def alternatives(name, charges):
    """Return copies of `charges` in which the named parameter is lower, and higher."""
    value = getattr(charges, name)
    match name:
        case "distance":
            others = [round(value * 0.6, 2), round(value * 1.5, 2)]
        case "exponent":
            others = [3 - value]
        case "corridor":  # only a second placement has corridors
            others = [round(value * 0.5, 2), round(value * 1.6, 2)] if charges.placements > 1 else []
        case "placements":
            others = [max(round(value / 1.7), 1), max(round(value * 1.7), value + 2)]
        case "placing_share":  # the share that is left for routing is doubled, and halved
            others = [round(max(2 * value - 1, value / 2), 2), round((1 + value) / 2, 2)]
        case "temperature_factor":
            others = [value / 2, value * 2]
    return [charges._replace(**{name: other}) for other in others if other != value]


def tune(series, parameters, seeds):
    """Return the best charges that one round finds for a setting."""

    @cache
    def objective(charges, seed):
        return substation_aware(series.farm, charges, iterations=series.iterations, seed=seed).objective

    def mean(charges, count):
        return fmean(objective(charges, seed) for seed in range(1, count + 1))

    best = series.charges
    for name in parameters:
        for charges in alternatives(name, best):
            if all(mean(charges, count) < mean(best, count) for count in (seeds, 3 * seeds)):
                print(f"  {charges} gains {1 - mean(charges, 3 * seeds) / mean(best, 3 * seeds):.3%}", flush=True)
                best = charges
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--turbines", type=int, nargs="+", default=Settings.counts)
    parser.add_argument("--directions", type=int, nargs="+", default=plan.RESOLUTIONS)
    parser.add_argument("--prices", type=float, nargs="+", default=Settings.cable_prices)
    parser.add_argument("--parameters", nargs="+", choices=ProxyCableCost._fields, default=ProxyCableCost._fields)
    options = parser.parse_args()
    stored = pd.read_csv(plan.CHARGES).set_index(SETTING).astype(float)
    aware = {
        (each.farm.name, each.farm.directions, each.farm.turbines[0], each.cable_price): each
        for each in plan.price_series(Settings())
        if each.method == SUBSTATION_AWARE
    }
    for setting in product(FARM_NAMES, options.directions, options.turbines, options.prices):
        if setting not in aware:
            continue
        print(*setting, flush=True)
        stored.loc[setting] = list(tune(aware[setting], options.parameters, options.seeds))
        stored.sort_index().reset_index().to_csv(plan.CHARGES, index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    main()
