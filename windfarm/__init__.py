"""Place offshore wind turbines and route their cables in one search."""

from importlib import import_module
from typing import TYPE_CHECKING

from windfarm.resources import VERSION

__version__ = VERSION

# Each public name and its module. A module loads when it is first used, so that the command starts at once.
_MODULES = {
    "Cable": "model.cables",
    "Economics": "model.economics",
    "Evaluation": "model.evaluation",
    "Farm": "model.farm",
    "Gaussian": "model.wakes",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Interference": "model.wakes",
    "Jensen": "model.wakes",
    "Layout": "model.layout",
    "Result": "search.result",
    "Rulings": "search.paper.solve",
    "Sites": "model.sites",
    "Substation": "model.sites",
    "Turbine": "model.turbine",
    "Wind": "model.wind",
    "aep": "model.energy",
    "build": "io.instance.assembly",
    "built_in": "search.paper.python_heuristics",
    "evaluate": "model.evaluation",
    "load": "io.instance.loading",
    "optimise": "search.optimiser.optimise",
    "read_layout": "io.instance.layouts",
    "route": "search.optimiser.route",
    "save": "report.folder",
    "solve": "search.paper.solve",
}
__all__ = list(_MODULES)

if TYPE_CHECKING:
    from windfarm.errors import InfeasibleError as InfeasibleError
    from windfarm.errors import InputError as InputError
    from windfarm.io.instance.assembly import build as build
    from windfarm.io.instance.layouts import read_layout as read_layout
    from windfarm.io.instance.loading import load as load
    from windfarm.model.cables import Cable as Cable
    from windfarm.model.economics import Economics as Economics
    from windfarm.model.energy import aep as aep
    from windfarm.model.evaluation import Evaluation as Evaluation
    from windfarm.model.evaluation import evaluate as evaluate
    from windfarm.model.farm import Farm as Farm
    from windfarm.model.layout import Layout as Layout
    from windfarm.model.sites import Sites as Sites
    from windfarm.model.sites import Substation as Substation
    from windfarm.model.turbine import Turbine as Turbine
    from windfarm.model.wakes import Gaussian as Gaussian
    from windfarm.model.wakes import Interference as Interference
    from windfarm.model.wakes import Jensen as Jensen
    from windfarm.model.wind import Wind as Wind
    from windfarm.report.folder import save as save
    from windfarm.search.optimiser.optimise import optimise as optimise
    from windfarm.search.optimiser.route import route as route
    from windfarm.search.paper.python_heuristics import built_in as built_in
    from windfarm.search.paper.solve import Rulings as Rulings
    from windfarm.search.paper.solve import solve as solve
    from windfarm.search.result import Result as Result
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'windfarm' has no attribute '{name}'")
        return getattr(import_module(f"windfarm.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
