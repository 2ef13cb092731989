"""The HiGHS solver for linear and integer programs, made silent and safe to run in any thread.

SciPy has its own copy of HiGHS, but that one can print to stdout, which would spoil the output of `--json`.
"""

from typing import Any

import highspy

FEASIBLE = highspy.SolutionStatus.kSolutionStatusFeasible


def new_solver(threads: int) -> Any:
    """Return a `highspy.Highs` that prints nothing and uses this many threads."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)  # noqa: FBT003
    solver.setOptionValue("threads", threads)
    return solver


def run_solver(solver: Any) -> None:
    """Solve the solver's model, and then stop its worker threads as highspy itself does, or Windows can deadlock."""
    try:
        solver.run()
    finally:
        # The method's name depends on the version of highspy. Its argument says not to wait for the threads.
        stop_threads = getattr(highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler)
        stop_threads(False)  # noqa: FBT003
