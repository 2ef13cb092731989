"""The paper's first layout (§4.2): random sites, or those of Algorithm 1, each cabled straight to the substation.

Such cables are a *star*. A `Workspace` is the memory of one search: `load` puts a layout into it and scores that. An
edit to the layout is then kept by `commit`, or undone by `rollback`. *The paper* is Butterwick et al. (2023).
"""

import numpy as np

from windfarm.model.arrays import Ints
from windfarm.search.core import edits
from windfarm.search.core.compiler import chunks, njit_entry
from windfarm.search.core.indexed_layout import IndexedLayout, random_sites, uncabled_layout, with_star_cables
from windfarm.search.core.score import commit, is_feasible, rollback
from windfarm.search.core.state import NONE, State, random_index
from windfarm.search.core.wakes.sums import LinkedWakes, update_wakes
from windfarm.search.core.workspace import Workspace

DRAWS = 5  # of a first layout, before an infeasible one is repaired instead
MOVE_TURBINE, REMOVE_TURBINE, ADD_TURBINE = range(3)  # the moves of Algorithm 1


def first_layout(
    workspace: Workspace, generator: np.random.Generator, placement_iterations: int | None
) -> IndexedLayout:
    """Return a feasible layout to start from. Algorithm 1 improves its sites, unless `placement_iterations` is None.

    An infeasible layout is drawn again, up to five times. On a farm with obstacles, or with a limit on the cables into
    a substation, all five may be. Our own simulated annealing then finds feasible cables for the last sites, or raises
    `InfeasibleError`. `placement_iterations` is how many moves Algorithm 1 tries. The workspace is overwritten.
    """
    problem = workspace.problem
    for _ in range(DRAWS):
        turbine_count = int(generator.integers(problem.min_turbines, problem.max_turbines + 1))
        sites = random_sites(problem, turbine_count, generator)
        if placement_iterations is not None:
            sites = place_for_power(workspace, sites, placement_iterations)
        workspace.load(with_star_cables(problem, uncabled_layout(problem, sites)))
        if is_feasible(workspace.state):
            return workspace.current()
    from windfarm.search.optimiser.cooling import first_feasible

    return first_feasible(problem, sites, generator)


def place_for_power(workspace: Workspace, sites: Ints, iterations: int) -> Ints:
    """Improve a choice of sites by hill climbing on the power after wakes (Algorithm 1), and return the new sites.

    Their number may change. The workspace is overwritten. It is given cables only because every layout in it has some.
    """
    problem = workspace.problem
    workspace.load(with_star_cables(problem, uncabled_layout(problem, sites)))
    for count in chunks(iterations):  # a little at a time, so that Ctrl-C works
        climb(workspace.state, workspace.wakes, count)
    return workspace.current().sites


@njit_entry
def climb(state: State, wakes: LinkedWakes, iterations: int) -> None:
    """Move, remove or add a random turbine, again and again, and keep each change that raises the power after wakes.

    This is Algorithm 1, and its result is the layout left in `state`. `has_room` checks the minimum spacing from every
    turbine but the `mover`. `totals` describes the edited layout, and `accepted_totals` the layout before the edit.
    An added turbine gets no cable, since only the power is compared and only the sites are used afterwards.
    """
    for _ in range(iterations):
        move = random_index(state, 3)
        turbine = edits.random_turbine(state)
        site = edits.random_empty_site(state)  # there is one, unless the farm has its most turbines
        if move == MOVE_TURBINE and site != NONE and not edits.is_fixed(state, turbine):
            if edits.has_room(state, edits.spot_of_site(state, site), mover=turbine):
                edits.relocate(state, turbine, site)
        elif move == REMOVE_TURBINE and not edits.is_fixed(state, turbine):
            if state.totals.turbine_count > state.limits.min_turbines:
                edits.remove(state, turbine)
        elif move == ADD_TURBINE and state.totals.turbine_count < state.limits.max_turbines:  # noqa: SIM102
            if edits.has_room(state, edits.spot_of_site(state, site), mover=NONE):
                edits.add(state, site)
        update_wakes(state, wakes)
        if state.totals.power > state.accepted_totals.power:
            commit(state)
        else:
            rollback(state, wakes)
