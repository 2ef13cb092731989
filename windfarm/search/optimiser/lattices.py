"""Starts for free placement: skewed lattices whose outer points are pulled onto the edge of the area.

In a large farm the best layouts are bent lattices, whose rows avoid the wind. Annealing from disorder seldom finds one.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints
from windfarm.search.core.area import MARGIN, pull_all_inside, pull_inside
from windfarm.search.core.compiler import entry
from windfarm.search.core.state import NONE, OFF_SITE, State
from windfarm.search.core.workspace import Tree, Workspace

# A lattice's angle (radians), shear, log of its aspect, size of a cell (1 shares the area out evenly), and two offsets.
LOWEST = np.array([0, -0.5, -0.8, 0.85, 0, 0])
HIGHEST = np.array([np.pi, 0.5, 0.8, 1.45, 1, 1])
SQUEEZES = 1.4, 1.1  # pushing may fit so many times the turbines that were clear without it
MOST_PUSHES = 2_000_000  # pairs looked at, in parting a crowd
MOST_POINTS = 50  # for each turbine, in the area's bounding box


class Trials:
    """The best of the lattices tried so far. The workspace must be of a problem without cables."""

    def __init__(self, workspace: Workspace, turbines: int, generator: np.random.Generator) -> None:
        self._workspace, self._turbines, self._generator = workspace, turbines, generator
        self.tries, self._score, self._shape = 0, (math.inf, math.inf), LOWEST
        self.try_another(near_best=False)

    def try_another(self, *, near_best: bool) -> None:
        workspace, generator = self._workspace, self._generator
        shape = generator.uniform(LOWEST, HIGHEST)
        if near_best:
            shape = self._shape + generator.normal(0, HIGHEST - LOWEST) * 10 ** generator.uniform(-2.5, -1)
        tree = spaced(workspace, _points(workspace, self._turbines, shape), self._turbines)
        value = workspace.load(tree)
        if (score := (workspace.s["now"]["conflicts"], value)) < self._score:
            self.best, self._score, self._shape = tree, score, shape
        self.tries += 1


def any_spaced(workspace: Workspace, turbines: int, generator: np.random.Generator) -> Tree:
    """Part of a random lattice, which is made finer until enough of it keeps the spacing, if that helps."""
    for size in np.geomspace(HIGHEST[3], 0.5, 12):
        shape = np.array([generator.uniform(0, np.pi), 0.5, np.log(0.75) / 2, size, *generator.random(2)])  # hexagonal
        tree = spaced(workspace, _points(workspace, turbines, shape), turbines)
        if len(tree.xy) == turbines and not KDTree(tree.xy).query_pairs(workspace.problem.spacing):
            break
    return tree


def spaced(workspace: Workspace, points: Floats, turbines: int) -> Tree:
    """The fixed turbines, and then the points nearest the area, pulled into it and if need be pushed apart.

    Where they do not fit there are fewer, down to the farm's minimum, and below that they stay crowded.
    """
    problem, pulled = workspace.problem, np.empty(points.shape)
    pull_all_inside(workspace.s, np.ascontiguousarray(points), pulled)
    outside = np.hypot(*(pulled - points).T).round(2)
    xy = np.vstack([problem.xy[problem.fixed], pulled[np.argsort(outside, kind="stable")]])
    order = np.arange(len(xy))
    fixed, spacing = len(problem.fixed), problem.spacing + MARGIN
    clear = _move_spaced_to_front(xy, order, fixed, turbines, spacing)
    counts = {min(turbines, max(int(clear * squeeze) + 1, problem.min_turbines)) for squeeze in SQUEEZES}
    for count in sorted(counts | {max(clear, min(*counts, problem.min_turbines))}, reverse=True):
        parted = xy[order[:count]]
        if count <= clear or _push_apart(workspace.s, parted, fixed, spacing):
            break
    xy = parted
    return Tree(np.append(problem.fixed, OFF_SITE).take(range(len(xy)), mode="clip"), np.full(len(xy), NONE), xy)


def _points(workspace: Workspace, turbines: int, shape: Floats) -> Floats:
    """Those of a lattice that lie within a cell of the area's bounding box; there are at least as many as turbines."""
    assert workspace.problem.area is not None
    angle, shear, aspect, size, *offset = shape
    corners = workspace.s["extent"].reshape(2, 2)
    half, turn = np.ptp(corners, axis=0) / 2, [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    pitch = np.clip(size, 0.5, 2) * math.sqrt(
        max(workspace.problem.area.area, 4 * half.prod() / MOST_POINTS) / turbines
    )
    while True:
        basis = pitch * np.array([[1, 0], [shear, np.exp(aspect)]]) / np.exp(aspect / 2) @ turn
        rows, columns = np.ceil((half + pitch) @ np.abs(np.linalg.inv(basis))).astype(int) + 1
        points = (np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, -1).T + np.mod(offset, 1)) @ basis
        points = points[(np.abs(points) <= half + pitch).all(axis=1)]
        if len(points) >= turbines:
            return points + corners.mean(axis=0)
        pitch *= 0.9


@entry
def _move_spaced_to_front(xy: Floats, order: Ints, kept: int, wanted: int, spacing: float) -> int:
    """After the first `kept` of `order`, put up to `wanted` points that are clear of those before. Returns how many."""
    for position in range(kept, len(order)):
        point, clear = order[position], kept < wanted
        for earlier in order[: kept * clear]:
            clear &= (xy[point, 0] - xy[earlier, 0]) ** 2 + (xy[point, 1] - xy[earlier, 1]) ** 2 >= spacing**2
        if clear:
            order[position], order[kept] = order[kept], point
            kept += 1
    return kept


@entry
def _push_apart(s: State, xy: Floats, fixed: int, spacing: float) -> bool:
    """Each turbine in turn backs away from those too near it, until none is; False if that never comes."""
    for _ in range(min(MOST_PUSHES // len(xy) ** 2 + 5, 300)):
        crowded = False
        for point in range(fixed, len(xy)):
            x, y = xy[point, 0], xy[point, 1]
            for other in range(len(xy)):
                east, north = x - xy[other, 0], y - xy[other, 1]
                if other != point and east**2 + north**2 < spacing**2:
                    east, north = east + math.cos(point), north + math.sin(point)  # parts two in one place
                    crowded, push = True, 0.8 * (1.005 * spacing / math.hypot(east, north) - 1)
                    x, y = x + push * east, y + push * north
            if (x, y) != (xy[point, 0], xy[point, 1]):
                xy[point, 0], xy[point, 1] = pull_inside(s, x, y)
        if not crowded:
            return True
    return False
