"""A cable as a rubber band that is pulled taut round the things in its way.

A *band* is a list of *pivots*, the circles that the cable must go round, between its two ends. A pivot's radius is
positive if it lies to the left of the cable and negative if to the right; the two ends have a radius of 0. A taut cable
runs along the common tangents of successive pivots, and rounds each pivot in one or a few straight steps.
"""

import math

from windfarm.search.core.compiler import njit_inlined, njit_inner
from windfarm.search.core.records import Array, Record, shape
from windfarm.search.core.state import MAX_BENDS

MAX_POINTS = MAX_BENDS + 2  # the bends and the two ends

# The most that a cable turns at one bend. A tiny pivot, such as a corner, is rounded in coarse steps.
FINE_STEP = math.radians(30)
COARSE_STEP = math.radians(120)
TINY_RADIUS = 1.0  # m


class Pivot(Record):
    """A circle that a cable goes round."""

    x: float  # m
    y: float  # m
    radius: float  # m, signed
    normal_x: float  # the unit vector to the left of the tangent on which the cable leaves this pivot
    normal_y: float


class Band(Record):
    """One way for a cable to go round the things in its way."""

    pivot_count: int  # the two ends included
    length: float  # m; infinite if the band cannot be pulled taut, or the search for a detour has already tried it
    pivots: Array[Pivot] = shape(MAX_POINTS)


class Polyline(Record):
    """The points of a taut band."""

    point_count: int  # the two ends included
    x: Array[float] = shape(MAX_POINTS)  # m
    y: Array[float] = shape(MAX_POINTS)  # m
    pivot: Array[int] = shape(MAX_POINTS)  # the pivot that each point helps to round


@njit_inlined
def append_pivot(band: Band, x: float, y: float, radius: float) -> None:
    """Add a pivot to the end of a band. One too many is only counted, so that `pull_taut` then refuses the band."""
    pivot = band.pivots[min(band.pivot_count, MAX_POINTS - 1)]
    pivot.x, pivot.y = x, y
    pivot.radius = radius
    band.pivot_count += 1


@njit_inner
def pull_taut(band: Band, line: Polyline, needed: int) -> None:
    """Drop the pivots on which the cable does not press, write its points to `line`, and set the band's length.

    The length is infinite if the band has too many pivots or bends, or if the cable cannot pass between two pivots. It
    is infinite too if the pivot at the position `needed` is dropped. The caller has just added that pivot, and has
    already tried the band without it. A negative `needed` lets any pivot be dropped. `line` is valid only if the length
    is finite.
    """
    band.length = math.inf
    if band.pivot_count > MAX_POINTS:
        return
    pivots = band.pivots
    position = 0
    while position < band.pivot_count - 1:
        here, ahead = pivots[position], pivots[position + 1]
        east, north = ahead.x - here.x, ahead.y - here.y
        squared_distance = east**2 + north**2
        widening = ahead.radius - here.radius
        if widening**2 >= squared_distance:  # they have no common tangent
            if here.radius * ahead.radius <= 0:  # they overlap, and the cable would have to pass between them
                return
            dropped = position + 1 if abs(ahead.radius) <= abs(here.radius) else position  # the inner one
        else:
            tangent_length = math.sqrt(squared_distance - widening**2)
            here.normal_x = (east * widening - north * tangent_length) / squared_distance
            here.normal_y = (north * widening + east * tangent_length) / squared_distance
            if position == 0 or _sine_of_turn(pivots[position - 1], here) * here.radius > 0:  # it turns round this one
                position += 1
                continue
            dropped = position
        if dropped == needed:
            return
        if dropped < needed:
            needed -= 1
        band.pivot_count -= 1
        for later in range(dropped, band.pivot_count):
            pivots[later] = pivots[later + 1]
        position = dropped - 1  # the pivot before has a new tangent, and may have gone slack too
    band.length = trace(band, line)


@njit_inner
def trace(band: Band, line: Polyline) -> float:
    """Write the points of a taut band to `line`, and return its length; infinite if it has too many bends.

    The band must have been through `pull_taut`, which sets the normals of its pivots.
    """
    pivots = band.pivots
    line.x[0], line.y[0] = pivots[0].x, pivots[0].y
    line.pivot[0] = 0
    point = 1
    length = 0.0
    for position in range(1, band.pivot_count):
        before, here = pivots[position - 1], pivots[position]
        normal_x, normal_y = before.normal_x, before.normal_y

        # Divide the turn at this pivot into equal steps. The far end is one step with no turn.
        steps = 1
        sine = 0.0
        cosine = 1.0
        if position < band.pivot_count - 1:
            sine = _sine_of_turn(before, here)
            cosine = normal_x * here.normal_x + normal_y * here.normal_y
            if cosine < math.cos(FINE_STEP):
                turn = math.atan2(sine, cosine)
                widest_step = COARSE_STEP if abs(here.radius) < TINY_RADIUS else FINE_STEP
                steps = math.ceil(abs(turn) / widest_step)
                sine, cosine = math.sin(turn / steps), math.cos(turn / steps)
        if point + steps > MAX_POINTS:
            return math.inf

        # Each step has one bend, where two successive tangents of the pivot meet.
        for _ in range(steps):
            next_x = normal_x * cosine - normal_y * sine
            next_y = normal_x * sine + normal_y * cosine
            # The two tangents meet on the bisector of their normals, at radius ÷ cos(half the step) from the centre.
            reach = here.radius / (1 + cosine)
            line.x[point] = here.x - reach * (normal_x + next_x)
            line.y[point] = here.y - reach * (normal_y + next_y)
            line.pivot[point] = position
            length += math.sqrt((line.x[point] - line.x[point - 1]) ** 2 + (line.y[point] - line.y[point - 1]) ** 2)
            normal_x, normal_y = next_x, next_y
            point += 1
    line.point_count = point
    return length


@njit_inlined
def _sine_of_turn(before: Pivot, here: Pivot) -> float:
    """Return the sine of the angle through which the cable turns left at the pivot `here`."""
    return before.normal_x * here.normal_y - before.normal_y * here.normal_x
