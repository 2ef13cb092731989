"""A layout: where the turbines stand and what each one feeds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_integer, check_number
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats, freeze

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, init=False)
class Layout:
    """One row per turbine: its site's name, its position in metres, and the site or substation that it feeds.

    A layout may be infeasible, so that `evaluate` can say why: an empty `feeds` is a turbine without a cable, and a
    site that is listed twice has two.

    `cables` may name the type of each row's cable, which is then scored as given. Where a row names none, or any row
    one that is not the farm's, the cheapest that fits is laid.
    Layouts that differ only in these types compare equal.

    `paths` may hold each row's whole line, from the turbine to what it feeds, or None where it is straight. Without
    any, a farm whose cables bend lays each the shortest way. `types` names each row's type of turbine, and
    `substations` says where the movable ones stand.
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
        object.__setattr__(self, "sites", tuple(map(str, sites)))
        object.__setattr__(self, "feeds", tuple(map(str, feeds)))
        object.__setattr__(self, "cables", tuple(map(str, cables)))
        check_integer("the number of turbines in a layout", len(self.sites), 1, MAX_TURBINES)
        if freeze(self, "xy", xy).shape != (len(self.sites), 2) or len(self.feeds) != len(self.sites):
            raise InputError("a layout needs an easting, a northing and what it feeds for each site")
        lines = tuple(paths)
        object.__setattr__(self, "types", tuple(map(str, types)))
        for what, column in (("cable types", self.cables), ("paths", lines), ("turbine types", self.types)):
            if len(column) not in (0, len(self.sites)):
                raise InputError(f"a layout of {len(self.sites)} rows cannot have {len(column)} {what}")
        object.__setattr__(self, "paths", tuple(map(_line, self.sites, lines)))
        object.__setattr__(
            self, "substations", {str(name): _point(name, at) for name, at in (substations or {}).items()}
        )

    def __len__(self) -> int:
        return len(set(self.sites))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return NotImplemented
        return self._identity() == other._identity() and np.array_equal(self.xy, other.xy)

    def _identity(self) -> tuple[object, ...]:
        bends = {row: path.tolist() for row, path in enumerate(self.paths) if path is not None}
        return self.sites, self.feeds, self.types, self.substations, bends

    def __hash__(self) -> int:
        return hash((self.sites, self.feeds))

    def __repr__(self) -> str:
        return f"<Layout of {len(self)} turbines>"

    def to_frame(self) -> pd.DataFrame:
        """The columns of a layout file: site, easting, northing, feeds, and those of the others that apply."""
        easting, northing = self.xy.T
        frame = pd.DataFrame({"site": self.sites, "easting": easting, "northing": northing, "feeds": self.feeds})
        if self.types:
            frame["type"] = self.types
        if self.paths:
            frame["path"] = [well_known_text(path) for path in self.paths]
        if self.substations:
            places = [self.substations.get(name, (np.nan, np.nan)) for name in self.feeds]
            frame["substation_easting"], frame["substation_northing"] = np.array(places).T
        return frame

    def to_networkx(self) -> "nx.DiGraph":
        """A graph whose edges follow the power. Turbines carry `easting` and `northing`."""
        import networkx as nx

        graph = nx.DiGraph()
        for site, (easting, northing) in zip(self.sites, self.xy.tolist(), strict=True):
            graph.add_node(site, easting=easting, northing=northing)
        graph.add_edges_from((site, feeds) for site, feeds in zip(self.sites, self.feeds, strict=True) if feeds)
        return graph


def well_known_text(path: Floats | None) -> str:
    """A WKT LINESTRING that reads back to the same floats; empty for a straight cable."""
    return "" if path is None else f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in path.tolist())})"


def _line(site: str, path: ArrayLike | None) -> Floats | None:
    if path is None:
        return None
    try:
        line = np.array(path, float)
    except (TypeError, ValueError):
        line = np.empty(0)
    if line.shape[1:] != (2,) or len(line) < 2 or not (np.abs(line) <= 1e8).all():
        raise InputError(f"the path of the cable from {site} must be two or more rows of easting and northing")
    line.flags.writeable = False
    return line


def _point(station: str, position: Any) -> tuple[float, float]:
    if np.shape(position) != (2,):
        raise InputError(f"the layout must give substation '{station}' an easting and a northing, not {position!r}")
    for axis, value in zip(("easting", "northing"), position, strict=True):
        check_number(f"the {axis} of substation '{station}'", value, -1e8, 1e8)
    return float(position[0]), float(position[1])
