import json
import os
import resource
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windfarm as wf
from windfarm.cli import main
from windfarm.resources import DATA

PAPER_LAYOUT = DATA / "paper/layout_m2_sr_ie.csv"
COMMAND = [sys.executable, "-m", "windfarm"]
SHORT = "--iterations 2000 --jobs 1"
ROUTE = "route row.csv --cables types.csv --substation 500000,5700000"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Three turbines in a row, 1 km apart and east of the substation, and two lists of cable types."""
    monkeypatch.chdir(tmp_path)
    Path("row.csv").write_text("name,x,y\nA,501000,5700000\nB,502000,5700000\nC,503000,5700000\n")
    Path("types.csv").write_text("name,capacity_turbines,cost_per_m\nthin,1,100\nthick,3,150\n")
    Path("thin.csv").write_text("name,capacity_turbines,cost_per_m\nthin,1,100\n")
    return tmp_path


@pytest.fixture
def windfarm(capsys):
    """Run a command line in this process, and return its exit code, stdout and stderr."""
    return lambda line, *paths: (main([*line.split(), *map(str, paths)]), *capsys.readouterr())


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_bytes())


def test_evaluate_gives_the_papers_cable_cost(windfarm):
    code, out, err = windfarm("evaluate --json --directions 12 borssele-4", PAPER_LAYOUT)
    figures = json.loads(out)
    assert (code, err, figures["feasible"], figures["violations"]) == (0, "", True, [])
    assert figures["cable_cost"] == pytest.approx(11_517_439, rel=1e-5)  # Table 6
    assert figures["net_power"] == pytest.approx(264.04, abs=0.005)
    assert figures.keys() >= {"turbines", "waked_power", "objective", "aep_gwh"}


def test_evaluate_names_what_is_broken_and_exits_1(windfarm):
    layout = pd.read_csv(PAPER_LAYOUT)
    layout.head(3).assign(feeds="substation").to_csv("few.csv", index=False)
    code, out, _ = windfarm("evaluate borssele-4 few.csv")
    assert code == 1
    assert "infeasible" in out and "C1: there are 3 turbines, but there must be 20 to 40" in out


def test_evaluate_takes_another_cable_list(windfarm):
    Path("one.csv").write_text("name,capacity_turbines,cost_per_m\nany,40,2\n")
    figures = json.loads(windfarm("evaluate --json --cables one.csv borssele-4", PAPER_LAYOUT)[1])
    assert figures["cable_cost"] == pytest.approx(2 * figures["cable_length"])


def test_evaluate_scores_the_layout_of_a_windio_plant(windfarm, shared):
    plant = shared / "benchmarks/iea740/ROWP_Regular_System.yaml"
    code, out, _ = windfarm("evaluate --json --wake jensen --wake-decay 0.05 --rose linear", plant)
    figures = json.loads(out)
    assert (code, figures["cable_cost"]) == (0, None)
    assert (figures["aep_gwh"], figures["cable_length"]) == pytest.approx((3385.51, 139_480), rel=5e-4)


def test_init_optimise_and_evaluate_agree(windfarm):
    assert windfarm("init demo")[0] == 0
    code, out, _ = windfarm(f"optimise demo/farm.toml --out out {SHORT}")
    assert code == 0 and "Cost of energy" in out and "report.html" in out
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(summary()["files"])
    code, out, _ = windfarm("evaluate demo/farm.toml out/layout.csv --json")
    assert code == 0
    assert json.loads(out)["objective"] == pytest.approx(summary()["objective"], rel=1e-9)


def test_optimise_follows_its_options_and_repeats_itself(windfarm):
    line = f"optimise borssele-1 --turbines 7 --directions 12 --seed 5 {SHORT} --out"
    assert "Re-scored at 360" in windfarm(line, "out")[1]
    windfarm(line, "again")
    assert [summary()[key] for key in ("turbines", "directions", "seed")] == [7, 12, 5]
    assert Path("out/layout.csv").read_bytes() == Path("again/layout.csv").read_bytes()
    before = summary()["objective"]
    windfarm("optimise borssele-1 --turbines 7 --directions 12 --iterations 1 --start out/layout.csv --out out")
    assert summary()["objective"] <= before


def test_route_finds_and_proves_the_cheapest_network(windfarm):
    code, out, _ = windfarm(f"{ROUTE} --exact {SHORT} --out out")
    assert code == 0 and "optimal" in out
    assert (summary()["cable_cost"], summary()["lower_bound"]) == pytest.approx((400_000, 400_000))  # 150 + 150 + 100
    assert list(pd.read_csv("out/layout.csv").sort_values("site")["feeds"]) == ["substation", "A", "B"]


def test_route_takes_negative_coordinates_and_loads_in_megawatts(windfarm):
    Path("local.csv").write_text("name,x,y\nA,1000,0\nB,2000,0\n")
    Path("mw.csv").write_text("name,capacity_mw,cost_per_m\nthin,15,100\nthick,30,150\n")
    assert windfarm(f"route local.csv --cables mw.csv --substation -1000,0 --turbine-mw 12 {SHORT} --out out")[0] == 0
    assert summary()["cable_cost"] == pytest.approx(2000 * 150 + 1000 * 100)


def test_route_takes_its_cables_from_an_instance(windfarm):
    assert windfarm(f"route --instance borssele-4 {SHORT} --out out", PAPER_LAYOUT)[0] == 0
    assert summary()["turbines"] == 29 and summary()["cable_cost"] < 11_517_439


def test_too_few_feeders_for_waked_loads_are_refused(windfarm):
    code, _, err = windfarm("route --instance borssele-4 --max-feeders 1 --out out", PAPER_LAYOUT)
    assert code == 2 and "too few feeders" in err


def test_finding_no_layout_exits_1(windfarm, monkeypatch):
    def fail(*_, **__):
        raise wf.InfeasibleError("no feasible layout was found")

    monkeypatch.setattr(wf, "optimise", fail)
    assert windfarm("optimise borssele-1 --out out") == (1, "", "windfarm: no feasible layout was found\n")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("optimize borssele-1", "optimise"),
        ("optimise borssele-1", "--out"),
        ("optimise borssele-9 --out out", "borssele-9"),
        ("optimise missing.toml --out out", "missing.toml"),
        ("optimise borssele-1 --out out --seconds 1 --iterations 1", "not allowed with"),
        ("optimise borssele-1 --out out --seconds nan", "--seconds: must be a number above 0, not 'nan'"),
        ("optimise borssele-1 --out out --seed -1", "--seed: must be a whole number of at least 0"),
        ("optimise borssele-1 --out out --jobs 1.5", "--jobs: must be a whole number"),
        ("optimise borssele-1 --out out --turbines 5-9", "a range such as 20:40"),
        ("optimise borssele-1 --out out --turbines 9:5", "cannot be more than"),
        ("optimise borssele-1 --out out --turbines 56", "more turbines than fit"),
        ("optimise borssele-1 --out out --directions 100000", "directions"),
        ("optimise borssele-1 --out out --start missing.csv", "missing.csv"),
        ("optimise borssele-1 --out=", "must not be empty"),
        ("optimise borssele-1 --seconds 600 --out row.csv/out", "row.csv is not a folder"),
        ("evaluate borssele-1", "holds no layout"),
        ("evaluate borssele-1 types.csv", "types.csv"),
        ("route row.csv --out out --substation 500000,5700000", "cable"),
        ("route row.csv --out out --cables types.csv", "substation"),
        ("route row.csv --out out --substation 500000", "must be two numbers"),
        ("route row.csv --out out --cables types.csv --substation nan,0", "nan"),
        ("route row.csv --out out --cables thin.csv --substation 500000,5700000 --max-feeders 2", "at least 3"),
        ("init row.csv", "row.csv"),
        ("study --config missing.toml --out out", "missing.toml"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(windfarm, folder, line, cause):
    code, out, err = windfarm(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("windfarm: ") and cause in err
    assert sorted(path.name for path in folder.iterdir()) == ["row.csv", "thin.csv", "types.csv"]


@pytest.mark.parametrize(("line", "out"), [("study", None), ("study --out there", "there")])
def test_a_failed_notebook_is_named(windfarm, monkeypatch, line, out):
    from windfarm.study.publishing import command
    from windfarm.study.publishing import jupyter_kernels as execute

    def fail(folder, **_):
        raise execute.NotebookError(f"a notebook failed in {folder}")

    monkeypatch.setattr(command, "run_study", fail)
    assert windfarm(line) == (1, "", f"windfarm: a notebook failed in {out}\n")


def test_a_disk_without_room_is_found_before_the_search():
    done = subprocess.run(
        [*COMMAND, "optimise", "borssele-1", "--seconds", "600", "--out", "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (2, "windfarm: out: cannot write here (File too large)\n")


@pytest.mark.parametrize(
    ("line", "under_way"),
    [
        ("optimise borssele-1 --seconds 600 --jobs 1", "€"),
        (f"{ROUTE} {SHORT} --exact", "30%"),  # the solver takes over at 25%
    ],
)
def test_ctrl_c_writes_the_best_so_far(line, under_way):
    places = np.random.default_rng(1).uniform(0, 9000, (150, 2)) + np.array([501_000, 5_700_000])
    pd.DataFrame(places, columns=["x", "y"]).to_csv("row.csv", index=False)
    Path("types.csv").write_text("name,capacity_turbines,cost_per_m\nthin,4,100\nthick,11,150\n")
    command = [*COMMAND, *line.split(), "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        progress = b""
        while under_way.encode() not in progress:
            more = process.stderr.read1()
            assert more, progress
            progress += more
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 0 and b"interrupted" in out and b"Traceback" not in err
    assert summary()["interrupted"] and summary()["feasible"]


def test_a_late_ctrl_c_does_not_throw_the_result_away(windfarm, monkeypatch):
    save, presses = wf.save, 1

    def save_under_pressure(*arguments):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        return save(*arguments)

    monkeypatch.setattr(wf, "save", save_under_pressure)
    code, _, err = windfarm(f"{ROUTE} {SHORT} --out out")
    assert code == 0 and "Ctrl-C again" in err and summary()["feasible"]
    presses = 2
    assert windfarm(f"{ROUTE} {SHORT} --out abandoned")[0] == 130
    assert not Path("abandoned").exists()


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(windfarm, monkeypatch):
    load = wf.load
    monkeypatch.setattr(
        wf, "load", lambda *a, **k: (warnings.warn("farm.toml: a doubt", stacklevel=1), load(*a, **k))[1]
    )
    assert windfarm("evaluate --directions 12 borssele-4", PAPER_LAYOUT)[2] == "windfarm: warning: farm.toml: a doubt\n"


def test_a_terminal_without_the_euro_sign_still_gets_its_figures():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*COMMAND, "evaluate", "borssele-4", PAPER_LAYOUT], env=environment)
    assert b"?11,517,4" in out


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [(["--help"], {"numpy"}), (["evaluate", "borssele-4", PAPER_LAYOUT], {"numba", "matplotlib", "papermill"})],
)
def test_a_command_loads_only_what_it_needs(arguments, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "windfarm", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "argparse" in loaded and not loaded & unneeded


def test_check_shows_how_each_input_was_read(windfarm):
    Path("curve.csv").write_text("v,P,Ct,pitch\n4,500,0.8,0\n12,10000,0.8,0\n25,10000,0.2,20\n")
    Path("mast.csv").write_text("Mast 7\ntime,ws 100m [kt],wd 100m\n1,15.55,270\n2,15.55,270\n3,15.55,90\n")
    keys = 'turbine = "curve.csv"\nrotor_diameter = 200\nwind = "mast.csv"\ncables = "types.csv"\nlayout = "row.csv"'
    Path("farm.toml").write_text(f"format = 1\n{keys}\nsubstations = [[500000, 5700000]]")
    code, out, err = windfarm("check farm.toml --json")
    inputs = {each["key"]: each for each in json.loads(out)["inputs"]}
    assert (code, err, inputs["turbine"]["file"], inputs["turbine"]["left_out"]) == (0, "", "curve.csv", ["pitch"])
    assert {"name": "wind_speed", "header": "ws 100m [kt]", "unit": "kt"} in inputs["wind"]["columns"]
    figures = {name: value for each in inputs.values() for name, value in each["figures"].items()}
    by_hand = {
        "rated_mw": 10,
        "peak_power_coefficient": 10e6 / (1.225 / 2 * np.pi * 100**2 * 12**3),
        "mean_wind_speed": 8,
        "main_direction": 270,
        "capacity_factor": 0.525,
        "width_m": 2000,
        "spacing_diameters": 5,
    }
    assert {name: figures[name] for name in by_hand} == pytest.approx(by_hand)
    assert figures["turbines_per_cable"] == {"thin": 1, "thick": 3}
    text = " ".join(windfarm("check farm.toml")[1].split())
    assert "'P' as power [kW, judged by the size]" in text
    assert "left out time, 1 row above the header" in text
    assert "the speeds are for 100 m" in text


def test_the_next_command_is_quoted_for_the_shell_at_hand(windfarm, monkeypatch):
    assert "optimise 'my farm/farm.toml'" in windfarm("init", "my farm")[1]
    monkeypatch.setattr(sys, "platform", "win32")
    assert 'optimise "our farm/farm.toml"' in windfarm("init", "our farm")[1]


def test_optimise_exact_reports_a_bound_on_the_objective(tmp_path, capsys):
    options = ["--directions", "12", "--turbines", "5", "--iterations", "20000", "--out", str(tmp_path)]
    assert main(["optimise", "borssele-2", "--exact", *options]) == 0
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert summary["proven_optimal"] and summary["lower_bound"] == pytest.approx(summary["objective"], rel=1e-7)
    assert f"objective is {summary['lower_bound']:,.0f} €/MW, a gap of 0.00%" in capsys.readouterr().out
    assert main(["optimise", "borssele-4", "--exact", "--out", str(tmp_path)]) == 2
    assert "at most 150 candidate sites" in capsys.readouterr().err


@pytest.fixture
def notched():
    """The row in a lease with a notch, which a straight cable from B to A crosses for 400 m."""
    corners = [(-5, -5), (13, -5), (13, 1), (17, 1), (17, -5), (35, -5), (35, 5), (-5, 5)]
    lease = [[500_000 + 100 * x, 5_700_000 + 100 * y] for x, y in corners]
    keys = 'layout = "row.csv"\ncables = "types.csv"\nsubstations = [[500000, 5700000]]'
    Path("farm.toml").write_text(f"format = 1\nboundary = {lease}\n{keys}")
    Path("string.csv").write_text("site,feeds\nA,substation\nB,A\nC,B")


def test_evaluate_warns_of_a_straight_cable_outside_and_can_bend_it(windfarm, notched):
    code, out, err = windfarm("evaluate farm.toml string.csv --json")
    assert (code, json.loads(out)["cable_length"]) == (0, 3000)
    assert err.startswith("windfarm: warning: A straight cable leaves the boundary: B → A for 400 m.")
    code, out, err = windfarm("evaluate farm.toml string.csv --json --cable-paths bent")
    assert (code, err) == (0, "")
    assert json.loads(out)["cable_length"] == pytest.approx(2400 + 2 * np.hypot(300, 100), abs=0.05)


def test_route_warns_of_a_straight_cable_outside(windfarm, notched):
    code, _, err = windfarm(f"route farm.toml --out out {SHORT}")
    assert code == 0 and "windfarm: warning: A straight cable leaves the boundary: B → A for 400 m." in err
