"""A layout: where the turbines stand, and what each one feeds. Searches return layouts, and `evaluate` scores them.

A turbine feeds the turbine or substation that its cable runs to. A path is the line of a cable, from end to end.
`freeze` stores a field as a read-only array, and refuses anything but finite numbers. The coordinates of paths and of
substations must also lie within `MAX_COORDINATE` (100,000 km) of the origin, which `check_coordinates` tests.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_integer
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats, freeze
from windfarm.model.sites import MAX_COORDINATE, check_coordinates

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, init=False)
class Layout:
    """A design, as one row for each turbine: its site's name, its position, and the site or substation that it feeds.

    A layout may be infeasible, so that `evaluate` can say why.

    Parameters
    ----------
    sites : iterable of str
        The name of each row's turbine. A name that is listed twice is one turbine with two cables.
    xy : array_like
        Each row's easting and northing, in metres.
    feeds : iterable of str
        The turbine or substation that each row's cable runs to. "" is a turbine without a cable.
    cables : iterable of str, optional
        The type of each row's cable, which is then scored as given. A row that names none gets the cheapest type that
        fits. So do all rows, if any names a type that the farm lacks. Layouts that differ only in these compare equal.
    paths : iterable of array_like or None, optional
        Each row's whole line, from the turbine to what it feeds, or None where the cable is straight. Without any
        paths, a farm whose cables bend lays each cable the shortest way.
    types : iterable of str, optional
        The name of each row's type of turbine, for a farm that has several.
    substations : dict, optional
        The easting and northing of each movable substation, by its name.

    Examples
    --------
    >>> import windfarm as wf
    >>> layout = wf.Layout(["a", "b"], [(1000, 0), (2000, 0)], feeds=["substation", "a"])
    >>> layout.to_frame()
      site  easting  northing       feeds
    0    a   1000.0       0.0  substation
    1    b   2000.0       0.0           a
    """

    sites: tuple[str, ...]
    xy: Floats
    feeds: tuple[str, ...]
    cables: tuple[str, ...]
    paths: tuple[Floats | None, ...]
    types: tuple[str, ...]
    substations: dict[str, tuple[float, float]]

    def __init__(
        self,
        sites: Iterable[object],
        xy: ArrayLike,
        feeds: Iterable[object],
        cables: Iterable[object] = (),
        *,
        paths: Iterable[ArrayLike | None] = (),
        types: Iterable[object] = (),
        substations: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Check that the columns are of one length, and store them as text and read-only arrays."""
        for field, column in (("sites", sites), ("feeds", feeds), ("cables", cables), ("types", types)):
            object.__setattr__(self, field, tuple(map(str, column)))
        row_count = len(self.sites)
        check_integer("the number of turbines in a layout", row_count, 1, MAX_TURBINES)
        if freeze(self, "xy", xy).shape != (row_count, 2) or len(self.feeds) != row_count:
            raise InputError("a layout needs an easting, a northing and what it feeds for each site")

        paths = tuple(paths)
        for label, optional in (("cable types", self.cables), ("paths", paths), ("turbine types", self.types)):
            if len(optional) not in (0, row_count):
                raise InputError(f"a layout of {row_count} rows cannot have {len(optional)} {label}")
        object.__setattr__(self, "paths", tuple(map(_checked_path, self.sites, paths)))
        positions = {str(name): _checked_position(name, position) for name, position in (substations or {}).items()}
        object.__setattr__(self, "substations", positions)

    def __len__(self) -> int:
        """Return the number of turbines, which is less than that of rows if a site is listed twice."""
        return len(set(self.sites))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return NotImplemented
        return self._compared_fields() == other._compared_fields() and np.array_equal(self.xy, other.xy)

    def _compared_fields(self) -> tuple[object, ...]:
        """Return what `==` compares besides the positions, as plain values.

        Cable types are left out because a search's layout names none, while its saved copy names those that scoring
        chose. The two should still be equal.
        """
        paths = {row: path.tolist() for row, path in enumerate(self.paths) if path is not None}
        return self.sites, self.feeds, self.types, self.substations, paths

    def __hash__(self) -> int:
        """Hash the names alone, which equal layouts share, so that a set of layouts can drop those that recur."""
        return hash((self.sites, self.feeds))

    def __repr__(self) -> str:
        return f"<Layout of {len(self)} turbines>"

    def to_frame(self) -> pd.DataFrame:
        """Return the layout as a table that `read_layout` reads.

        Returns
        -------
        DataFrame
            The columns are site, easting, northing and feeds. Where the layout has them, cable_type, type, path,
            substation_easting and substation_northing follow. A path is well-known text (WKT), such as
            "LINESTRING (0 0, 50 80, 0 900)", or "" for a straight cable. Substations have no rows of their own: a
            movable one's position stands in the row of each turbine that feeds it directly, and other rows hold NaN.
        """
        easting, northing = self.xy.T
        frame = pd.DataFrame({"site": self.sites, "easting": easting, "northing": northing, "feeds": self.feeds})
        if self.cables:
            frame["cable_type"] = self.cables
        if self.types:
            frame["type"] = self.types
        if self.paths:
            frame["path"] = [well_known_text(path) for path in self.paths]
        if self.substations:
            fed_positions = [self.substations.get(name, (np.nan, np.nan)) for name in self.feeds]
            frame["substation_easting"], frame["substation_northing"] = np.array(fed_positions).T
        return frame

    def to_networkx(self) -> "nx.DiGraph":
        """Return the layout as a graph whose edges follow the power.

        Returns
        -------
        networkx.DiGraph
            Its nodes are the names of the turbines and of the substations that they feed. Each turbine has the
            attributes `easting` and `northing`.
        """
        import networkx as nx

        graph = nx.DiGraph()
        for site, (easting, northing) in zip(self.sites, self.xy.tolist(), strict=True):
            graph.add_node(site, easting=easting, northing=northing)
        graph.add_edges_from((site, fed) for site, fed in zip(self.sites, self.feeds, strict=True) if fed)
        return graph


def well_known_text(path: Floats | None) -> str:
    """Return a path as a WKT LINESTRING that reads back to the same floats, or "" for a straight cable's None.

    Well-known text (WKT) lets a whole path stand in one cell of a table.
    """
    if path is None:
        return ""
    points = ", ".join(f"{x!r} {y!r}" for x, y in path.tolist())
    return f"LINESTRING ({points})"


def _checked_path(site: str, path: ArrayLike | None) -> Floats | None:
    """Return the path of the cable from `site` as a read-only array, and refuse one that is not a line."""
    if path is None:
        return None
    refusal = f"the path of the cable from {site} must be two or more rows of easting and northing"
    try:
        line = np.array(path, float)
    except (TypeError, ValueError):
        raise InputError(refusal) from None
    if line.shape[1:] != (2,) or len(line) < 2 or not (np.abs(line) <= MAX_COORDINATE).all():
        raise InputError(refusal)
    line.flags.writeable = False
    return line


def _checked_position(substation: str, position: Any) -> tuple[float, float]:
    """Return the position that a layout gives a substation as two floats, and refuse anything else."""
    if np.shape(position) != (2,):
        raise InputError(f"the layout must give substation '{substation}' an easting and a northing, not {position!r}")
    check_coordinates(f"substation '{substation}'", position)
    return float(position[0]), float(position[1])
