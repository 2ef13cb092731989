"""The public classes and functions refuse an argument that would give a wrong answer or a raw error."""

from dataclasses import replace

import numpy as np
import pytest
from farms import TURBINE, WIND

import windfarm as wf

ROW = np.array([(0, 0), (800, 0), (1600, 0), (2400, 0)], float)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"positions": np.c_[ROW, np.zeros(4)]}, r"rows of easting and northing, not an array of shape \(4, 3\)"),
        ({"positions": ROW.T}, r"not an array of shape \(2, 4\)"),
        ({"positions": ROW.ravel()}, r"not an array of shape \(8,\)"),
        ({"positions": [(0, 0), (np.nan, 0)]}, "positions holds a value that is not a finite number"),
        ({"positions": [(0, 0), (800,)]}, "positions must hold numbers"),
        ({"wake": "jenson"}, "did you mean 'jensen'"),
        ({"wake": wf.Interference([[0.0]])}, "wake must be a wake model or its name"),
        ({"turbine": WIND}, "turbine must be a Turbine"),
        ({"wind": None}, "wind must be a Wind"),
    ],
)
def test_aep_names_the_wrong_argument(changes, cause):
    arguments = {"positions": ROW, "turbine": TURBINE, "wind": WIND, "wake": wf.Jensen()}
    with pytest.raises(wf.InputError, match=cause):
        wf.aep(**arguments | changes)


@pytest.mark.parametrize("wake", [wf.Jensen(), wf.Gaussian(), wf.TurbOPark()], ids=lambda wake: wake.name)
def test_aep_takes_a_wake_model_by_name(wake):
    assert wf.aep(ROW, TURBINE, WIND, wake.name, directions=4) == wf.aep(ROW, TURBINE, WIND, wake, directions=4)


TABLE = wf.Wind.table([0, 180], [8, 12], [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: replace(TURBINE, hub_height=-50), "hub height in metres must be a number above 0, not -50"),
        (lambda: replace(TURBINE, hub_height=np.nan), "hub height in metres must be a number above 0, not nan"),
        (lambda: replace(TURBINE, hub_height="100"), "hub height in metres must be a number"),
        (lambda: wf.Cable("a", 1, 400, 33, None), "resistance_ohm_per_km of cable 'a' must be a number"),
        (lambda: wf.Wind.series([0], [8], sectors=0), "number of sectors must be a whole number from 1"),
        (lambda: wf.Wind.series([0], [8], sectors=2.5), "number of sectors must be a whole number from 1"),
        (lambda: wf.Wind.weibull([0, 180], [1, 1], [[8, 9], [8, 9]], [2, 2]), "not as many values of weibull_a"),
        (lambda: replace(WIND, weibull_k=None), "needs both Weibull parameters"),
        (lambda: replace(TABLE, speeds=[8, 10, 12]), "a histogram with a column for each speed"),
        (lambda: replace(TABLE, speeds=[-8, 12]), "cannot hold a negative frequency or speed"),
        (lambda: WIND.cases(0, "nearest", TURBINE), "directions must be a whole number from 1"),
        (lambda: WIND.cases(12, "liner", TURBINE), "did you mean 'linear'"),
    ],
)
def test_a_wrong_number_is_refused(make, cause):
    with pytest.raises(wf.InputError, match=cause):
        make()
