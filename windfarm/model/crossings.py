"""Which bent cables cross (C5). Lengths are in metres.

Cables that bend may touch, or run together round a corner. They cross only if one arrives on one side of the other and
leaves on the other side, so that no small shift would part them.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints

TOUCHING = 1e-6  # a point this near a line is on it

Walk = list[int]  # a line, as the numbers of its points


def crossed_lines(lines: Sequence[Floats]) -> list[tuple[int, int]]:
    """The pairs of lines that cross, the lower number first. A line that crosses itself is paired with itself.

    Lines that end at the same point are joined there, so one that passes between them crosses them.
    """
    if not lines:
        return []
    xy, walks = _walks(lines)
    visits = defaultdict(list)
    for line, walk in enumerate(walks):
        for step, point in enumerate(walk):
            visits[point].append((line, step))
    pairs = set(_cut_through(xy, walks))
    for line in range(len(walks)):
        pairs.update((line, other) for other in _changing_sides(xy, walks, visits, line))
    return sorted({(min(pair), max(pair)) for pair in pairs})


def straddles(start: Floats, end: Floats, first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Whether two points lie on opposite sides of a segment: a side is the sign of the area of their triangle."""
    along = end - start
    tolerance = TOUCHING * np.hypot(along[..., 0], along[..., 1])
    sides = []
    for offset in (first - start, second - start):
        area = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
        sides.append(np.sign(area) * (np.abs(area) > tolerance))
    return sides[0] * sides[1] < 0


def _steps(walks: Sequence[Walk]) -> tuple[Ints, Ints]:
    """The two points of every segment, and the line that it belongs to."""
    steps = np.array([(*pair, line) for line, walk in enumerate(walks) for pair in pairwise(walk)], np.intp)
    return steps.reshape(-1, 3)[:, :2], steps.reshape(-1, 3)[:, 2]


def _walks(lines: Sequence[Floats]) -> tuple[Floats, list[Walk]]:
    """Number the points, and put each into every line that it lies on. Lines then touch only at points of both."""
    xy = np.vstack(lines)
    same = np.array([min(near) for near in KDTree(xy).query_ball_point(xy, TOUCHING)])
    points = np.unique(same)
    steps, owner = _steps([each.tolist() for each in np.split(same, np.cumsum([len(line) for line in lines])[:-1])])
    step, on = shapely.STRtree(shapely.points(xy[points])).query(shapely.linestrings(xy[steps]), "dwithin", TOUCHING)
    order = np.lexsort([np.hypot(*(xy[points[on]] - xy[steps[step, 0]]).T), step])
    walks: list[Walk] = [[] for _ in lines]
    for line, point in zip(owner[step[order]].tolist(), points[on[order]].tolist(), strict=True):
        if walks[line][-1:] != [point]:
            walks[line].append(point)
    return xy, walks


def _cut_through(xy: Floats, walks: list[Walk]) -> Iterator[tuple[int, int]]:
    """The lines that cross between their points."""
    steps, owner = _steps(walks)
    segments, (starts, ends) = shapely.linestrings(xy[steps]), xy[steps.T]
    first, second = shapely.STRtree(segments).query(segments)
    one, other = (starts[first], ends[first]), (starts[second], ends[second])
    cross = straddles(*one, *other) & straddles(*other, *one)
    return zip(owner[first[cross]].tolist(), owner[second[cross]].tolist(), strict=True)


def _changing_sides(
    xy: Floats, walks: list[Walk], visits: dict[int, list[tuple[int, int]]], line: int
) -> Iterator[int]:
    """The lines that pass from one side of this one to the other, at or along points that they share with it.

    A contact is a step of this line and a step of another at the same point. Contacts hang together where the other
    line runs along this one, or where several lines end. If such a group branches off to both sides, it crosses.
    """
    walk, groups = walks[line], DisjointSet()
    branches: list[tuple[Hashable, bool, int]] = []  # a contact, whether a line leaves it to the left, and which line

    def join(contact: Hashable, another: Hashable) -> None:
        groups.add(another)
        groups.merge(contact, another)

    for here in range(1, len(walk) - 1):
        behind, point, ahead = walk[here - 1 : here + 2]
        for other, there in visits[point]:
            contact = here, other, there
            groups.add(contact)
            for onward in (there - 1, there + 1):
                if not 0 <= onward < len(walks[other]):
                    join(contact, here)
                elif (following := walks[other][onward]) in (behind, ahead):
                    join(contact, (here + (1 if following == ahead else -1), other, onward))
                elif behind != ahead:  # the tip of a hairpin has only one side
                    branches.append((contact, _is_left(*xy[[behind, ahead, following]] - xy[point]), other))
    to_the_left = {groups[contact] for contact, left, _ in branches if left}
    to_the_right = {groups[contact]: other for contact, left, other in branches if not left}
    return (other for group, other in to_the_right.items() if group in to_the_left)


def _is_left(behind: Floats, ahead: Floats, branch: Floats) -> bool:
    """Whether `branch` points to the left of a line that comes from `behind` and goes on to `ahead`."""

    def turn(to: Floats) -> float:
        return math.atan2(ahead[0] * to[1] - ahead[1] * to[0], ahead @ to) % math.tau

    return turn(branch) < turn(behind)
