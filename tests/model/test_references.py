"""The model against other people's answers: an independent evaluator, PyWake, and IEA Wind Task 37."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from farms import TURBINE, WIND

import windfarm as wf
from windfarm.resources import DATA

REFERENCE = pd.read_csv(Path(__file__).with_name("paper_layouts.csv"), comment="#")


@pytest.mark.parametrize("row", [*REFERENCE.itertuples()], ids=lambda row: f"{row.layout}-{row.wake}-{row.directions}")
def test_the_papers_layouts(row):
    farm = wf.load("borssele-4").with_options(wake=row.wake, directions=row.directions)
    scored = wf.evaluate(farm, wf.read_layout(DATA / "paper" / row.layout))
    assert scored.feasible
    for figure in ("turbines", "cable_cost", "waked_power", "net_power", "objective"):
        assert getattr(scored, figure) == pytest.approx(getattr(row, figure), rel=1e-6)
    assert scored.aep_gwh == pytest.approx(row.pywake_aep_gwh, rel=1e-6)


@pytest.mark.parametrize(("turbines", "mwh"), [(16, 366_941.57116), (36, 737_883.09851), (64, 1_294_974.2977)])
def test_iea_task_37(shared, turbines, mwh):
    def read(name):
        return yaml.safe_load((shared / f"benchmarks/iea37/iea37-{name}.yaml").read_text())["definitions"]

    rose, position = read("windrose")["wind_inflow"]["properties"], read(f"ex{turbines}")["position"]["items"]
    speeds = np.append(np.linspace(4, 9.8, 3000), 25)
    turbine = wf.Turbine(speeds, 3.35 * np.minimum((speeds - 4) / 5.8, 1) ** 3, np.full_like(speeds, 8 / 9), 130)
    wind = wf.Wind.table(rose["direction"]["bins"], [9.8], np.array(rose["probability"]["default"])[:, None])
    wake = wf.Gaussian(decay=0.0324555, epsilon=8**-0.5)
    gwh = wf.aep(np.transpose([position["xc"], position["yc"]]), turbine, wind, wake, directions=16)
    assert gwh * 1000 == pytest.approx(mwh, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("wake", [wf.Jensen(0.06), wf.Gaussian()], ids=lambda wake: wake.name)
def test_a_random_layout_against_pywake(wake):
    from peers import pywake_aep

    xy = np.random.default_rng(1).uniform(0, 4000, (12, 2))
    theirs = pywake_aep(TURBINE, WIND.cases(36, "nearest", TURBINE), wake)(xy)
    assert wf.aep(xy, TURBINE, WIND, wake, directions=36) == pytest.approx(theirs, rel=1e-4)
