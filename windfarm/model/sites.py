"""The places where a turbine may stand, and the substations that cables end at. Coordinates are in metres."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from windfarm.errors import InputError, check_integer, check_number
from windfarm.limits import MAX_SITES
from windfarm.model.arrays import Floats, Ints, freeze

SAME_PLACE = 0.5  # two points this close are one


@dataclass(frozen=True)
class Substation:
    """Where power is collected. `max_feeders` limits the cables that enter it.

    The position of a `movable` one is only where a search starts; a layout says where it stands.
    """

    name: str
    easting: float
    northing: float
    max_feeders: int | None = None
    movable: bool = False

    def __post_init__(self) -> None:
        for axis in ("easting", "northing"):
            check_number(f"the {axis} of substation '{self.name}'", getattr(self, axis), -1e8, 1e8)
        if self.max_feeders is not None:
            check_integer(f"max_feeders of substation '{self.name}'", self.max_feeders, 1)


@dataclass(frozen=True, eq=False, init=False)
class Sites:
    """Candidate positions, each with a name, a foundation cost in euros, and whether a turbine is fixed there.

    `types` may name, for each site, the type of the turbine that is fixed there; "" leaves it to the search.
    """

    xy: Floats
    names: tuple[str, ...]
    foundation_cost: Floats
    fixed: NDArray[np.bool_]
    types: tuple[str, ...]

    def __init__(
        self,
        xy: ArrayLike,
        names: Iterable[object] | None = None,
        foundation_cost: ArrayLike = 0.0,
        fixed: ArrayLike = False,
        types: Iterable[object] = (),
    ) -> None:
        points = freeze(self, "xy", xy)
        if points.ndim != 2 or points.shape[1] != 2 or not len(points):
            raise InputError("sites must be one or more rows of easting and northing")
        count = len(points)
        check_integer("the number of sites", count, 1, MAX_SITES)
        object.__setattr__(self, "names", tuple(map(str, range(count) if names is None else names)))
        if len(self.names) != count or {np.shape(foundation_cost), np.shape(fixed)} - {(), (count,)}:
            raise InputError(f"there are {count} sites, but not as many names, foundation costs or fixed flags")
        object.__setattr__(self, "types", tuple(map(str, types)))
        if len(self.types) not in (0, count):
            raise InputError(f"there are {count} sites, but {len(self.types)} turbine types for them")
        freeze(self, "fixed", np.broadcast_to(fixed, count), bool)
        if freeze(self, "foundation_cost", np.broadcast_to(foundation_cost, count)).min() < 0:
            raise InputError(f"site '{self.names[self.foundation_cost.argmin()]}' has a negative foundation cost")
        name, uses = Counter(self.names).most_common(1)[0]
        if uses > 1 or "" in self.names:
            raise InputError(f"{uses} sites are named '{name}'" if uses > 1 else "a site has an empty name")
        distance, neighbour = self.tree.query(points, k=2)
        if distance[:, 1].min() < SAME_PLACE:
            first, second = sorted(neighbour[distance[:, 1].argmin()])
            raise InputError(f"sites '{self.names[first]}' and '{self.names[second]}' are coincident")

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Sites: {len(self):,}, of which {self.fixed.sum()} fixed>"

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.xy)

    def nearest(self, xy: Floats) -> tuple[Ints, NDArray[np.bool_]]:
        """The site nearest each point, and whether the point is on it."""
        distance, index = self.tree.query(xy)
        return index, distance < SAME_PLACE


def most_in_area(area: shapely.Geometry, spacing: float) -> int:
    """Oler's bound on the points that fit, `spacing` apart, in the convex hull of an area."""
    hull = shapely.convex_hull(area)
    perimeter = hull.length * (1 if hull.area else 2)
    return int(2 / sqrt(3) * hull.area / spacing**2 + perimeter / spacing / 2 + 1 + 1e-6)
