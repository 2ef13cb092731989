"""Instance files, and the same keys in Python."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import windfarm as wf
from windfarm.io.instance.keys import KEY_TYPES
from windfarm.io.instance.starter import mixed_example, write_example
from windfarm.resources import DATA

LOSS = np.array([[0, 0.1, 0.2, 0], [0.3, 0, 0, 0], [0, 0, 0, 0.4], [0.5, 0, 0, 0]])


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize(("number", "sites"), [(1, 55), (2, 55), (3, 110), (4, 283)])
def test_the_shipped_instances_load_by_name(number, sites):
    farm = wf.load(f"borssele-{number}")
    assert (len(farm.sites), farm.conventions, farm.rated_mw, len(farm.cables)) == (sites, "paper", 9.5, 7)


def test_the_example_is_what_its_file_says(example):
    farm = wf.load(example.parent)
    assert (farm.turbines, farm.min_spacing, farm.clearance, farm.objective_unit) == ((8, 36), 650, 50, "€/MWh")
    assert farm.economics == wf.Economics(13e6, 120e6, 6e5, 2e6, 0.06, 25)
    assert farm.substations == (wf.Substation("OSS", 502_300, 5_731_900, 6),)
    assert farm.exclusions.area == pytest.approx(645_000)  # by the shoelace formula
    assert (farm.sites.foundation_cost.min(), farm.sites.foundation_cost.max()) == (4.2e6, 5.8e6)


def test_the_examples_commented_key_works(example):
    edit(example, "# fixed =", "fixed =")
    sites = wf.load(example).sites
    assert sites.xy[sites.fixed].tolist() == [[500_500, 5_731_000]]


def test_the_examples_commented_choices_make_the_mixed_example(example):
    text = re.sub(r"(?m)^(turbine|rotor_diameter|hub_height) =.*\n", "", example.read_text(encoding="utf-8"))
    text = re.sub(r"(?m)^# (?=turbine_types|    \{|\]|shear|max_|min_|landing|export)", "", text)
    example.write_text(text.replace("max_feeders = 6", "max_feeders = 6, movable = true"), encoding="utf-8")
    farm, ready = wf.load(example), mixed_example()
    assert (farm.bent, farm.min_turbine_power, farm.type_rated_mw.tolist()) == (True, 3.8, [9.5, 14])
    for name in ("type_mean_mw", "type_costs", "landing", "export_cost_per_m", "max_capacity_mw"):
        np.testing.assert_array_equal(getattr(farm, name), getattr(ready, name))


def test_the_example_overwrites_nothing(write, tmp_path):
    mine = write("mine", "cables.csv")
    with pytest.raises(wf.InputError, match=r"already holds cables\.csv"):
        write_example(tmp_path)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")


def test_frames_give_the_farm_that_files_give(example, two_strings):
    keys = tomllib.loads(example.read_text(encoding="utf-8"))
    del keys["format"]
    keys |= {key: pd.read_csv(example.parent / name) for key, name in keys.items() if str(name).endswith(".csv")}
    assert two_strings(wf.build(**keys)).to_dict() == two_strings(wf.load(example)).to_dict()


def test_a_file_from_windows_finds_its_tables(example):
    (example.parent / "my tables").mkdir()
    (example.parent / "cables.csv").rename(example.parent / "my tables/câbles.csv")
    edit(example, '"cables.csv"', r"'my tables\câbles.csv'")
    example.write_bytes(example.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert [cable.cost_per_m for cable in wf.load(example).cables] == [380, 520, 720]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "the key format is missing"),
        ("format = 1", "format = 2\nnew_key = 1", "the file is in format 2, and this windfarm reads up to 1"),
        ("format = 1", 'format = "one"', "format must be a whole number"),
        ("min_spacing", "min_spaceing", "unknown key 'min_spaceing'; did you mean 'min_spacing'?"),
        ("fixed_cost", "[money]\nfixed_cost", "there are no sections: remove [money]"),
        ("substations = [{", "[[substations]]\nrow = [{", "is inside [substations]; move it to the top"),
        ("pitch = 250", "pitch = 250 m", "this is not valid TOML: Expected newline or end of document"),
        ('"cables.csv"', r'"data\cables.csv"', "in a path, write / for \\"),
        ("pitch = 250", 'pitch = "250"', "pitch must be a number above 0, not '250'"),
        ("pitch = 250", "pitch = nan", "pitch must be a number above 0"),
        ("turbine_cost = 13", "turbine_cost = -13", "turbine_cost must be a number of at least 0"),
        ("discount_rate = 0.06", "discount_rate = 6", "a fraction: 0.06 is 6%"),
        ("branching = true", 'branching = "no"', "branching must be true or false"),
        ('wake = "jensen"', 'wake = "gausian"', "did you mean 'gaussian'"),
        ("turbulence = 0.07", "turbulence = 7", "between 0 and 1"),
        ("turbines = [8, 36]", "turbines = [36, 8]", "the fewest turbines (36) cannot be more than the most (8)"),
        ("turbines = [8, 36]", "turbines = 300", "more turbines than fit"),
        ("turbines = [8, 36]", "", "the key turbines is missing"),
        ("rotor_diameter = 164", "", "the key rotor_diameter is missing"),
        ("turbine_cost = 13_000_000", "", "the key turbine_cost is missing, and fixed_cost needs it"),
    ],
)
def test_a_faulty_key_names_the_file_and_the_cause(old, new, message, example):
    edit(example, old, new)
    with pytest.raises(wf.InputError, match=f"^{re.escape(str(example))}: .*{re.escape(message)}"):
        wf.load(example)


@pytest.mark.parametrize("key", KEY_TYPES)
def test_a_value_of_the_wrong_kind_is_an_input_error(key, build):
    nonsense = [-1, "?", [[]], {"a": {"b": 1}}, [1, "a"], float("inf"), True, [], {}]
    taken = []
    for value in nonsense:
        try:
            build(**{key: value})
            taken.append(value)
        except wf.InputError:
            pass
    meaningful = {"name": ["?"], "turbine_name": ["?"], "branching": [True], "fixed": [[]], "exclusions": [[]]}
    assert taken == (meaningful | {"cable_costs": [{}], "neighbours": [[]]}).get(key, [])


def test_a_fault_in_a_table_names_the_table_alone(example):
    edit(example.parent / "cables.csv", ",520", ",-520")
    with pytest.raises(wf.InputError, match=f"^{re.escape(str(example.parent / 'cables.csv'))}, row 3, column 'cost"):
        wf.load(example)


def test_no_cable_carries_one_turbine(example, write):
    message = r"no cable carries one turbine of 9\.5 MW: the largest, 'b', carries 8 MW"
    with pytest.raises(wf.InputError, match=message):
        wf.load(example, cables=write("name,capacity_mw,cost\na,5,100\nb,8,200"))


def test_what_is_no_instance_is_refused(write):
    for source, message in (("borsele-4", "did you mean 'borssele-4'"), (write("x,y"), "an instance is a .toml")):
        with pytest.raises(wf.InputError, match=message):
            wf.load(source)


def test_cable_costs_by_position_or_by_name(build):
    for costs, expected in (([1, 2], [1, 2]), ({"thick": 5}, [100, 5])):
        assert [cable.cost_per_m for cable in build(cable_costs=costs).cables] == expected


def test_an_interference_matrix_in_any_form(build, write):
    labelled = pd.DataFrame(LOSS, [*"ABCD"], [*"ABCD"])
    pairs = labelled.stack().rename_axis(["from", "to"]).rename("loss [kW]") * 1000
    for source in (
        LOSS,
        labelled.iloc[::-1],
        write(labelled.iloc[[2, 0, 3, 1], ::-1].rename(columns=str.lower).to_csv(), "labelled.csv"),
        write(labelled.to_csv(header=False, index=False), "bare.csv"),
        write(pairs[pairs > 0].to_csv(), "pairs.csv"),
    ):
        np.testing.assert_allclose(build(interference=source).wake.loss_mw, LOSS)
    with pytest.raises(wf.InputError, match="4 sites need 4 × 4 losses, and the table is 2 × 2"):
        build(interference=write("0,1\n1,0"))


def test_every_key_is_documented():
    manual = (DATA.parent / "docs/formats.md").read_text(encoding="utf-8")
    assert [key for key in KEY_TYPES if f"`{key}`" not in manual] == []
