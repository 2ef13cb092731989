"""The layout as a move written in Python sees it."""

import numpy as np

from windfarm.errors import InputError
from windfarm.model.arrays import Floats
from windfarm.search.core import tree
from windfarm.search.core.state import MW
from windfarm.search.core.workspace import Workspace


class NotAllowedError(Exception):
    """An edit that the model forbids. The move is discarded as one that cannot apply."""


class Draft:
    """The current layout, for a move to edit. Sites and substations go by name.

    The search checks every constraint afterwards, and undoes the edits unless it accepts them.
    """

    def __init__(self, workspace: Workspace, *, turbines_may_move: bool) -> None:
        problem = workspace.problem
        self.farm = problem.farm
        self.substations = tuple(station.name for station in self.farm.substations)
        self._s, self._problem, self._may_move = workspace.s, problem, turbines_may_move
        self._nodes = workspace.s["nodes"][: problem.stations + problem.max_turbines]
        self._names = [self.farm.sites.names[index] for index in problem.site_index]
        self._site = {name: site for site, name in enumerate(self._names)}

    @property
    def turbines(self) -> list[str]:
        """The sites that have a turbine."""
        return [self._names[site] for site in self._nodes["site"].tolist() if site >= 0]

    @property
    def free_sites(self) -> list[str]:
        taken = set(self.turbines)
        return [name for name in self._names if name not in taken]

    def position(self, name: str) -> Floats:
        """The easting and northing of any site or substation."""
        if name in self.substations:
            return self.farm.substation_xy[self.substations.index(name)].copy()
        return self._problem.xy[self._site_number(name)].copy()

    def feeds(self, turbine: str) -> str:
        parent = self._nodes["parent"][self._turbine(turbine)]
        return self.substations[parent] if parent < len(self.substations) else self._names[self._nodes["site"][parent]]

    def power(self, turbine: str) -> float:
        """Its MW after wakes, as it was before this move."""
        return float(self._nodes["power"][self._turbine(turbine)]) / MW

    def connect(self, turbine: str, feeds: str) -> None:
        """Let a turbine, with all that feeds it, feed another turbine or a substation."""
        tree.connect(self._s, self._turbine(turbine), self._node(feeds))

    def relocate(self, turbine: str, site: str) -> None:
        """Move a turbine to a free site; its cables follow."""
        tree.relocate(self._s, self._movable(turbine), self._free(site))

    def add(self, site: str, feeds: str) -> None:
        parent = self._node(feeds)
        if not self._may_move or self._s["now"]["turbines"] == self._problem.max_turbines:
            raise NotAllowedError
        tree.connect(self._s, tree.add(self._s, self._free(site)), parent)

    def remove(self, turbine: str) -> None:
        """Those that fed it now feed its parent."""
        node = self._movable(turbine)
        if self._nodes["parent"][node] == node:
            raise NotAllowedError
        tree.remove(self._s, node)

    def _site_number(self, name: str) -> int:
        if name not in self._site:
            raise InputError(f"a move asked for {name!r}, which is not the name of a usable site")
        return self._site[name]

    def _turbine(self, name: str) -> int:
        nodes = np.flatnonzero(self._nodes["site"] == self._site_number(name))
        if not nodes.size:
            raise InputError(f"a move asked for the turbine on site {name!r}, which has none")
        return int(nodes[0])

    def _node(self, name: str) -> int:
        return self.substations.index(name) if name in self.substations else self._turbine(name)

    def _movable(self, turbine: str) -> int:
        if not self._may_move or self._site_number(turbine) in self._problem.fixed:
            raise NotAllowedError
        return self._turbine(turbine)

    def _free(self, name: str) -> int:
        if self._site_number(name) in self._nodes["site"]:
            raise NotAllowedError
        return self._site[name]
