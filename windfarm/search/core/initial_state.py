"""Copying a problem's rules, types and places into a new `State`, the record that the compiled search reads.

The `Problem` is the farm as a search sees it, and `fill` sets the named fields of a record. The costs of turbines and
foundations, and nameplate output, are stored as integers, after multiplying by `EURO` or `NAMEPLATE_SCALE`. *Gross*
power is a turbine's power without wakes, and *net* power is what reaches the substations. *Free* turbines may stand
anywhere in an area, and not only on sites. A farm's *conventions* say whether cables are sized, and their losses
counted, as in the paper or as engineers do. *The paper* is Butterwick et al. (2023).

A farm is *cabled* unless its objective is the energy alone, in which case its problem has no substations. A problem's
`goal` is what the search minimises: the farm's objective, the cable cost alone, or the objective without any cables.

`LOAD_TOLERANCE_MW` (1 W) keeps rounding errors from rejecting a power that is exactly at its limit. A search keeps
`ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are rounded.
"""

import numpy as np

from windfarm.model.paper_cables import LOAD_TOLERANCE_MW
from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core.geometry import fill_outline
from windfarm.search.core.problem import Problem
from windfarm.search.core.records import fill
from windfarm.search.core.state import CABLE_GAP, EURO, NAMEPLATE_SCALE, NONE, State

POWER_MARGIN = 1e-6  # a turbine's minimum power is met with this share spare, since the wake tables err a little


def new_state(problem: Problem) -> State:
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
