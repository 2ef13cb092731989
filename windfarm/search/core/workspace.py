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
from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core import score
from windfarm.search.core.compiler import unit_of
from windfarm.search.core.conflicts import CableLaying, LinkedLaying, StraightCables
from windfarm.search.core.geometry import fill_outline
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.linking import link, units_to_link
from windfarm.search.core.problem import Problem
from windfarm.search.core.records import fill
from windfarm.search.core.state import CABLE_GAP, EURO, NAMEPLATE_SCALE, NONE, OFF_SITE, SUBSTATION, UNLIMITED, State
from windfarm.search.core.units import Unit
from windfarm.search.core.wakes.sums import LinkedWakes

POWER_MARGIN = 1e-6  # a turbine's minimum power is met with this share spare, since the wake tables err a little


def generator_for(seed: int) -> np.random.Generator:
    """Check a user's seed, and return the random number generator from which a search takes all its draws."""
    check_integer("the seed", seed)
    return np.random.default_rng([seed])


def workspace_parts(problem: Problem) -> dict[str, list[Unit]]:
    """List the compiled units that a `Workspace` for this problem needs, under the names that the user is told.

    A *unit* is a function that is compiled and cached by itself. A search passes these to `units.prepare`.
    """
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
    `laying` says whether cables are straight or bent. Those two are *linked* to the functions that were compiled for
    their kind, so that the rest of the search need not know it. Only one thread may use a workspace at a time.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state = _new_state(problem)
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


# Copying a problem's rules, types and places into a new state.
#
# *Gross* power is a turbine's power without wakes, and *net* power is what reaches the substations. A farm's
# *conventions* say whether cables are sized, and their losses counted, as in Butterwick et al. (2023) or as engineers
# do. A farm is *cabled* unless its objective is the energy alone, in which case its problem has no substations. A
# problem's `goal` is what the search minimises: the farm's objective, the cable cost, or the objective without cables.
#
# `LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit. A search keeps
# `ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are rounded.


def _new_state(problem: Problem) -> State:
    """Return the memory for one search of a problem, with no layout in it yet.

    A layout's nodes are numbered with the substations first, so the first turbine's number is the count of those.
    """
    state = State.new(first_turbine=problem.substation_count, wind=problem.wake_tables.wind)
    _fill_modes(state, problem)
    _fill_limits(state, problem)
    _fill_objective_weights(state, problem)
    _fill_turbine_types(state, problem)
    _fill_sites(state, problem)
    if problem.substation_count:
        _fill_cables(state, problem)
    if problem.area is not None:
        _fill_area(state, problem)
    if problem.farm.neighbours:
        _fill_neighbours(state, problem)
    return state


def _fill_modes(state: State, problem: Problem) -> None:
    """Switch on the features of the model that the problem uses.

    *Conflicts* are crossings of cables, and breaches of a clearance or spacing. They go uncounted only while turbines
    are placed on sites and their cables are left for later, since the provisional cables of that stage may cross.
    `has_obstacles` makes scoring check a cable's path whenever one of its ends moves, which bent cables always need.
    """
    cables_come_later = problem.substation_count > 0 and not problem.lays_cables
    fill(
        state["modes"],
        paper_conventions=problem.farm.conventions == "paper",
        lays_cables=problem.lays_cables,
        counts_conflicts=problem.free or not cables_come_later,
        has_obstacles=problem.bent or bool(problem.obstacles),
        bent_cables=problem.bent,
        free_placement=problem.free,
        movable_substations=bool(problem.movable_substations),
    )


def _fill_limits(state: State, problem: Problem) -> None:
    """Set the limits that a layout must keep. Two distances get a margin, so that rounding coordinates is safe.

    The search chooses coordinates if the problem has an `area`, for free turbines or movable substations. The
    *clearance* lies between a cable and a turbine or substation that is not its own end. Where cables may bend it is at
    least `CABLE_GAP` (1 cm). `substation_room` lies between a movable substation and any turbine or other substation.
    """
    farm = problem.farm
    clearance = farm.clearance
    if clearance and problem.area is not None:
        clearance += ROUNDING_MARGIN
    if farm.bent:
        clearance = max(clearance, CABLE_GAP)
    limits = state["limits"]
    fill(
        limits,
        min_turbines=problem.min_turbines,
        max_turbines=problem.max_turbines,
        clearance=clearance,
        spacing=problem.spacing,
        substation_room=farm.substation_room + ROUNDING_MARGIN,
    )
    if farm.wind is not None:  # the evaluator, too, ignores this limit on a farm without wind
        limits["min_net_power"] = farm.min_net_power
    if farm.max_capacity_mw is not None:
        # This limit is in turbines of the largest type. With half of the evaluator's tolerance, it is the stricter
        # test.
        limits["max_nameplate"] = (farm.max_capacity_mw + LOAD_TOLERANCE_MW / 2) / farm.rated_mw


def _fill_objective_weights(state: State, problem: Problem) -> None:
    """Set the weights that turn a layout's costs and power into the score which the search minimises.

    The score is constant + per_turbine × turbines + per_cable_euro × cable cost + per_site_euro × site cost, divided by
    the net power if `is_per_mw`. The *site cost* is that of the foundations, the export cables, and whatever a
    turbine's type costs beyond the base price. A weight that is not set here is 0.
    """
    farm = problem.farm
    if not farm.cabled:
        # The score is 1 ÷ MW. There are no cables, so their weight adds nothing to the score.
        fill(state["weights"], constant=1, per_cable_euro=1, is_per_mw=True)
    elif problem.goal == "cable cost":  # the only site costs are then those of the export cables
        fill(state["weights"], per_cable_euro=1, per_site_euro=1)
    else:
        assert farm.economics is not None
        weights = farm.economics.weights(farm.conventions)
        fill(
            state["weights"],
            constant=weights.constant,
            per_turbine=weights.per_turbine,
            per_cable_euro=weights.per_euro,
            per_site_euro=weights.per_euro,
            is_per_mw=True,
        )


def _fill_turbine_types(state: State, problem: Problem) -> None:
    """Set each turbine type's nameplate output, gross power, minimum power and extra cost.

    The nameplate output is relative to that of the largest type. The *extra cost* is the type's price less the base
    price, which the objective charges for every turbine. Wake losses and the user's minimum power are in real mean MW,
    so they are scaled to the gross power that the objective counts. The wind's weights already hold that factor for the
    first type, and `wind_scale` corrects them for each other type.
    """
    farm = problem.farm
    type_count = len(farm.type_rated_mw)
    fill(state, turbine_type_count=type_count, rated_mw=farm.rated_mw, gross_mw=farm.type_gross_mw.max())
    gross_per_mean = farm.type_gross_mw / farm.type_mean_mw  # the paper counts an unwaked turbine at its nameplate
    rows = state["turbine_types"][:type_count]
    fill(
        rows,
        nameplate=np.rint(farm.type_rated_mw / farm.rated_mw * NAMEPLATE_SCALE),
        gross_mw=farm.type_gross_mw,
        min_mw=farm.min_turbine_power * (1 + POWER_MARGIN) * gross_per_mean,
        wind_scale=gross_per_mean / gross_per_mean[0],
    )
    if problem.goal != "cable cost" and farm.economics is not None:
        rows["extra_cost"] = (farm.type_costs - farm.economics.turbine_cost) * EURO


def _fill_sites(state: State, problem: Problem) -> None:
    """Set each site's position and foundation cost, what is fixed on it, and its nearest other sites.

    A *fixed* site must hold a turbine in every layout, and may also dictate the turbine's type. `problem.site_costs`
    is already multiplied by `EURO`. A move that shifts a turbine a little draws its new site from the nearest ones.
    Free turbines need no such list.
    """
    site_count = len(problem.xy)
    state["site_count"] = site_count
    sites, fixed = state["sites"], problem.fixed_sites
    fill(sites[:site_count], x=problem.xy[:, 0], y=problem.xy[:, 1], cost=problem.site_costs)
    sites["is_fixed"][fixed] = True
    sites["has_fixed_type"][fixed] = problem.fixed_types[fixed] != NONE
    if not problem.free:
        state["near"]["sites"][:site_count] = problem.near_sites


def _fill_cables(state: State, problem: Problem) -> None:
    """Set the cable types that are worth using, the estimate of their losses, the export cable and the obstacles.

    A type is worth using unless a cheaper one carries as much. Its `capacity` is in MW, and its `price` in €/m.

    A type's `loss` is in MW/m under the paper's conventions. Otherwise it is in MW/m for each MW² of load, and
    `rms_load` is the line by which the search estimates a cable's root-mean-square load from its mean. The export cable
    runs from each substation to the *landing* on the shore. The obstacles are what no straight cable may enter.
    """
    farm = problem.farm
    state["cable_type_count"] = len(farm.cable_choices)
    for row, (capacity, cable) in enumerate(farm.cable_choices):
        loss = cable.rated_loss_mw_per_m if farm.conventions == "paper" else cable.loss_per_mw_per_m
        fill(state["cable_types"][row], capacity=capacity, price=cable.cost_per_m, loss=loss)
    if farm.wind is not None:
        intercept, slope = problem.rms_line
        fill(state["rms_load"], per_turbine=intercept, per_mw=slope)
    if farm.landing is not None:
        fill(state["export"], x=farm.landing[0], y=farm.landing[1], price=farm.export_cost_per_m)
    if problem.obstacles:
        fill_outline(state["obstacles"], problem.obstacles)


def _fill_area(state: State, problem: Problem) -> None:
    """Set where free turbines and movable substations may stand, and the points that price foundations there.

    A free turbine's foundation costs the same as at the nearest priced point. The points are the farm's table of
    foundation costs, or else its sites. They are sorted by easting, which the compiled search for the nearest relies
    on.
    """
    assert problem.area is not None
    state["is_movable"][problem.movable_substations] = True
    area = state["area"]
    area["extent"] = problem.area.bounds
    fill_outline(area["outline"], problem.area)
    if problem.free:
        priced = problem.farm.foundations or problem.farm.sites
        order = np.argsort(priced.xy[:, 0])
        if np.ptp(priced.foundation_cost) == 0:  # all cost the same, so one point is enough
            order = order[:1]
        x, y = priced.xy[order].T
        area["priced_point_count"] = len(order)
        fill(area["priced_points"][: len(order)], x=x, y=y, cost=priced.foundation_cost[order] * EURO)


def _fill_neighbours(state: State, problem: Problem) -> None:
    """Set the position and the type of each turbine of the neighbouring farms.

    The search needs them because their wakes reach this farm. Each neighbouring farm has one type, and those types are
    numbered on from the farm's own.
    """
    x, y = problem.farm.neighbour_xy.T
    fleet = problem.farm.fleet(np.empty((0, 2)))  # without turbines of its own, it holds only the neighbours'
    state["neighbour_count"] = len(x)
    fill(state["neighbours"][: len(x)], x=x, y=y, type_index=fleet.type_indices)
