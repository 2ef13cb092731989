import json

import pandas as pd
import pytest
import shapely
from bs4 import BeautifulSoup
from designs import HOSTILE, XY, every_ability, result_of, two_strings

import windfarm as wf
from windfarm.cli import main
from windfarm.io.windio import to_windio
from windfarm.report.basis import closest_pair
from windfarm.report.design import report_html
from windfarm.report.inputs import _layout_figures
from windfarm.study.running.run_series import digest


def farm_in(folder):
    folder.mkdir()
    pd.DataFrame(XY, columns=["x", "y"]).assign(**{HOSTILE[0]: 1, "fixxed": 0}).to_csv(
        folder / "sites.csv", index=False
    )
    cables = [{"name": HOSTILE[0], "capacity_turbines": 2, "cost_per_m": 300}]
    with pytest.warns(UserWarning, match="fixxed"):  # a warning that names the path
        return wf.build(sites=folder / "sites.csv", substations=[(5e5, 57e5)], cables=cables, turbines=4)


def test_the_report_shows_the_reading_as_text(tmp_path):
    page = BeautifulSoup(report_html(result_of(two_strings(farm_in(tmp_path / "a")), "route"), b""), "html.parser")
    table = page.find("h2", string="How the inputs were read").find_next("table")
    cells = [cell.text for cell in table.find_all("td")]
    assert {"sites.csv", "'x' as easting [m]; 'y' as northing [m]", f"{HOSTILE[0]}, fixxed"} <= set(cells)
    assert page.find("script") is None


def test_a_farms_hash_does_not_depend_on_its_folder(tmp_path):
    assert digest(farm_in(tmp_path / "a")) == digest(farm_in(tmp_path / "b"))


def test_check_shows_each_type_and_the_rules_that_name_no_table(tmp_path, capsys):
    ((name, text),) = to_windio(every_ability(cable_area=shapely.box(499e3, 5699e3, 503e3, 5703e3))).items()
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert main(["check", str(tmp_path / name)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for words in (
        *("type small; rating 10 MW", "type large; rating 15 MW", "wind 1.020 times", "€14,000,000 each", "movable: 1"),
        *("types: 3 (small), 1 (large); cables that bend: 1", "16.00 km²", "cable_paths value bent"),
        *("export_cost_per_m value 1,000", "max_capacity_mw value 50", "min_turbine_power value 2", "m from the farm"),
    ):
        assert words in shown
    assert main(["check", "--json", str(tmp_path / name)]) == 0
    assert json.loads(capsys.readouterr().out)["cable_paths"] == "bent"


def test_a_turbine_with_two_cables_counts_once():
    """A has a row for each of its cables, and stands 1 km from B."""
    layout = wf.Layout("AAB", [XY[0], XY[0], XY[1]], ["hub", "B", "hub"], types=["small", "small", "large"])
    farm = every_ability().farm
    figures = _layout_figures(farm, layout)
    assert (figures["positions"], figures["types"]) == (2, {"small": 1, "large": 1})
    assert closest_pair(wf.evaluate(farm, layout)) == 1000
