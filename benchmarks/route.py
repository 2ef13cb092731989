"""`route` beside the best known costs and OptiWindNet's two routers, each given the same time limit.

OptiWindNet minimises length; its network is then priced as ours is, each cable at the cheapest type that carries it.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cases import ROUTING, excess, print_row, routing_instances

import windfarm as wf
from windfarm.io.instance.route_input import read_routing
from windfarm.resources import DATA


def optiwindnet(router, farm, seconds):
    """Its cost, the seconds that it took, and its layout if every cable is straight."""
    from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork
    from optiwindnet.constraints import NetworkConstraints

    cables = {int(capacity / farm.rated_mw + 1e-6): cable.cost_per_m for capacity, cable in farm.cable_choices[::-1]}
    network = WindFarmNetwork(
        sorted(cables.items()),
        farm.layout.xy.copy(),
        farm.substation_xy.copy(),
        constraints=NetworkConstraints(max_feeders=farm.substations[0].max_feeders),
        router=HGSRouter(seconds, seed=1) if router == "HGS" else MILPRouter("ortools.cp_sat", seconds, 1e-6),
    )
    started = time.perf_counter()
    network.optimize()
    seconds, graph, names = time.perf_counter() - started, network.G, farm.layout.sites
    if graph.graph.get("D") or graph.graph.get("C"):
        return network.cost(), seconds, None
    parents = [
        max(graph[turbine], key=lambda node: graph.nodes[node]["load"] + (node < 0)) for turbine in range(len(names))
    ]
    feeds = [names[parent] if parent >= 0 else farm.substations[0].name for parent in parents]
    return network.cost(), seconds, wf.Layout(names, farm.layout.xy, feeds)


def peer_cell(router, farm, seconds, ours):
    # Each run has its own process, so that none inherits another's threads or libraries.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost, took, layout = pool.submit(optiwindnet, router, farm, seconds).result()
    shape = "bent"
    if layout is not None:
        scored = wf.evaluate(farm, layout)
        assert abs(scored.cable_cost / cost - 1) < 1e-6, "the two programs price one network differently"
        shape = "straight" + "".join({f", breaks {each.constraint}" for each in scored.violations})
    return f"{excess(cost, ours, 2)}, {shape} ({took:.0f} s)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, default=ROUTING, help="the folder of .turb and .cbl files")
    parser.add_argument("--time-factor", type=float, default=1, help="times 10 s up to 40 turbines, and 60 s above")
    options = parser.parse_args()
    cases = routing_instances(options.instances)
    for path in sorted(DATA.glob("paper/layout_*.csv")):
        station = [{"name": "substation", "easting": 497620.7, "northing": 5730622.0}]
        farm = read_routing(path, cables=DATA / "borssele/cables.csv", turbine_mw=9.5, substations=station, clearance=0)
        cases[path.stem.removeprefix("layout_")] = farm, None
    print_row(
        "instance",
        "turbines",
        "limit",
        "ours (€)",
        "ours against best known",
        "HGS against ours",
        "MILP against ours",
        header=True,
    )
    for name, (farm, best_known) in cases.items():
        seconds = (10 if len(farm.layout) <= 40 else 60) * options.time_factor
        ours = wf.route(farm, seconds=seconds, progress=False)
        assert ours.best.feasible
        known = excess(ours.objective, best_known, 4) if best_known else ""
        peers = [peer_cell(router, farm, seconds, ours.objective) for router in ("HGS", "MILP")]
        print_row(name, len(farm.layout), f"{seconds:g} s", f"{ours.objective:,.0f}", known, *peers)


if __name__ == "__main__":
    main()
