"""PyWake, set up to compute the same as windfarm's full model. The tests use it too."""

import numpy as np
import xarray as xr
from py_wake.deficit_models import NiayifarGaussianDeficit, NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.rotor_avg_models import RotorCenter
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.turbulence_models import CrespoHernandez
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine, WindTurbines
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from windfarm.model.fleet import rotor_of


def pywake_aep(turbine, cases, wake, neighbours=()):
    """A function from positions to GWh a year, which leaves out the neighbours' own energy."""
    grid = {"wd": cases.directions, "ws": cases.speeds}
    site = XRSite(xr.Dataset({"P": (("wd", "ws"), cases.weights), "TI": ("ws", cases.turbulence)}, grid))
    machines = WindTurbines.from_WindTurbine_lst(
        [_machine(each) for each in (turbine, *(n.turbine for n in neighbours))]
    )
    common = {"ct2a": ct2a_mom1d, "rotorAvgModel": RotorCenter()}
    if wake.name == "turbopark":
        model = Nygaard_2022(site, machines)
    elif wake.name == "jensen":
        model = PropagateDownwind(site, machines, NOJDeficit(k=wake.decay, **common), SquaredSum())
    else:
        deficit, turbulence = NiayifarGaussianDeficit(a=[0.3837, 0.003678], **common), CrespoHernandez(ct2a=ct2a_mom1d)
        model = PropagateDownwind(site, machines, deficit, SquaredSum(), turbulenceModel=turbulence)

    def aep(xy):
        if not neighbours:
            return float(model.aep(*xy.T, **grid))
        groups = [xy, *(each.xy for each in neighbours)]
        kinds = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        return float(model(*np.vstack(groups).T, type=kinds, **grid).aep()[: len(xy)].sum())

    return aep


def _machine(turbine):
    """It has no thrust above the speeds of its curve."""
    speeds, power, thrust = (
        np.r_[turbine.speeds, turbine.speeds[-1] + 1e-6],
        np.r_[turbine.power_mw, 0],
        np.r_[turbine.thrust, 0],
    )
    return WindTurbine("turbine", *rotor_of(turbine), PowerCtTabular(speeds, power, "MW", thrust))
