"""The test of constraint C5, that no cables cross, for cables that bend. Lengths are in metres.

`evaluate` applies it to each cable's line: the points that the cable passes through, in order. Cables that bend may
touch, or run together round a corner. They cross only if one arrives on one side of the other and leaves on the other
side, so that no small shift would part them.

The points of all the lines are numbered, with one number for points that coincide. A walk is a line as the list of its
points' numbers, and a step is a place in that list. Two walks can then cross in two ways: between their points, or by
changing sides at points that they share. A distance below `TOUCHING`, a micrometre, counts as none.
Numbered constraints, such as C5, are those of Butterwick et al. (2023).
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from windfarm.model.arrays import Floats, Ints
from windfarm.model.paper_constraints import straddles
from windfarm.model.shapes import TOUCHING

Walk = list[int]
Visits = dict[int, list[tuple[int, int]]]  # for each point, the line and the step of every walk that passes it


def crossed_lines(lines: Sequence[Floats]) -> list[tuple[int, int]]:
    """Return the pairs of lines that cross, the lower index first. A line that crosses itself is paired with itself.

    Lines that end at the same point are joined there, so one that passes between them crosses them.
    """
    if not lines:
        return []
    xy, walks = _as_walks(lines)
    visits: Visits = defaultdict(list)
    for line, walk in enumerate(walks):
        for step, point in enumerate(walk):
            visits[point].append((line, step))

    pairs = set(_crossings_between_points(xy, walks))
    for line in range(len(walks)):
        pairs.update((line, other) for other in _lines_changing_sides(xy, walks, visits, line))
    return sorted({(min(pair), max(pair)) for pair in pairs})


def _segments(walks: Sequence[Walk]) -> tuple[Ints, Ints]:
    """Return the two points of every segment of the walks, as [segment, 2], and the line that each belongs to."""
    rows = [(start, end, line) for line, walk in enumerate(walks) for start, end in pairwise(walk)]
    table = np.array(rows, np.intp).reshape(-1, 3)
    return table[:, :2], table[:, 2]


def _as_walks(lines: Sequence[Floats]) -> tuple[Floats, list[Walk]]:
    """Return the position of each numbered point, and each line as a walk through those points.

    A walk also takes in every point of another line that lies on it. Walks then touch only at points of both.
    """
    xy = np.vstack(lines)
    numbers = np.array([min(coincident) for coincident in KDTree(xy).query_ball_point(xy, TOUCHING)])
    line_starts = np.cumsum([len(line) for line in lines])[:-1]
    segments, line_of_segment = _segments([walk.tolist() for walk in np.split(numbers, line_starts)])

    # Find each pair of a segment and a point on it, and sort them by segment and then by distance along it.
    distinct = np.unique(numbers)
    index = shapely.STRtree(shapely.points(xy[distinct]))
    segment, found = index.query(shapely.linestrings(xy[segments]), "dwithin", TOUCHING)
    points = distinct[found]
    distance_along = np.hypot(*(xy[points] - xy[segments[segment, 0]]).T)
    order = np.lexsort([distance_along, segment])

    walks: list[Walk] = [[] for _ in lines]
    for line, point in zip(line_of_segment[segment[order]].tolist(), points[order].tolist(), strict=True):
        walk = walks[line]
        if not walk or walk[-1] != point:
            walk.append(point)
    return xy, walks


def _crossings_between_points(xy: Floats, walks: list[Walk]) -> Iterator[tuple[int, int]]:
    """Return the pairs of lines in which a segment of one cuts through a segment of the other."""
    segments, line_of_segment = _segments(walks)
    starts, ends = xy[segments.T]
    shapes = shapely.linestrings(xy[segments])
    first, second = shapely.STRtree(shapes).query(shapes)  # the pairs whose bounding boxes meet
    first_ends = starts[first], ends[first]
    second_ends = starts[second], ends[second]
    # Two segments cross if each has the other's ends on opposite sides of it, which `straddles` tests.
    cross = straddles(*first_ends, *second_ends) & straddles(*second_ends, *first_ends)
    return zip(line_of_segment[first[cross]].tolist(), line_of_segment[second[cross]].tolist(), strict=True)


def _lines_changing_sides(xy: Floats, walks: list[Walk], visits: Visits, line: int) -> Iterator[int]:
    """Yield the lines that pass from one side of `line` to the other, at or along points that they share with it.

    A contact is a step of this line and a step of another at the same point. Contacts form one group where the other
    line runs along this one, or where several lines end. A branch is a segment by which another line leaves this
    one. A group that has branches on both sides is a crossing.
    """
    walk = walks[line]
    groups = DisjointSet()
    left_branches: list[Hashable] = []  # the contacts from which the other line leaves to the left
    right_branches: list[tuple[Hashable, int]] = []  # those from which it leaves to the right, each with that line

    def join(contact: Hashable, another: Hashable) -> None:
        """Put two contacts in one group. `another` may instead be a bare step, which links the lines that end there."""
        groups.add(another)
        groups.merge(contact, another)

    for step in range(1, len(walk) - 1):  # a line has no left or right side at its two ends
        behind, point, ahead = walk[step - 1 : step + 2]
        for other, other_step in visits[point]:
            contact = step, other, other_step
            groups.add(contact)
            for adjacent_step in (other_step - 1, other_step + 1):
                if not 0 <= adjacent_step < len(walks[other]):
                    join(contact, step)  # the other line ends here, and so is joined to any more that do
                    continue
                adjacent = walks[other][adjacent_step]
                if adjacent == ahead:
                    join(contact, (step + 1, other, adjacent_step))
                elif adjacent == behind:
                    join(contact, (step - 1, other, adjacent_step))
                elif behind == ahead:
                    continue  # the tip of a hairpin has only one side
                elif _is_left(xy[behind] - xy[point], xy[ahead] - xy[point], xy[adjacent] - xy[point]):
                    left_branches.append(contact)
                else:
                    right_branches.append((contact, other))

    groups_going_left = {groups[contact] for contact in left_branches}
    line_going_right = {groups[contact]: other for contact, other in right_branches}
    for group, other in line_going_right.items():
        if group in groups_going_left:
            yield other


def _is_left(behind: Floats, ahead: Floats, branch: Floats) -> bool:
    """Return whether `branch` points to the left of a line that comes from `behind` and goes on to `ahead`.

    All three are vectors from the point at which the branch leaves the line.
    """

    def angle_from_ahead(vector: Floats) -> float:
        """Return the anticlockwise angle from `ahead` to `vector`, from 0 to a full turn."""
        return math.atan2(ahead[0] * vector[1] - ahead[1] * vector[0], ahead @ vector) % math.tau

    return angle_from_ahead(branch) < angle_from_ahead(behind)
