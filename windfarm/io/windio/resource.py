"""A windIO plant's wind and turbine."""

from dataclasses import replace
from typing import Any

import numpy as np

from windfarm.io.messages import reading
from windfarm.io.parts.turbines import in_megawatts
from windfarm.io.parts.wind import check_total, turbulence_by_speed
from windfarm.io.windio.document import Node
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind

AIR_DENSITY = 1.225  # kg/m³
RAMP_POINTS = 201
DIRECTION, SPEED, TIME = "wind_direction", "wind_speed", "time"


def read_turbine(node: Node) -> Turbine:
    performance, diameter = node["performance"], node["rotor_diameter"].number()
    thrust_speeds, thrust = _curve(performance["Ct_curve"], "Ct")
    power_speeds, power = _power_curve(performance, diameter)
    cut_in, cut_out = performance.get("cutin_wind_speed"), performance.get("cutout_wind_speed")
    low = max(power_speeds[0], cut_in.number() if cut_in else 0)
    high = min(power_speeds[-1], cut_out.number() if cut_out else np.inf)
    speeds = np.unique(np.clip(np.r_[power_speeds, thrust_speeds], low, high))
    with reading(node.place):
        return Turbine(
            speeds,
            np.interp(speeds, power_speeds, power),
            np.interp(speeds, thrust_speeds, thrust),
            diameter,
            node["hub_height"].number() if "hub_height" in node else None,
            str(node.get("name").value or "turbine"),
        )


def _curve(node: Node, quantity: str) -> tuple[Floats, Floats]:
    speeds = node[f"{quantity}_wind_speeds"].vector()
    order = np.argsort(speeds, kind="stable")
    return speeds[order], node[f"{quantity}_values"].vector(len(speeds))[order]


def _power_curve(performance: Node, diameter: float) -> tuple[Floats, Floats]:
    """In MW: as given, else from the power coefficient, else the cubic ramp of IEA Wind Task 37."""
    if "power_curve" in performance:
        speeds, power = _curve(performance["power_curve"], "power")
        return speeds, in_megawatts(power)
    if "Cp_curve" in performance:
        speeds, coefficient = _curve(performance["Cp_curve"], "Cp")
        efficiency, rated = performance.get("generator_efficiency"), performance.get("rated_power")
        power = AIR_DENSITY / 2 * np.pi * diameter**2 / 4 * coefficient * speeds**3 / 1e6
        power *= efficiency.number() if efficiency else 1
        return speeds, np.minimum(power, in_megawatts(rated.vector(1)) if rated else np.inf)
    cut_in, full, cut_out = (performance[f"{name}_wind_speed"].number() for name in ("cutin", "rated", "cutout"))
    if not cut_in < full <= cut_out:
        raise performance.error("the cut-in, rated and cut-out speeds must rise in that order")
    ramp = np.linspace(0, 1, RAMP_POINTS)
    rated_mw = in_megawatts(performance["rated_power"].vector(1))
    return np.r_[cut_in + ramp * (full - cut_in), cut_out], np.r_[ramp**3, 1] * rated_mw


def read_resource(node: Node, hub_height: float | None) -> dict[str, Any]:
    """The keys wind, wind_height and shear. One climate must hold for the whole site."""
    resource = Resource(node, hub_height)
    for name in ("density", "operating"):
        if name in node:
            node.get(name).warn("this is not modelled: every turbine runs, on its curve as given")
    with reading(node.place):
        keys: dict[str, Any] = {"wind": resource.wind()}
    if resource.height is not None:
        keys["wind_height"] = resource.height
    if "shear" in node:
        keys.setdefault("wind_height", node["shear"]["h_ref"].number())
        keys["shear"] = node["shear"]["alpha"].number()
    return keys


class Resource:
    """The variables of a wind resource, at the height nearest the hub."""

    def __init__(self, node: Node, hub_height: float | None) -> None:
        self.node, self.level = node, 0
        self.height = node["reference_height"].number() if "reference_height" in node else None
        if "height" in node and self._dimensions(node["height"]) in ([], ["height"]):
            heights = self.coordinate("height")
            self.level = int(np.abs(heights - (hub_height or heights.mean())).argmin())
            self.height = float(heights[self.level])

    def wind(self) -> Wind:
        node = self.node
        if "weibull_a" in node:
            directions = self.coordinate(DIRECTION)
            names = ("sector_probability", "weibull_a", "weibull_k")
            frequency, a, k = (self.variable(name, {DIRECTION: len(directions)}) for name in names)
            check_total(node.place, frequency)
            return self._with_turbulence(Wind.weibull(directions, frequency, a, k))
        if "probability" in node:
            return self._with_turbulence(self._table())
        if TIME not in node:
            raise node.error("expected weibull_a and weibull_k, a probability table, or a time series")
        records = {TIME: len(np.atleast_1d(self._data(node[TIME]).value))}
        speeds = self.variable(SPEED, records)
        wind = Wind.series(self.variable(DIRECTION, records), speeds)
        if "turbulence_intensity" not in node:
            return wind
        return replace(wind, turbulence=turbulence_by_speed(speeds, self._intensity(records)))

    def coordinate(self, name: str) -> Floats:
        return self._data(self.node[name]).vector()

    def variable(self, name: str, axes: dict[str, int]) -> Floats:
        """A variable with exactly these axes, repeated along any that it lacks."""
        node = self.node[name]
        data = self._data(node).array()
        dimensions = self._dimensions(node) or list(axes)[: data.ndim]
        if len(dimensions) != data.ndim:
            raise node.error(f"the data have {data.ndim} dimensions, and dims names {len(dimensions)}")
        for axis, dimension in reversed(list(enumerate(dimensions))):
            if dimension in axes and data.shape[axis] != axes[dimension]:
                raise node.error(f"there are {data.shape[axis]} values along {dimension}, not {axes[dimension]}")
            if dimension not in axes:
                if data.shape[axis] > 1 and not (dimension == "height" and self.level < data.shape[axis]):
                    raise node.error(
                        f"it varies along '{dimension}', and windfarm takes one wind climate for the whole site; "
                        "name this plant as the base of an instance file that gives wind"
                    )
                data = np.asarray(data.take(self.level if data.shape[axis] > 1 else 0, axis))
        kept = [dimension for dimension in dimensions if dimension in axes]
        data = data.transpose([kept.index(dimension) for dimension in axes if dimension in kept])
        shape = [size if dimension in kept else 1 for dimension, size in axes.items()]
        return np.broadcast_to(data.reshape(shape), tuple(axes.values()))

    def _table(self) -> Wind:
        directions, speeds = self.coordinate(DIRECTION), self.coordinate(SPEED)
        if len(speeds) > 1 and self._data(self.node["probability"]).array().size == len(directions) > 1:
            raise self.node["probability"].error(f"it does not say how often each of the {len(speeds)} speeds occurs")
        joint = self.variable("probability", {DIRECTION: len(directions), SPEED: len(speeds)})
        if "sector_probability" in self.node:  # then `probability` is of each speed, given the direction
            sectors = self.variable("sector_probability", {DIRECTION: len(directions)})
            joint = joint * (sectors / np.maximum(joint.sum(axis=1), 1e-300))[:, None]
        check_total(self.node.place, joint)
        return Wind.table(directions, speeds, joint)

    def _with_turbulence(self, wind: Wind) -> Wind:
        """By speed if it is given so, and averaged over the directions."""
        name = "turbulence_intensity"
        if name not in self.node:
            return wind
        speeds = self.coordinate(SPEED) if SPEED in self._dimensions(self.node[name]) else np.zeros(1)
        order = np.argsort(self.coordinate(DIRECTION) % 360)
        intensity = self._intensity({DIRECTION: len(order), SPEED: len(speeds)})[order]
        mean = intensity[0] if (intensity == intensity[0]).all() else wind.frequency @ intensity
        return replace(wind, turbulence=np.column_stack([speeds, mean]))

    def _intensity(self, axes: dict[str, int]) -> Floats:
        intensity = self.variable("turbulence_intensity", axes)
        if np.median(intensity) <= 1:
            return intensity
        self.node["turbulence_intensity"].warn("these are too large for fractions, and are taken as per cent")
        return intensity / 100

    @staticmethod
    def _data(node: Node) -> Node:
        return node["data"] if isinstance(node.value, dict) else node

    @staticmethod
    def _dimensions(node: Node) -> list[str]:
        return [str(each.value) for each in node.get("dims").items()] if isinstance(node.value, dict) else []
