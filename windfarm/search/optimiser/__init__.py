"""Our own search, by simulated annealing. It is not a part of the paper.

`optimise`, `route` and the study's `sequential` baselines each set up a `job`. A job draws `initial_layouts`, and gives
each to a chain of a `population`. It then spends its `budget` in one of three ways: one long `cooling`, a `race` for
freely placed turbines, or `recombine` for bent cables. `params` holds the settings of all three.

One chain is the compiled `annealer`. Its moves are in `cable_moves`, `turbine_moves` and `substation_moves`.
*The paper* is Butterwick et al. (2023).
"""
