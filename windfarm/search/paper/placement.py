"""The paper's Algorithm 1, which places turbines for power before any cable is laid."""

from windfarm.model.arrays import Ints
from windfarm.search.core.chunks import chunks
from windfarm.search.core.compiler import entry
from windfarm.search.core.rng import random_index
from windfarm.search.core.score import keep, undo
from windfarm.search.core.starts import loose, star
from windfarm.search.core.state import NONE, State
from windfarm.search.core.tree import add, any_free_site, any_turbine, has_room, is_fixed, on_site, relocate, remove
from windfarm.search.core.wakes.cells import Wakes
from windfarm.search.core.wakes.sums import update_wakes
from windfarm.search.core.workspace import Workspace


def place_for_power(workspace: Workspace, sites: Ints, iterations: int) -> Ints:
    """Algorithm 1: swap, remove or add a site at random, and keep what raises the total waked power."""
    workspace.load(star(workspace.problem, loose(workspace.problem, sites)))
    for count in chunks(iterations):
        _climb(workspace.s, workspace.w, count)
    return workspace.current().sites


@entry
def _climb(s: State, w: Wakes, iterations: int) -> None:
    for _ in range(iterations):
        move, turbine, site = random_index(s, 3), any_turbine(s), any_free_site(s)
        if move == 0 and site != NONE and not is_fixed(s, turbine) and has_room(s, on_site(s, site), turbine):
            relocate(s, turbine, site)
        elif move == 1 and s.now.turbines > s.rules.min_turbines and not is_fixed(s, turbine):
            remove(s, turbine)
        elif move == 2 and s.now.turbines < s.rules.max_turbines and has_room(s, on_site(s, site), NONE):
            add(s, site)
        update_wakes(s, w)
        if s.now.power > s.before.power:
            keep(s)
        else:
            undo(s, w)
