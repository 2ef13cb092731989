"""The plain evaluator: what a layout costs, yields and breaks. It re-scores whatever the compiled search returns."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windfarm.errors import InputError
from windfarm.limits import MAX_MATRIX_SITES
from windfarm.model.arrays import Floats
from windfarm.model.cabling import metres_outside
from windfarm.model.constraints import Violation, violations
from windfarm.model.energy import HOURS_PER_YEAR, expected, full_model, search_model
from windfarm.model.farm import Farm
from windfarm.model.layout import Layout, well_known_text
from windfarm.model.network import NOWHERE, Flow, Network, mean_square_loads, power_flow
from windfarm.model.wakes import Interference

SUMMARY = (
    *("feasible", "violations", "turbines", "objective", "objective_unit", "cable_cost", "cable_length"),
    *("turbine_cost", "foundation_cost", "gross_power", "waked_power", "net_power"),
    *("aep_gwh", "net_aep_gwh", "lcoe", "export_cost"),
)


class Matrices(NamedTuple):
    """The paper's four matrices (§3), from row to column, over the sites and then the substations."""

    cabling: pd.DataFrame
    distance: pd.DataFrame
    net_power: pd.DataFrame
    cost: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Euros, metres and MW. A figure is None where the farm lacks the wind or the prices that it needs."""

    farm: Farm = field(repr=False)
    layout: Layout = field(repr=False)
    violations: tuple[Violation, ...]
    turbines: int
    objective: float | None  # in `objective_unit`; lower is better, except for an energy
    cable_cost: float | None
    cable_length: float
    turbine_cost: float | None
    foundation_cost: float
    gross_power: float | None  # without wakes
    waked_power: float | None
    net_power: float | None  # at the substations
    _network: Network = field(repr=False)
    _power: Floats = field(repr=False)
    _flow: Flow = field(repr=False)
    export_cost: float = 0.0  # of all substations' export cables; not a part of `cable_cost`

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def objective_unit(self) -> str:
        return self.farm.objective_unit

    @property
    def capacity_mw(self) -> float:
        """The nameplate output of all turbines."""
        return float(self.farm.type_rated_mw[self._network.kinds].sum())

    @property
    def substations(self) -> dict[str, tuple[float, float]]:
        """The easting and northing of each."""
        names, xy = self._network.names[self.turbines :], self._network.xy[self.turbines :].tolist()
        return {name: (easting, northing) for name, (easting, northing) in zip(names, xy, strict=True)}

    @cached_property
    def outside(self) -> tuple[tuple[str, float], ...]:
        """The straight cables that leave the boundary, each with its metres outside. They break no constraint."""
        if self.farm.bent or not self.farm.cabled or not self.farm.boundary:
            return ()
        network = self._network
        return tuple((network.cable_name(each), metres) for each, metres in metres_outside(self.farm, network).items())

    @property
    def aep_gwh(self) -> float | None:
        """Annual energy under the full model, before cable losses."""
        return None if self.farm.wind is None else self._full_model_mw[0] * HOURS_PER_YEAR / 1000

    @property
    def net_aep_gwh(self) -> float | None:
        """The same, less the losses in the cables at their real loads."""
        return None if self.farm.wind is None else self._full_model_mw[1] * HOURS_PER_YEAR / 1000

    @property
    def lcoe(self) -> float | None:
        """The levelised cost of that net energy, in €/MWh."""
        if self.farm.economics is None or self.cable_cost is None or not self.net_aep_gwh:
            return None
        weights = self.farm.economics.weights("engineering")
        euros = self.cable_cost + self.foundation_cost + self.export_cost + _surcharge(self.farm, self._network)
        return weights.of(self.turbines, euros) / self._full_model_mw[1]

    @cached_property
    def _full_model_mw(self) -> tuple[float, float]:
        """The mean output of all turbines, and what of it is delivered."""
        farm, network = self.farm, self._network
        if isinstance(farm.wake, Interference):
            output = _turbine_power(farm, network)[1]
        else:
            output = full_model(farm.fleet(network.xy[: self.turbines], network.kinds), farm.cases, farm.wake)
        assert output is not None
        made, per_metre = expected(output, farm.cases), [cable.loss_per_mw_per_m for cable in self._flow.cable]
        delivered = made - per_metre * network.lengths * mean_square_loads(farm, network, output)
        return float(made.sum()), float(delivered[(network.depth > 0) | (not farm.cabled)].sum())

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        broken = [asdict(violation) | {"sites": list(violation.sites)} for violation in self.violations]
        stations = [{"name": name, "easting": x, "northing": y} for name, (x, y) in self.substations.items()]
        return {name: getattr(self, name) for name in SUMMARY} | {"violations": broken, "substations": stations}

    def to_frame(self) -> pd.DataFrame:
        """One row per turbine and its cable. Columns that the farm cannot fill are left out."""
        network, flow, farm = self._network, self._flow, self.farm
        cabled = network.parent != NOWHERE
        frame = pd.DataFrame(network.xy[: self.turbines], columns=["easting", "northing"])
        frame.insert(0, "site", network.names[: self.turbines])
        if farm.mixed:
            frame["type"] = [farm.turbine_types[kind].name for kind in network.kinds]
        if not farm.cabled:
            return frame.assign(power_mw=self._power)
        frame["feeds"] = [network.names[parent] if parent != NOWHERE else "" for parent in network.parent]
        frame["cable"] = [cable.name if laid else "" for cable, laid in zip(flow.cable, cabled, strict=True)]
        frame["length_m"] = network.lengths
        frame["load_turbines"] = flow.carried
        if farm.turbine is not None or farm.turbine_mw is not None:
            frame["load_mw"] = flow.load
        if farm.wind is not None:
            frame["power_mw"], frame["loss_mw"] = self._power, flow.loss
        if farm.priced:
            frame["cable_cost"] = _cable_costs(network, flow)
        if farm.bent or network.bending:
            frame["path"] = [well_known_text(path) for path in network.paths]
        return frame

    def matrices(self, *, empty_sites: bool = True) -> Matrices:
        """The paper's view of the layout. `empty_sites=False` keeps only the sites that have a turbine."""
        network, sites, count = self._network, self.farm.sites, self.turbines
        if empty_sites and len(sites) > MAX_MATRIX_SITES:
            raise InputError(f"{len(sites):,} sites are too many for a matrix; pass empty_sites=False")
        place = dict(zip(sites.names, sites.xy, strict=True)) if empty_sites else {}
        place |= zip(network.names, network.xy, strict=True)
        labels, (x, y) = pd.Index(list(place)), np.array(list(place.values())).T
        node = labels.get_indexer(list(network.names))

        def on_cables(values: np.ndarray) -> pd.DataFrame:
            matrix = np.zeros((len(labels), len(labels)), values.dtype)
            matrix[node[network.cabled], node[network.parent[network.cabled]]] = values[network.cabled]
            return pd.DataFrame(matrix, labels, labels)

        return Matrices(
            on_cables(np.ones(count, int)),
            pd.DataFrame(np.hypot(x[:, None] - x, y[:, None] - y), labels, labels),
            on_cables(self._flow.delivered),
            on_cables(_cable_costs(network, self._flow)),
        )


def evaluate(farm: Farm, layout: Layout | None = None) -> Evaluation:
    """Score a layout, by default the one that came with the farm, and name each constraint that it breaks."""
    layout = farm.layout if layout is None else layout
    if layout is None:
        raise InputError(f"{farm.name} holds no layout, so one must be given")
    scored = unchecked(farm, layout)
    broken = violations(farm, scored._network, scored._flow, scored._power, scored.net_power)
    return replace(scored, violations=broken)


def unchecked(farm: Farm, layout: Layout) -> Evaluation:
    """The figures of a layout that is known to be feasible, in half the time."""
    network = Network.of(farm, layout)
    count = network.turbines
    power, output = _turbine_power(farm, network)
    flow = power_flow(farm, network, power, output)
    windy, economics = farm.wind is not None, farm.economics
    net_power = float(flow.delivered[(network.depth == 1) | (not farm.cabled)].sum()) if windy else None
    cable_cost = float(_cable_costs(network, flow).sum()) if farm.priced else None
    foundation_cost = float(farm.foundation_costs(network.xy[:count]).sum())
    export_cost, surcharge = float(farm.export_costs(network.xy[count:]).sum()), _surcharge(farm, network)
    gross_power = float(farm.type_lone_mw[network.kinds].sum()) if farm.mixed else count * farm.lone_mw
    objective = None if windy or cable_cost is None else cable_cost + export_cost
    if not farm.cabled:
        objective = float(power.sum()) * farm.gwh_per_mw
    elif economics is not None and cable_cost is not None and net_power is not None and net_power > 0:
        euros = cable_cost + foundation_cost + export_cost + surcharge
        objective = economics.weights(farm.conventions).of(count, euros) / net_power  # Eq. 3
    return Evaluation(
        farm=farm,
        layout=_with_paths(layout, network) if farm.bent and not layout.paths else layout,
        violations=(),
        turbines=count,
        objective=objective,
        cable_cost=cable_cost,
        cable_length=float(network.lengths.sum()),
        turbine_cost=None if economics is None else float(economics.turbine_cost * count + surcharge),
        foundation_cost=foundation_cost,
        gross_power=gross_power if windy else None,
        waked_power=float(power.sum()) if windy else None,
        net_power=net_power,
        export_cost=export_cost,
        _network=network,
        _power=power,
        _flow=flow,
    )


def _with_paths(layout: Layout, network: Network) -> Layout:
    path = dict(zip(network.names, network.paths, strict=False))
    return replace(layout, paths=tuple(path[site] for site in layout.sites))


def _surcharge(farm: Farm, network: Network) -> float:
    """Euros by which the turbines' own prices exceed the one in the farm's economics."""
    return float((farm.type_costs - farm.economics.turbine_cost)[network.kinds].sum()) if farm.economics else 0.0


def _cable_costs(network: Network, flow: Flow) -> Floats:
    return network.lengths * np.array([cable.cost_per_m for cable in flow.cable], float)


def _turbine_power(farm: Farm, network: Network) -> tuple[Floats, Floats | None]:
    """What each turbine counts for in MW, and its output as [direction, turbine, speed]."""
    xy = network.xy[: network.turbines]
    if farm.wind is None or farm.turbine is None:
        return farm.type_lone_mw[network.kinds], None
    cases = farm.cases
    if not isinstance(farm.wake, Interference):
        output = search_model(farm.fleet(xy, network.kinds), cases, farm.wake)
        return expected(output, cases) * (farm.type_lone_mw / farm.type_mean_mw)[network.kinds], output
    site, on_site = farm.sites.nearest(xy)
    if not on_site.all():
        raise InputError(f"turbine {network.names[on_site.argmin()]} is on no site of the interference matrix")
    power = np.maximum(farm.lone_mw - farm.wake.loss_mw[np.ix_(site, site)].sum(axis=0), 0)
    alone = np.broadcast_to(farm.turbine_kinds[0].power(cases.speeds), cases.probability.shape)
    return power, alone[:, None, :] * (power / farm.lone_mw)[:, None]
