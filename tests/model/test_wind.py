"""A wind rose keeps its energy and its turbulence when it is spread over fewer directions than it has sectors."""

from dataclasses import replace

import numpy as np
import pytest
from farms import TURBINE
from pytest import approx
from scipy.stats import weibull_min

import windfarm as wf

FREQUENCY = np.array([1, 2, 3, 4, 5, 6, 9, 12, 8, 5, 3, 2]) / 60
SCALE = np.array([6, 7, 8, 9, 8, 9, 11, 13, 12, 10, 8, 7])
SHAPE = np.linspace(1.8, 2.6, 12)


@pytest.mark.parametrize("rose", ["nearest", "linear"])
@pytest.mark.parametrize("first_sector", [0, 15])
@pytest.mark.parametrize("directions", [1, 4, 6, 7, 8, 11])
def test_one_turbine_yields_the_same_however_few_the_directions(directions, first_sector, rose):
    speeds = np.arange(1, 26)[:, None]
    curves = weibull_min(SHAPE, scale=SCALE)
    mean_mw = (FREQUENCY * (curves.cdf(speeds + 0.5) - curves.cdf(speeds - 0.5)) * TURBINE.power(speeds)).sum()
    wind = wf.Wind.weibull(first_sector + 30 * np.arange(12), FREQUENCY, SCALE, SHAPE)
    assert wf.aep([[0, 0]], TURBINE, wind, wf.Jensen(), directions=directions, rose=rose) == approx(mean_mw * 8.76)


@pytest.mark.parametrize("rose", ["nearest", "linear"])
def test_a_direction_takes_the_mean_turbulence_of_the_sectors_that_it_stands_for(rose):
    """North stands for north and west, and south for east and south. Neither of those two ever has 12 m/s."""
    wind = wf.Wind.table([0, 90, 180, 270], [8, 12], [[1, 1], [2, 0], [2, 0], [3, 1]])
    wind = replace(wind, turbulence=[[0, 0.1, 0.04, 0.06, 0.10, 0.12]])
    north, south = wind.cases(2, rose, TURBINE).directional_turbulence
    assert north == approx([(0.04 + 3 * 0.12) / 4, (0.04 + 0.12) / 2])
    assert south == approx([(0.06 + 0.10) / 2, 0.10])
