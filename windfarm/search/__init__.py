"""The searches for a good layout.

`paper/` holds the selection hyper-heuristics of Butterwick et al. (2023), which `solve` runs. `optimiser/` holds our
own simulated annealing, which `optimise` and `route` run, and `exact/` the solvers that can prove its answers optimal.
The first two stand on the compiled `core/`. All return a `result.Result`.
"""
