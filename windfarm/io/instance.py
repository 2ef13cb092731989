"""Instance files."""

import tomllib

import pandas as pd

from windfarm.model.cables import Cable
from windfarm.model.economics import Economics
from windfarm.model.farm import Farm
from windfarm.model.sites import Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind
from windfarm.resources import DATA


def load(name):
    keys = tomllib.loads((DATA / f"{name}.toml").read_text())
    sites, turbine, wind, turbulence, cables = (
        pd.read_csv(DATA / keys[key]) for key in ("sites", "turbine", "wind", "turbulence", "cables")
    )
    return Farm(
        sites=Sites(sites[["easting", "northing"]], sites.site),
        substations=[Substation(**station) for station in keys["substations"]],
        cables=[Cable(**row) for row in cables.drop(columns="material").to_dict("records")],
        turbine=Turbine(*turbine.to_numpy().T, keys["rotor_diameter"]),
        wind=Wind.weibull(*wind.to_numpy().T, turbulence.to_numpy()),
        economics=Economics(keys["turbine_cost"]),
        **{key: keys[key] for key in ("name", "turbines", "conventions", "crs", "clearance", "directions")},
    )
