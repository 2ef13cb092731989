from .clusters import two_clusters as two_clusters
from .interpretation import Interpretation as Interpretation
from .schematics import schematic as schematic
from .statistics import holm as holm
from .stopping import stop_notebook as stop_notebook
