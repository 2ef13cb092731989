import pandas as pd
import pytest
from bs4 import BeautifulSoup
from designs import HOSTILE, XY, result_of, two_strings

import windfarm as wf
from windfarm.report.design import report_html
from windfarm.study.series import digest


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
