import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely
from designs import BENT, HOSTILE, XY, every_ability, result_of, small_farm, two_strings
from matplotlib.colors import to_hex

import windfarm as wf
from windfarm.plots import plot_farm, plot_layout, plot_trace, plot_wake_field
from windfarm.plots.style import ALERT, MAP_SIZE, detached_axes
from windfarm.report.page import png_bytes


@pytest.fixture
def ax():
    return detached_axes(MAP_SIZE)[1]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def segments_by_colour(ax):
    return {to_hex(lines.get_color()[0]): np.array(lines.get_segments()).tolist() for lines in ax.collections}


def test_a_farm_shows_its_areas_and_only_usable_sites(ax):
    farm = small_farm(exclusions=shapely.Point(502_000, 5_702_000).buffer(100))
    assert plot_farm(farm, ax) is ax
    assert legend(ax) == ["Boundary", "Exclusion zone", "Candidate site (4)", "Substation"]
    assert (ax.get_aspect(), ax.get_xlabel(), ax.xaxis.get_major_formatter()(500_500)) == (1, "Easting (km)", "500.5")


def test_each_cable_type_has_its_own_colour(ax):
    plot_layout(two_strings(small_farm()), ax)
    thin, thick = segments_by_colour(ax).values()
    assert thin == [[list(XY[1]), list(XY[0])], [list(XY[3]), list(XY[2])]]
    assert [end for _, end in thick] == [[500_000, 5_700_000]] * 2
    assert "Breaks a constraint" not in legend(ax)


def test_a_named_type_is_drawn_even_if_a_cheaper_one_could_replace_it(ax):
    farm = small_farm()
    farm = replace(farm, cables=(*farm.cables, wf.Cable("dear", 9000, capacity_turbines=1)))
    layout = wf.Layout("AB", XY[:2], [farm.substations[0].name, "A"], cables=["", "dear"])
    plot_layout(wf.evaluate(farm.with_options(turbines=2), layout), ax)
    assert "Cable dear" in legend(ax)
    assert [[list(XY[1]), list(XY[0])]] in segments_by_colour(ax).values()


def test_only_the_cable_that_breaks_a_constraint_is_highlighted(ax):
    plot_layout(two_strings(small_farm(exclusions=shapely.Point(501_500, 5_700_000).buffer(100))), ax)
    assert segments_by_colour(ax)[ALERT.lower()] == [[list(XY[1]), list(XY[0])]]
    assert "Breaks a constraint" in legend(ax)


def test_a_layout_without_cables_can_be_drawn(ax):
    plot_layout(wf.evaluate(small_farm(), wf.Layout("AB", XY[:2], ["", "nowhere"])), ax)
    assert not [label for label in legend(ax) if label.startswith("Cable")]


def test_names_are_not_read_as_formulas(ax):
    farm = small_farm(HOSTILE, cables=[wf.Cable(HOSTILE[3], 100, capacity_turbines=2)])
    plot_layout(two_strings(farm), ax, labels=True)
    assert png_bytes(ax.figure).startswith(b"\x89PNG")  # matplotlib raises on the formula \oops{


def test_the_wake_field_equals_jensen_by_hand(ax):
    alone = wf.evaluate(small_farm(), wf.Layout("A", XY[:1], ["substation"]))
    image = plot_wake_field(alone, 270, 10, ax).images[0]
    field, (west, east, south, north) = image.get_array(), image.get_extent()

    def speed_at(x, y):
        rows, columns = field.shape
        return field[int((y - south) / (north - south) * rows), int((x - west) / (east - west) * columns)]

    assert speed_at(502_000, 5_700_000) == pytest.approx(10 * (1 - (1 - 0.2**0.5) * (100 / 140) ** 2), rel=5e-3)
    assert speed_at(500_500, 5_700_000) == speed_at(502_000, 5_700_200) == 10


def test_a_farm_without_wind_has_no_wake_field(ax):
    with pytest.raises(wf.InputError, match="no wake model"):
        plot_wake_field(two_strings(small_farm(wind=None)), 270, 10, ax)


@pytest.mark.parametrize(("control", "name", "axes"), [([1e3, 0], "Water level", 1), ([1, 0], "Temperature", 2)])
def test_a_trace_shows_what_controls_acceptance(ax, control, name, axes):
    plot_trace(result_of(two_strings(small_farm()), control=control), ax)
    assert (legend(ax), len(ax.figure.axes)) == (["Current", "Best so far", name], axes)


def test_matplotlib_settings_are_left_alone():
    script = """
import matplotlib
matplotlib.use("agg")
before = dict(matplotlib.rcParams)
import windfarm, windfarm.plots, windfarm.report.design
windfarm.plots.plot_farm(windfarm.load("borssele-1"))
assert dict(matplotlib.rcParams) == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bends_types_and_a_moved_substation_are_drawn_as_they_are(ax):
    plot_layout(every_ability(), ax)
    drawn = {line.get_label(): line for line in ax.lines}
    small, large = drawn["Turbine small (3)"], drawn["Turbine large (1)"]
    assert large.get_xydata().tolist() == [list(XY[1])] and small.get_marker() != large.get_marker()
    assert drawn["Movable substation"].get_xydata().tolist() == [[499_900, 5_700_000]]
    assert list(map(list, BENT)) in [each.tolist() for lines in ax.collections for each in lines.get_segments()]
    assert "Cable area" not in legend(ax)


@pytest.mark.parametrize(("landing", "shown"), [((498_500, 5_700_000), True), ((450_000, 5_700_000), False)])
def test_a_far_landing_or_a_wide_cable_area_does_not_dwarf_the_farm(landing, shown, ax):
    plot_layout(every_ability(landing=landing, cable_area=shapely.box(450e3, 5699e3, 503e3, 5703e3)), ax)
    assert ("Landing" in legend(ax), "Cable area" in legend(ax)) == (shown, True)
    assert 497_000 < ax.get_xlim()[0] < 498_500


def test_a_wake_is_that_of_its_own_type(ax):
    design = every_ability()
    alike = wf.evaluate(design.farm, replace(design.layout, types=["small"] * 4))
    mixed, small = (plot_wake_field(each, 270, 9, ax).images[-1].get_array().mean() for each in (design, alike))
    assert mixed < small
