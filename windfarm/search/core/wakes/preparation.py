"""Choosing the compiled form of a farm's wake model, its *kernel*, and filling in the tables that the kernel reads.

A kernel sums the squared wake deficits on each turbine in each wind direction, in a *cell*. The *journal* keeps the old
contents of the cells that a move changes. A slow kernel needs a separate sum, or *bin*, for each wind speed, and a
*surrogate* is a fast approximation of it. The *plain model* is the uncompiled one in `windfarm.model`.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfarm.model.arrays import Ints
from windfarm.model.design_wakes import Interference
from windfarm.model.farm import Farm
from windfarm.model.paper_wakes import Jensen
from windfarm.model.wind import Cases
from windfarm.search.core.state import WindTable
from windfarm.search.core.wakes.factored import JensenKernel
from windfarm.search.core.wakes.kernel import SQUARES, WakeKernel, Wakes

# The kernel for each wake model's name, as "module:class" in this folder. It is imported when a farm first needs it.
# These have a bin for each wind speed. Jensen's wake among turbines of one type needs none, and uses `JensenKernel`.
KERNELS = {
    "jensen": "mixed_jensen:MixedJensenKernel",
    "gaussian": "gaussian:GaussianKernel",
    "turbopark": "turbopark:TurbOParkKernel",
}
MAX_CACHED_SITES = 1200  # with more, a pair of sites recurs too seldom for remembering its wake loss to pay
SPARE_NODES = 2  # the cells have rows for these beyond the layout's, in which one pair's loss can be worked out


@dataclass(frozen=True, eq=False)
class WakeTables:
    """What all searches of one problem share in order to compute its wakes."""

    name: str  # by which the user is told that the kernel is being compiled
    wind: WindTable
    kernel: WakeKernel
    pair_losses: NDArray[np.int64]  # [site, site], filled in as searches go; empty where moves are not screened
    is_slow: bool = False  # whether the kernel has a bin for each wind speed, so that a surrogate would be faster

    def new_wakes(self, node_count: int) -> Wakes:
        """Return the empty wake arrays for one search of layouts with up to this many nodes.

        A *node* is a turbine or a substation. A row holds a cell's bins from the column `SQUARES` on, and two columns
        of bookkeeping before them. The journal is as large as the cells, since a move saves each cell at most once.
        """
        cell_count = (node_count + SPARE_NODES) * self.wind["directions"]
        cells, journal = np.zeros((2, cell_count, SQUARES + self.wind["bins"]), np.int64)
        return Wakes(cells, journal, self.kernel)


def exact_wake_tables(farm: Farm, farm_sites: Ints) -> WakeTables:
    """Prepare the kernel that gives the same power as the plain model. `farm_sites` are the sites to be searched."""
    pair_losses = _empty_pair_losses(farm, len(farm_sites))
    if farm.wind is None:
        # No wake is ever computed. Any kernel will do, and this one is the likeliest to be compiled already.
        return WakeTables("the wakes", WindTable.new(bins=1), JensenKernel(np.zeros((1, 1), np.float32)), pair_losses)
    if isinstance(farm.wake, Interference):
        from windfarm.search.core.wakes.interference import InterferenceKernel

        # A matrix of losses between sites knows nothing of the wind, so it gets one direction with all the weight.
        kernel = InterferenceKernel(farm.wake.loss_mw[np.ix_(farm_sites, farm_sites)])
        return WakeTables("the interference matrix", WindTable.new(directions=1, bins=1, weight=1), kernel, pair_losses)
    if isinstance(farm.wake, Jensen) and len(farm.turbine_curves) == 1:
        return WakeTables("the jensen wake", *_wind_and_kernel(farm, farm.cases, JensenKernel), pair_losses)
    kernel_class = resolve_name(f"{__package__}.{KERNELS[farm.wake.name]}")
    name = f"the {farm.wake.name} wake for each wind speed"
    return WakeTables(name, *_wind_and_kernel(farm, farm.cases, kernel_class), pair_losses, is_slow=True)


def surrogate_wake_tables(farm: Farm, farm_sites: Ints) -> WakeTables:
    """Prepare the fast approximation of a slow kernel, with which the optimiser does most of its search.

    `coarse_cases` thins out the wind directions where the wake is smooth enough. `farm_sites` are the sites to be
    searched.
    """
    from windfarm.search.core.wakes.surrogate import SurrogateKernel, coarse_cases

    wind, kernel = _wind_and_kernel(farm, coarse_cases(farm), SurrogateKernel)
    return WakeTables("the approximate wake", wind, kernel, _empty_pair_losses(farm, len(farm_sites)))


def _wind_and_kernel(farm: Farm, cases: Cases, kernel_class: Any) -> tuple[WindTable, WakeKernel]:
    """Make the table of wind directions, and a kernel of the given class, which adds its cones and bins to it.

    `cases` is the grid of wind directions and speeds over which energy is summed. A *cone* is the region downstream of
    a turbine in which its wake is felt. The directions are evenly spaced round the circle, so if their number is even,
    the second half of them are the opposites of the first half.
    """
    count = len(cases.directions)
    wind = WindTable.new(directions=count, bins=1)
    angles = np.radians(cases.directions)
    for column, values in (("sin", np.sin(angles)), ("cos", np.cos(angles))):
        wind[column][:count] = values
        # A kernel may reuse the wake of A on B as that of B on A in the opposite wind. Opposites must then agree to the
        # last bit, so that a wake goes out of a sum exactly as it came in, whichever of the two turbines moves.
        if count % 2 == 0:
            wind[column][count // 2 : count] = -values[: count // 2]
    # The paper counts an unwaked turbine at its nameplate output and not at its mean, so its wake losses are scaled up
    # by the same ratio. Where the objective counts the mean, the ratio is 1.
    wind["weight"][:count] = cases.frequency * farm.gross_mw / farm.mean_mw
    # The directions within one sector have the same distribution of speeds, and share a row of the kernel's tables.
    speed_distributions, row_of_direction = np.unique(cases.probability, axis=0, return_inverse=True)
    wind["speed_row"][:count] = row_of_direction.ravel()
    return wind, kernel_class.of(farm, np.ascontiguousarray(speed_distributions), wind)


def _empty_pair_losses(farm: Farm, site_count: int) -> NDArray[np.int64]:
    """Return an empty cache of each pair of sites' wake loss, with which the optimiser screens out hopeless moves.

    An entry of 0 means that the loss is not yet known. The cache has no rows unless the turbines are all alike and
    stand on few sites.
    """
    is_worthwhile = site_count <= MAX_CACHED_SITES and farm.placement != "free" and not farm.mixed
    size = site_count if is_worthwhile else 0
    return np.zeros((size, size), np.int64)
