"""`wf.load` builds the paper's instances directly, and gives the farms that the general reader gives."""

import subprocess
import sys
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import windfarm as wf
from windfarm.io.instance import loading
from windfarm.io.load import BORSSELE_NAMES
from windfarm.resources import DATA


def assert_identical(direct, general, path):
    """Types count too: 164 is not 164.0, since the hash of a farm and the files written from it would differ."""
    assert type(direct) is type(general), path
    if is_dataclass(direct):
        for field in fields(direct):
            assert_identical(getattr(direct, field.name), getattr(general, field.name), f"{path}.{field.name}")
    elif isinstance(direct, tuple):
        assert len(direct) == len(general), path
        for index, pair in enumerate(zip(direct, general, strict=True)):
            assert_identical(*pair, f"{path}[{index}]")
    elif isinstance(direct, np.ndarray):
        assert (direct.dtype, direct.shape, direct.tobytes()) == (general.dtype, general.shape, general.tobytes()), path
    else:
        assert repr(direct) == repr(general), path


def io_modules_loaded_by(code):
    """The modules of `windfarm.io` that a fresh interpreter has imported after running `code`."""
    program = f"import sys, windfarm as wf\n{code}\nprint(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    return {name for name in modules if name.startswith("windfarm.io")}


def test_every_shipped_instance_is_built_directly():
    assert list(BORSSELE_NAMES) == sorted(path.stem for path in DATA.glob("*.toml"))


@pytest.mark.parametrize("name", BORSSELE_NAMES)
def test_the_direct_farm_is_the_general_readers_bit_for_bit(name):
    direct = wf.load(name)
    assert len(direct.readings) == 6
    assert_identical(direct, loading.load_with(name), "farm")


def test_a_change_or_another_spelling_goes_to_the_general_reader(write):
    assert wf.load("borssele-1", cable_paths="bent").cable_paths == "bent"
    cables = write("name,capacity_turbines,cost_per_m\nonly,5,300")
    assert [cable.name for cable in wf.load("borssele-1", cables=cables).cables] == ["only"]
    assert_identical(wf.load("Borssele-1"), wf.load("borssele-1"), "farm")


def test_load_keeps_its_place_beside_load_with():
    from_loading = vars(loading)["load"]
    assert_identical(from_loading("borssele-2", cables=None), wf.load("borssele-2"), "farm")


def test_a_shipped_instance_needs_no_reader():
    assert io_modules_loaded_by("wf.load('borssele-1')") == {"windfarm.io", "windfarm.io.load"}


def test_the_general_reader_imports_windio_only_for_such_a_file(example):
    modules = io_modules_loaded_by(f"wf.load({str(example)!r})")
    assert "windfarm.io.instance.assembly" in modules
    assert [name for name in modules if "windio" in name] == []
