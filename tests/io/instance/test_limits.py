"""Input past a limit is refused before memory is set aside for it."""

import tracemalloc

import numpy as np
import pytest
import shapely

import windfarm as wf
from windfarm import limits
from windfarm.resources import DATA

LEASE = shapely.box(500e3, 5700e3, 520e3, 5720e3)


def assert_refused(action, message, megabytes=5):
    tracemalloc.start()
    try:
        with pytest.raises(wf.InputError, match=message):
            action()
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary": LEASE, "pitch": 0.5}, "about 1,600,080,000 sites .* the pitch is in metres, not km"),
        ({"boundary": LEASE, "pitch": 1e-300}, "the limit is 100,000"),
        ({"turbines": (1, 10**9)}, "from 1 to 1,000"),
        ({"directions": 10**9}, "from 1 to 1,440"),
        ({"wind_sectors": 10**9}, "from 1 to 1,440"),
        ({"substations": [(500e3, 57e5 + 100 * row) for row in range(33)]}, "from 1 to 32"),
    ],
)
def test_a_key_past_its_limit(keys, message, build):
    assert_refused(lambda: build(**keys), message)


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert_refused(lambda: wf.read_layout(tmp_path / "huge.csv"), "larger than the limit of 200 MB")


def test_a_long_table_is_not_parsed_to_its_end(write):
    path = write("x,y\n" + "1000,2000\n" * 200_000)  # 2 MB, and some 50 MB as rows
    assert_refused(lambda: wf.read_layout(path), "table.csv: there are more rows than the limit of 1,000", 12)


def test_too_many_sites(build):
    with pytest.raises(wf.InputError, match="more rows than the limit of 100,000"):
        build(sites=np.arange(202_000.0).reshape(-1, 2))


def test_yaml_aliases_are_not_multiplied_out(write):
    levels = "".join(f"n{level}: &n{level} [{', '.join([f'*n{level - 1}'] * 10)}]\n" for level in range(1, 11))
    path = write(f"n0: &n0 1\n{levels}layouts: {{coordinates: {{x: *n10, y: *n10}}}}", "plant.yaml")
    assert_refused(lambda: wf.load(path), "there are more than 25,000,000 numbers")


def test_every_limit_is_documented():
    manual = (DATA.parent / "docs/formats.md").read_text(encoding="utf-8").partition("## Limits")[2]
    values = {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}
    values["MAX_FILE_BYTES"] //= 10**6
    assert [name for name, value in values.items() if f"| {value:,} " not in manual] == []
