"""A windIO plant's turbine types, and which of them stands where."""

from collections.abc import Mapping
from typing import Any

from windfarm.io.formats.document import Node
from windfarm.io.messages import reading
from windfarm.io.windio import network
from windfarm.io.windio.fields import EXTENSION
from windfarm.io.windio.resource import read_turbine
from windfarm.model.fleet import TurbineType


def read_types(farms: list[Node]) -> tuple[TurbineType, ...]:
    """Each different turbine that the farms' first layouts use; of a plant that windfarm wrote, all that it lists."""
    named, extras = _named(farms), farms[0].get(EXTENSION).get("turbine_types").items()
    extras = extras if len(extras) == len(named) else [Node(None, farms[0].file)] * len(named)
    types = []
    for (name, node), extra in zip(named.values(), extras, strict=True):
        cost, speed_up = extra.get("turbine_cost"), extra.get("speed_up")
        with reading(node.place):
            types.append(
                TurbineType(
                    name, read_turbine(node), cost.number() if cost else None, speed_up.number() if speed_up else 1
                )
            )
    return tuple(types)


def placed(farms: list[Node]) -> list[str]:
    """The name of each turbine's type, farm by farm."""
    named, types = _named(farms), []
    for farm in farms:
        listed = {key: named[repr(node.value)][0] for key, node in _listed(farm).items()}
        for layout in network.layouts(farm)[:1]:
            count, keys = len(layout["coordinates"]["x"].vector()), layout.get("turbine_types").items()
            if len(names := set(listed.values())) < 2:
                types += [next(iter(names), "")] * count
            elif len(keys) == count and all(str(each.value) in listed for each in keys):
                types += [listed[str(each.value)] for each in keys]
            else:
                raise layout.error(
                    f"the plant has {len(names)} turbine types, "
                    f"so turbine_types must give one for each of the {count} turbines"
                )
    return types


def completed(given: list[Any], farms: list[Node]) -> list[Any]:
    """The types of an instance file. One that names no turbine takes the plant's of its name."""
    if not any(isinstance(each, Mapping) and "turbine" not in each for each in given):
        return given
    own = {each.name: each.turbine for each in read_types(farms)}
    return [
        {"turbine": own[each["name"]], **each} if isinstance(each, Mapping) and each.get("name") in list(own) else each
        for each in given
    ]


def _named(farms: list[Node]) -> dict[str, tuple[str, Node]]:
    """A name of its own for each different turbine, by its content."""
    named: dict[str, tuple[str, Node]] = {}
    for key, node in (pair for farm in farms for pair in _listed(farm).items()):
        name = str(node.get("name").value or f"type {key}").strip()
        while name.casefold() in (taken.casefold() for taken, _ in named.values()):
            name += f" ({key})"
        named.setdefault(repr(node.value), (name, node))
    return named


def _listed(farm: Node) -> dict[str, Node]:
    """A farm's turbines, by the numbers that its layout knows them by."""
    if not (types := farm.get("turbine_types")):
        return {str(number): node for number, node in enumerate(farm.get("turbines", "turbine").items())}
    listed = dict(enumerate(types.items())) if isinstance(types.value, list) else types.value
    if not isinstance(listed, dict):
        raise types.error("expected turbines by their numbers")
    named = {str(key): listed[key] if isinstance(listed[key], Node) else types.get(key) for key in listed}
    used = {str(each.value) for layout in network.layouts(farm)[:1] for each in layout.get("turbine_types").items()}
    for key in sorted(used - set(named)):
        raise types.error(f"the layout uses type {key}, which is not here")
    every = not used or "turbine_types" in farm.get(EXTENSION)
    return {key: node for key, node in named.items() if every or key in used}
