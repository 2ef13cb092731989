"""Bent routing with one cable type, so that cost is length: beside OptiWindNet on its own farms, and beside the
networks that were published with it. Neither side has a limit on feeders. Ours may branch; those of HGS cannot.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from cases import ROOT, excess, print_row

import windfarm as wf

PUBLISHED = ROOT.parent / "shared" / "benchmarks" / "routing-lengths"
HARD = "taylor_2023 yunlin revolution hornsea2 gangkou2 nazaire cazzaro_2022G210 yi_2019 dantysk kustzuid"


def farm_of(name, turbines, stations, border, obstacles, capacity):
    return wf.Farm(
        name=name,
        sites=wf.Sites(turbines),
        turbines=len(turbines),
        substations=[wf.Substation(f"S{number}", *xy) for number, xy in enumerate(stations.tolist())],
        cables=[wf.Cable("only", 1, capacity_turbines=capacity)],
        boundary=shapely.make_valid(shapely.Polygon(border), method="structure") if len(border) else None,
        exclusions=shapely.union_all([shapely.Polygon(each) for each in obstacles]) or None,
        clearance=0,
        cable_paths="bent",
    )


def shipped_farm(location, capacity):
    graph = location.graph
    xy, obstacles = graph["VertexC"], graph.get("obstacles", [])
    border = xy[graph["border"]] if graph.get("border") is not None else []
    return farm_of(
        graph["handle"], xy[: graph["T"]], xy[-graph["R"] :], border, [xy[each] for each in obstacles], capacity
    )


def checked_length(farm, layout):
    """By shapely alone. Cables may meet only at a shared end, and leave the boundary only for what lies outside."""
    point = dict(zip(layout.sites, map(tuple, layout.xy), strict=True))
    point |= {each.name: (each.easting, each.northing) for each in farm.substations}
    feeds, lines = dict(zip(layout.sites, layout.feeds, strict=True)), {}
    for (site, fed), path in zip(feeds.items(), layout.paths, strict=True):
        lines[site] = line = shapely.LineString([point[site], point[fed]] if path is None else path)
        assert line.is_simple and (line.coords[0], line.coords[-1]) == (point[site], point[fed])
    for first, second in combinations(lines, 2):
        shared = shapely.MultiPoint([point[end] for end in {first, feeds[first]} & {second, feeds[second]}])
        assert (lines[first].intersection(lines[second]) - shared).is_empty, f"{first} and {second} meet"
    loads = dict.fromkeys(feeds, 0)
    for node in feeds:
        while node in feeds:
            loads[node] += 1
            assert loads[node] <= farm.turbines_per_feeder and len(feeds) == len(farm.sites)
            node = feeds[node]
    network = shapely.multilinestrings(list(lines.values()))
    assert farm.exclusions is None or not network.intersects(farm.exclusions.buffer(-0.06))
    if farm.boundary is not None:
        beyond = max(farm.boundary.distance(shapely.Point(xy)) for xy in point.values())
        allowed = farm.boundary.buffer(beyond + 0.01, join_style="mitre")
        if beyond > 1:
            allowed = (farm.boundary | shapely.MultiPoint(list(point.values()))).convex_hull.buffer(2)
        assert allowed.covers(network), "a cable leaves the boundary"
    return network.length


def ours(farm, seconds, jobs):
    run = wf.route(farm, seconds=seconds, jobs=jobs, progress=False)
    assert run.best.feasible, run.best.violations
    length = checked_length(farm, run.layout)
    assert abs(length / run.objective - 1) < 1e-9
    return length


def theirs(router, location, capacity, seconds):
    from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork

    router = HGSRouter(seconds, seed=1) if router == "HGS" else MILPRouter("ortools.cp_sat", seconds, 1e-4)
    network = WindFarmNetwork(capacity, L=location, router=router)
    farm = shipped_farm(location, capacity)
    if farm.boundary and (beyond := shapely.distance(farm.boundary, shapely.points(farm.sites.xy)).max()):
        network.add_buffer(beyond + 1)  # it refuses a turbine outside the boundary
    network.optimize()
    return network.length()


def apart():
    """A process of its own, so that the peer inherits none of our threads or libraries."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def against_hgs(locations, seconds):
    """Each side has one core, at the same time. The capacities run from 4 to 12 and round again."""
    print_row("farm", "turbines", "capacity", "HGS (m)", "ours (m)", "against it", header=True)
    ratios = []
    with apart() as pool:
        for number, (name, location) in enumerate(sorted(locations.items())):
            capacity = 4 + number % 9
            peer = pool.submit(theirs, "HGS", location, capacity, seconds)
            length = ours(shipped_farm(location, capacity), seconds, 1)
            ratios.append(length / peer.result())
            cells = f"{peer.result():,.0f}", f"{length:,.0f}", excess(length, peer.result(), 3)
            print_row(name, location.graph["T"], capacity, *cells)
    summarise(ratios)


def against_milp(locations, seconds):
    """Each side has every core, in turn. The capacity is 8."""
    print_row("farm", "MILP (m)", "ours (m)", "against it", header=True)
    for name in HARD.split():
        with apart() as pool:
            peer = pool.submit(theirs, "MILP", locations[name], 8, seconds).result()
        length = ours(shipped_farm(locations[name], 8), seconds, None)
        print_row(name, f"{peer:,.0f}", f"{length:,.0f}", excess(length, peer, 3))


def against_published(folder, seconds, jobs):
    print_row("farm", "capacity", "published (m)", "ours (m)", "against it", header=True)
    points, ratios = pd.read_csv(folder / "farms.csv").groupby(["farm", "kind"])[["x", "y"]], []
    for name, capacity, *lengths in pd.read_csv(folder / "published.csv").itertuples(index=False):
        places = (points.get_group((name, kind)).to_numpy() for kind in ("turbine", "substation", "corner"))
        length = ours(farm_of(name, *places, [], capacity), seconds, jobs)
        ratios.append(length / min(lengths))
        print_row(name, capacity, f"{min(lengths):,.0f}", f"{length:,.0f}", excess(length, min(lengths), 3))
    summarise(ratios)


def summarise(ratios):
    longer, clearly = (sum(ratio > 1 + share for ratio in ratios) for share in (1e-9, 1e-5))
    spread = ", ".join(f"{name} {excess(how(ratios), 1, 3)}" for name, how in (("mean", np.mean), ("worst", max)))
    print(f"\nLonger on {longer} of {len(ratios)}, and by over 0.001% on {clearly}; {spread}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["hgs", "milp", "published"])
    parser.add_argument("--seconds", type=float, help="by default 10, or 20 against the published networks")
    parser.add_argument("--jobs", type=int, help="our cores against the published networks; by default all")
    parser.add_argument("--folder", type=Path, default=PUBLISHED, help="that holds farms.csv and published.csv")
    options = parser.parse_args()
    if options.peer == "published":
        return against_published(options.folder, options.seconds or 20, options.jobs)
    from optiwindnet.importer import load_repository

    shipped = load_repository()._asdict()
    in_metres = {name: each for name, each in shipped.items() if np.ptp(each.graph["VertexC"], axis=0).max() > 1000}
    return (against_hgs if options.peer == "hgs" else against_milp)(in_metres, options.seconds or 10)


if __name__ == "__main__":
    main()
