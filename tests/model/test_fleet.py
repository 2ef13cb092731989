"""TurbOPark, neighbouring farms and the net energy, against PyWake, quadrature and hand calculations."""

from dataclasses import replace

import numpy as np
import pytest
from farms import NEIGHBOURS, TURBINE, farm_of, layout_of, tiny_farm
from pytest import approx
from scipy.integrate import dblquad

import windfarm as wf
from windfarm.model.design_wakes import TurbOPark, mean_over_disc
from windfarm.model.fleet import Neighbour


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("neighbours", [(), NEIGHBOURS], ids=["alone", "beside unlike farms"])
@pytest.mark.parametrize("wake", [wf.Jensen(), wf.Gaussian(), TurbOPark()], ids=lambda wake: wake.name)
def test_annual_energy_is_pywakes(wake, neighbours):
    from peers import pywake_aep

    farm = tiny_farm(4, 12, wake=wake, directions=36, neighbours=neighbours)
    ours = wf.evaluate(farm, layout_of(farm, **dict.fromkeys(farm.sites.names, "S"))).aep_gwh
    assert ours == approx(pywake_aep(TURBINE, farm.cases, wake, neighbours)(farm.sites.xy), rel=1e-4)
    alone = wf.aep(farm.sites.xy, TURBINE, farm.wind, wake, directions=36)
    assert ours < 0.995 * alone if neighbours else ours == alone


@pytest.mark.parametrize(("offset", "radius"), [(0, 0.3), (1.5, 1), (4, 2), (3, 7), (9, 7)])
def test_the_mean_over_a_rotor_is_the_integral(offset, radius):
    def gaussian(r, angle):
        return r * np.exp(-(r**2 + offset**2 - 2 * r * offset * np.cos(angle)) / 2)

    integral = dblquad(gaussian, 0, 2 * np.pi, 0, radius)[0]
    assert mean_over_disc(np.array(offset), np.array(radius)) == approx(integral / np.pi / radius**2, abs=1e-8)


def test_a_neighbour_wakes_as_an_own_turbine_would_but_earns_nothing():
    both = farm_of({"a": (0, 500), "b": (900, 520)})
    own = wf.evaluate(both, layout_of(both, a="S", b="S")).to_frame()["power_mw"]
    beside = farm_of({"b": (900, 520)}, neighbours=[Neighbour([(0, 500)], TURBINE)])
    scored = wf.evaluate(beside, layout_of(beside, b="S"))
    assert scored.turbines == 1 and scored.waked_power == approx(own[1]) and own[1] < scored.gross_power


def test_turbines_and_cables_keep_clear_of_a_neighbour():
    neighbours = [Neighbour([(1000, 10)], TURBINE)]
    farm = farm_of({"a": (2000, 0), "b": (1000, 300)}, neighbours=neighbours, min_spacing=400, clearance=25)
    assert list(farm.usable) == [True, False]
    broken = [str(each) for each in wf.evaluate(farm, layout_of(farm, a="S", b="S")).violations]
    assert broken == [
        "C5: cable a → substation passes 10.00 m from a neighbour, inside the clearance of 25 m",
        "spacing: turbine b is 290.0 m from a neighbour, less than 400.0 m",
    ]
    with pytest.raises(wf.InputError, match="turbine 1 of neighbour 1 stands on site 'b'"):
        replace(farm, neighbours=[Neighbour([(1000, 300)], TURBINE)])


def test_net_energy_and_its_cost_by_hand():
    """Two turbines abreast in a steady 8 m/s make 3 MW each. The cables carry 3 MW over 1 km and 6 MW over 2 km."""
    farm = farm_of(
        {"a": (0, 2000), "b": (0, 3000)},
        wind=wf.Wind.table([0, 90, 180, 270], [8], [[0], [1], [0], [0]]),
        directions=4,
        cables=[wf.Cable("only", 100, 500, 33, 0.2)],
        economics=wf.Economics(1e7, running_cost_per_turbine=1e5, discount_rate=0, lifetime_years=20),
    )
    scored = wf.evaluate(farm, layout_of(farm, a="S", b="a"))
    net_mwh = (6 - (3**2 * 0.2 + 6**2 * 0.4) / 33**2) * 8760
    assert (scored.aep_gwh, scored.net_aep_gwh) == approx((6 * 8.76, net_mwh / 1000))
    assert scored.lcoe == approx(((2e7 + 3e5) / 20 + 2e5) / net_mwh) == approx(scored.objective)
