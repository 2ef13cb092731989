from .analysis.clusters import two_clusters as two_clusters
from .analysis.interpretation import Interpretation as Interpretation
from .figures.schematics import schematic as schematic
from .running.notebook_messages import stop_notebook as stop_notebook
from .statistics import holm as holm
