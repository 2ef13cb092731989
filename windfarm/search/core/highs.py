"""HiGHS, silent and safe in any thread. SciPy's copy of it can print to stdout, which would spoil `--json`."""

from typing import Any

import highspy

FEASIBLE = highspy.SolutionStatus.kSolutionStatusFeasible


def new_solver(threads: int) -> Any:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    return solver


def run_solver(solver: Any) -> None:
    try:
        solver.run()
    finally:  # as highspy's own threads do, or Windows can deadlock; the method's name depends on the version
        getattr(highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler)(False)
