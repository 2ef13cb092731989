"""The notebooks that design a farm. Those of the study are tested with it."""

import json

import pandas as pd
import pytest
import shapely
from notebook_helpers import shown
from scipy.spatial.distance import pdist

import windfarm as wf
from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import run_notebook

RESULTS = NOTEBOOKS.parent / "results/iea740"


def test_the_design_notebook_writes_what_it_describes(tmp_path):
    parameters = {"out": "my design", "turbines": 9, "directions": 12, "iterations": 2000, "jobs": 1}
    parameters |= {"movable": True, "landing": [535_000, 5_705_000], "export_cost_per_m": 1200}
    notebook = run_notebook(NOTEBOOKS / "07_design.ipynb", parameters, cwd=tmp_path)
    summary = json.loads((tmp_path / "my design/summary.json").read_bytes())
    assert (summary["feasible"], summary["turbines"], summary["directions"]) == (True, 9, 12)
    assert f"{summary['lcoe']:.2f} €/MWh" in "".join(shown(notebook, "text/markdown"))
    assert len(shown(notebook, "image/png")) == 3
    (station,) = summary["substations"]
    assert station["easting"] > 502_300 and f"{station['easting']:.3f}" in "".join(shown(notebook, "text/html"))


def test_the_explorer_notebook_offers_the_given_instances(tmp_path):
    notebook = run_notebook(NOTEBOOKS / "08_explorer.ipynb", {"instances": ["borssele-3"]}, cwd=tmp_path)
    assert len(shown(notebook, "application/vnd.jupyter.widget-view+json")) == 1
    assert "borssele-3: 110 sites" in json.dumps(notebook.metadata.widgets)


@pytest.fixture(scope="module")
def iea740(tmp_path_factory, shared):
    """The folder that the notebook writes after a very short search."""
    out = tmp_path_factory.mktemp("iea740")
    parameters = {"plant_folder": str(shared / "benchmarks/iea740"), "out": str(out), "iterations": 2000, "jobs": 1}
    run_notebook(NOTEBOOKS / "09_iea740.ipynb", parameters, cwd=out)
    return out


def comparison(folder):
    return pd.read_csv(folder / "comparison.csv", index_col="design")


def test_the_iea740_notebook_scores_the_published_designs_as_published(iea740):
    table = comparison(iea740)
    assert list(table["aep_gwh"][:2]) == pytest.approx([3385.51, 3429.63], rel=5e-4)
    assert list(table["cable_length_km"][:2]) == pytest.approx([139.48, 134.90], abs=0.01)
    assert table.loc["Ours", "feasible"]


def test_our_iea740_design_keeps_the_rules_and_has_the_lowest_cost_of_energy(iea740):
    table, farm = comparison(RESULTS), wf.load(iea740 / "wind_energy_system.yaml")
    pd.testing.assert_frame_equal(table[:2], comparison(iea740)[:2])
    ours = wf.evaluate(farm, wf.read_layout(RESULTS / "layout.csv", farm))
    assert ours.feasible and ours.turbines == 74
    assert pdist(ours.layout.xy).min() >= 539
    assert shapely.dwithin(farm.boundary, shapely.points(ours.layout.xy), 0.01).all()
    assert ours.objective == pytest.approx(table.loc["Ours", "cost_of_energy"], abs=1e-3)
    assert ours.objective < table["cost_of_energy"].drop("Ours").min()


def test_the_task_37_notebook_reports_the_layout_that_it_writes(tmp_path, shared):
    parameters = {"case_folder": str(shared / "benchmarks/iea37"), "case_name": "iea37-16", "out": "."}
    notebook = run_notebook(NOTEBOOKS / "10_task37.ipynb", parameters | {"iterations": 20_000, "jobs": 1}, cwd=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert summary["feasible"] and (tmp_path / "iea37-16.yaml").exists()
    assert f"**{summary['aep_gwh'] / 424.13195 - 1:+.3%}**" in "".join(shown(notebook, "text/markdown"))
