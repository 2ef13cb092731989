"""Place offshore wind turbines and route their cables in one search."""

from windfarm.errors import InfeasibleError, InputError
from windfarm.io.instance import load
from windfarm.io.layouts import read_layout
from windfarm.model.cables import Cable
from windfarm.model.economics import Economics
from windfarm.model.energy import aep
from windfarm.model.evaluation import Evaluation, evaluate
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout
from windfarm.model.sites import Sites, Substation
from windfarm.model.turbine import Turbine
from windfarm.model.wakes import Gaussian, Interference, Jensen
from windfarm.model.wind import Wind
from windfarm.search.result import Result

__version__ = "0.1.0"

__all__ = [
    "Cable",
    "Economics",
    "Evaluation",
    "Farm",
    "Gaussian",
    "InfeasibleError",
    "InputError",
    "Interference",
    "Jensen",
    "Layout",
    "Result",
    "Sites",
    "Substation",
    "Turbine",
    "Wind",
    "aep",
    "evaluate",
    "load",
    "read_layout",
]
