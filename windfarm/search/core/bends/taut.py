"""A cable pulled taut round pivots: it runs along their common tangents, and rounds each in one or a few bends.

A pivot is a circle. Its radius is positive if it lies to the left of the cable, and 0 for the cable's own two ends.
"""

import math
from typing import Any

from windfarm.search.core.compiler import inlined, inner
from windfarm.search.core.state import BENDS, INT, REAL, record

SMALL = 1.0  # m: a pivot of a lesser radius is rounded in coarse steps
COARSE_STEP, FINE_STEP = math.radians(120), math.radians(30)  # the most that one bend turns

PIVOT = record(
    x=REAL,  # m
    y=REAL,  # m
    radius=REAL,  # m
    left_x=REAL,  # the unit normal of the tangent that leaves it
    left_y=REAL,
)
Band = Any  # a record of dtype BAND
BAND = record(
    count=INT,  # of pivots, the two ends included
    length=REAL,  # m; infinite if it cannot be pulled taut, or has been dealt with
    pivots=(PIVOT, BENDS + 2),
)
Line = Any  # a record of dtype LINE
LINE = record(
    count=INT,  # of points, the two ends included
    x=(REAL, BENDS + 2),  # m
    y=(REAL, BENDS + 2),  # m
    pivot=(INT, BENDS + 2),  # that each point belongs to
)


@inlined
def append(band: Band, x: float, y: float, radius: float) -> None:
    pivot = band.pivots[min(band.count, BENDS + 1)]
    pivot.x, pivot.y, pivot.radius = x, y, radius
    band.count += 1


@inner
def pull_taut(band: Band, line: Line, needed: int) -> None:
    """Drop the pivots that the cable does not press on, and trace it. It fails if the pivot `needed` is one of them."""
    band.length = math.inf
    if band.count > BENDS + 2:
        return
    at, pivots = 0, band.pivots
    while at < band.count - 1:
        here, ahead = pivots[at], pivots[at + 1]
        east, north, widening = ahead.x - here.x, ahead.y - here.y, ahead.radius - here.radius
        squared, slack = east**2 + north**2, at
        if widening**2 >= squared:  # they have no common tangent
            if here.radius * ahead.radius <= 0:
                return
            slack = at + (abs(ahead.radius) <= abs(here.radius))  # the one that lies within the other
        else:
            along = math.sqrt(squared - widening**2)
            here.left_x = (east * widening - north * along) / squared
            here.left_y = (north * widening + east * along) / squared
            if at == 0 or _sine(pivots[at - 1], here) * here.radius > 0:
                at += 1
                continue
        if slack == needed:
            return
        needed -= slack < needed
        band.count -= 1
        for later in range(slack, band.count):
            pivots[later] = pivots[later + 1]
        at = slack - 1
    band.length = trace(band, line)


@inner
def trace(band: Band, line: Line) -> float:
    """Put the points of a taut band into `line`, and return its length."""
    pivots, count, length = band.pivots, 1, 0.0
    line.x[0], line.y[0], line.pivot[0] = pivots[0].x, pivots[0].y, 0
    for at in range(1, band.count):
        before, here = pivots[at - 1], pivots[at]
        x, y, sine, cosine, steps = before.left_x, before.left_y, 0.0, 1.0, 1
        if at < band.count - 1:
            sine, cosine = _sine(before, here), x * here.left_x + y * here.left_y
            step = COARSE_STEP if abs(here.radius) < SMALL else FINE_STEP
            if cosine < math.cos(FINE_STEP):
                turn = math.atan2(sine, cosine)
                steps = math.ceil(abs(turn) / step)
                sine, cosine = math.sin(turn / steps), math.cos(turn / steps)
        if count + steps > BENDS + 2:
            return math.inf
        for _ in range(steps):  # each bend is where two successive tangents meet
            next_x, next_y, reach = x * cosine - y * sine, x * sine + y * cosine, here.radius / (1 + cosine)
            line.x[count], line.y[count] = here.x - reach * (x + next_x), here.y - reach * (y + next_y)
            length += math.sqrt((line.x[count] - line.x[count - 1]) ** 2 + (line.y[count] - line.y[count - 1]) ** 2)
            line.pivot[count], x, y, count = at, next_x, next_y, count + 1
    line.count = count
    return length


@inlined
def _sine(before: Any, here: Any) -> float:
    """Of the turn to the left at a pivot."""
    return before.left_x * here.left_y - before.left_y * here.left_x
