"""Place offshore wind turbines and route their cables in one search.

Most work takes three steps: load a farm, search for a layout, and save the result.

1. `load` reads a `Farm`, which holds the candidate sites, the wind, the turbine, the cable types, the prices and the
   constraints. The farms "borssele-1" to "borssele-4" come with the package. `build` makes a farm from DataFrames.
2. `optimise` places the turbines and routes their cables, and is the search to use for a real design. `route` only
   routes the cables between turbines that are already placed. `solve` runs the hyper-heuristics of Butterwick et al.
   (2023). All three return a `Result`.
3. `save` writes a result as a folder with the layout, its tables, a map and an HTML report.

To score a layout of your own, use `read_layout` and `evaluate`. To draw a farm or a layout, see `windfarm.plots`.
Bad input raises `InputError`, and a search that finds no feasible layout raises `InfeasibleError`.

Each of these names has its own help, such as `help(wf.optimise)`. In a terminal, `windfarm --help` lists the commands
that do the same work, and `windfarm init DIR` writes a small farm to start from.

Examples
--------
The first search on a machine takes longer than the later ones, because the search is compiled then.

>>> import windfarm as wf
>>> farm = wf.load("borssele-1").with_options(directions=12)
>>> result = wf.solve(farm, iterations=1000)
>>> result.best.feasible
True
>>> wf.save(result, "first-design").name
'report.html'
"""

import lazy_loader

from windfarm.resources import VERSION as __version__  # noqa: F401

# __init__.pyi lists the public names. A module loads when it is first used, so that the command starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
