"""PyWake, set up to compute the same as windfarm's full model. The tests use it too."""

import xarray as xr
from py_wake.deficit_models import NiayifarGaussianDeficit, NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.rotor_avg_models import RotorCenter
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.turbulence_models import CrespoHernandez
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular


def pywake_aep(turbine, cases, wake):
    """A function from positions to GWh a year."""
    grid = {"wd": cases.directions, "ws": cases.speeds}
    site = XRSite(xr.Dataset({"P": (("wd", "ws"), cases.weights), "TI": ("ws", cases.turbulence)}, grid))
    curves = PowerCtTabular(turbine.speeds, turbine.power_mw, "MW", turbine.thrust)
    common = {"ct2a": ct2a_mom1d, "rotorAvgModel": RotorCenter()}
    if wake.name == "jensen":
        deficit, turbulence = NOJDeficit(k=wake.decay, **common), None
    else:
        deficit, turbulence = NiayifarGaussianDeficit(a=[0.3837, 0.003678], **common), CrespoHernandez(ct2a=ct2a_mom1d)
    machine = WindTurbine("turbine", turbine.diameter, 100, curves)
    model = PropagateDownwind(site, machine, deficit, SquaredSum(), turbulenceModel=turbulence)
    return lambda xy: float(model.aep(*xy.T, **grid))
