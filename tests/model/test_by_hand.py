"""Wakes, wind, cables, losses and money, each against arithmetic done on paper."""

import math

import numpy as np
import pytest
from farms import farm_of, layout_of
from pytest import approx

import windfarm as wf

LINEAR = wf.Turbine([0, 10, 25], [0, 10, 10], [0.75, 0.75, 0.75], 100)  # 1 MW per m/s; a rotor halves the speed
ROW = {"a": (1250, 0), "b": (2500, 0), "c": (3750, 0)}


def steady(direction, speeds=(10,), shares=(1,)):
    return wf.Wind.table([0, 90, 180, 270], speeds, np.outer(np.arange(4) * 90 == direction, shares))


def row_farm(wind, **changes):
    return farm_of(ROW, **{"turbine": LINEAR, "wind": wind, "directions": 4} | changes)


def string(farm):
    return wf.evaluate(farm, layout_of(farm, a="S", b="a", c="b"))


def test_jensen_wakes_merge_as_squares():
    # The radius is 100 m after 1,250 m and 150 m after 2,500 m: deficits of 0.5 / 4 and 0.5 / 9.
    expected = [10, 10 * (1 - 1 / 8), 10 * (1 - math.hypot(1 / 8, 1 / 18))]
    assert list(string(row_farm(steady(270))).to_frame()["power_mw"]) == approx(expected)
    assert list(string(row_farm(steady(90))).to_frame()["power_mw"]) == approx(expected[::-1])
    assert string(row_farm(steady(0))).waked_power == approx(30)


def test_jensen_has_a_sharp_edge_and_nothing_upwind():
    assert wf.Jensen().deficit([1250, 1250, 0, -1250], [99.9, 100.1, 0, 0], 100, 0.75) == approx([1 / 8, 0, 0, 0])


def test_gaussian_deficit():
    sigma = (0.3837 * 0.1 + 0.003678) * 5 + 0.2 * math.sqrt(1.5)  # in diameters; β = 1.5 / (2 × 0.5)
    centre = 1 - math.sqrt(1 - 0.75 / (8 * sigma**2))
    assert wf.Gaussian().deficit(500, [0, 100 * sigma], 100, 0.75, 0.1) == approx([centre, centre * math.exp(-0.5)])
    assert wf.Gaussian().deficit(1, 0, 100, 0.75, 0.1) == 1  # the root is clamped


def test_an_interference_matrix_stands_in_for_the_wakes():
    farm = row_farm(steady(0), wake=wf.Interference([[0, 1, 2], [0, 0, 0.5], [0.25, 0, 0]]))
    assert list(string(farm).to_frame()["power_mw"]) == approx([9.75, 9, 7.5])


def test_a_direction_on_an_edge_goes_to_the_next_sector():
    wind = wf.Wind.weibull([0, 90, 180, 270], [1, 2, 3, 4], [10] * 4, [2] * 4)
    cases = wind.cases(8, "nearest", LINEAR)
    assert cases.frequency * 20 == approx([1, 2, 2, 3, 3, 4, 4, 1])
    assert cases.probability[0, list(cases.speeds).index(10)] == approx(math.exp(-(0.95**2)) - math.exp(-(1.05**2)))
    assert wind.cases(8, "linear", LINEAR).frequency * 20 == approx([1, 1.5, 2, 2.5, 3, 3.5, 4, 2.5])


def test_the_papers_cables_losses_and_objective():
    cables = [wf.Cable("small", 100, 400, 50, 0.2), wf.Cable("large", 150, 600, 50, 0.1)]  # 20 and 30 MW
    scored = string(row_farm(steady(0, [5]), cables=cables, conventions="paper"))  # alone, a turbine counts for 10 MW
    small, large = 400**2 * 0.2 * 1.25 / 1e6, 600**2 * 0.1 * 1.25 / 1e6
    frame = scored.to_frame()
    assert list(frame["cable"]) == ["large", "small", "small"]
    assert list(frame["load_mw"]) == approx([30 - 2 * small, 20 - small, 10])
    assert scored.objective == approx((3e7 + 1250 * 350) / (30 - 2 * small - large))
    views = scored.matrices()
    assert views.cabling.stack().loc[lambda cells: cells > 0].index.tolist() == [
        ("a", "substation"),
        ("b", "a"),
        ("c", "b"),
    ]
    assert (views.distance.loc["c", "a"], views.cost.loc["a", "substation"]) == approx((2500, 1250 * 150))
    assert views.net_power.loc["c", "b"] == approx(10 - small)


def test_on_equal_price_the_lower_resistance_wins_and_a_cheap_large_cable_beats_a_small_one():
    cables = [wf.Cable("dear", 120, 200, 33), wf.Cable("lossy", 100, 900, 33, 0.2), wf.Cable("best", 100, 800, 33, 0.1)]
    assert set(string(row_farm(steady(0), cables=cables)).to_frame()["cable"]) == {"best"}


def test_engineering_cables_are_sized_for_nameplate_and_lose_by_their_real_load():
    cables = [wf.Cable("small", 100, 350, 33, 0.2), wf.Cable("large", 150, 530, 33, 0.1)]  # √3 I V: 20.005, 30.3 MW
    scored = string(row_farm(steady(0, [4, 10], [3, 1]), cables=cables))

    def loss(turbines, ohms):
        amperes = [turbines * mw * 1e6 / (math.sqrt(3) * 33_000) for mw in (4, 10)]
        return 3 * (0.75 * amperes[0] ** 2 + 0.25 * amperes[1] ** 2) * ohms * 1.25 / 1e6

    assert list(scored.to_frame()["cable"]) == ["large", "small", "small"]
    assert scored.net_power == approx(3 * 5.5 - loss(3, 0.1) - loss(2, 0.2) - loss(1, 0.2))
    assert scored.aep_gwh == approx(3 * 5.5 * 8.76)


@pytest.mark.parametrize("rate", [0, 0.08])
def test_the_cost_of_energy_is_discounted_cost_over_discounted_energy(rate):
    economics = wf.Economics(1e7, 5e7, 2e5, 1e6, discount_rate=rate, lifetime_years=20)
    sites = wf.Sites(list(ROW.values()), ROW, [1e6, 2e6, 4e6])
    scored = string(row_farm(steady(0, [5]), economics=economics, sites=sites))
    years = sum((1 + rate) ** -year for year in range(1, 21))
    capital = 5e7 + 3e7 + 7e6 + 3750 * 100
    assert scored.objective == approx((capital + years * (3 * 2e5 + 1e6)) / (years * 15 * 8760))
    assert scored.objective_unit == "€/MWh"
