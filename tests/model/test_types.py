"""Several types of turbine in one farm, and the limits on their output."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from farms import LARGE, SMALL, TURBINE, WIND, farm_of, layout_of, tiny_farm
from pytest import approx

import windfarm as wf
from windfarm.model.fleet import Neighbour, rotor_of
from windfarm.model.turbine import TurbineType

TYPES = (TurbineType("small", SMALL, 4e6), TurbineType("usual", TURBINE), TurbineType("large", LARGE, 2e7))
PLACES = {"a": (1000, 0), "b": (2000, 0)}
NO_STORMS = wf.Wind.weibull([0, 180], [1, 2], [8, 9], [4, 4])
WESTERLY = {"wind": wf.Wind.table([0, 90, 180, 270], [8], [[0], [0], [0], [1]]), "directions": 4}


def pair(*types, **changes):
    """b feeds a, and stands in its wake."""
    farm = farm_of(PLACES, **{"turbine_types": TYPES} | WESTERLY | changes)
    return wf.evaluate(farm, replace(layout_of(farm, a="S", b="a"), types=types))


def from_rest(turbine):
    """With a first point of no power and no thrust. PyWake would otherwise run it in any calm."""
    speeds, power = np.r_[turbine.speeds[0] - 0.5, turbine.speeds], np.r_[0, np.maximum(turbine.power_mw, 0.01)]
    return replace(turbine, speeds=speeds, power_mw=power, thrust=np.r_[0, turbine.thrust])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("wake", "shear", "wind", "error"),
    [
        *((wake, shear, WIND, 1e-3) for wake in (wf.Jensen(), wf.Gaussian(), wf.TurbOPark()) for shear in (0, 0.14)),
        *((wake, 0.14, NO_STORMS, 1e-6) for wake in (wf.Jensen(), wf.TurbOPark())),
    ],
)
def test_annual_energy_is_pywakes(wake, shear, wind, error, monkeypatch):
    """PyWake lets a wake bring a turbine back from its cut-out, and a narrow wake's turbulence cover a wide rotor."""
    import peers
    from py_wake.site.shear import PowerShear

    types = [
        TurbineType(each.name, from_rest(each.turbine), speed_up=(rotor_of(each.turbine).height / 100) ** shear)
        for each in TYPES
    ]
    farm, kinds = tiny_farm(4, 12, wind=wind, wake=wake, directions=36, turbine_types=types), np.arange(12) % 3
    layout = replace(layout_of(farm, **dict.fromkeys(farm.sites.names, "S")), types=[types[k].name for k in kinds])
    monkeypatch.setattr(peers, "XRSite", partial(peers.XRSite, shear=PowerShear(100, shear)))
    groups = [Neighbour(layout.xy[kinds == kind], each.turbine) for kind, each in enumerate(types)]
    theirs = sum(  # of each type in turn, with the others as its neighbours
        peers.pywake_aep(own.turbine, farm.cases, wake, [each for each in groups if each is not own])(own.xy)
        for own in groups
    )
    assert wf.evaluate(farm, layout).aep_gwh == approx(theirs, rel=error)


def test_the_wind_cases_cover_every_type():
    farm = farm_of(PLACES, turbine_types=TYPES)
    assert (farm.cases.speeds[0], farm.cases.speeds[-1]) == (3, 28)
    assert farm.type_mean_mw == approx([farm_of(PLACES, turbine=each.turbine).mean_mw for each in TYPES])


def test_a_large_turbines_wake_on_a_small_one_by_hand():
    """The large one sees 10 m/s, and the small one 8 m/s less a share of those 10."""
    scored = pair("large", "small", turbine_types=[TYPES[0], replace(TYPES[2], speed_up=1.25)])
    inflow = 8 - 10 * (1 - (1 - 0.72) ** 0.5) * (120 / 160) ** 2
    power = [5 + 11 * 3 / 4, 0.1 + 1.9 * (inflow - 4) / 5]
    assert list(scored.to_frame()["power_mw"]) == approx(power) and scored.aep_gwh == approx(sum(power) * 8.76)
    assert scored.gross_power == approx(power[0] + 1.62)


def test_a_wake_passes_over_a_low_turbine():
    scored = pair("small", "large", wake=wf.Jensen(0.03))  # 75 m wide, and the hubs are 80 m apart
    assert scored.waked_power == scored.gross_power


def test_prices_and_loads_follow_the_types():
    cables = [wf.Cable("thin", 100, capacity_mw=5), wf.Cable("thick", 300, capacity_turbines=1)]
    scored = pair("usual", "small", cables=cables, economics=wf.Economics(1e7, discount_rate=0, lifetime_years=20))
    assert scored.feasible and (scored.turbine_cost, scored.cable_cost, scored.capacity_mw) == (1.4e7, 4e5, 14)
    assert scored.to_frame()[["type", "load_mw"]].to_numpy().tolist() == [["usual", 14], ["small", 4]]
    assert scored.objective == approx(1.44e7 / 20 / 8760 / scored.net_power) == scored.lcoe
    assert [str(each) for each in pair("large", "small", cables=cables).violations] == [
        "C2: cable a → substation carries 20.00 MW, but no type carries more than 16.00 MW"
    ]


@pytest.mark.parametrize("conventions", ["engineering", "paper"])
def test_the_limits_on_output(conventions):
    def broken(**limits):
        return [
            (each.constraint, each.sites)
            for each in pair("usual", "large", conventions=conventions, **limits).violations
        ]

    assert broken(max_capacity_mw=26, min_turbine_power=3) == []
    assert broken(max_capacity_mw=25.9, min_turbine_power=3.01) == [("capacity", ()), ("turbine_power", ("a",))]


def test_the_energy_of_a_mixed_farm_is_the_same_under_both_conventions():
    paper, usual = (pair("usual", "large", objective="energy", conventions=each) for each in ("paper", "engineering"))
    assert paper.objective == approx(usual.aep_gwh) == usual.objective


def test_a_fixed_turbine_keeps_its_type():
    sites = wf.Sites(list(PLACES.values()), PLACES, fixed=True, types=["large", ""])
    assert pair("large", "small", sites=sites).feasible
    assert [str(each) for each in pair("usual", "small", sites=sites).violations] == [
        "fixed: turbine a is fixed as type 'large', but is of type 'usual'"
    ]


@pytest.mark.parametrize(
    ("types", "changes", "cause"),
    [
        (("small", "huge"), {}, "turbine b has the unknown type 'huge'; the farm's types are small, usual, large"),
        ((), {}, "turbine a has no type"),
        (("small", "small"), {"turbine_types": ()}, "unknown type 'small'; the farm has no turbine_types"),
        ((), {"sites": wf.Sites([(5, 5), (9, 9)], "ab", types=["", "huge"])}, "turbine b has the unknown type 'huge'"),
        ((), {"turbine_types": TYPES[:1] * 2}, "'small' needs a name that no other type has"),
        ((), {"wake": wf.Interference(np.zeros((2, 2)))}, "an interference matrix knows only one"),
        ((), {"turbines": 2, "max_capacity_mw": 7}, "2 turbines of 4 MW exceed max_capacity_mw"),
        ((), {"min_turbine_power": 8}, r"a turbine out of all wakes averages 7\.750 MW"),
        ((), {"min_turbine_power": 1, "wind": None}, "min_turbine_power needs a wind"),
    ],
)
def test_errors_name_the_cause(types, changes, cause):
    with pytest.raises(wf.InputError, match=cause):
        pair(*types, **changes)


def test_replacing_the_turbine_of_a_farm_with_types_is_refused():
    farm = farm_of(PLACES, turbine_types=TYPES)
    for copy in (farm, replace(farm, clearance=5), pickle.loads(pickle.dumps(farm))):
        with pytest.raises(wf.InputError, match="the farm's turbine is the first of its turbine_types"):
            replace(copy, turbine=LARGE)
        assert replace(copy, clearance=7).mixed


def test_the_types_of_a_farm_can_be_replaced():
    plain, mixed = farm_of(PLACES), farm_of(PLACES, turbine_types=TYPES)
    assert replace(plain, turbine=LARGE).rated_mw == 16
    assert replace(plain, turbine_types=mixed.turbine_types).turbine is SMALL
    assert replace(mixed, turbine_types=TYPES[::-1]).turbine is LARGE
    assert replace(mixed, turbine_types=(), turbine=TURBINE).rated_mw == 10
