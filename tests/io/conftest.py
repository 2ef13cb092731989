import warnings
from functools import partial

import openpyxl
import pandas as pd
import pytest

import windfarm as wf
from windfarm.io.instance.starter import write_example


@pytest.fixture(autouse=True)
def no_unexpected_doubts():
    """A reader's warning fails any test that does not ask for it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=UserWarning, module="windfarm")
        yield


@pytest.fixture
def doubts(no_unexpected_doubts):
    """Gathers the warnings that follow, and gives their text so far."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield lambda: "\n".join(str(each.message) for each in caught if each.category is UserWarning)


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def workbook(number_formats=(), **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell in number_formats:
                sheet[cell].number_format = number_formats[cell]
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


@pytest.fixture
def build():
    """A farm of four sites at the corners of a 1 km square, but for the keys that a test changes."""
    keys = {
        "sites": pd.DataFrame(
            {"site": [*"ABCD"], "x": [501e3, 502e3, 501e3, 502e3], "y": [57e5, 57e5, 5701e3, 5701e3]}
        ),
        "substations": [(500_000, 5_700_400)],
        "turbines": (2, 4),
        "turbine": pd.DataFrame({"speed": [4, 12, 25], "power_mw": [0.5, 10, 10], "ct": [0.8, 0.8, 0.2]}),
        "rotor_diameter": 200,
        "wind": pd.DataFrame({"direction": [0, 90, 180, 270], "frequency": [0.1, 0.2, 0.3, 0.4], "A": 10, "k": 2}),
        "directions": 12,
        "cables": pd.DataFrame({"name": ["thin", "thick"], "capacity_turbines": [1, 2], "cost_per_m": [100, 300]}),
        "turbine_cost": 10e6,
    }
    return partial(wf.build, **keys)


@pytest.fixture
def two_strings():
    """The first four sites of a farm, cabled in pairs."""

    def two_strings(farm):
        first, _, third, _ = names = farm.sites.names[:4]
        feeds = [farm.substations[0].name, first, farm.substations[-1].name, third]
        return wf.evaluate(farm, wf.Layout(names, farm.sites.xy[:4], feeds))

    return two_strings


@pytest.fixture
def example(tmp_path):
    return write_example(tmp_path / "demo")
