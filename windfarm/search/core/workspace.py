"""The memory of one compiled search, as Python sees it: a layout is loaded into it, searched, and read back.

The compiled state holds two layouts: the one that was last *accepted*, and a copy, the *proposal*, which a move edits
and the search then commits or rolls back. Only the nodes marked as *touched* are scored again. Each layout is an array
of nodes. The substations come first, and each later node is a slot that holds a turbine or is vacant. Costs are in
fixed point, where the integer `EURO` stands for one euro.

A `Problem` is a farm as the search sees it. It is `free` if turbines may stand anywhere in an area, and not only on
sites. It is `bent` if cables may bend, and `lays_bent_cables` if the search must also find their paths, which one that
only places turbines need not. A *conflict* is a crossing of cables, or a breach of a clearance or spacing.
"""

from collections.abc import Callable

import numpy as np

from windfarm.errors import check_integer
from windfarm.model.arrays import Floats, Ints
from windfarm.search.core import score
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.conflicts import CableLaying, LinkedLaying, StraightCables
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.initial_state import new_state
from windfarm.search.core.linking import link, units_to_link
from windfarm.search.core.problem import Problem
from windfarm.search.core.records import fill
from windfarm.search.core.state import EURO, NONE, OFF_SITE, SUBSTATION, UNLIMITED
from windfarm.search.core.units import Unit
from windfarm.search.core.wakes.sums import LinkedWakes


def generator_for(seed: int) -> np.random.Generator:
    """Check a user's seed, and return the random number generator from which a search takes all its draws."""
    check_integer("the seed", seed)
    return np.random.default_rng([seed])


def workspace_parts(problem: Problem) -> dict[str, list[Unit]]:
    """List the compiled units that a `Workspace` for this problem needs, under the names that the user is told."""
    cable_units = units_to_link(LinkedLaying, _new_laying(problem))
    scoring_units = [unit_of(entry) for entry in (score.rescore, score.commit, score.is_feasible)]
    if problem.lays_bent_cables:
        from windfarm.search.core.bends.laying import lay_loaded_layout

        cable_units.append(unit_of(lay_loaded_layout))
    return {
        "bent cables" if problem.bent else "straight cables": cable_units,
        problem.wake_tables.name: units_to_link(LinkedWakes, problem.wake_tables.new_wakes(0)),
        "the scoring": scoring_units,
    }


def _new_laying(problem: Problem) -> CableLaying:
    """Return the way in which a problem's cables are laid, with working memory for one search."""
    if not problem.bent:
        return StraightCables()
    from windfarm.search.core.bends.laying import BentCables

    return BentCables.of(problem.free_space_tables)


class Workspace:
    """The three things that compiled functions take: the `state`, the `wakes`, and the way of `laying` cables.

    `state` holds the layouts and the farm's limits, `wakes` holds the sums of the wake deficits at each turbine, and
    `laying` says whether cables are straight or bent. Only one thread may use a workspace at a time.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state = new_state(problem)
        # The linked forms point into the arrays of these two, which must therefore live as long as the workspace.
        self._wakes = problem.wake_tables.new_wakes(problem.node_count)
        self._laying = _new_laying(problem)
        self.wakes = link(LinkedWakes, self._wakes)
        self.laying = link(LinkedLaying, self._laying)

    def seed(self, generator: np.random.Generator) -> None:
        """Seed the compiled code's own random numbers from a NumPy generator.

        Compiled moves draw from a generator of their own, which is a part of the state. This ties it to the user's
        seed.
        """
        self.state["random_state"] = generator.integers(1 << 63)

    def load(self, layout: IndexedLayout) -> float:
        """Make a layout, feasible or not, the current one, and return its objective.

        The layout is written as a proposal that adds every turbine to an empty farm, and is then scored and committed
        like any other. Nothing of the last layout remains. Scoring is not `strict`, so a broken constraint does not cut
        it short, though a loop of cables makes the objective infinite.
        """
        self._clear(layout.substations_in(self.problem)[: self.problem.substation_count])
        self._propose_turbines(layout)
        if self.problem.lays_bent_cables:
            self._lay_bent_cables(layout.bends)
        objective = score.rescore(self.state, self.wakes, self.laying, strict=False)
        score.commit(self.state)
        return objective

    def _clear(self, substation_xy: Floats) -> None:
        """Reset the state to a farm with substations at these positions and no turbines."""
        state, problem, farm = self.state, self.problem, self.problem.farm
        nodes = state["nodes"][: problem.node_count]
        nodes[:] = 0
        # Every slot is vacant and has no cable. `counted_in` is the node whose sums of power include this one, and
        # `max_in_degree` is how many cables may arrive, which is one at a turbine unless strings may branch.
        fill(nodes, site=NONE, parent=NONE, counted_in=NONE, max_in_degree=UNLIMITED if farm.branching else 1)
        substations = nodes[: len(substation_xy)]
        x, y = substation_xy.T
        max_feeders = [substation.max_feeders or UNLIMITED for substation in farm.substations[: len(substations)]]
        fill(substations, site=SUBSTATION, x=x, y=y, parent_x=x, parent_y=y, max_in_degree=max_feeders)
        # A substation's site cost is that of its export cable to the shore.
        substations["site_cost"] = (farm.export_costs(substation_xy) * EURO).astype(np.intp)
        state["accepted_nodes"][: len(nodes)] = nodes
        # A movable substation must seem to have moved, so that its conflicts are counted as a new turbine's are.
        state["accepted_nodes"]["x"][problem.movable_substations] = np.nan
        fill(state, totals=0, accepted_totals=0, journal_length=0)
        state["is_touched"][: len(nodes)] = False
        # Empty the sums of wake deficits. A sum is saved for a rollback unless it bears the proposal's number already,
        # so that number must not be the 0 that the emptied sums bear.
        state["proposal_number"] += 1
        self._wakes.cells[:] = 0

    def _propose_turbines(self, layout: IndexedLayout) -> None:
        """Write a layout's turbines into the first slots of a cleared state, and mark every node as touched.

        The totals that scoring does not work out are set here too. The total `site_cost` holds the foundations, the
        export cables, and each turbine's `extra_cost`, which is its type's price less the base price of a turbine.
        """
        state, problem = self.state, self.problem
        end = problem.substation_count + len(layout.sites)
        nodes = state["nodes"][:end]
        type_indices = layout.types_in(problem)
        fill(
            nodes[problem.substation_count :],
            site=layout.sites,
            parent=layout.parents,
            type_index=type_indices,
            x=layout.xy[:, 0],
            y=layout.xy[:, 1],
            site_cost=problem.foundation_costs(layout.xy) if problem.free else problem.site_costs[layout.sites],
        )
        turbine_types = state["turbine_types"]
        fill(
            state["totals"],
            turbine_count=len(layout.sites),
            nameplate=turbine_types["nameplate"][type_indices].sum(),
            site_cost=nodes["site_cost"].sum() + turbine_types["extra_cost"][type_indices].sum(),
        )
        state["touched"][:end] = np.arange(end)
        state["is_touched"][:end] = True
        fill(state, touched_count=end, end=end)

    def _lay_bent_cables(self, bends: dict[int, Floats] | None) -> None:
        """Give the proposal's cables the bends that came with the layout, or find their paths if none did.

        `bends` maps a turbine's position in the layout to the points at which its cable bends. A turbine that it leaves
        out has a straight cable. `lay_loaded_layout` then checks the given paths against the edges of the space in
        which cables may run, and finds those that are missing.
        """
        from windfarm.search.core.bends.laying import lay_loaded_layout

        state, first_turbine = self.state, self.problem.substation_count
        if bends is not None:
            turbines = state["nodes"][first_turbine : state["end"]]
            parents = state["nodes"][: state["end"]][turbines["parent"]]
            # Scoring keeps a path only if its far end is up to date and it is marked as checked and laid.
            fill(turbines, parent_x=parents["x"], parent_y=parents["y"])
            fill(turbines["path"], is_checked=True, is_laid=True)
            for turbine, points in bends.items():
                turbines["path"]["bend_count"][turbine] = len(points)
                state["bends"][first_turbine + turbine, 0, : len(points)] = points  # a cleared node uses buffer 0
        lay_loaded_layout(state, self.laying, self.problem.free_space_tables.border["outline"])

    def current(self) -> IndexedLayout:
        """Return the layout that the search stands at.

        The state has two buffers for the bends of each cable, and the cable's `buffer` says which is in use.
        """
        nodes, bends = self.state["nodes"], self.state["bends"]
        paths = nodes["path"]
        return self._read(nodes, paths["bend_count"], lambda slot: bends[slot, paths["buffer"][slot]])

    def best(self) -> IndexedLayout:
        """Return the best layout so far, which the search saved by calling `score.remember_best`."""
        nodes = self.state["best_nodes"]
        return self._read(nodes, nodes["bend_count"], lambda slot: self.state["best_bends"][slot])

    def _read(self, nodes: np.ndarray, bend_counts: Ints, bends_of: Callable[[int], Floats]) -> IndexedLayout:
        """Convert an array of nodes to a layout. `bends_of` gives the row of the state that holds a slot's bends.

        `bend_counts` says how many points of each such row are in use. The layout has no vacant slots, so the turbines
        are numbered afresh, and each one's parent, the node that it feeds, with them.
        """
        problem = self.problem
        nodes = nodes[: problem.node_count]
        slots = self._ordered_slots(nodes)
        renumbered = np.append(np.arange(len(nodes)), NONE)  # the last entry maps a parent of NONE to itself
        renumbered[slots] = problem.substation_count + np.arange(len(slots))
        xy = np.column_stack([nodes["x"], nodes["y"]])
        bends = None
        if problem.lays_bent_cables:
            counts = bend_counts[slots]
            bends = {int(row): bends_of(slots[row])[: counts[row]].copy() for row in np.flatnonzero(counts)}
        return IndexedLayout(
            sites=nodes["site"][slots],
            parents=renumbered[nodes["parent"][slots]],
            xy=xy[slots],
            type_indices=nodes["type_index"][slots],
            substation_xy=xy[: problem.substation_count] if problem.movable_substations else None,
            bends=bends,
        )

    def _ordered_slots(self, nodes: np.ndarray) -> Ints:
        """List the slots that hold a turbine: in the order of the farm's sites, then free ones from north to south.

        A layout is thus read back in the same order, whichever slots the search happened to put its turbines in.
        """
        slots = np.flatnonzero(nodes["site"] >= 0)  # substations and vacant slots have negative sites
        # The problem numbers its sites afresh, and `farm_sites` gives the farm's numbers. A freely placed turbine has
        # the site OFF_SITE, which is beyond all others, so "clip" maps it to the appended entry.
        farm_order = np.append(self.problem.farm_sites, OFF_SITE).take(nodes["site"][slots], mode="clip")
        return slots[np.lexsort((nodes["x"][slots], -nodes["y"][slots], farm_order))]
