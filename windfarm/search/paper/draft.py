"""The layout as a researcher's own move sees it: a `Draft`, in which sites and substations go by their names.

Underneath, the compiled search holds an array of nodes. The substations come first, and each later node is a slot that
holds a turbine's site and parent, or is vacant and has a negative site. A turbine goes by the name of its site, and its
*parent* is the node that its cable feeds. The search numbers only the *usable* sites, on which a turbine may stand, and
`problem.farm_sites` gives the farm's own number for each. *The paper* is Butterwick et al. (2023).
"""

import numpy as np

from windfarm.errors import InputError
from windfarm.model.arrays import Floats
from windfarm.search.core import edits
from windfarm.search.core.state import MW
from windfarm.search.core.workspace import Workspace


class ForbiddenEditError(Exception):
    """An edit that the model forbids. The search discards the move as one that cannot apply."""


class Draft:
    """The current layout, for a move to edit.

    The search checks every constraint afterwards, and undoes the edits unless it accepts them. Without
    `turbines_may_move`, as in the paper's model M1, only the cables may be edited.

    An edit raises `ForbiddenEditError` if it moves or removes a turbine that must stay, uses a site that is taken, or
    adds a turbine too many. A name that is not a usable site, or has no turbine where one is needed, raises
    `InputError`.
    """

    def __init__(self, workspace: Workspace, *, turbines_may_move: bool) -> None:
        """Make a live view of the layout in `workspace`, a search's memory, so that one draft serves a whole run."""
        problem = workspace.problem
        self.farm = problem.farm
        self.substations = tuple(substation.name for substation in self.farm.substations)
        self._problem = problem
        self._state = workspace.state
        self._turbines_may_move = turbines_may_move
        self._nodes = workspace.state["nodes"][: problem.node_count]
        self._site_names = [self.farm.sites.names[index] for index in problem.farm_sites]
        self._site_numbers = {name: site for site, name in enumerate(self._site_names)}

    @property
    def turbines(self) -> list[str]:
        """The names of the sites that have a turbine."""
        return [self._site_names[site] for site in self._nodes["site"].tolist() if site >= 0]

    @property
    def free_sites(self) -> list[str]:
        """The names of the usable sites that have no turbine."""
        taken = set(self.turbines)
        return [name for name in self._site_names if name not in taken]

    def position(self, name: str) -> Floats:
        """Return the easting and northing of any site or substation."""
        if name in self.substations:
            return self.farm.substation_xy[self.substations.index(name)].copy()
        return self._problem.xy[self._site_number(name)].copy()

    def feeds(self, turbine: str) -> str:
        """Return the name of the turbine or substation that a turbine's cable goes to."""
        parent = self._nodes["parent"][self._slot(turbine)]
        if parent < len(self.substations):
            return self.substations[parent]
        return self._site_names[self._nodes["site"][parent]]

    def power(self, turbine: str) -> float:
        """Return a turbine's MW after wakes, as it was before this move. For a turbine just added it means nothing."""
        return float(self._nodes["power"][self._slot(turbine)]) / MW  # the search stores a megawatt as the integer MW

    def connect(self, turbine: str, feeds: str) -> None:
        """Let a turbine, with all that feeds it, feed another turbine or a substation.

        A loop of cables is not refused here, but a layout that still has one after the move gets an infinite cost.
        """
        edits.connect(self._state, self._slot(turbine), self._node(feeds))

    def relocate(self, turbine: str, site: str) -> None:
        """Move a turbine to a free site. Its cables follow."""
        edits.relocate(self._state, self._movable_slot(turbine), self._empty_site(site))

    def add(self, site: str, feeds: str) -> None:
        """Add a turbine on a free site, and cable it to another turbine or a substation."""
        parent = self._node(feeds)
        is_full = self._state["totals"]["turbine_count"] == self._problem.max_turbines
        if is_full or not self._turbines_may_move:
            raise ForbiddenEditError
        turbine = edits.add(self._state, self._empty_site(site))
        edits.connect(self._state, turbine, parent)

    def remove(self, turbine: str) -> None:
        """Remove a turbine. The turbines that fed it now feed what it fed."""
        slot = self._movable_slot(turbine)
        if self._nodes["parent"][slot] == slot:  # an earlier edit let it feed itself, so its inputs have nowhere to go
            raise ForbiddenEditError
        edits.remove(self._state, slot)

    def _site_number(self, name: str) -> int:
        """Return the search's number for the site with this name."""
        if name not in self._site_numbers:
            raise InputError(f"a move asked for {name!r}, which is not the name of a usable site")
        return self._site_numbers[name]

    def _slot(self, name: str) -> int:
        """Return the node of the turbine on the site with this name."""
        slots = np.flatnonzero(self._nodes["site"] == self._site_number(name))
        if not slots.size:
            raise InputError(f"a move asked for the turbine on site {name!r}, which has none")
        return int(slots[0])

    def _node(self, name: str) -> int:
        """Return the node of the substation or turbine with this name."""
        return self.substations.index(name) if name in self.substations else self._slot(name)

    def _movable_slot(self, turbine: str) -> int:
        """Return the node of a turbine that is to be moved or removed, or forbid the edit if the turbine must stay."""
        if not self._turbines_may_move or self._site_number(turbine) in self._problem.fixed_sites:
            raise ForbiddenEditError
        return self._slot(turbine)

    def _empty_site(self, name: str) -> int:
        """Return the number of a site that is to get a turbine, or forbid the edit if it has one already."""
        site = self._site_number(name)
        if site in self._nodes["site"]:
            raise ForbiddenEditError
        return site
