"""A layout: where the turbines stand and what each one feeds."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windfarm.errors import InputError, check_integer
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
    """

    sites: tuple[str, ...]
    xy: Floats
    feeds: tuple[str, ...]
    cables: tuple[str, ...]

    def __init__(
        self, sites: Iterable[object], xy: ArrayLike, feeds: Iterable[object], cables: Iterable[object] = ()
    ) -> None:
        object.__setattr__(self, "sites", tuple(map(str, sites)))
        object.__setattr__(self, "feeds", tuple(map(str, feeds)))
        object.__setattr__(self, "cables", tuple(map(str, cables)))
        check_integer("the number of turbines in a layout", len(self.sites), 1, MAX_TURBINES)
        if freeze(self, "xy", xy).shape != (len(self.sites), 2) or len(self.feeds) != len(self.sites):
            raise InputError("a layout needs an easting, a northing and what it feeds for each site")
        if len(self.cables) not in (0, len(self.sites)):
            raise InputError(f"a layout of {len(self.sites)} rows cannot have {len(self.cables)} cable types")

    def __len__(self) -> int:
        return len(set(self.sites))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return NotImplemented
        return self.sites == other.sites and self.feeds == other.feeds and np.array_equal(self.xy, other.xy)

    def __hash__(self) -> int:
        return hash((self.sites, self.feeds))

    def __repr__(self) -> str:
        return f"<Layout of {len(self)} turbines>"

    def to_frame(self) -> pd.DataFrame:
        """The columns of a layout file: site, easting, northing, feeds."""
        easting, northing = self.xy.T
        return pd.DataFrame({"site": self.sites, "easting": easting, "northing": northing, "feeds": self.feeds})

    def to_networkx(self) -> "nx.DiGraph":
        """A graph whose edges follow the power. Turbines carry `easting` and `northing`."""
        import networkx as nx

        graph = nx.DiGraph()
        for site, (easting, northing) in zip(self.sites, self.xy.tolist(), strict=True):
            graph.add_node(site, easting=easting, northing=northing)
        graph.add_edges_from((site, feeds) for site, feeds in zip(self.sites, self.feeds, strict=True) if feeds)
        return graph
