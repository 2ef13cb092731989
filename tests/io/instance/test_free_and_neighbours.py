"""The keys placement, objective and neighbours, from an instance file to a results folder and back."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.spatial.distance import cdist

import windfarm as wf
from windfarm.cli import main
from windfarm.io.instance.starter import write_example

NEXT_DOOR = "name,easting,northing\nN1,498000,5729500\nN2,498200,5730700\nOSS,498100,5730000\n"
ENERGY = """format = 1
objective = "energy"
placement = "free"
crs = "EPSG:25831"
boundary = "boundary.csv"
turbines = 9
turbine = "turbine.csv"
rotor_diameter = 164
wind = "wind_rose.csv"
directions = 24
"""


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Writes farm.toml: the example, or other text, with some more lines."""
    path = write_example(tmp_path)
    usual = path.read_text() + "directions = 24\n"
    (tmp_path / "next.csv").write_text(NEXT_DOOR)
    monkeypatch.chdir(tmp_path)
    return lambda more="", text=usual: (path.write_text(f"{text}{more}\n"), str(path))[1]


def design(instance, capsys, *options):
    assert main(["optimise", instance, "--out", "out", "--iterations", "4000", *options]) == 0
    with open("out/summary.json") as summary, open("out/report.html") as report:  # noqa: PTH123
        return (
            json.load(summary),
            re.sub(r'src="data:[^"]*"|<style>.*</style>', "", report.read(), flags=re.S),
            capsys.readouterr().out,
        )


def assert_reads_back(instance, summary):
    farm, plant = wf.load(instance), wf.load("out/wind_energy_system.yaml")
    assert (plant.placement, plant.objective, plant.wake) == (farm.placement, farm.objective, farm.wake)
    layouts = [wf.read_layout(f"out/layout.{suffix}", farm) for suffix in ("csv", "geojson")]
    for scored in (wf.evaluate(plant), *(wf.evaluate(farm, layout) for layout in layouts)):
        assert scored.feasible
        assert (scored.objective, scored.net_aep_gwh) == approx(
            (summary["objective"], summary["net_aep_gwh"]), rel=1e-6
        )


def test_the_example_is_free_and_prices_each_foundation_by_the_tables_nearest_point(example, capsys):
    summary, _, _ = design(instance := example(), capsys)
    layout, table = pd.read_csv("out/layout.csv"), pd.read_csv("foundations.csv", comment="#")
    nearest = cdist(layout[["easting", "northing"]], table[["easting", "northing"]]).argmin(axis=1)
    assert (
        wf.load(instance).placement == "free" and summary["foundation_cost"] == table["foundation_cost"][nearest].sum()
    )
    assert_reads_back(instance, summary)


def test_the_report_has_one_energy_and_one_cost_of_it(example, capsys):
    summary, report, printed = design(example(), capsys, "--turbines", "30")
    assert summary["net_aep_gwh"] < summary["aep_gwh"] != approx(summary["waked_power"] * 8.76, rel=1e-3)
    gross, wakes, cables, net = (
        float(re.search(rf"<td>{step}[^<]*</td><td[^>]*>[^<]*</td><td[^>]*>([^<]*)", report)[1].replace(",", ""))
        for step in ("Without wakes", "Lost in wakes", "Lost in cables", "Net, at")
    )
    assert (gross - wakes, gross - wakes - cables, net) == approx(
        [summary["aep_gwh"], *[summary["net_aep_gwh"]] * 2], abs=0.16
    )
    capital = 120e6 + summary["turbine_cost"] + summary["foundation_cost"] + summary["cable_cost"]
    by_hand = (capital * 0.06 / (1 - 1.06**-25) + 2e6 + 30 * 6e5) / summary["net_aep_gwh"] / 1000
    assert summary["lcoe"] == approx(by_hand) and f"come to {by_hand:.2f} €/MWh" in report
    assert f"Cost of energy      {by_hand:.2f} €/MWh" in printed


def test_energy_alone_needs_and_mentions_no_cable_or_price(example, capsys):
    summary, report, printed = design(instance := example(text=ENERGY), capsys)
    assert (summary["objective_unit"], summary["cable_cost"], summary["lcoe"]) == ("GWh", None, None)
    assert not [name for name in summary["files"] if "cable" in name]
    assert list(pd.read_csv("out/layout.csv")) == ["site", "easting", "northing", "power_mw"]
    assert re.findall(r"(?i)cable\w*|€|substation", report + printed) == ["cables"]  # to say that they are left out
    assert_reads_back(instance, summary)
    assert main(["check", instance]) == 0 and "free placement" in capsys.readouterr().out


def test_neighbours_default_to_the_farms_turbine_and_their_loss_is_reported(example, capsys):
    pd.read_csv("turbine.csv", comment="#").assign(thrust_coefficient=0.6).to_csv("other.csv", index=False)
    instance = example(
        '[[neighbours]]\npositions = "next.csv"\n'
        '[[neighbours]]\npositions = [[501000, 5726000]]\nturbine = "other.csv"\nrotor_diameter = 190\nhub_height = 130'
    )
    first, second = wf.load(instance).neighbours
    assert (len(first.xy), first.turbine.diameter, first.turbine.hub_height) == (2, 164, 107)
    assert (second.turbine.diameter, second.turbine.hub_height, second.turbine.thrust.max()) == (190, 130, 0.6)
    summary, report, printed = design(instance, capsys, "--turbines", "9")
    assert_reads_back(instance, summary)
    assert main(["check", instance]) == 0 and "next.csv" in capsys.readouterr().out
    alone = wf.load(example())
    lost = wf.evaluate(alone, wf.read_layout("out/layout.csv", alone)).aep_gwh - summary["aep_gwh"]
    assert summary["neighbour_loss_gwh"] == approx(lost) and lost > 0
    assert f"{lost:.1f} GWh more" in report and f"Lost to neighbours  {lost:.2f} GWh" in printed


def test_a_free_turbine_beside_a_site_is_not_drawn_onto_it(example):
    farm = wf.load(example())
    xy = farm.sites.xy[:1] + 0.004
    assert np.array_equal(wf.read_layout(pd.DataFrame(xy, columns=["x", "y"]), farm).xy, xy)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'boundary = "boundary.csv"',
            'sites = "next.csv"',
            'the key boundary is missing, and placement = "free" needs it',
        ),
        ('"energy"', '"enrgy"', "unknown objective 'enrgy'; did you mean 'energy'"),
        ("turbines = 9", "turbines = 900", r"more turbines than fit: .* in the boundary"),
        ('wind = "wind_rose.csv"', "", "needs a wind"),
        ("directions = 24", 'neighbours = [{ position = "next.csv" }]', "neighbour 1: unknown key 'position'"),
        ("directions = 24", 'neighbours = [{ positions = "next.csv", rotor_diameter = 240 }]', "would reach the sea"),
        ("directions = 24", "neighbours = [{ hub_height = 90 }]", "neighbour 1: it needs positions"),
        ("directions = 24", 'neighbours = [{ positions = "next.csv", hub_height = "x" }]', "hub_height must be"),
        ("directions = 24", "neighbours = [{ positions = [[5729500, 498000]] }]", "neighbour 1: it is .* km from"),
        ('placement = "free"', 'sites = "boundary.csv"\npitch = 400\nneighbours = "boundary.csv"', "stands on site"),
    ],
)
def test_bad_input_is_named(example, old, new, message):
    with pytest.raises(wf.InputError, match=message):
        wf.load(example(text=ENERGY.replace(old, new)))
