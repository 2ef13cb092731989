"""The last check on a lower bound, before either solver reports it."""


def check_bound(lower_bound: float, feasible: float, tolerance: float = 0.0) -> None:
    """Raise an error if a lower bound exceeds the score of a feasible layout by more than the share `tolerance`.

    Such a bound rests on a false assumption. Lowering it to the layout's score would pass it off as a proof.
    """
    if lower_bound > feasible * (1 + tolerance):
        raise RuntimeError(
            f"the lower bound of {lower_bound:,.12g} exceeds a feasible layout, which scores {feasible:,.12g}. "
            "This is a fault in windfarm, not in the input: please report it, with the farm. "
            "The search still works without the exact solver."
        )
