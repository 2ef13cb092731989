"""Farms for the tests of the model and the search, and checks of a layout that are written apart from both.

The checks read only the fields of a farm, with one exception. Under the paper's conventions a cable's load depends on
the wakes, so `paper_loads_fit` takes each turbine's power from `evaluate`, which the tests of the model hold to
independent references.
"""

from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
import shapely
from scipy.spatial.distance import cdist

import windfarm as wf
from windfarm.model.design_wakes import TurbOPark
from windfarm.model.fleet import Neighbour
from windfarm.model.turbine import TurbineType

TURBINE = wf.Turbine([3, 8, 12, 25], [0, 3, 10, 10], [0.85, 0.8, 0.5, 0.1], 160)
WIND = wf.Wind.weibull([0, 90, 180, 270], [1, 1, 2, 4], [8, 9, 10, 11], [2, 2.2, 2, 2.4])
CABLES = (wf.Cable("thin", 200, 400, 33, 0.2), wf.Cable("thick", 320, 720, 33, 0.08))  # 2 and 4 turbines on 3 phases
SMALL = wf.Turbine([4, 9, 14, 22], [0.1, 2, 4, 4], [0.7, 0.88, 0.4, 0.15], 90, 70)
LARGE = wf.Turbine([2, 7, 11, 28], [0, 5, 16, 16], [0.9, 0.78, 0.7, 0.05], 240, 150)
NEIGHBOURS = (  # one turbine stands among those of `hard_farm`
    Neighbour([(-1500, 300), (-1400, 1300), (-900, -900), (2470, 2930)], SMALL),
    Neighbour([(1000, -2500), (2600, -2200)], LARGE),
)
TYPES = (
    TurbineType("middle", TURBINE),
    TurbineType("small", SMALL, 4e6, 0.97),
    TurbineType("large", LARGE, 2.1e7, 1.04),
)
RULES = ("bent", "movable", "mixed", "least output")


def farm_of(places, **changes):
    """Sites given as {name: (easting, northing)}, around a substation at the origin."""
    settings = {
        "sites": wf.Sites(list(places.values()), places),
        "substations": [wf.Substation("substation", 0, 0)],
        "cables": [wf.Cable("only", 100, capacity_turbines=9)],
        "turbines": (1, len(places)),
        "turbine": TURBINE,
        "wind": WIND,
        "directions": 12,
        "economics": wf.Economics(1e7),
    }
    return wf.Farm(**settings | changes)


def layout_of(farm, **feeds):
    """`layout_of(farm, a="b", b="S")`, where S is the substation."""
    xy = [farm.sites.xy[farm.sites.names.index(site)] for site in feeds]
    return wf.Layout(feeds, xy, ["substation" if fed == "S" else fed for fed in feeds.values()])


def feeds_of(layout):
    return {site: "S" if fed == "substation" else fed for site, fed in zip(layout.sites, layout.feeds, strict=True)}


def tiny_farm(seed, sites, **changes):
    xy = np.random.default_rng(seed).uniform(-1500, 2500, (sites, 2))
    return farm_of({f"s{number}": point for number, point in enumerate(xy)}, **{"cables": CABLES} | changes)


def hard_farm(seed):
    """A random farm with every constraint at once. A wall hides some sites from the first substation."""
    generator = np.random.default_rng(seed)
    grid = np.array(list(product(range(10), range(8)))) * 450.0
    xy = grid + generator.uniform(-120, 120, grid.shape) * (seed % 3 > 0)
    wall = shapely.box(1500, 500, 1650, generator.uniform(2000, 2800))
    zones = wall | shapely.Point(generator.uniform(2500, 3200), generator.uniform(800, 2000)).buffer(300, 3)
    return wf.Farm(
        sites=wf.Sites(xy, None, generator.uniform(1e6, 4e6, len(xy)), np.isin(np.arange(len(xy)), [9, 63])),
        substations=[wf.Substation("west", 1120, 1570, 2), wf.Substation("east", 4300, 230, 2)],
        cables=CABLES,
        turbines=(8, 16),
        turbine=TURBINE,
        wind=WIND,
        directions=12,
        wake=wf.Gaussian() if seed % 4 == 3 else wf.Jensen(),
        economics=wf.Economics(1.2e7, 1e6),
        clearance=40,
        min_spacing=600,
        min_net_power=55,
        branching=seed % 2 == 0,
        exclusions=zones,
    )


def free_farm(seed, **changes):
    """`hard_farm` with free placement, in a notched area that has a hole and an island, beside two unlike farms."""
    farm, generator = hard_farm(seed), np.random.default_rng(seed)
    main = shapely.Polygon([(-200, -200), (4500, -200), (4500, 3400), (3600, 2300), (3000, 3400), (-200, 3400)])
    boundary = (main - shapely.box(300, 1500, 800, 2500)) | shapely.Point(5600, 1500).buffer(300)
    points = generator.uniform(0, 5000, (30, 2))
    settings = {
        "placement": "free",
        "boundary": boundary,
        "foundations": wf.Sites(points, None, generator.uniform(1e6, 4e6, len(points))),
        "wake": (wf.Jensen(), wf.Gaussian(), TurbOPark())[seed % 3],
        "neighbours": NEIGHBOURS * (seed % 2),
        "directions": 12 + seed % 5,
    }
    return replace(farm, **settings | changes)


def with_rules(farm, rules):
    """`hard_farm` or `free_farm`, with any of RULES as well."""
    if not farm.boundary:
        corners = [(-200, -200), (4500, -200), (4500, 3400), (3400, 3400), (3380, 1900), (3300, 3400), (-200, 3400)]
        farm = replace(farm, boundary=shapely.Polygon(corners) | shapely.multipoints(farm.sites.xy).buffer(5, 1))
    changes = {
        "bent": {"cable_paths": "bent", "clearance": 120},
        "movable": {
            "substations": [replace(farm.substations[0], movable=True), *farm.substations[1:]],
            "landing": (-20_000, 1000),
            "export_cost_per_m": 300,
        },
        "mixed": {"turbine_types": TYPES, "max_capacity_mw": 130},
        "least output": {"min_turbine_power": 0.93 * farm.mean_mw, "min_net_power": 0},
    }
    return replace(farm, **{key: value for rule in rules for key, value in changes[rule].items()})


def place_faults(farm, layout, margin=0):
    """The rules on where turbines stand that a freely placed layout breaks, or comes within `margin` of breaking."""
    fixed = dict(zip(np.array(farm.sites.names)[farm.sites.fixed], farm.sites.xy[farm.sites.fixed], strict=True))
    place = dict(zip(layout.sites, layout.xy, strict=True))
    free = shapely.points([xy for name, xy in place.items() if name not in fixed])
    others = np.vstack([layout.xy, *(each.xy for each in farm.neighbours)])
    apart = cdist(layout.xy, others) + 1e9 * np.eye(len(layout.xy), len(others))
    holds = {
        "count": farm.turbines[0] <= len(place) <= farm.turbines[1],
        "fixed": all(name in place and (place[name] == xy).all() for name, xy in fixed.items()),
        "boundary": shapely.contains(farm.boundary.buffer(-margin), free).all(),
        "zone": farm.exclusions is None or not shapely.dwithin(farm.exclusions, free, margin).any(),
        "spacing": apart.min() >= farm.min_spacing + margin,
    }
    return [rule for rule, held in holds.items() if not held]


def faults(farm, layout):
    """The rules that a layout breaks, by networkx and shapely."""
    stations = {station.name: station for station in farm.substations}
    point = {name: shapely.Point(station.easting, station.northing) for name, station in stations.items()}
    point |= {name: shapely.Point(xy) for name, xy in layout.substations.items()}
    point |= dict(zip(layout.sites, shapely.points(layout.xy), strict=True))
    rated = {each.name: each.turbine.power_mw.max() for each in farm.turbine_types}
    mw = dict.fromkeys(layout.sites, 10) | {
        site: rated[name] for site, name in zip(layout.sites, layout.types, strict=False)
    }
    graph = nx.DiGraph(zip(layout.sites, layout.feeds, strict=True))
    line = {edge: shapely.LineString([point[end] for end in edge]) for edge in graph.edges}
    for edge, path in zip(zip(layout.sites, layout.feeds, strict=True), layout.paths, strict=False):
        line[edge] = line[edge] if path is None else shapely.LineString(path)
    movable = [point[name] for name, station in stations.items() if station.movable]
    allowed = dict(zip(farm.sites.names, shapely.points(farm.sites.xy), strict=True))
    pairs, free = list(combinations(layout.sites, 2)), farm.placement == "free"
    point |= dict(enumerate(shapely.Point(xy) for neighbour in farm.neighbours for xy in neighbour.xy))
    bent = farm.cable_paths == "bent"
    if farm.conventions == "paper":
        loads_fit = paper_loads_fit(farm, layout, graph, line)
    else:
        loads = [sum(map(mw.get, nx.ancestors(graph, site) | {site})) for site in layout.sites]
        loads_fit = max(loads) <= max(map(carries_mw, farm.cables))
    holds = {
        "count": farm.turbines[0] <= len(layout.sites) <= farm.turbines[1],
        "site": not place_faults(farm, layout) if free else all(point[site] == allowed[site] for site in layout.sites),
        "tree": nx.is_branching(graph.reverse())
        and all(nx.descendants(graph, site) & {*stations} for site in layout.sites),
        "crossing": not any(first.crosses(second) for first, second in combinations(line.values(), 2)),
        "ends": all(each.boundary.equals(point[first] | point[second]) for (first, second), each in line.items()),
        "touching": not bent
        or all((a & b).within(a.boundary & b.boundary) or a.disjoint(b) for a, b in combinations(line.values(), 2)),
        "area": not (bent and farm.boundary) or shapely.covers(cable_area(farm).buffer(0.01), [*line.values()]).all(),
        "substation": all(
            farm.boundary.contains(here)
            and not (farm.exclusions and farm.exclusions.intersects(here))
            and min(here.distance(there) for there in point.values() if there is not here) >= TURBINE.diameter
            for here in movable
        ),
        "capacity": sum(mw.values()) <= (farm.max_capacity_mw or np.inf),
        "clearance": all(
            line[edge].distance(point[name]) >= farm.clearance
            for edge, name in product(line, point)
            if name not in edge
        ),
        "spacing": all(point[first].distance(point[second]) >= farm.min_spacing - 1e-6 for first, second in pairs),
        "zone": farm.exclusions is None or not any(farm.exclusions.intersects(each) for each in line.values()),
        "feeders": all(layout.feeds.count(name) <= (each.max_feeders or np.inf) for name, each in stations.items()),
        "branching": farm.branching or all(graph.in_degree(site) <= 1 for site in layout.sites),
        "fixed": {*np.array(farm.sites.names)[farm.sites.fixed]} <= {*layout.sites},
        "load": loads_fit,
    }
    return [rule for rule, held in holds.items() if not held]


def cable_area(farm):
    """Where bent cables may run: the boundary, and the gaps in its convex hull that join its parts or an outlier."""
    if farm.cable_area is not None:
        return farm.cable_area
    sites = farm.sites.xy[farm.sites.fixed] if farm.placement == "free" else farm.sites.xy
    ends = shapely.points([*sites, *((station.easting, station.northing) for station in farm.substations)])
    outliers = shapely.union_all([end.buffer(1.42, quad_segs=1) for end in ends if farm.boundary.distance(end) > 1])
    parts = shapely.get_parts(farm.boundary)
    gaps = shapely.get_parts((farm.boundary | outliers).convex_hull - farm.boundary)
    needed = [gap for gap in gaps if gap.intersects(outliers) or sum(gap.distance(part) < 0.002 for part in parts) > 1]
    return shapely.union_all([farm.boundary, *needed])


def paper_loads_fit(farm, layout, graph, line):
    """C2 under the paper's conventions: whether some type carries each turbine's power and all that it receives."""
    curves = [each.turbine for each in farm.turbine_types] or [farm.turbine]
    rated_mw = max(round(curve.power_mw.max(), 3) for curve in curves) if farm.turbine else farm.turbine_mw or 1
    frame = wf.evaluate(farm, layout).to_frame().set_index("site")
    load = dict(frame["power_mw"]) if farm.wind else dict.fromkeys(layout.sites, rated_mw)

    def capacity_mw(cable):
        if cable.capacity_turbines:
            return cable.capacity_turbines * rated_mw
        return cable.capacity_mw or cable.current_a * cable.voltage_kv / 1000  # Eq. 1

    for station in farm.substations:
        outward = list(nx.bfs_edges(graph, station.name, reverse=True)) if station.name in graph else []
        for parent, site in reversed(outward):
            fitting = [cable for cable in farm.cables if load[site] <= capacity_mw(cable) + 1e-6]
            if not fitting:
                return False
            cable = min(fitting, key=lambda cable: (cable.cost_per_m or 0, cable.resistance_ohm_per_km))
            ohms = cable.resistance_ohm_per_km * line[site, parent].length / 1000
            if parent in load:
                load[parent] += load[site] - (cable.current_a or 0) ** 2 * ohms / 1e6  # Eq. 2
    return True


def carries_mw(cable):
    return (
        10 * cable.capacity_turbines if cable.capacity_turbines else 3**0.5 * cable.current_a * cable.voltage_kv / 1000
    )


def carries(cable):
    """Turbines of 10 MW."""
    return int(carries_mw(cable) / 10)


def every_tree(sites, stations):
    """Each way to cable the sites, as {site: what it feeds}, with the number of turbines on each one's cable."""
    for choice in product([*stations, *sites], repeat=len(sites)):
        feeds, carried = dict(zip(sites, choice, strict=True)), dict.fromkeys(sites, 0)
        for node in sites:
            for _ in sites:
                if node not in stations:
                    carried[node] += 1
                    node = feeds[node]
            if node not in stations:
                break
        else:
            yield feeds, carried
