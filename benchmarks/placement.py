"""Free placement beside a lattice of sites at equal time, on the example and on the IEA Wind 740-10-MW plant."""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from cases import ROOT, excess, print_row

import windfarm as wf
from windfarm.io.instance.loading import load_with
from windfarm.io.instance.starter import write_example

PLANT = ROOT.parent / "shared" / "benchmarks" / "iea740" / "ROWP_Irregular_System.yaml"
PLANT_KEYS = {  # as in the notebook on this plant, but for the cables' resistance
    **{"turbines": 74, "min_spacing": 539, "wake": "jensen", "wake_decay": 0.05, "rose": "linear"},
    **{"turbine_cost": 15e6, "foundation_cost": 8e6, "fixed_cost": 500e6, "running_cost_per_turbine": 7e5},
    **{"cable_costs": [250, 350, 500], "cable_voltage_kv": 66},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", type=Path, default=PLANT)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()

    def objective(path, **keys):
        farm, seeds = load_with(path, **keys), range(1, options.seeds + 1)
        return median(wf.optimise(farm, seconds=options.seconds, seed=seed, progress=False).objective for seed in seeds)

    print_row("farm", "default pitch", "a pitch of 100 m", "free", "against the better lattice", header=True)
    with TemporaryDirectory() as folder:
        for name, path, keys in (("example", write_example(folder), {}), ("IEA 740", options.plant, PLANT_KEYS)):
            coarse, fine = (objective(path, placement="sites", pitch=pitch, **keys) for pitch in (None, 100))
            free = objective(path, placement="free", **keys)
            print_row(name, *(f"{each:.3f}" for each in (coarse, fine, free)), excess(free, min(coarse, fine), 2))


if __name__ == "__main__":
    main()
