"""Siting movable substations: where they start, and the move that shifts one."""

import math

import numpy as np

from windfarm.model.arrays import Floats
from windfarm.search.core.area import pull_all_inside
from windfarm.search.core.compiler import inner
from windfarm.search.core.rng import random_index, uniform
from windfarm.search.core.state import EURO, NONE, STATION, State
from windfarm.search.core.tree import Spot, distance, head_of, place, reroot
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.spots import clear_point

SHORTEST_STEP = 0.05  # m; steps are log-uniform from this up to half the width of the area
BALANCING_STEPS = 40
AS_GIVEN = 0.25  # the share of starts that leave the substations where the farm has them


def starting_places(workspace: Workspace, turbines: Floats, generator: np.random.Generator) -> Floats:
    """Of all substations. A movable one is drawn from a random turbine towards the middle of those nearest to it."""
    xy, movable = workspace.problem.farm.substation_xy.copy(), workspace.problem.movable
    if generator.random() > AS_GIVEN:
        xy[movable] = generator.choice(turbines, len(movable), replace=len(movable) > len(turbines))
        for _ in range(1 + 3 * (len(xy) > 1)):
            home = np.linalg.norm(turbines[:, None] - xy, axis=2).argmin(axis=1)
            for station in set(movable) & set(home):
                xy[station] += generator.uniform(0.3, 1) * (turbines[home == station].mean(axis=0) - xy[station])
        xy[movable] += generator.normal(0, 10, (len(movable), 2))
    return pulled_inside(workspace, xy)


def pulled_inside(workspace: Workspace, stations: Floats) -> Floats:
    movable, xy = workspace.problem.movable, stations.copy()
    pulled = xy[movable]
    pull_all_inside(workspace.s, pulled, pulled)
    xy[movable] = pulled
    return xy


@inner
def resite(s: State) -> bool:
    """Move a substation. Its feeders follow; or each of its branches then feeds it from the nearest turbine."""
    station = random_index(s, s.rules.stations)
    if not s.is_movable[station]:
        return False
    node, landing = s.nodes[station], s.rules.landing
    longest = max(s.extent[2] - s.extent[0], s.extent[3] - s.extent[1]) / 2
    step, angle = SHORTEST_STEP * (longest / SHORTEST_STEP) ** math.sqrt(uniform(s)), 2 * math.pi * uniform(s)
    x, y = node.x + step * math.cos(angle), node.y + step * math.sin(angle)
    if uniform(s) < 0.3:
        x, y = _balanced(s, station, x, y)
    x, y, clear = clear_point(s, x, y, NONE, s.rules.room)
    if not clear:
        return False
    export = s.rules.export_price * math.hypot(x - landing[0], y - landing[1])
    place(s, station, Spot(STATION, x, y, int(export * EURO)))
    node.parent_x, node.parent_y = x, y
    for turbine in range(s.rules.stations, s.end if uniform(s) < 0.5 else 0):
        head = head_of(s, turbine)
        if s.nodes[head].parent == station and distance(s, turbine, station) < distance(s, head, station):
            reroot(s, head, turbine, station)
    return True


@inner
def _balanced(s: State, station: int, x: float, y: float) -> tuple[float, float]:
    """Where its feeders and its export cable would cost least if straight, by Weiszfeld's iteration from a point."""
    feeders, landing = 0, s.rules.landing
    for turbine in range(s.rules.stations, s.end):
        s.pool[feeders] = turbine
        feeders += s.nodes[turbine].parent == station
    for _ in range(BALANCING_STEPS):
        weight = s.rules.export_price / (math.hypot(x - landing[0], y - landing[1]) + 1e-6) + 1e-30
        east, north = weight * (landing[0] - x), weight * (landing[1] - y)
        for position in range(feeders):
            head = s.nodes[s.pool[position]]
            pull = head.price / (math.sqrt((head.x - x) ** 2 + (head.y - y) ** 2) + 1e-6)
            weight, east, north = weight + pull, east + pull * (head.x - x), north + pull * (head.y - y)
        x, y = x + east / weight, y + north / weight
    return x, y
