"""The path by which users' copies of the notebooks import `solve`."""

from windfarm.search.paper.solve import solve as solve
