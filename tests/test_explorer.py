import threading

import pytest
from designs import HOSTILE, every_ability, small_farm

import windfarm as wf
from windfarm.explorer import PAPER_METHOD, Explorer


def run(explorer):
    explorer.run.click()
    explorer.wait()


def test_two_runs_are_compared_and_their_wakes_drawn():
    explorer = Explorer(["borssele-1"])
    form, sites = explorer.form, explorer.map.value
    form.method.value, form.iterations.value, form.directions.value = PAPER_METHOD, 300, 12
    for acceptance in ("IE", "SA"):
        form.acceptance.value = acceptance
        run(explorer)
    first, second = explorer.runs.values()
    farm = wf.load("borssele-1").with_options(directions=12)
    assert second.layout == wf.solve(farm, acceptance="SA", iterations=300).layout
    assert explorer.map.value != sites and "Re-scored at 360" in explorer.status.value
    assert all(f"{result.objective:,.0f} €/MW" in explorer.comparison.table.value for result in (first, second))
    before = explorer.wakes.field.value
    explorer.wakes.direction.value = 90
    assert before and explorer.wakes.field.value != before


def test_the_map_changes_during_a_search_and_stop_keeps_the_best():
    explorer, redrawn = Explorer([small_farm(name=HOSTILE[0])]), threading.Event()
    explorer.map.observe(lambda _: redrawn.set(), "value")
    explorer.form.seconds.value = 3600
    explorer.run.click()
    assert redrawn.wait(600) and explorer.run.disabled
    explorer.stop.click()
    explorer.wait()
    (result,) = explorer.runs.values()
    assert result.best.feasible and not explorer.run.disabled
    assert "<script>" not in explorer.status.value + explorer.comparison.table.value


def test_a_refusal_is_shown_and_the_panel_stays_usable():
    explorer = Explorer([small_farm(economics=None)])
    run(explorer)
    assert explorer.status.value.startswith("No layout: ")
    assert not explorer.runs and not explorer.run.disabled


def test_the_form_changes_paths_substations_types_and_limits():
    explorer = Explorer([every_ability().farm, "borssele-1"])
    form = explorer.form
    assert form.farm().bent and form.farm().mixed and form.farm().max_capacity_mw == 50
    form.paths.value, form.substations.value, form.types.label = "straight", "fixed", "only large"
    form.capacity.value, form.least_power.value = "45", "3.5"
    farm = form.farm()
    assert (farm.bent, farm.substations[0].movable, farm.type_costs.tolist()) == (False, False, [14e6])
    assert (farm.max_capacity_mw, farm.min_turbine_power) == (45, 3.5)
    form.capacity.value = "<many>"
    run(explorer)
    assert explorer.status.value == "No layout: &#x27;&lt;many&gt;&#x27; is not a number of MW"
    form.capacity.value, form.instance.index = "", 1
    assert (form.types.layout.display, form.substations.layout.display, form.farm().rated_mw) == ("none", "none", 9.5)


def test_it_needs_an_instance():
    with pytest.raises(wf.InputError, match="at least one instance"):
        Explorer([])
