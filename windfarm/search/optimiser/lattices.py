"""Starts for freely placed turbines: skewed lattices whose outer points are pulled onto the edge of the area.

In a large farm the best layouts are slightly distorted lattices, whose rows do not line up with the prevailing winds.
Annealing from disorder seldom finds one. A lattice's *pitch* is the side of a square with the area of one of its cells.

A `Workspace` is the compiled search's memory for one `problem`, which is the farm as a search sees it. Its `load`
scores a layout, and a lower objective is better. Its `state` holds the *area* in which turbines may stand, and
`pull_inside` returns the area's nearest point. The *spacing* is the least distance allowed between turbines. A *fixed*
turbine must stay on its site.

A search keeps `ROUNDING_MARGIN` (2 mm) clear of a limit, so that its layout stays feasible when coordinates are
rounded.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints
from windfarm.model.shapes import ROUNDING_MARGIN
from windfarm.search.core.compiler import njit_entry, unit_of
from windfarm.search.core.indexed_layout import IndexedLayout
from windfarm.search.core.state import NONE, OFF_SITE, State
from windfarm.search.core.units import Unit
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.area import pull_inside, pulled_inside


class Lattice(NamedTuple):
    """The shape and position of a lattice."""

    angle: float  # radians
    shear: float  # how far each row is shifted along the last, in steps
    log_aspect: float  # the logarithm of the distance between rows ÷ the step along a row
    cell_size: float  # 1 shares the area out evenly among the turbines
    first_offset: float  # in steps, along each of its two axes
    second_offset: float


# Random lattices are drawn between these two.
LOWEST = Lattice(0, -0.5, -0.8, 0.85, 0, 0)
HIGHEST = Lattice(np.pi, 0.5, 0.8, 1.45, 1, 1)

MAX_POINTS_PER_TURBINE = 50  # in the box round the area, which is much larger than a thin area itself
SQUEEZES = 1.4, 1.1  # pushing turbines apart may fit so many times the number that were clear without it
MAX_PAIRS_PUSHED = 2_000_000  # pairs of turbines that are looked at, in pushing a crowd apart


class LatticeSearch:
    """A random search for the lattice that gives the best layout.

    The lattices are scored without cables, so the workspace must be of a problem that has none. The caller calls
    `try_another` for as long as its budget allows, and then takes `best` and adds any cables.
    """

    def __init__(self, workspace: Workspace, turbine_count: int, generator: np.random.Generator) -> None:
        self._workspace = workspace
        self._turbine_count = turbine_count
        self._generator = generator
        self.best: IndexedLayout  # the first try sets it
        self._best_lattice = LOWEST
        self._best_score = (math.inf, math.inf)  # the number of pairs that stand too close, and then the objective
        self.tries = 0
        self.try_another(near_best=False)

    def try_another(self, *, near_best: bool) -> None:
        """Score a random lattice, or a small change to the best one, and keep its layout as `best` if it is better."""
        workspace, generator = self._workspace, self._generator
        lattice = Lattice(*generator.uniform(LOWEST, HIGHEST))
        if near_best:
            change = generator.normal(0, np.subtract(HIGHEST, LOWEST))
            change *= 10 ** generator.uniform(-2.5, -1)  # from 0.3% to 10% of the range of each parameter
            lattice = Lattice(*(np.array(self._best_lattice) + change))
        points = _lattice_points(workspace, self._turbine_count, lattice)
        layout = spaced_layout(workspace, points, self._turbine_count)
        objective = workspace.load(layout)
        score = (workspace.state["totals"]["conflicts"], objective)  # without cables, a conflict is a close pair
        if score < self._best_score:
            self.best = layout
            self._best_lattice = lattice
            self._best_score = score
        self.tries += 1


def random_lattice(workspace: Workspace, turbine_count: int, generator: np.random.Generator) -> IndexedLayout:
    """Place turbines on a random hexagonal lattice, which is made finer until enough of its points keep the spacing.

    This is a quick start, which is not scored. If no lattice fits, the last is returned, short of turbines or crowded.
    """
    for cell_size in np.geomspace(HIGHEST.cell_size, 0.5, 12):
        angle = generator.uniform(0, np.pi)
        # Rows that are shifted by half a step, and are √0.75 steps apart, make equilateral triangles.
        hexagonal = Lattice(angle, 0.5, np.log(0.75) / 2, cell_size, *generator.random(2))
        layout = spaced_layout(workspace, _lattice_points(workspace, turbine_count, hexagonal), turbine_count)
        if len(layout.xy) == turbine_count and not KDTree(layout.xy).query_pairs(workspace.problem.spacing):
            break
    return layout


def spaced_layout(workspace: Workspace, points: Floats, turbine_count: int) -> IndexedLayout:
    """Make an uncabled layout of the fixed turbines, and of those of `points` that are in or nearest to the area.

    The points are pulled into the area, and pushed apart if too few of them keep the spacing. If `turbine_count` still
    do not fit, the layout has fewer, down to the farm's minimum. Below that minimum, the turbines stay crowded.
    """
    problem = workspace.problem
    pulled = pulled_inside(workspace.state, points)
    metres_outside = np.hypot(*(pulled - points).T).round(2)
    candidates = np.vstack([problem.xy[problem.fixed_sites], pulled[np.argsort(metres_outside, kind="stable")]])
    fixed_count = len(problem.fixed_sites)
    spacing = problem.spacing + ROUNDING_MARGIN
    order = np.arange(len(candidates))
    clear_count = _move_spaced_to_front(candidates, order, fixed_count, turbine_count, spacing)

    # Try a few numbers of turbines, the largest first. The last resort needs no pushing, unless it is the minimum.
    counts = {min(turbine_count, max(int(clear_count * squeeze) + 1, problem.min_turbines)) for squeeze in SQUEEZES}
    last_resort = max(clear_count, min(*counts, problem.min_turbines))
    for count in sorted(counts | {last_resort}, reverse=True):
        xy = candidates[order[:count]]
        if count <= clear_count or _push_apart(workspace.state, xy, fixed_count, spacing):
            break
    # The fixed turbines come first and keep their sites. All others are OFF_SITE, and the parent NONE means no cable.
    sites = np.append(problem.fixed_sites, OFF_SITE).take(range(len(xy)), mode="clip")
    return IndexedLayout(sites, np.full(len(xy), NONE), xy)


def _lattice_points(workspace: Workspace, turbine_count: int, lattice: Lattice) -> Floats:
    """Return a lattice's points in the box round the area, or up to one pitch outside it.

    The points outside the area are kept so that `spaced_layout` can pull the nearest of them onto its edge. The pitch
    shrinks until there are at least `turbine_count` points.
    """
    assert workspace.problem.area is not None
    box_corners = workspace.state["area"]["extent"].reshape(2, 2)  # south-west, then north-east
    half_box = np.ptp(box_corners, axis=0) / 2
    area = max(workspace.problem.area.area, 4 * half_box.prod() / MAX_POINTS_PER_TURBINE)
    # Changes to the best lattice may add up to any cell size, so the size is kept within bounds here.
    pitch = np.clip(lattice.cell_size, 0.5, 2) * math.sqrt(area / turbine_count)
    cos, sin = np.cos(lattice.angle), np.sin(lattice.angle)
    rotation = np.array([[cos, sin], [-sin, cos]])
    cell = np.array([[1, 0], [lattice.shear, np.exp(lattice.log_aspect)]])
    offset = np.mod([lattice.first_offset, lattice.second_offset], 1)
    while True:
        basis = pitch * cell / np.exp(lattice.log_aspect / 2) @ rotation  # each cell has the area pitch²
        rows, columns = np.ceil((half_box + pitch) @ np.abs(np.linalg.inv(basis))).astype(int) + 1
        steps = np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, -1).T
        points = (steps + offset) @ basis
        points = points[(np.abs(points) <= half_box + pitch).all(axis=1)]
        if len(points) >= turbine_count:
            return points + box_corners.mean(axis=0)
        pitch *= 0.9


def lattice_units() -> list[Unit]:
    """List the compiled units below, so that a search can have them compiled beforehand."""
    xy, order = np.empty((0, 2)), np.arange(0)
    return [unit_of(_push_apart, xy), unit_of(_move_spaced_to_front, xy, order)]


@njit_entry
def _move_spaced_to_front(xy: Floats, order: Ints, chosen: int, wanted: int, spacing: float) -> int:
    """Greedily choose up to `wanted` points that keep the spacing, move them to the front of `order`, and count them.

    The first `chosen` entries of `order` are taken as they are. They are the fixed turbines, and are a part of the
    count. `order` holds row numbers of `xy`, the most wanted first, and is changed in place.
    """
    for position in range(chosen, len(order)):
        if chosen >= wanted:
            break
        point = order[position]
        is_clear = True
        for earlier in order[:chosen]:
            is_clear &= (xy[point, 0] - xy[earlier, 0]) ** 2 + (xy[point, 1] - xy[earlier, 1]) ** 2 >= spacing**2
        if is_clear:
            order[position], order[chosen] = order[chosen], order[position]
            chosen += 1
    return chosen


@njit_entry
def _push_apart(state: State, xy: Floats, fixed_count: int, spacing: float) -> bool:
    """Let each turbine in turn back away from those too near it, within the area, until all keep the spacing.

    `xy` is changed in place. The first `fixed_count` turbines stay where they are. Return False if the turbines are
    still crowded in the end.
    """
    rounds = min(MAX_PAIRS_PUSHED // len(xy) ** 2 + 5, 300)
    for _ in range(rounds):
        is_crowded = False
        for point in range(fixed_count, len(xy)):
            x, y = xy[point, 0], xy[point, 1]
            for other in range(len(xy)):
                east, north = x - xy[other, 0], y - xy[other, 1]
                if other != point and east**2 + north**2 < spacing**2:
                    is_crowded = True
                    east, north = east + math.cos(point), north + math.sin(point)  # this parts two in one place
                    push = 0.8 * (1.005 * spacing / math.hypot(east, north) - 1)  # most of the way, to just beyond
                    x, y = x + push * east, y + push * north
            if (x, y) != (xy[point, 0], xy[point, 1]):
                xy[point, 0], xy[point, 1] = pull_inside(state, x, y)
        if not is_crowded:
            return True
    return False
