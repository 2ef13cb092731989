import errno
import json
import os
from pathlib import Path

import pytest
import shapely
from bs4 import BeautifulSoup
from designs import HOSTILE, every_ability, result_of, small_farm, two_strings

import windfarm as wf
from windfarm import commands
from windfarm.model.evaluation import Bound
from windfarm.report import basis, facts
from windfarm.report.design import summary_html
from windfarm.report.folder import DESIGN_FILES, check_folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def saved(result, folder):
    """The summary, and the report's parsed page."""
    report = BeautifulSoup(wf.save(result, folder).read_bytes(), "html.parser")
    return json.loads((folder / "summary.json").read_bytes()), report


def routing(**fields):
    return result_of(two_strings(small_farm(wind=None)), "route", **fields)


def test_a_file_that_is_open_elsewhere_leaves_the_earlier_design_whole(tmp_path, monkeypatch, capsys):
    wf.save(routing(), tmp_path)
    before, move = contents(tmp_path), Path.replace

    def as_windows_does(source, target):
        if tmp_path / "cable_totals.csv" in (source, target):
            raise PermissionError(errno.EACCES, "in use")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    other = result_of(two_strings(small_farm("EFGH", wind=None)), "route")
    for attempt in (lambda: check_folder(tmp_path), lambda: wf.save(other, tmp_path)):
        with pytest.raises(PermissionError, match=r"open in Excel.*cable_totals\.csv"):
            attempt()
    assert contents(tmp_path) == before
    report = commands._save_or_divert(other, tmp_path)
    assert wf.read_layout(report.with_name("layout.csv")).sites == tuple("EFGH")
    assert str(report.parent) in capsys.readouterr().err


def test_hostile_names_stay_text_and_read_back(tmp_path):
    farm = small_farm(
        HOSTILE,
        name=HOSTILE[0],
        substations=[wf.Substation("<img src=x>", 500_000, 5_700_000)],
        cables=[wf.Cable("<b>$^$</b>", 100, capacity_turbines=2)],
        crs="EPSG:25831",
        min_spacing=1200,  # so that violations name the sites too
    )
    result = result_of(two_strings(farm))
    summary, report = saved(result, tmp_path)
    assert set(contents(tmp_path)) == set(summary["files"]) == set(DESIGN_FILES)
    assert (summary["instance"], summary["crs"]) == (HOSTILE[0], "EPSG:25831")
    assert {*HOSTILE, "<img src=x>", "<b>$^$</b>"} <= {cell.get_text() for cell in report.select("td")}
    for page in (report, BeautifulSoup(summary_html(result), "html.parser")):
        assert not page.select("script, b, img:not([src^='data:'])")
        assert f"turbines {HOSTILE[0]} and =1+1 are 1,000.0 m apart" in page.get_text()
    assert wf.read_layout(tmp_path / "layout.csv", farm) == result.layout


def test_costs_equal_a_hand_calculation_and_add_up_to_the_cost_of_energy():
    design = two_strings(small_farm())
    budget = facts.cost_budget(design)
    assert list(budget["Amount (€)"]) == pytest.approx([40e6, 8e6, 800_000, 30e6, 400_000])
    yearly_mwh = design.net_power * 8760
    assert list(budget["€/MWh"] * yearly_mwh) == pytest.approx([2e6, 400_000, 40_000, 1.5e6, 400_000])
    assert budget["€/MWh"].sum() == pytest.approx(design.objective)


def test_the_constraints_stand_beside_what_the_layout_does():
    rules = facts.rules(two_strings(small_farm())).set_index("Constraint")
    assert list(rules.loc["Turbine spacing"]) == ["at least 800 m", "1,000 m"]
    assert list(rules.loc["Feeders into substation"]) == ["at most 3", "2"]


def test_the_cable_types_show_their_capacity_on_three_phases():
    cable = wf.Cable("66 kV", 250, current_a=500, voltage_kv=66, resistance_ohm_per_km=0.1)
    (row,) = basis.cable_types(small_farm(cables=[cable])).itertuples(index=False)
    assert tuple(row) == ("66 kV", pytest.approx(57.158, abs=1e-3), 5, 250, 0.1)  # √3 × 66 kV × 500 A


def test_a_layout_found_with_few_directions_is_rescored(tmp_path):
    summary, report = saved(result_of(two_strings(small_farm(directions=4))), tmp_path)
    at_360 = two_strings(small_farm())
    assert summary["at_360_directions"]["objective"] == pytest.approx(at_360.objective) != summary["objective"]
    assert f"Re-scored at 360, the layout gives {at_360.lcoe:.2f} €/MWh" in report.get_text()


@pytest.mark.parametrize(
    ("bound", "proven", "words"),
    [
        (Bound(800_000, 0, pruned=True), False, "not a proof"),
        (Bound(800_000, 0, pruned=False), True, "this one is optimal"),
        (Bound(720_000, 0.1, pruned=False), False, "a gap of 10.00%"),
    ],
)
def test_a_bound_says_what_it_establishes(tmp_path, bound, proven, words):
    summary, report = saved(routing(bound=bound), tmp_path)
    assert (summary["lower_bound"], summary["gap"], summary["proven_optimal"]) == (bound.lower_bound, bound.gap, proven)
    assert words in report.get_text()
    assert ("is optimal" in report.get_text() + summary["bound_scope"]) == proven


def test_a_new_design_leaves_nothing_of_the_last_and_all_of_the_users(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    wf.save(result_of(two_strings(small_farm(wind=None, crs="EPSG:25831")), "route"), tmp_path)
    assert "layout.geojson" in contents(tmp_path)
    summary, _ = saved(routing(), tmp_path)
    assert set(contents(tmp_path)) == {"notes.txt", *summary["files"]}
    assert "layout.geojson" not in summary["files"]


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "layout.csv").write_text("mine")
    with pytest.raises(wf.InputError, match=r"layout\.csv is not part of an earlier design"):
        wf.save(routing(), tmp_path)
    assert contents(tmp_path) == {"layout.csv": b"mine"}


def test_a_disk_that_fills_midway_leaves_the_last_design_whole(tmp_path, monkeypatch):
    wf.save(routing(), tmp_path)
    before, room = contents(tmp_path), iter([True, True, False])

    def fsync(_):
        if not next(room):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space left") as failure:
        wf.save(routing(interrupted=True), tmp_path)
    assert failure.value.filename == str(tmp_path)
    assert contents(tmp_path) == before


def test_types_and_the_export_cable_are_costed_counted_and_kept_as_text(tmp_path):
    design = every_ability(HOSTILE[:2], directions=12)
    summary, report = saved(result_of(design), tmp_path)
    assert (summary["turbine_types"], summary["capacity_mw"]) == ({HOSTILE[0]: 3, HOSTILE[1]: 1}, 45)
    assert (summary["export_cost"], summary["substations"]) == (
        50e6,
        [{"name": "hub", "easting": 499_900, "northing": 57e5}],
    )
    costs, energy = facts.cost_budget(design).set_index("Cost"), facts.energy_budget(design)
    assert costs.loc[["Turbines", "Export cable"], "Amount (€)"].tolist() == [44e6, 50e6]
    assert costs["€/MWh"].sum() == pytest.approx(design.lcoe)
    assert energy["Power (MW)"][0] == pytest.approx(design.gross_power)
    rows = [[cell.get_text() for cell in row.select("td")] for row in report.select("tr")]
    assert [HOSTILE[1], "1", "15", "15", "14,000,000"] in rows and not report.select("script")
    assert ["hub", "499900.000", "5700000.000", "movable", "50,000", "50,000,000"] in rows
    assert ["Nameplate output", "at most 50 MW", "45 MW"] in rows and [
        "Load on one cable",
        "at most 30.0 MW",
        "25.0 MW",
    ] in rows
    assert ["Mean output of each turbine", "at least 2 MW", f"{design.to_frame()['power_mw'].min():.2f} MW"] in rows
    assert [row[-1] for row in rows[-4:]] == ["0", "1", "0", "0"]  # the schedule's bends


def test_a_straight_cable_that_leaves_the_boundary_is_reported(tmp_path):
    notched = small_farm().boundary - shapely.box(501_300, 5_699_000, 501_700, 5_700_100)
    summary, report = saved(result_of(two_strings(small_farm(wind=None, boundary=notched)), "route"), tmp_path)
    assert summary["feasible"] and summary["cables_outside"] == {"B → A": 400}
    assert "A straight cable leaves the boundary: B → A for 400 m." in report.select_one(".warning").get_text()


@pytest.mark.parametrize(("paths", "words"), [("straight", "of straight cables"), ("any", "straight or bent")])
def test_a_bound_says_which_paths_it_covers(paths, words):
    summary = facts.summary(routing(bound=Bound(7e5, 0.125, False, paths)))
    assert summary["bound_paths"] == paths and summary["bound_scope"].endswith(words)
