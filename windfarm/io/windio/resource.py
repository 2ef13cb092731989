"""A windIO plant's wind and turbine."""

import numpy as np

from windfarm.io.formats.document import Node
from windfarm.io.messages import reading
from windfarm.io.parts import rose, turbines
from windfarm.io.parts.rose import Climate
from windfarm.io.windio.fields import audited
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.turbine import Turbine
from windfarm.model.wind import Wind

RAMP_POINTS = 201
DIRECTION, SPEED, TIME, TURBULENCE = "wind_direction", "wind_speed", "time", "turbulence_intensity"


def read_turbine(node: Node) -> Turbine:
    performance, diameter = audited(node["performance"], "performance"), node["rotor_diameter"].number()
    thrust = _curve(performance["Ct_curve"], "Ct")
    cut_in, cut_out = performance.get("cutin_wind_speed"), performance.get("cutout_wind_speed")
    with reading(audited(node, "turbines").place):
        turbines.check_rotor(diameter)
        power = _power_curve(
            performance, diameter, performance.get("generator_efficiency") or node.get("generator_efficiency")
        )
        return Turbine(
            *turbines.running(power, thrust, cut_in.number() if cut_in else 0, cut_out.number() if cut_out else np.inf),
            diameter,
            node["hub_height"].number() if "hub_height" in node else None,
            str(node.get("name").value or "turbine"),
        )


def _curve(node: Node, quantity: str) -> tuple[Floats, Floats]:
    speeds = node[f"{quantity}_wind_speeds"].vector()
    return turbines.in_order(speeds, node[f"{quantity}_values"].vector(len(speeds)))


def _megawatts(power: Floats) -> Floats:
    return power / turbines.power_unit(power)[1]


def _power_curve(performance: Node, diameter: float, efficiency: Node) -> tuple[Floats, Floats]:
    """In MW: as given, else from the power coefficient, else the cubic ramp of IEA Wind Task 37."""
    rated = performance.get("rated_power")
    if "power_curve" in performance:
        speeds, power = _curve(performance["power_curve"], "power")
        if rated and not np.isclose(_megawatts(rated.vector(1))[0], peak := _megawatts(power).max(), rtol=0.05):
            rated.warn(f"the power curve reaches {peak:.4g} MW, and that is taken as the rating")
        return speeds, _megawatts(power)
    if "Cp_curve" in performance:
        speeds, coefficient = _curve(performance["Cp_curve"], "Cp")
        speeds, power = turbines.from_coefficients(
            speeds, coefficient * (efficiency.number() if efficiency else 1), diameter
        )
        return speeds, np.minimum(power, _megawatts(rated.vector(1)) if rated else np.inf)
    cut_in, full, cut_out = (performance[f"{name}_wind_speed"].number() for name in ("cutin", "rated", "cutout"))
    if not cut_in < full <= cut_out:
        raise performance.error("the cut-in, rated and cut-out speeds must rise in that order")
    ramp = np.linspace(0, 1, RAMP_POINTS)
    rated_mw = _megawatts(performance["rated_power"].vector(1))
    return np.r_[cut_in + ramp * (full - cut_in), cut_out], np.r_[ramp**3, 1] * rated_mw


def read_resource(node: Node, sectors: int, height: float | None) -> Climate:
    """At the level nearest to `height`. One climate must hold for the whole site."""
    resource, shear = Resource(audited(node, "wind_resource"), sectors, height), node.get("shear")
    with reading(node.place):
        wind = resource.wind()
    if not shear:
        return Climate(wind, resource.height)
    return Climate(wind, resource.height or _height(shear["h_ref"]), shear["alpha"].number())


def _height(node: Node) -> float:
    if node.number() < 0.1:
        raise node.error("a height must be above 0")
    return node.number()


class Resource:
    """The variables of a wind resource, at the height nearest the hub."""

    def __init__(self, node: Node, sectors: int, hub_height: float | None) -> None:
        self.node, self.sectors, self.level = node, sectors, 0
        self.height = _height(node["reference_height"]) if "reference_height" in node else None
        if "height" in node and self._dimensions(node["height"]) in ([], ["height"]):
            heights = self.coordinate("height")
            self.level = int(np.abs(heights - (hub_height or heights.mean())).argmin())
            self.height = _height(Node(heights[self.level], node.file, (*node.keys, "height")))

    def wind(self) -> Wind:
        if "weibull_a" in self.node:
            return self._with_turbulence(self._weibull())
        if "probability" in self.node:
            return self._with_turbulence(self._table())
        if TIME not in self.node:
            raise self.node.error("expected weibull_a and weibull_k, a probability table, or a time series")
        return self._series()

    def coordinate(self, name: str) -> Floats:
        return self._data(self.node[name]).vector()

    def variable(self, name: str, axes: dict[str, int]) -> Floats:
        """A variable with exactly these axes, repeated along any that it lacks."""
        node = self.node[name]
        data, dimensions = self._data(node).array(gaps=TIME in axes), self._dimensions(node)
        if all(dimension.isdecimal() for dimension in dimensions):  # none, or their sizes in place of their names
            dimensions = [*axes, "height"][: data.ndim]
        if not len(dimensions) == len(set(dimensions)) == data.ndim:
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

    def _weibull(self) -> Wind:
        directions = self.coordinate(DIRECTION)
        names = ("sector_probability", "weibull_a", "weibull_k")
        frequency, a, k = (self.variable(name, {DIRECTION: len(directions)}) for name in names)
        return rose.from_weibull(self.node.place, directions, frequency, a, k, self.sectors)

    def _table(self) -> Wind:
        direction, speed, axes = self._grid(self.coordinate(SPEED))
        if axes[SPEED] > 1 and self._data(self.node["probability"]).array().size == axes[DIRECTION] > 1:
            raise self.node["probability"].error(f"it does not say how often each of the {axes[SPEED]} speeds occurs")
        return rose.from_cases(self.node.place, direction, speed, self._joint(axes).ravel(), self.sectors)

    def _joint(self, axes: dict[str, int]) -> Floats:
        joint = self.variable("probability", axes)
        if "sector_probability" in self.node:  # then `probability` is of each speed, given the direction
            sectors = self.variable("sector_probability", {DIRECTION: axes[DIRECTION]})
            joint = joint * (sectors / np.maximum(joint.sum(axis=1), 1e-100))[:, None]
        return joint

    def _series(self) -> Wind:
        times = self._data(self.node[TIME]).value
        records = {TIME: len(times) if isinstance(times, list) else np.size(times)}
        direction, speed = (self.variable(name, records) for name in (DIRECTION, SPEED))
        wind = rose.from_series(self.node.place, direction, speed, self.sectors)
        if TURBULENCE not in self.node:
            return wind
        if not (turbulent := rose.with_recorded_turbulence(wind, direction, speed, self._intensity(records))):
            raise self.node[TURBULENCE].error("no value lies between 0 and 1")
        return turbulent

    def _grid(self, speeds: Floats) -> tuple[Floats, Floats, dict[str, int]]:
        """The direction and the speed of each case, and the axes of a variable over them."""
        directions = self.coordinate(DIRECTION)
        if len(directions) > MAX_DIRECTIONS + 1 or len(speeds) > MAX_SPEEDS:
            raise self.node.error(f"there may be {MAX_DIRECTIONS:,} directions and {MAX_SPEEDS} speeds at most")
        direction, speed = np.meshgrid(directions, speeds, indexing="ij")
        return direction.ravel(), speed.ravel(), {DIRECTION: len(directions), SPEED: len(speeds)}

    def _with_turbulence(self, wind: Wind) -> Wind:
        if TURBULENCE not in self.node:
            return wind
        by_speed = SPEED in self._dimensions(self.node[TURBULENCE])
        direction, speed, axes = self._grid(self.coordinate(SPEED) if by_speed else np.zeros(1))
        weights = np.interp(direction, wind.sectors, wind.frequency, period=360)
        if by_speed and "probability" in self.node:
            weights = self._joint(axes).ravel()
        return rose.with_turbulence(wind, direction, speed, self._intensity(axes).ravel(), weights)

    def _intensity(self, axes: dict[str, int]) -> Floats:
        intensity = self.variable(TURBULENCE, axes)
        if (intensity > 1).sum() <= (intensity <= 1).sum():
            return intensity
        self.node[TURBULENCE].warn("these are too large for fractions, and are taken as per cent")
        return intensity / 100

    @staticmethod
    def _data(node: Node) -> Node:
        return node["data"] if isinstance(node.value, dict) else node

    @staticmethod
    def _dimensions(node: Node) -> list[str]:
        return [str(each.value) for each in node.get("dims").items()] if isinstance(node.value, dict) else []
