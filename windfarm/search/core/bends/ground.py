"""The memory that bent cables need, and the shortest way over open ground, as `model.ways` has it."""

import math
from typing import NamedTuple

import numpy as np

from windfarm.model.arrays import Floats, Ints
from windfarm.model.ways import MOST_CORNERS, PLAY
from windfarm.search.core.bends.taut import BAND, LINE, Band, append
from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.geometry import Segment, enters, leftness
from windfarm.search.core.state import FLAG, INT, NODES, NONE, OUTLINE, REAL, State, record

GAP = 0.01  # m that a bend keeps from any other cable, and a cable from any node
WALL_MARGIN = PLAY / 10  # m that a cable keeps from a corner of the ground
BANDS = 48  # tried for one cable, at most

CORNER = record(
    x=REAL,  # m
    y=REAL,  # m
    sides=(REAL, (2, 2)),  # unit vectors along its two edges
)
SIGHTING = record(  # of a corner, from an end of the cable
    corner=INT,
    distance=REAL,  # m; infinite once it has proved to be hidden
    is_seen=INT,  # whether it has proved not to be
)
Ground = State  # a record of dtype GROUND
GROUND = record(
    corner_count=INT,
    ripped_count=INT,
    crossed_count=INT,
    spread=REAL,  # m that the cable being laid keeps from its pivots, beyond what it must
    line=LINE,  # scratch: the band in hand
    is_pending=(FLAG, NODES),  # scratch: whether a node's cable is about to be laid, and so is no obstacle
    ripped=(INT, NODES),  # scratch: the cables that are to give way
    crossed=(INT, NODES),  # scratch: those that would have to, for the band in hand
    bands=(BAND, BANDS),  # scratch
    sightings=(SIGHTING, (2, MOST_CORNERS)),  # scratch
    corners=(CORNER, MOST_CORNERS),
    walls=OUTLINE,
)


class Graph(NamedTuple):
    """Of the corners. Threads share it."""

    distance: Floats
    before: Ints


@inner
def shortest_way(ground: Ground, graph: Graph, cable: Segment, longest: float, band: Band) -> bool:
    """Fill a band with the corners of the shortest way; False if none is under `longest` metres.

    Lines of sight are tested only as the best way so far comes to need them.
    """
    starts, ends = _sight(ground, cable, 0, longest), _sight(ground, cable, 1, longest)
    while True:
        least, start, end = longest, NONE, NONE
        for i in range(starts):
            first = ground.sightings[0, i]
            for j in range(ends if first.distance < least else 0):
                last = ground.sightings[1, j]
                length = first.distance + graph.distance[first.corner, last.corner] + last.distance
                if length < least:
                    least, start, end = length, i, j
        if start == NONE:
            return False
        first, last = ground.sightings[0, start], ground.sightings[1, end]
        if _is_seen(ground, first, cable[0], cable[1]) and _is_seen(ground, last, cable[2], cable[3]):
            break
    band.count, corner, x, y = 0, first.corner, cable[0], cable[1]
    append(band, x, y, 0.0)
    while corner >= 0:
        here, corner = ground.corners[corner], graph.before[last.corner, corner]
        ahead = (ground.corners[corner].x, ground.corners[corner].y) if corner >= 0 else (cable[2], cable[3])
        turn = leftness((x, y, here.x, here.y), ahead[0], ahead[1])
        x, y = here.x, here.y
        append(band, x, y, math.copysign(radius_at(ground, cable, x, y, GAP), turn))
    append(band, cable[2], cable[3], 0.0)
    return True


@inner
def radius_at(ground: Ground, cable: Segment, x: float, y: float, least: float) -> float:
    """A pivot's: what it must be and the spread, unless an end of the cable is too near for that."""
    nearer = math.sqrt(min((x - cable[0]) ** 2 + (y - cable[1]) ** 2, (x - cable[2]) ** 2 + (y - cable[3]) ** 2))
    return min(least + PLAY + ground.spread, 0.999 * nearer if least > GAP else nearer / 2)


@inner
def _sight(ground: Ground, cable: Segment, end: int, longest: float) -> int:
    """List the corners within reach that a line from one end of the cable touches at a tangent."""
    count, (x, y, far_x, far_y) = 0, (cable[2], cable[3], cable[0], cable[1]) if end else cable
    for number in range(ground.corner_count):
        corner = ground.corners[number]
        east, north, sides = corner.x - x, corner.y - y, corner.sides
        back, ahead = east * sides[0, 1] - north * sides[0, 0], east * sides[1, 1] - north * sides[1, 0]
        if back * ahead >= 0 or min(abs(back), abs(ahead)) < 1e-6:
            distance = math.sqrt(east**2 + north**2)
            sighting = ground.sightings[end, count]
            sighting.corner, sighting.distance, sighting.is_seen = number, distance, False
            count += distance + math.sqrt((corner.x - far_x) ** 2 + (corner.y - far_y) ** 2) < longest
    return count


@inlined
def _is_seen(ground: Ground, sighting: State, x: float, y: float) -> bool:
    if not sighting.is_seen:
        corner = ground.corners[sighting.corner]
        sighting.is_seen = not enters(ground.walls, (x, y, corner.x, corner.y), 0.0)
        sighting.distance = sighting.distance if sighting.is_seen else np.inf
    return sighting.is_seen != 0
