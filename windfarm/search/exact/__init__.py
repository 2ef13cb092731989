"""The exact solvers, which add a lower bound to a search's result and, given time, prove it optimal.

`cable_milp` serves `route(exact=True)`. It solves a mixed-integer program for the cables of fixed
turbines, over the variables that `cable_arcs` lists.

`layout_solver` serves `optimise(exact=True)`. It chooses sites and cables together, by branch and
bound. Its parts, in reading order, are:

- `farm_tables` and `wake_tables`: the farm as arrays;
- `subproblems`: the parametric form of the objective, and the bounds at the root of the tree;
- `branch_and_bound` and `search_stack`: the tree search over sets of sites;
- `subset_bounds`: a bound on the cables of one complete set, by dynamic programming;
- `network_enumeration`: the optimal cables of a set that no bound has ruled out.

docs/exact.md gives the whole argument. This file holds the check that both solvers make last.
"""


def check_bound(lower_bound: float, feasible_score: float, tolerance: float = 0.0) -> None:
    """Raise an error if a lower bound exceeds a feasible layout's score by more than the share `tolerance`.

    The score is the cost that the solver minimises, so such a bound rests on a false assumption.
    Lowering it to the layout's score would pass it off as a proof.
    """
    if lower_bound > feasible_score * (1 + tolerance):
        raise RuntimeError(
            f"the lower bound of {lower_bound:,.12g} exceeds a feasible layout, "
            f"which scores {feasible_score:,.12g}. "
            "This is a fault in windfarm, not in the input: please report it, with the farm. "
            "The search still works without the exact solver."
        )
