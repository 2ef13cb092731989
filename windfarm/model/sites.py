"""The places where a turbine may stand, and the substations that cables end at. Coordinates are in metres.

`freeze` stores a field as a read-only array, and refuses anything but finite numbers.
"""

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
from windfarm.model.former_names import answers_to_former_names

SAME_PLACE = 0.5  # two points this close are one
MAX_COORDINATE = 1e8  # from the origin, along either axis


def check_coordinates(label: str, position: Iterable[object]) -> None:
    """Refuse an easting and a northing unless both are numbers of a sensible size. `label` says whose they are."""
    for axis, value in zip(("easting", "northing"), position, strict=True):
        check_number(f"the {axis} of {label}", value, -MAX_COORDINATE, MAX_COORDINATE)


@dataclass(frozen=True)
class Substation:
    """A place where the turbines' power is collected.

    Parameters
    ----------
    name : str
        What a layout calls the substation. No site or other substation may have the same name.
    easting, northing : float
        Its position, in metres.
    max_feeders : int, optional
        The most cables that may enter it.
    movable : bool
        Whether a search may move it. Its position is then only a start, and a layout says where it stands.

    Examples
    --------
    >>> import windfarm as wf
    >>> wf.Substation("north", 500_000, 5_730_000, max_feeders=8)
    Substation(name='north', easting=500000, northing=5730000, max_feeders=8, movable=False)
    """

    name: str
    easting: float
    northing: float
    max_feeders: int | None = None
    movable: bool = False

    def __post_init__(self) -> None:
        """Refuse a position that is not two sensible numbers, and a `max_feeders` that is not a whole number from 1."""
        check_coordinates(f"substation '{self.name}'", (self.easting, self.northing))
        if self.max_feeders is not None:
            check_integer(f"max_feeders of substation '{self.name}'", self.max_feeders, 1)


def fixed_substation_xy(substations: Iterable[Substation]) -> Floats:
    """Return a row of easting and northing for each substation that cannot move. No turbine may stand on one."""
    positions = [(station.easting, station.northing) for station in substations if not station.movable]
    return np.array(positions, float).reshape(-1, 2)


@answers_to_former_names
@dataclass(frozen=True, eq=False, init=False)
class Sites:
    """The candidate positions of a farm's turbines.

    Parameters
    ----------
    xy : array_like
        One row of easting and northing for each site, in metres. No two may lie within 0.5 m.
    names : iterable, optional
        A different name for each site. By default they are numbered from 0.
    foundation_cost : float or array_like
        The euros for a foundation: one figure for all sites, or one for each.
    fixed : bool or array_like
        Whether every layout must have a turbine on the site.
    types : iterable of str, optional
        For each site, the type of the turbine that is fixed there. "" leaves the type to the search.

    Examples
    --------
    >>> import windfarm as wf
    >>> sites = wf.Sites([(0, 0), (800, 0), (1600, 0)], names=["a", "b", "c"], fixed=[True, False, False])
    >>> sites
    <Sites: 3, of which 1 fixed>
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
        """Check the sites, and store a read-only value of each field for every site."""
        points = freeze(self, "xy", xy)
        if points.ndim != 2 or points.shape[1] != 2 or not len(points):
            raise InputError("sites must be one or more rows of easting and northing")
        count = len(points)
        check_integer("the number of sites", count, 1, MAX_SITES)

        object.__setattr__(self, "names", tuple(map(str, range(count) if names is None else names)))
        one_or_all = ((), (count,))
        if len(self.names) != count or np.shape(foundation_cost) not in one_or_all or np.shape(fixed) not in one_or_all:
            raise InputError(f"there are {count} sites, but not as many names, foundation costs or fixed flags")
        object.__setattr__(self, "types", tuple(map(str, types)))
        if len(self.types) not in (0, count):
            raise InputError(f"there are {count} sites, but {len(self.types)} turbine types for them")

        freeze(self, "fixed", np.broadcast_to(fixed, count), bool)
        costs = freeze(self, "foundation_cost", np.broadcast_to(foundation_cost, count))
        if costs.min() < 0:
            raise InputError(f"site '{self.names[costs.argmin()]}' has a negative foundation cost")
        self._check_distinct()

    def _check_distinct(self) -> None:
        """Refuse a site that lacks a name of its own, or a position of its own."""
        name, uses = Counter(self.names).most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} sites are named '{name}'")
        if "" in self.names:
            raise InputError("a site has an empty name")
        distances, closest_pairs = self.kd_tree.query(self.xy, k=2)  # each site itself, and the nearest other
        to_other = distances[:, 1]
        if to_other.min() < SAME_PLACE:
            first, second = sorted(closest_pairs[to_other.argmin()])
            raise InputError(f"sites '{self.names[first]}' and '{self.names[second]}' are coincident")

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Sites: {len(self):,}, of which {self.fixed.sum()} fixed>"

    @cached_property
    def kd_tree(self) -> KDTree:
        """A spatial index of the sites, for finding those near a point."""
        return KDTree(self.xy)

    def nearest(self, xy: Floats) -> tuple[Ints, NDArray[np.bool_]]:
        """Find the site that is nearest to each of some points.

        Parameters
        ----------
        xy : ndarray
            Rows of easting and northing.

        Returns
        -------
        index : ndarray of int
            The nearest site to each point.
        on_site : ndarray of bool
            Whether the point is within 0.5 m of that site.
        """
        distance, index = self.kd_tree.query(xy)
        return index, distance < SAME_PLACE


def most_in_area(area: shapely.Geometry, spacing: float) -> int:
    """Return an upper bound on the number of points that fit in `area`, if they keep `spacing` apart.

    This limits how many turbines a farm can hold, without trying to place them.
    The formula is Oler's, for the area's convex hull: 2/√3 × area/spacing² + perimeter/(2 × spacing) + 1.
    """
    hull = shapely.convex_hull(area)
    perimeter = hull.length if hull.area else 2 * hull.length  # the way round a line is twice its length
    return int(2 / sqrt(3) * hull.area / spacing**2 + perimeter / spacing / 2 + 1 + 1e-6)  # 1e-6 is for rounding
