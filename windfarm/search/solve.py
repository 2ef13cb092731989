"""The path by which users' copies of the released notebooks import `solve`. It is defined in `paper/solve.py`."""

from windfarm.search.paper.solve import solve as solve
