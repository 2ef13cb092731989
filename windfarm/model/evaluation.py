"""`Evaluation`: the figures of a scored layout, as `evaluator.evaluate` returns them, and the tables made from those.

`Solution`, at the end, holds the evaluations that a search ends with. Plots and reports take that, and so need not
import the searches: `optimise`, which places turbines and routes their cables, and `route`, which only routes them.

Each turbine has one cable, to its parent in the `Network`, so cables are numbered by their turbines. Gross power is
before wakes, waked power is after them, and net power is what the cables deliver to the substations. The objective
takes thrust at the free-stream speed; the reported annual energy comes from the *full model*, which takes it at the
waked speed.

A farm is `cabled` unless its objective is the energy alone, `bent` if its cables may bend, `mixed` if it has several
types of turbine, and `priced` if every cable type has a price. *The paper* is Butterwick et al. (2023).
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windfarm.errors import InputError
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.design_costs import cost_of_energy, extra_costs, mean_losses
from windfarm.model.design_wakes import Interference, power_with_interference, power_with_waked_thrust
from windfarm.model.farm import Farm
from windfarm.model.farm_validation import has_rating
from windfarm.model.layout import Layout, well_known_text
from windfarm.model.network import NOWHERE, Network
from windfarm.model.paper_cables import Flow, cable_costs
from windfarm.model.paper_constraints import Violation
from windfarm.model.wind import HOURS_PER_YEAR

OPTIMAL_GAP = 1e-6  # a gap this small is only the solver's rounding
SUMMARY = (  # the attributes that `Evaluation.to_dict` lists, in order
    "feasible",
    "violations",
    "turbines",
    "objective",
    "objective_unit",
    "cable_cost",
    "cable_length",
    "turbine_cost",
    "foundation_cost",
    "gross_power",
    "waked_power",
    "net_power",
    "aep_gwh",
    "net_aep_gwh",
    "lcoe",
    "export_cost",
)


class Matrices(NamedTuple):
    """The paper's four matrices (§3), from row to column, over the sites and then the substations."""

    cabling: pd.DataFrame
    distance: pd.DataFrame
    net_power: pd.DataFrame
    cost: pd.DataFrame


class _MeanPower(NamedTuple):
    """The mean MW of a whole farm under the full model."""

    generated: float
    delivered: float  # to the substations


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a layout costs, yields and breaks, as `evaluate` returns it.

    Figures are in euros, metres and MW. One is None where the farm lacks the wind or the prices that it needs.

    Attributes
    ----------
    farm : Farm
    layout : Layout
        What was scored. Where cables bend, the layout holds the paths that were laid.
    violations : tuple of Violation
        Each broken constraint, with its name in `constraint`, a `message` and the `sites` involved.
    turbines : int
        The number of turbines.
    objective : float or None
        In `objective_unit`. Lower is better, except for an energy.
    cable_cost, turbine_cost, foundation_cost, export_cost : float or None
        The capital costs. That of the export cables is not a part of `cable_cost`.
    cable_length : float
        Of all the cables but the export cables.
    gross_power, waked_power, net_power : float or None
        The power of all the turbines before wakes, after wakes, and at the substations.

    Examples
    --------
    >>> import windfarm as wf
    >>> farm = wf.load("borssele-1").with_options(directions=12, turbines=2)
    >>> scored = wf.evaluate(farm, wf.Layout(["a", "b"], farm.sites.xy[:2], feeds=["substation", "a"]))
    >>> scored.feasible, scored.gross_power, round(scored.net_power, 2)
    (True, 19.0, 18.11)
    """

    farm: Farm = field(repr=False)
    layout: Layout = field(repr=False)
    violations: tuple[Violation, ...]
    turbines: int
    objective: float | None
    cable_cost: float | None
    cable_length: float
    turbine_cost: float | None
    foundation_cost: float
    gross_power: float | None
    waked_power: float | None
    net_power: float | None
    _network: Network = field(repr=False)
    _power: Floats = field(repr=False)  # each turbine's MW after wakes
    _flow: Flow = field(repr=False)
    export_cost: float = 0.0

    @property
    def feasible(self) -> bool:
        """Whether the layout breaks no constraint."""
        return not self.violations

    @property
    def objective_unit(self) -> str:
        """The unit of `objective`: GWh, €, €/MW or €/MWh."""
        return self.farm.objective_unit

    @property
    def capacity_mw(self) -> float:
        """The nameplate output of all the turbines."""
        return float(self.farm.type_rated_mw[self._network.type_indices].sum())

    @property
    def substations(self) -> dict[str, tuple[float, float]]:
        """The easting and northing of each substation, by its name."""
        names = self._network.names[self.turbines :]  # a network lists its turbines first, then its substations
        positions = self._network.substation_xy.tolist()
        return {name: (easting, northing) for name, (easting, northing) in zip(names, positions, strict=True)}

    @cached_property
    def outside(self) -> tuple[tuple[str, float], ...]:
        """The straight cables that leave the boundary, each with its metres outside. They break no constraint.

        Only cables that may bend are required to stay inside, and `violations` lists those that do not. Straight ones
        are listed here so that the user can be warned. The boundary is taken as extended to any substation or site
        outside it, or is replaced by the farm's `cable_area`.
        """
        if self.farm.bent or not self.farm.cabled or not self.farm.boundary:
            return ()
        metres_outside = self._network.metres_outside(self.farm.visibility_graph.area)
        return tuple((self._network.cable_name(turbine), metres) for turbine, metres in metres_outside.items())

    @property
    def aep_gwh(self) -> float | None:
        """The annual energy under the full model, before cable losses."""
        if self.farm.wind is None:
            return None
        return self._full_model_power.generated * HOURS_PER_YEAR / 1000

    @property
    def net_aep_gwh(self) -> float | None:
        """The annual energy under the full model, less what the cables lose at the loads of each wind case.

        A wind case is one direction and speed. Under the paper's conventions, `net_power` instead takes each cable's
        loss at its rated current.
        """
        if self.farm.wind is None:
            return None
        return self._full_model_power.delivered * HOURS_PER_YEAR / 1000

    @property
    def lcoe(self) -> float | None:
        """The levelised cost of the energy in `net_aep_gwh`, in €/MWh; None without prices or energy."""
        if self.farm.economics is None or self.cable_cost is None or not self.net_aep_gwh:
            return None
        # The extra costs are foundations, export cables, and what turbine types cost beyond the standard price.
        # `cost_of_energy` adds that standard price for each turbine.
        capital = extra_costs(self.farm, self._network).added_to(self.cable_cost)
        return cost_of_energy(self.farm.economics, self.turbines, capital, self._full_model_power.delivered)

    @cached_property
    def _full_model_power(self) -> _MeanPower:
        """The farm's mean power under the full model, which is slow, and so is run only when a figure needs it.

        An `Interference` is a table of the losses between sites that stands in for a wake model, and is used as it is.
        `farm.cases` holds the wind's directions and speeds, with the probability of each pair.
        """
        farm = self.farm
        network = self._network
        if isinstance(farm.wake, Interference):
            _, power_by_case = power_with_interference(farm, network, farm.wake)
        else:
            fleet = farm.fleet(network.turbine_xy, network.type_indices)
            power_by_case = power_with_waked_thrust(fleet, farm.cases, farm.wake)
        generated = farm.cases.annual_mean(power_by_case)
        delivered = generated
        if farm.cabled:
            loss_factors = np.array([cable.loss_per_mw_per_m for cable in self._flow.cable])
            connected = network.depth > 0  # the turbines whose cables lead to a substation
            delivered = (generated - mean_losses(network, loss_factors, power_by_case, farm.cases))[connected]
        return _MeanPower(float(generated.sum()), float(delivered.sum()))

    def to_dict(self) -> dict[str, Any]:
        """Return the figures, the violations and the substations' positions.

        Returns
        -------
        dict
            Plain values by the names of the attributes, ready for JSON.
        """
        summary = {name: getattr(self, name) for name in SUMMARY}
        summary["violations"] = [asdict(violation) | {"sites": list(violation.sites)} for violation in self.violations]
        summary["substations"] = [
            {"name": name, "easting": easting, "northing": northing}
            for name, (easting, northing) in self.substations.items()
        ]
        return summary

    def to_frame(self) -> pd.DataFrame:
        """Return a table with one row for each turbine and its cable.

        Returns
        -------
        DataFrame
            The columns are site, easting, northing, type, feeds, cable, length_m, load_turbines, load_mw, power_mw,
            loss_mw, cable_cost and path. Those that the farm cannot fill are left out. `feeds` names the cable's far
            end, and `path` is its line as well-known text (WKT), or "" if it is straight. `load_turbines` counts
            the turbines whose power the cable carries, and `load_mw` is what the cable is sized for. `power_mw` is the
            turbine's power after wakes, and `loss_mw` is what its cable loses.
        """
        farm = self.farm
        network = self._network
        flow = self._flow
        frame = pd.DataFrame(network.turbine_xy, columns=["easting", "northing"])
        frame.insert(0, "site", network.names[: self.turbines])
        if farm.mixed:
            frame["type"] = [farm.turbine_types[type_index].name for type_index in network.type_indices]
        if not farm.cabled:
            return frame.assign(power_mw=self._power)

        has_cable = network.parent != NOWHERE
        frame["feeds"] = [network.names[parent] if parent != NOWHERE else "" for parent in network.parent]
        frame["cable"] = [cable.name if laid else "" for cable, laid in zip(flow.cable, has_cable, strict=True)]
        frame["length_m"] = network.lengths
        frame["load_turbines"] = network.subtree_sizes
        if has_rating(farm):
            frame["load_mw"] = flow.load
        if farm.wind is not None:
            frame["power_mw"] = self._power
            frame["loss_mw"] = flow.loss
        if farm.priced:
            frame["cable_cost"] = cable_costs(network, flow)
        if farm.bent or network.turbines_with_bends:
            frame["path"] = [well_known_text(path) for path in network.paths]
        return frame

    def matrices(self, *, empty_sites: bool = True) -> Matrices:
        """Return the layout as the paper's four matrices (§3), from row to column.

        Parameters
        ----------
        empty_sites : bool
            Whether sites without a turbine have a row and a column too.

        Returns
        -------
        cabling, distance, net_power, cost : DataFrame
            Whether a cable runs from one place to another, the metres between them, the MW that the cable delivers,
            and the euros that it costs.

        Raises
        ------
        InputError
            If `empty_sites` is asked for, and the farm has too many sites for a matrix.
        """
        network = self._network
        sites = self.farm.sites
        if empty_sites and len(sites) > MAX_MATRIX_SITES:
            raise InputError(f"{len(sites):,} sites are too many for a matrix; pass empty_sites=False")
        position_of = dict(zip(sites.names, sites.xy, strict=True)) if empty_sites else {}
        position_of.update(zip(network.names, network.xy, strict=True))
        labels = pd.Index(list(position_of))
        x, y = np.array(list(position_of.values())).T
        row_of_node = labels.get_indexer(list(network.names))
        turbines = network.cabled_turbines

        def cable_matrix(values: np.ndarray) -> pd.DataFrame:
            """Return a matrix of zeros, with each cable's value in its turbine's row and its parent's column."""
            matrix = np.zeros((len(labels), len(labels)), values.dtype)
            matrix[row_of_node[turbines], row_of_node[network.parent[turbines]]] = values[turbines]
            return pd.DataFrame(matrix, labels, labels)

        costs = cable_costs(network, self._flow) if self.farm.cabled else np.zeros(self.turbines)
        return Matrices(
            cabling=cable_matrix(np.ones(self.turbines, int)),
            distance=pd.DataFrame(np.hypot(x[:, None] - x, y[:, None] - y), labels, labels),
            net_power=cable_matrix(self._flow.delivered),
            cost=cable_matrix(costs),
        )


# What a search leaves.


@dataclass(frozen=True)
class Bound:
    """What an exact solver established: about the objective for `optimise`, and the cost of all cables for `route`."""

    lower_bound: float  # in the objective's unit; for `route`, euros, with any export cable
    gap: float  # (best − lower_bound) ÷ best
    pruned: bool  # the solver saw only a shortlist of the possible cables, so the bound proves nothing
    paths: str = "straight"  # the cables that it covers: only "straight" ones, or those of "any" path

    def __str__(self) -> str:
        """Say what the bound is, which cables it holds for, and how near the best layout comes to it."""
        cables = "candidate cables" if self.pruned else "cables"
        scope = f"straight {cables}" if self.paths == "straight" else f"{cables} of any path"
        verdict = "proven optimal" if self.proven_optimal else f"a gap of {self.gap:.2%}"
        return f"at least {self.lower_bound:,.2f} with {scope}: {verdict}"

    @property
    def proven_optimal(self) -> bool:
        """Whether no layout beats the best one found. If `paths` is "straight", one with bent cables still might."""
        return not self.pruned and self.gap <= OPTIMAL_GAP


@dataclass(frozen=True, eq=False)
class Solution:
    """A finished search. Its layouts are re-scored by `evaluate`.

    Attributes
    ----------
    method : str
        The name of the search that ran.
    seed : int
        The seed of its random numbers.
    iterations : int
        The number of moves that it tried.
    seconds : float
        How long it ran.
    initial, final, best : Evaluation
        The layout that it began with, the one that it ended on, and the best that it met.
    trace : DataFrame
        The columns are iteration, objective, best and control. The last is the temperature of simulated annealing or
        the water level of the great deluge, or NaN for a search that has neither.
    heuristics : DataFrame
        A row for each move, with the columns uses, inapplicable, infeasible, rejected, accepted and improved. The
        middle four add up to `uses`, and `improved` is a part of `accepted`.
    interrupted : bool
        Whether it was stopped before its budget was spent.
    bound : Bound or None
        What an exact solver established, if one ran.
    """

    method: str
    seed: int
    iterations: int
    seconds: float
    initial: Evaluation = field(repr=False)
    final: Evaluation = field(repr=False)
    best: Evaluation
    trace: pd.DataFrame = field(repr=False)
    heuristics: pd.DataFrame = field(repr=False)
    interrupted: bool = False
    bound: Bound | None = None

    @property
    def farm(self) -> Farm:
        """The farm that was searched."""
        return self.best.farm

    @property
    def layout(self) -> Layout:
        """The best layout."""
        return self.best.layout

    @property
    def objective(self) -> float:
        """The best layout's objective, in `farm.objective_unit`. Lower is better, except for an energy.

        An evaluation has no objective if prices are missing or no power is delivered. A search is expected never to
        return such a layout as its best.
        """
        assert self.best.objective is not None
        return self.best.objective
