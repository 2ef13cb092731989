"""The small invented inputs in `cases/`, each of which imitates one awkward trait of real files.

A case is named by its folder, followed by the arguments of `windfarm evaluate` if those are not just farm.toml.
"""

import json
import shutil
from pathlib import Path

import pytest

import windfarm as wf
from windfarm.cli import main
from windfarm.io.instance.route_input import read_routing

pytestmark = pytest.mark.usefixtures("doubts")
CASES = Path(__file__).parent / "cases"

AT_8_M_S = {"gross_power": 5}  # the base farm's power in MW is the wind speed less 3
FIGURES = {
    "cable-sheet-notation": {"cable_cost": 300_000},
    "danish-register": {"cable_length": 1000},
    "degrees-and-minutes": {"cable_length": 1113},  # 0.01° of latitude at 54° N
    "era5-components": AT_8_M_S,
    "gap-code-999": AT_8_M_S,
    "geojson-feet farm.toml layout.csv": {"cable_cost": 875_529, "feasible": True},
    "geojson-long-edge farm.toml inside.csv": {"feasible": True},
    "grid-north laea.toml": {"aep_gwh": 93.7},  # true north is 5.5° off this grid's, which must not matter
    "grid-north utm.toml": {"aep_gwh": 93.7},
    "mast-export": AT_8_M_S,
    "ndbc-degt": AT_8_M_S,
    "note-below-table": AT_8_M_S,
    "one-direction": {"aep_gwh": 85.41},  # with the wind kept in one sector of 10°
    "power-column-is-cp": {"gross_power": 2.981},  # ½ × 1.225 × π × 82² × 0.45 × 8³ W
    "rose-with-0-and-360": AT_8_M_S,
    "rose-with-ti-bins": AT_8_M_S,
    "rose-without-empty-sectors": AT_8_M_S,
    "several-heights": AT_8_M_S,
    "title-taken-as-header": {"cable_length": 1000},
    "turbine-yaml": AT_8_M_S,
    "turbulence-by-direction": {"aep_gwh": 101.65},  # with the 4% of the two directions in which there are wakes
    "wasp-tab": {"gross_power": 5.7},  # the file's speeds are the upper edges of bins
    "wasp-wtg": AT_8_M_S,
    "windio-edge-cable-type plant.yaml": {"cable_cost": 1_200_000},  # with the types named, not the cheapest
    "windio-farm-list plant.yaml": AT_8_M_S,
    "windio-k-import schema.yaml --directions 4": {"aep_gwh": 88.70},  # k = 0.075, whether as k_a or as k_b
    "windio-k-import wifa.yaml --directions 4": {"aep_gwh": 88.70},
    "windio-sparse-cp dense.yaml": {"aep_gwh": 95.42},  # Cp = 0.45, whether at 23 speeds or at 3
    "windio-sparse-cp sparse.yaml": {"aep_gwh": 95.42},
    "windio-turbine-key plant.yaml": AT_8_M_S,
    "windio-turbulence-model-none plant.yaml --directions 4": {"aep_gwh": 82.96},
}

# The command's exit codes.
FEASIBLE = 0
INFEASIBLE = 1
REFUSED = 2
MESSAGES = {
    "height-in-header": (FEASIBLE, "speeds at 10 m are used as they are at the 150 m hub"),
    "evaluate-turbine-in-exclusion": (INFEASIBLE, "turbine T2 stands in an exclusion zone"),
    "exclusion-kind-cable": (INFEASIBLE, "OSS enters an exclusion zone"),
    "geojson-long-edge farm.toml outside.csv": (INFEASIBLE, "22 m outside the boundary"),
    "windio-edge-cable-type overloaded.yaml": (INFEASIBLE, "carries 3 turbines, but its type"),
    "atlas-lib": (REFUSED, "a WAsP generalised climate"),
    "workbook-wrong-sheet": (REFUSED, "any of the sheets Boundary, Turbines"),
    "wrg": (REFUSED, "a WAsP resource grid"),
}


@pytest.fixture
def evaluate_case(tmp_path, monkeypatch, capsys):
    """A function that lays a case over the base farm, evaluates it, and returns the exit code, output and errors."""

    def evaluate_case(case):
        folder, *arguments = case.split()
        for source in (*(CASES / "base").iterdir(), *(CASES / folder).iterdir()):
            shutil.copyfile(source, tmp_path / source.name)
        monkeypatch.chdir(tmp_path)
        exit_code = main(["evaluate", *(arguments or ["farm.toml"]), "--json"])
        out, err = capsys.readouterr()
        return exit_code, out, err

    return evaluate_case


@pytest.mark.parametrize("case", FIGURES)
def test_a_case_gives_its_right_figures(case, evaluate_case):
    _, out, _ = evaluate_case(case)
    figures = json.loads(out)
    assert {name: figures[name] for name in FIGURES[case]} == pytest.approx(FIGURES[case], rel=5e-4)


@pytest.mark.parametrize("case", MESSAGES)
def test_a_case_gives_its_warning_violation_or_refusal(case, evaluate_case):
    expected_code, message = MESSAGES[case]
    exit_code, out, err = evaluate_case(case)
    assert exit_code == expected_code
    assert message in out + err


def test_formulas_that_were_never_calculated():
    with pytest.raises(wf.InputError, match=r"cell A4 holds a formula.*open the workbook and save it"):
        read_routing(CASES / "xlsx-uncached-formulas/book.xlsx")
