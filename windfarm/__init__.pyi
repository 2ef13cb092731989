from .errors import InfeasibleError as InfeasibleError
from .errors import InputError as InputError
from .io.instance.assembly import build as build
from .io.instance.layouts import read_layout as read_layout
from .io.instance.loading import load as load
from .model.cables import Cable as Cable
from .model.economics import Economics as Economics
from .model.energy import aep as aep
from .model.evaluation import Evaluation as Evaluation
from .model.evaluation import evaluate as evaluate
from .model.farm import Farm as Farm
from .model.layout import Layout as Layout
from .model.sites import Sites as Sites
from .model.sites import Substation as Substation
from .model.turbine import Turbine as Turbine
from .model.wakes import Gaussian as Gaussian
from .model.wakes import Interference as Interference
from .model.wakes import Jensen as Jensen
from .model.wind import Wind as Wind
from .report.folder import save as save
from .search.optimiser.optimise import optimise as optimise
from .search.optimiser.route import route as route
from .search.paper.python_heuristics import built_in as built_in
from .search.paper.solve import Rulings as Rulings
from .search.paper.solve import solve as solve
from .search.result import Result as Result

__version__: str
