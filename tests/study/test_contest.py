"""The substation-aware sequential method, and the comparison of simultaneous optimisation with it."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from farms import layout_of, tiny_farm
from tune_sequential import alternatives

import windfarm as wf
from windfarm.search.optimiser import sequential
from windfarm.search.optimiser.job import Job
from windfarm.search.optimiser.sequential import ProxyCableCost, corridor_distance, substation_aware
from windfarm.study import contest, example, plan
from windfarm.study.settings import Settings


def test_it_finds_the_placement_that_is_cheapest_with_its_charges():
    farm = tiny_farm(3, 7, turbines=3, wake=wf.Jensen(0.2), conventions="paper", economics=wf.Economics(1e6))
    cheapest, chosen = min(cable.cost_per_m for cable in farm.cables), set()
    for price in (0, 2):

        def charged(sites, price=price):
            scored = wf.evaluate(
                farm, layout_of(farm, **dict.fromkeys(sites, "S"))
            )  # each cable runs to the substation
            return (3e6 + scored.foundation_cost + price * cheapest * scored.cable_length) / scored.waked_power

        result = substation_aware(farm, ProxyCableCost(price), iterations=20_000, seed=1)
        assert result.best.feasible
        assert charged(result.layout.sites) == pytest.approx(min(map(charged, combinations(farm.sites.names, 3))))
        assert result.objective == wf.evaluate(farm, result.layout).objective  # the charges are no part of it
        chosen.add(frozenset(result.layout.sites))
    assert len(chosen) == 2


def test_it_routes_nothing_until_it_has_placed_and_keeps_to_its_budget(monkeypatch):
    searches, search = [], Job.search

    def noted(job, problem, start=None):
        found = search(job, problem, start)
        searches.append((problem.goal == "energy", len(problem.xy), found[0].iterations))
        return found

    monkeypatch.setattr(sequential.Job, "search", noted)
    substation_aware(plan.borssele(4, turbines=20), ProxyCableCost(0.4, 2, 0.5, placements=3), iterations=9_001, seed=1)
    assert [each[:2] for each in searches] == [(True, 283)] * 3 + [(False, 20)] * 4
    assert sum(each[2] for each in searches) == 9_001


def test_corridors_by_hand():
    sites = wf.Sites([(300, 1000), (1000, -400), (-300, -400)])
    farm = replace(example.small_farm(), sites=sites, turbines=(1, 3), substations=(wf.Substation("S", 0, 0),))
    turbines = np.array([(-100, 900), (2000, 50), (100, 2000), (700, -50)], float)  # a pair due north, a pair due east
    assert corridor_distance(farm, turbines, 2) == pytest.approx([300, 400, 500])
    assert corridor_distance(farm, -turbines[[0, 2]], 1)[2] == pytest.approx(300)  # a wedge may lie across due south


def test_a_price_factor_scales_the_cost_of_cable_and_nothing_else():
    farm, layout = example.small_farm(), example.small_layout()
    usual, dear = wf.evaluate(farm, layout), wf.evaluate(plan.at_cable_price(farm, 4), layout)
    assert (dear.cable_cost, dear.net_power) == pytest.approx((4 * usual.cable_cost, usual.net_power))


def test_every_setting_has_charges_of_its_own_and_others_take_the_nearest():
    tuned = pd.read_csv(plan.CHARGES).set_index(contest.SETTING)
    series = [*plan.design_series(Settings(), Settings.counts, ["substation-aware"]), *plan.price_series(Settings())]
    for each in (each for each in series if each.method == "substation-aware"):
        farm = each.farm
        assert each.charges == tuple(tuned.loc[farm.name, farm.directions, farm.turbines[0], each.cable_price])
    assert plan.tuned_charges(plan.borssele(4, "jensen", 360, 22), 3.5) == tuple(tuned.loc["borssele-4", 360, 20, 4])


def test_the_gain_is_over_whichever_sequential_method_is_stronger():
    means = {20: (104, 102, 100), 30: (101, 103, 102), 40: (110, 100, 100)}
    rows = [
        ("borssele-4", 360, turbines, 1.0, side, mean + noise)
        for turbines in means
        for side, mean in zip(("sequential", "substation-aware", "simultaneous"), means[turbines], strict=True)
        for noise in (-0.2, -0.1, 0, 0.1, 0.2)
    ]
    gains = contest.compare(pd.DataFrame(rows, columns=[*contest.SETTING, "side", "objective"]))
    assert list(gains["gain_percent"]) == pytest.approx([200 / 102, -100 / 101, 0])
    assert list(gains["gain_over_energy"]) == pytest.approx([400 / 104, -100 / 101, 1000 / 110])
    assert list(gains["p_holm"]) == pytest.approx([3 * 2 / 252, 3 * 2 / 252, 1])
    assert list(gains["winner"]) == ["simultaneous", "energy-only", "neither"]
    assert "better in 1 of the 3 settings, and worse in 1" in contest.headline(gains)
    altered = gains.assign(cable_price=4.0, winner="simultaneous")  # wins at other prices stay out of the headline
    assert contest.headline(pd.concat([gains, altered])) == contest.headline(gains)


@pytest.mark.parametrize("name", ["distance", "corridor", "placements", "placing_share", "temperature_factor"])
def test_tuning_tries_each_charge_both_lower_and_higher(name):
    charges = ProxyCableCost(0.3, 1, 0.5, placements=6, placing_share=0.75, temperature_factor=2)
    lower, higher = (getattr(each, name) for each in alternatives(name, charges))
    assert 0 < lower < getattr(charges, name) < higher
