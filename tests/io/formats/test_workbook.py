"""What a person sees in a spreadsheet is what is read."""

import openpyxl
import pytest
from openpyxl.styles import Font

import windfarm as wf
from windfarm.io.parts.cable_tables import read_cables

ROWS = [["site", "x", "y"], ["A", 1000, 2000], ["B", 3000, 2000], ["C", 5000, 2000]]


def edited(path, change):
    """Apply `change` to the last sheet of the workbook at `path`, save it and return the path."""
    book = openpyxl.load_workbook(path)
    change(book.worksheets[-1])
    book.save(path)
    return path


def hide_row(sheet):
    sheet.row_dimensions[3].hidden = True


def strike_row(sheet):
    for cell in sheet[3]:
        cell.font = Font(strike=True)


@pytest.mark.parametrize("change", [hide_row, strike_row])
def test_a_row_that_does_not_show_is_left_out_with_a_warning(change, workbook):
    with pytest.warns(UserWarning, match="left out: row 3"):
        assert wf.read_layout(edited(workbook(Sites=ROWS), change)).sites == ("A", "C")


def test_a_hidden_column_is_left_out_with_a_warning(workbook):
    path = workbook(Sites=[["x", *ROWS[0]], [9, *ROWS[1]]])
    with pytest.warns(UserWarning, match="left out: column 1"):
        layout = wf.read_layout(edited(path, lambda sheet: setattr(sheet.column_dimensions["A"], "hidden", True)))
    assert layout.xy.tolist() == [[1000, 2000]]


def test_a_hidden_sheet_is_read_only_by_name(workbook):
    path = edited(workbook(New=ROWS[:2], Old=ROWS), lambda sheet: setattr(sheet, "sheet_state", "hidden"))
    assert (len(wf.read_layout(path)), len(wf.read_layout({"file": path, "sheet": "Old"}))) == (1, 3)


def test_a_merged_cell_serves_each_of_its_rows(workbook):
    path = workbook(Sites=[[*ROWS[0], "feeds"], [*ROWS[1], "OSS"], *ROWS[2:]])
    assert wf.read_layout(edited(path, lambda sheet: sheet.merge_cells("D2:D3"))).feeds == ("OSS", "OSS", "")


def test_a_number_format_gives_its_unit_and_its_zeros(workbook):
    path = workbook({"A2": "000", "B2": '0.0 "km"', "C2": '0.0, "km"'}, Sites=[ROWS[0], [7, 1.5, 2500]])
    assert wf.read_layout(path) == wf.Layout(["007"], [[1500, 2500]], [""])


def test_a_formula_without_a_value_matters_only_where_it_is_read(workbook):
    assert len(wf.read_layout(workbook(Sites=[[*ROWS[0], "depth"], [*ROWS[1], "=B2/50"]]))) == 1
    with pytest.raises(wf.InputError, match="cell D2 holds a formula that was never calculated"):
        wf.read_layout(workbook(Sites=[[*ROWS[0], "feeds"], [*ROWS[1], "=A2"]]))


def test_an_optional_column_does_not_settle_which_sheet_is_meant(workbook):
    with pytest.raises(wf.InputError, match="any of the sheets Corners, Turbines"):
        wf.read_layout(workbook(Corners=ROWS, Turbines=[row[1:] for row in ROWS]))


@pytest.mark.parametrize("notation", ["3x240,38/66", "3 × 1 × 240 mm²,36/66 (72.5) kV"])
def test_a_cable_data_sheet_is_read_in_its_notation_without_its_note(notation, write):
    with pytest.warns(UserWarning, match="looks like a note"):
        (cable,) = read_cables(write(f"size,voltage,current\n{notation},480\nRatings are for 15 °C, buried"))
    assert (cable.size_mm2, cable.voltage_kv) == (240, 66)


@pytest.mark.parametrize(
    ("header", "value", "number_format"),
    [
        ("cost", 145, '0 "€/m"'),
        ("cost", 145_000, '0 "€/km"'),
        ("cost", 0.145, '0.000 "k€/m"'),
        ("cost [€/km]", 145_000, '0, "k€/km"'),  # the comma makes Excel show thousands
        ("cost", 145_000, '"€"0"/km"'),
        ("cost [€/km]", 145_000, '0 "€/km"'),
        ("cost [k€/km]", 145, '0 "k€"'),
        ("cost [k€/km]", 145, '0 "€"'),  # Excel's plain currency format says nothing of the scale
    ],
)
def test_a_number_format_gives_the_scale_of_a_price(workbook, header, value, number_format):
    path = workbook({"C2": number_format}, Cables=[["name", "capacity_turbines", header], ["thin", 3, value]])
    assert read_cables(path)[0].cost_per_m == pytest.approx(145)


@pytest.mark.parametrize(
    ("value", "number_format"), [(2000, '0 "k€"'), (2, '0.0 "M€"'), (2e6, '0.0,, "M€"'), (2e6, '#,##0 "€"')]
)
def test_a_number_format_gives_the_scale_of_a_foundations_cost(workbook, build, value, number_format):
    rows = [["site", "x", "y", "foundation_cost"], ["A", 501e3, 57e5, value]]
    farm = build(sites=workbook({"D2": number_format}, Sites=rows), turbines=1)
    assert farm.sites.foundation_cost == pytest.approx([2e6])
