"""A small farm whose figures can be checked by hand, for the tests of maps, reports and commands."""

from dataclasses import replace

import pandas as pd
import shapely

import windfarm as wf
from windfarm.model.turbine import TurbineType

HOSTILE = ("<script>alert(1)</script>", "=1+1", "a_b & 50%", r"$\oops{$")
XY = [(501_000, 5_700_000), (502_000, 5_700_000), (500_000, 5_701_000), (500_000, 5_702_000)]
BENT = [XY[1], (501_500 + 1 / 3, 5_700_375), XY[0]]  # 1,250 m long, to a millimetre


def small_farm(names="ABCD", **changes):
    """Two strings of two sites, east and north of the substation, with 1 km between neighbours."""
    settings = {
        "name": "small",
        "sites": wf.Sites([*XY, (502_000, 5_702_000)], [*names, "spare"], foundation_cost=2e6),
        "substations": [wf.Substation("substation", 500_000, 5_700_000, max_feeders=3)],
        "cables": [wf.Cable("thin", 100, capacity_turbines=1), wf.Cable("thick", 300, capacity_turbines=2)],
        "turbines": (2, 4),
        "turbine": wf.Turbine([4, 12, 25], [0.5, 10, 10], [0.8, 0.8, 0.2], 200),
        "wind": wf.Wind.weibull([0, 90, 180, 270], [1, 1, 2, 4], [10] * 4, [2] * 4),
        "economics": wf.Economics(10e6, 30e6, 1e5, discount_rate=0, lifetime_years=20),
        "boundary": shapely.box(499_500, 5_699_500, 502_500, 5_702_500),
        "min_spacing": 800,
    }
    return wf.Farm(**settings | changes)


def two_strings(farm):
    first, _, third, _ = names = farm.sites.names[:4]
    station = farm.substations[0].name
    return wf.evaluate(farm, wf.Layout(names, XY, [station, first, station, third]))


def every_ability(types=("small", "large"), **changes):
    """The small farm with two types, a substation that has moved 100 m west, and a cable that bends round a zone."""
    small = small_farm().turbine
    large = replace(small, power_mw=small.power_mw * 1.5, diameter=240, hub_height=150)
    settings = {
        "turbine_types": [
            TurbineType(types[0], replace(small, hub_height=120)),
            TurbineType(types[1], large, 14e6, 1.02),
        ],
        "substations": [wf.Substation("hub", 500_000, 5_700_000, movable=True)],
        "cable_paths": "bent",
        "exclusions": shapely.box(501_400, 5_699_800, 501_600, 5_700_200),
        "landing": (469_900, 5_740_000),
        "export_cost_per_m": 1000,
        "max_capacity_mw": 50,
        "min_turbine_power": 2,
    }
    return wf.evaluate(
        small_farm(**settings | changes),
        wf.Layout(
            "ABCD",
            XY,
            ["hub", "A", "hub", "C"],
            paths=[None, BENT, None, None],
            types=[types[0], types[1], types[0], types[0]],
            substations={"hub": (499_900, 5_700_000)},
        ),
    )


def result_of(evaluation, method="optimise", control=float("nan"), **fields):
    """A result that ends at `evaluation`, without the wait for a search."""
    objective = [evaluation.objective * 1.1, evaluation.objective]
    trace = pd.DataFrame({"iteration": [0, 9], "objective": objective, "best": objective, "control": control})
    return wf.Result(method, 1, 9, 0.5, evaluation, evaluation, evaluation, trace, pd.DataFrame(), **fields)
