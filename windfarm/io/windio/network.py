"""A windIO plant's turbines, substations and cables."""

from collections import deque
from typing import Any

import numpy as np

from windfarm.io.formats.document import Node
from windfarm.io.formats.tables.cells import guard
from windfarm.io.formats.tables.rows import Row, Sheet
from windfarm.io.messages import reading
from windfarm.io.parts.points import substation_name
from windfarm.io.windio.fields import EXTENSION, audited
from windfarm.limits import MAX_TURBINES
from windfarm.model.arrays import Floats
from windfarm.model.cables import Cable

USUAL_KV = 66
MOST_PER_STRING = 20
CABLE_EXTRAS = ("current_a", "voltage_kv", "resistance_ohm_per_km")


def coordinates(node: Node) -> Floats:
    x = node["x"].vector()
    if "z" in node and np.ptp(node["z"].array()):
        node["z"].warn("differences in height are not modelled")
    if max(np.abs(x).max(), np.abs(node["y"].array()).max()) > 1e8:
        raise node.error("a coordinate is too large for a place on Earth")
    return np.column_stack([x, node["y"].vector(len(x))])


def layouts(farm: Node) -> list[Node]:
    """One, a list, or in the older spelling several by name."""
    node = farm.get("layouts")
    if isinstance(node.value, dict) and "coordinates" not in node:
        return [node.get(name) for name in node.value]
    return node.items()


def substation_nodes(farm: Node) -> list[Node]:
    listed = farm.get("electrical_substations").items()
    return [node.get("electrical_substation") or node for node in listed]


def _substation_xy(farm: Node) -> list[list[float]]:
    return [point for node in substation_nodes(farm) for point in coordinates(node["coordinates"]).tolist()]


def substations(farms: list[Node]) -> list[dict[str, Any]]:
    xy = [point for farm in farms for point in _substation_xy(farm)]
    extras = farms[0].get(EXTENSION).get("substations").items()
    extras = extras if len(extras) == len(xy) else [Node(None, farms[0].file)] * len(xy)
    return [
        {
            "name": guard(str(extra.get("name").value or substation_name(index, len(xy)))),
            "x": x,
            "y": y,
            "max_feeders": extra.get("max_feeders").value,
        }
        | ({"movable": extra["movable"].value} if "movable" in extra else {})
        for index, ((x, y), extra) in enumerate(zip(xy, extras, strict=True))
    ]


def design(farms: list[Node]) -> tuple[Sheet, Floats]:
    """Each farm's first layout and its substations as one table, and the position of each row."""
    stations, turbines, positions = iter(substations(farms)), 0, []
    rows: list[Row] = []
    for number, farm in enumerate(farms, 1):
        layout, own = _first_layout(farm), [next(stations) for _ in _substation_xy(farm)]
        xy = coordinates(layout["coordinates"])
        count = len(xy)
        if turbines + count > MAX_TURBINES:
            raise layout.error(f"{turbines + count:,} turbines are more than the limit of {MAX_TURBINES:,}")
        names = [guard(str(each.value)) for each in layout.get("turbine_identifiers").items()]
        if names and not len(names) == len(set(names)) == count:
            raise layout["turbine_identifiers"].error(f"expected {count} different names, one for each turbine")
        names = [*(names or (f"T{turbines + index}" for index in range(count))), *(each["name"] for each in own)]
        xy = np.vstack([xy, *([station["x"], station["y"]] for station in own)])
        array = audited(farm.get("electrical_collection_array"), "electrical_collection_array")
        edges = _edges(array["edges"], xy, count, names, EXTENSION in farm) if array.get("edges").value else []
        types = _edge_types(farm, edges)
        if set(names[:count]) & {row.cells[0] for row in rows}:  # each farm numbers its own
            names[:count] = [f"{name} ({number})" for name in names[:count]]
        for node, ends in enumerate(_outputs(edges, count, len(xy))):
            cabled = [[names[end], types.get(frozenset((node, end)), "")] for end in ends] or [["", ""]]
            kind = "turbine" if node < count else "substation"
            rows += [Row(turbines + node + 1, [names[node], kind, *cable]) for cable in cabled]
            positions += [xy[node]] * len(cabled)
        turbines += count
    return Sheet(layout.place, [Row(0, ["site", "kind", "feeds", "cable_type"]), *rows], ".", "turbine"), np.array(
        positions
    )


def _first_layout(farm: Node) -> Node:
    if not (listed := layouts(farm)):
        raise farm.error("the key layouts is missing")
    if len(listed) > 1:
        farm["layouts"].warn(f"there are {len(listed)} layouts, and only the first is read")
    return audited(listed[0], "layouts")


def _edge_types(farm: Node, edges: list[tuple[int, int]]) -> dict[frozenset[int], str]:
    """The name of each edge's cable type, by its two ends. An edge gives the type itself, or its place in the list."""
    array = farm.get("electrical_collection_array")
    if not edges or not (
        typed := {
            frozenset(ends): str(edge[2])
            for ends, edge in zip(edges, array["edges"].value, strict=True)
            if edge[2:] not in ([], [None])
        }
    ):
        return {}
    if not (listed := array.get("cables")):
        array["edges"].warn("the edges name cable types, but the plant lists none")
        return {}
    names = _cable_names(farm)
    by_value = dict(zip((str(each.value) for each in listed.get("cable_type").items()), names, strict=False))
    for meaning in (by_value, {str(index): name for index, name in enumerate(names)}):
        if set(typed.values()) <= set(meaning):
            return {ends: guard(meaning[kind]) for ends, kind in typed.items()}
    stray = next(kind for kind in typed.values() if kind not in by_value)
    raise array["edges"].error(f"cable type {stray} is none of the {len(names)} that the plant lists")


def _cable_names(farm: Node) -> list[str]:
    node, extras = farm["electrical_collection_array"]["cables"], farm.get(EXTENSION).get("cables").items()
    listed = [each.value for each in node.get("cable_type").items()]
    listed = listed or list(range(len(node.get("capacity", "turbines_supplied", "current_capacity").items())))
    if len(extras) == len(listed):
        listed = [extra.get("name").value or name for extra, name in zip(extras, listed, strict=True)]
    return [name if isinstance(name, str) else f"type {name}" for name in listed]


def _edges(node: Node, xy: Floats, count: int, names: list[str], ours: bool) -> list[tuple[int, int]]:
    """The schema does not say how nodes are numbered. Of the usual ways that fit, the right one is the shortest."""
    if not all(isinstance(edge.value, list) and len(edge.value) >= 2 for edge in node.items()):
        raise node.error("each edge must be a list of from, to and perhaps a cable type")
    turbines, stations = list(range(count)), list(range(count, len(xy)))
    numberings: list[dict[Any, int]] = [
        dict(enumerate(stations + turbines, -len(stations))),
        dict(enumerate(stations[::-1] + turbines, -len(stations))),
        dict(enumerate(turbines + stations)),
        dict(enumerate(stations + turbines)),
        dict(enumerate(turbines, 1)) | {-number: station for number, station in enumerate(stations, 1)},
        {name: index for index, name in enumerate(names)},
    ]
    ends = [end if isinstance(end, int | float) else guard(str(end)) for edge in node.value for end in edge[:2]]
    fitting = [np.reshape([each[end] for end in ends], (-1, 2)) for each in numberings if set(ends) <= set(each)]
    if not fitting:
        stray = next(end for end in ends if end not in numberings[0])
        raise node.error(f"node {stray} is none of the {count} turbines and {len(stations)} substations")
    best = (
        fitting[0] if ours else min(fitting, key=lambda pairs: np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T).sum())
    )
    if (best >= count).all(axis=1).any():
        node.warn("cables between substations are not modelled, and are left out")
    return [(first, second) for first, second in best.tolist()]


def _outputs(edges: list[tuple[int, int]], count: int, nodes: int) -> list[list[int]]:
    """What each node feeds. Edges have no direction, so power is traced outward from the substations."""
    touching: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for index, (first, second) in enumerate(edges):
        touching[first].append((index, second))
        touching[second].append((index, first))
    outputs: list[list[int]] = [[] for _ in range(nodes)]
    unused, waiting = dict(enumerate(edges)), deque(range(count, nodes))
    while waiting:
        node = waiting.popleft()
        for index, other in touching[node]:
            if other < count and not outputs[other] and index in unused:
                del unused[index]
                outputs[other].append(node)
                waiting.append(other)
    for first, second in unused.values():  # rings and islands, for `evaluate` to name
        source, target = (first, second) if first < count else (second, first)
        outputs[source] += [target] * (source < count)
    return outputs


def cables(farm: Node, voltage_kv: float | None) -> tuple[Cable, ...]:
    node = audited(farm.get("electrical_collection_array").get("cables"), "cables")
    if not node:
        return (Cable("unspecified", capacity_turbines=MAX_TURBINES),)
    extras = farm.get(EXTENSION).get("cables").items()
    fields = _capacities(node, bool(extras), voltage_kv)
    count = len(next(iter(fields.values())))
    for field, key in (("size_mm2", "cross_section"), ("cost_per_m", "cost")):
        if key in node:
            fields[field] = [each.number() if each else None for each in node[key].items()]
    fields["name"] = _cable_names(farm)
    for field, key in (("name", "cable_type"), ("size_mm2", "cross_section"), ("cost_per_m", "cost")):
        if field in fields and len(fields[field]) != count:
            raise node.get(key).error(f"expected {count} values, one for each cable type")
    if any(fields.get("cost_per_m", ())) and not extras:
        node["cost"].warn("windIO's prices are in dollars a metre; they are taken as euros, unconverted")
    kinds = [{field: values[index] for field, values in fields.items()} for index in range(count)]
    for index, kind in enumerate(kinds):
        if len(extras) == count:
            kind |= {field: extras[index][field].value for field in CABLE_EXTRAS if field in extras[index]}
    with reading(node.place):
        return tuple(Cable(**kind) for kind in kinds)


def _capacities(node: Node, ours: bool, voltage_kv: float | None) -> dict[str, list[Any]]:
    """The older spelling names its units. The current `capacity` has none, so its size must tell."""
    fields = {"current_a": node["current_capacity"].vector().tolist()} if "current_capacity" in node else {}
    if "turbines_supplied" in node:
        counts = node["turbines_supplied"].vector(len(fields.get("current_a", ())))
        fields["capacity_turbines"] = [int(count) if count % 1 == 0 else count for count in counts]
    elif not fields:
        capacity = node["capacity"].vector()
        field, unit, factor = ("capacity_mw", "MW", 1) if ours else _capacity_unit(capacity)
        fields[field] = (capacity.astype(int) if unit == "turbines" else capacity * factor).tolist()
        if not ours:
            node["capacity"].warn(f"windIO gives this no unit, and it is taken as {unit}; if not, give a cable table")
    if set(fields) == {"current_a"} and voltage_kv is None:
        node.warn(f"no voltage is given, so {USUAL_KV} kV is taken; an instance file can set cable_voltage_kv")
        voltage_kv = USUAL_KV
    return fields | {"voltage_kv": [voltage_kv] * len(next(iter(fields.values())))}


def _capacity_unit(capacity: Floats) -> tuple[str, str, float]:
    if np.abs(capacity).max() <= MOST_PER_STRING and (capacity % 1 == 0).all():
        return "capacity_turbines", "turbines", 1
    for most, meaning in ((250, ("capacity_mw", "MW", 1)), (3_000, ("current_a", "amperes", 1))):
        if capacity.max() <= most:
            return meaning
    return ("capacity_mw", "kW", 1e-3) if capacity.max() < 1e6 else ("capacity_mw", "W", 1e-6)
