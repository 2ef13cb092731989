"""The cases of IEA Wind Task 37, and our best layouts for them, checked with PyWake and plain geometry."""

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from pytest import approx
from scipy.spatial.distance import pdist

import windfarm as wf
from windfarm.io.task37 import TURBINE_COUNTS, read_case
from windfarm.resources import NOTEBOOKS

BEST = NOTEBOOKS.parent / "results" / "task37"


@pytest.fixture
def folder(shared):
    return shared / "benchmarks" / "iea37"


def layout_in(path):
    """Its positions, and the energy that it states."""
    parts = yaml.safe_load(path.read_text())["definitions"]
    xy, energy = parts["position"]["items"], parts["plant_energy"]["properties"]["annual_energy_production"]
    return np.transpose([xy["xc"], xy["yc"]]) if isinstance(xy, dict) else np.array(xy), energy


def scored(case, xy):
    return wf.evaluate(case.farm, wf.Layout(range(len(xy)), xy, [""] * len(xy)))


def pywake_mwh(folder, name, xy):
    """By PyWake's own models of the task, with the rose straight from the file."""
    from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
    from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
    from py_wake.site import UniformSite
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import CubePowerSimpleCt

    if "cs" not in name:
        return 1000 * float(IEA37CaseStudy1(len(xy)).aep(*xy.T))
    rose = yaml.safe_load((folder / f"iea37-windrose-{name[-3:]}.yaml").read_text())
    direction, speed = (rose["definitions"]["wind_inflow"]["properties"][key] for key in ("direction", "speed"))
    turbine = WindTurbine("", 198, 119, CubePowerSimpleCt(4, 25, 11, 10, "MW", ct=8 / 9, ct_idle=None))
    model = PropagateDownwind(UniformSite(), turbine, IEA37SimpleBastankhahGaussianDeficit(), SquaredSum())
    watts = model(*xy.T, wd=direction["bins"], ws=speed["bins"]).Power.sum("wt").to_numpy()
    return float(np.einsum("d,ds,ds", direction["frequency"], speed["frequency"], watts)) * 8760 / 1e6


@pytest.mark.parametrize(("name", "example"), [("iea37-16", "ex16"), ("iea37-64", "ex64"), ("iea37-cs3", "ex-opt3")])
def test_the_tasks_examples_score_and_are_written_as_published(folder, tmp_path, name, example):
    case, (xy, published) = read_case(folder, name), layout_in(folder / f"iea37-{example}.yaml")
    assert case.mwh(scored(case, xy)) == approx(published["default"], rel=1e-6)
    (tmp_path / "ours.yaml").write_text(case.layout_yaml(scored(case, xy)))
    written, energy = layout_in(tmp_path / "ours.yaml")
    assert (written == xy).all() and energy["binned"] == approx(published["binned"], rel=1e-6)


def test_a_turned_copy_gives_the_turned_layout_the_same_energy(folder):
    xy, published = layout_in(folder / "iea37-ex-opt3.yaml")
    turned = scored(case := read_case(folder, "iea37-cs3", turn=5), xy @ [[0, -1], [1, 0]])  # a quarter of the compass
    assert turned.feasible and case.mwh(turned) == approx(published["default"], rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TURBINE_COUNTS)
def test_our_best_layouts_keep_the_rules_and_reach_the_records(folder, name):
    case, (xy, stated) = read_case(folder, name), layout_in(BEST / f"{name}.yaml")
    assert (wf.read_layout(BEST / f"{name}.csv").xy == xy).all() and len(xy) == TURBINE_COUNTS[name]
    assert pdist(xy).min() >= (396 if "cs" in name else 260)
    if "cs" in name:
        outlines = yaml.safe_load((folder / f"iea37-boundary-{name[-3:]}.yaml").read_text())["boundaries"].values()
        assert shapely.distance([[shapely.Polygon(each)] for each in outlines], shapely.points(xy)).min(0).max() < 1e-3
    else:
        assert np.hypot(*xy.T).max() <= {16: 1300, 36: 2000, 64: 3000}[len(xy)]
    mwh = pywake_mwh(folder, name, xy)
    assert mwh == approx(stated["default"], rel=1e-6)
    assert mwh == approx(pd.read_csv(BEST / "scores.csv", index_col="case")["mwh"][name], rel=1e-6)
    assert mwh >= case.record * (1 - 1e-5 * (name == "iea37-16"))
