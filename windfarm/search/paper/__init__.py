"""The selection hyper-heuristics of Butterwick et al. (2023).

Start at `solve`, which draws a first layout (`placement`) and runs the `loop`. Each iteration chooses a move by a
`selection` method, applies that low-level heuristic (`llh`), and keeps or discards the outcome by an `acceptance` rule.
`algorithm` checks the arguments of `solve`, and holds their settings, the `Rulings`.

The other files are not from the paper. `python_heuristics` and `draft` let a researcher write heuristics in Python, and
`single_move` shows what one move does.
"""
