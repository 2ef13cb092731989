"""Read the wind resource of a windIO plant, for `plant_keys` and `sources`.

A resource is laid out like a netCDF dataset. Its coordinates, such as `wind_direction`, are lists. Each variable, such
as `probability`, has `data` and names the coordinates along which the data vary in `dims`. The wind itself comes in one
of three forms: Weibull sectors, a table of probability by direction and speed, or a time series.

A `Climate` is a wind together with the height and the shear exponent that its file states.

A `DocumentNode` is a value in the plant's YAML document, and is false if the value is absent. `node[key]` raises an
error if the key is absent, while `node.get(key)` does not, and takes the first present of several keys. `node.items()`
returns the members of a list; any other value counts as a list of one, and an absent value as an empty list.
`audit_fields` returns the node that it is given, after reporting any field there that windfarm does not use.
"""

import numpy as np

from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import locate_errors
from windfarm.io.parts.rose import (
    Climate,
    from_cases,
    from_series,
    from_weibull,
    with_recorded_turbulence,
    with_turbulence,
)
from windfarm.io.windio.fields import audit_fields
from windfarm.limits import MAX_DIRECTIONS, MAX_SPEEDS
from windfarm.model.arrays import Floats
from windfarm.model.wind import Wind

DIRECTION_KEY = "wind_direction"
SPEED_KEY = "wind_speed"
TIME_KEY = "time"
TURBULENCE_KEY = "turbulence_intensity"
LEAST_WIND_HEIGHT = 0.1  # metres

AxisLengths = dict[str, int]  # the coordinates along which an array runs, in order, each with its length


def read_plant_climate(node: DocumentNode, sectors: int, wanted_height: float | None) -> Climate:
    """Return the climate of a `wind_resource`, which must be the same all over the site.

    A time series is counted into `sectors` sectors. Of several heights, the nearest to `wanted_height` is read. That
    is usually the hub height, and if it is None the mean of the heights stands in for it. The resource's `shear` gives
    the exponent `alpha` of the power law by which the wind grows with height. Its `h_ref` is taken as the height of the
    wind if the resource states no other.
    """
    resource = WindResource(audit_fields(node, "wind_resource"), sectors, wanted_height)
    shear = node.get("shear")
    with locate_errors(node.place):
        wind = resource.read()
    if not shear:
        return Climate(wind, resource.height)
    height = resource.height or _read_wind_height(shear["h_ref"])
    return Climate(wind, height, shear["alpha"].number())


def _read_wind_height(node: DocumentNode) -> float:
    """Return a node's number as a height in metres above the sea, and refuse one below `LEAST_WIND_HEIGHT`."""
    if node.number() < LEAST_WIND_HEIGHT:
        raise node.error("a height must be above 0")
    return node.number()


def _data_node(variable: DocumentNode) -> DocumentNode:
    """Return the node that holds a variable's numbers: its `data`, or itself if it is a bare list or number."""
    return variable["data"] if isinstance(variable.value, dict) else variable


def _dimension_names(variable: DocumentNode) -> list[str]:
    """Return a variable's `dims`. A bare list or number has none."""
    if not isinstance(variable.value, dict):
        return []
    return [str(item.value) for item in variable.get("dims").items()]


class WindResource:
    """The variables of a wind resource at one height: the nearest to `wanted_height`, or else to the mean height.

    Attributes
    ----------
    sectors
        The number of sectors into which a time series is counted. A resource that lists only one direction is also
        taken to be part of a rose with this many sectors.
    height
        The height that is read, in metres, or None if the resource states none.
    height_index
        The place of that height along the coordinate `height`.
    """

    def __init__(self, node: DocumentNode, sectors: int, wanted_height: float | None) -> None:
        self.node = node
        self.sectors = sectors
        self.height_index = 0
        self.height = _read_wind_height(node["reference_height"]) if "reference_height" in node else None
        # `height` is a coordinate only if it does not itself vary along another, such as the turbines.
        if "height" in node and _dimension_names(node["height"]) in ([], ["height"]):
            heights = self._coordinate("height")
            self.height_index = int(np.abs(heights - (wanted_height or heights.mean())).argmin())
            self.height = _read_wind_height(DocumentNode(heights[self.height_index], node.file, (*node.keys, "height")))

    def read(self) -> Wind:
        """Return the wind and its turbulence, from whichever of the three forms the resource has."""
        if "weibull_a" in self.node:
            return self._add_turbulence(self._read_weibull_sectors())
        if "probability" in self.node:
            return self._add_turbulence(self._read_probability_table())
        if TIME_KEY in self.node:
            return self._read_time_series()
        raise self.node.error("expected weibull_a and weibull_k, a probability table, or a time series")

    def _read_weibull_sectors(self) -> Wind:
        """Return the wind that has a probability and a Weibull distribution of speeds for each direction."""
        directions = self._coordinate(DIRECTION_KEY)
        axes = {DIRECTION_KEY: len(directions)}
        frequency = self._variable("sector_probability", axes)
        scale = self._variable("weibull_a", axes)
        shape = self._variable("weibull_k", axes)
        return from_weibull(self.node.place, directions, frequency, scale, shape, self.sectors)

    def _read_probability_table(self) -> Wind:
        """Return the wind that has a probability for each pair of a direction and a speed.

        A resource that lists several speeds but gives only one probability for each direction is refused, since every
        speed would otherwise be taken as equally likely.
        """
        direction, speed, axes = self._direction_speed_pairs(self._coordinate(SPEED_KEY))
        if axes[SPEED_KEY] > 1:
            probability = self.node["probability"]
            has_one_per_direction = _data_node(probability).array().size == axes[DIRECTION_KEY]
            if has_one_per_direction and axes[DIRECTION_KEY] > 1:
                raise probability.error(f"it does not say how often each of the {axes[SPEED_KEY]} speeds occurs")
        return from_cases(self.node.place, direction, speed, self._joint_probability(axes).ravel(), self.sectors)

    def _read_time_series(self) -> Wind:
        """Return the wind, and any turbulence, of a series that has a direction and a speed at each time."""
        times = _data_node(self.node[TIME_KEY]).value
        axes = {TIME_KEY: len(times) if isinstance(times, list) else np.size(times)}
        direction = self._variable(DIRECTION_KEY, axes)
        speed = self._variable(SPEED_KEY, axes)
        wind = from_series(self.node.place, direction, speed, self.sectors)
        if TURBULENCE_KEY not in self.node:
            return wind
        turbulent_wind = with_recorded_turbulence(wind, direction, speed, self._turbulence_intensity(axes))
        if turbulent_wind is None:
            raise self.node[TURBULENCE_KEY].error("no value lies between 0 and 1")
        return turbulent_wind

    def _add_turbulence(self, wind: Wind) -> Wind:
        """Return `wind`, which is not from a time series, with the resource's turbulence intensity if there is one.

        The intensity may vary by direction and by speed. Its mean over the directions weights each by its probability.
        """
        if TURBULENCE_KEY not in self.node:
            return wind
        varies_by_speed = SPEED_KEY in _dimension_names(self.node[TURBULENCE_KEY])
        speeds = self._coordinate(SPEED_KEY) if varies_by_speed else np.zeros(1)  # or else one stands for all
        direction, speed, axes = self._direction_speed_pairs(speeds)
        if varies_by_speed and "probability" in self.node:
            weights = self._joint_probability(axes).ravel()
        else:  # `wind.sectors` are the sectors' centres, and `wind.frequency` their probabilities
            weights = np.interp(direction, wind.sectors, wind.frequency, period=360)
        return with_turbulence(wind, direction, speed, self._turbulence_intensity(axes).ravel(), weights)

    def _direction_speed_pairs(self, speeds: Floats) -> tuple[Floats, Floats, AxisLengths]:
        """Pair each of the resource's directions with each of `speeds`.

        Return the direction of each pair, the speed of each pair, and the axes of an array that ravels in that order.
        """
        directions = self._coordinate(DIRECTION_KEY)
        if len(directions) > MAX_DIRECTIONS + 1 or len(speeds) > MAX_SPEEDS:  # 0° may be listed again as 360°
            raise self.node.error(f"there may be {MAX_DIRECTIONS:,} directions and {MAX_SPEEDS} speeds at most")
        direction, speed = np.meshgrid(directions, speeds, indexing="ij")
        return direction.ravel(), speed.ravel(), {DIRECTION_KEY: len(directions), SPEED_KEY: len(speeds)}

    def _joint_probability(self, axes: AxisLengths) -> Floats:
        """Return the probability of each [direction, speed].

        If the resource has a `sector_probability`, its `probability` is that of each speed given the direction. Each
        direction's row is then scaled to add up to the probability of that direction.
        """
        probability = self._variable("probability", axes)
        if "sector_probability" not in self.node:
            return probability
        sector_probability = self._variable("sector_probability", {DIRECTION_KEY: axes[DIRECTION_KEY]})
        row_totals = np.maximum(probability.sum(axis=1), 1e-100)  # an empty row must not divide by zero
        return probability * (sector_probability / row_totals)[:, None]

    def _turbulence_intensity(self, axes: AxisLengths) -> Floats:
        """Return the turbulence intensity as fractions. If most values are above 1, all are taken as per cent."""
        intensity = self._variable(TURBULENCE_KEY, axes)
        if (intensity > 1).sum() <= (intensity <= 1).sum():
            return intensity
        self.node[TURBULENCE_KEY].warn("these are too large for fractions, and are taken as per cent")
        return intensity / 100

    def _coordinate(self, name: str) -> Floats:
        """Return the values of a coordinate, such as the list of directions."""
        return _data_node(self.node[name]).vector()

    def _variable(self, name: str, axes: AxisLengths) -> Floats:
        """Return a variable as an array with exactly these axes, in their order, and repeated along any that it lacks.

        If the variable does not name its dimensions, they are taken to be `axes` in order, and then the height. Only a
        time series may have gaps, which are NaN.
        """
        variable = self.node[name]
        data = _data_node(variable).array(gaps=TIME_KEY in axes)
        dimensions = _dimension_names(variable)
        if all(dimension.isdecimal() for dimension in dimensions):  # none, or their sizes in place of their names
            dimensions = [*axes, "height"][: data.ndim]
        if not len(dimensions) == len(set(dimensions)) == data.ndim:
            raise variable.error(f"the data have {data.ndim} dimensions, and dims names {len(dimensions)}")

        # From the last axis to the first, so that removing one does not renumber those still to come.
        for axis, dimension in reversed(list(enumerate(dimensions))):
            if dimension not in axes:
                index = self._index_along_other_dimension(variable, dimension, data.shape[axis])
                data = np.asarray(data.take(index, axis))
            elif data.shape[axis] != axes[dimension]:
                raise variable.error(f"there are {data.shape[axis]} values along {dimension}, not {axes[dimension]}")

        kept = [dimension for dimension in dimensions if dimension in axes]
        data = data.transpose([kept.index(dimension) for dimension in axes if dimension in kept])
        shape = [length if dimension in kept else 1 for dimension, length in axes.items()]
        return np.broadcast_to(data.reshape(shape), tuple(axes.values()))

    def _index_along_other_dimension(self, variable: DocumentNode, dimension: str, length: int) -> int:
        """Choose the one slice to keep along a dimension that the wind does not have.

        That is the only slice, or the one at the chosen height. A variable that varies along anything else, such as
        position, is refused.
        """
        if length == 1:
            return 0
        if dimension == "height" and self.height_index < length:
            return self.height_index
        raise variable.error(
            f"it varies along '{dimension}', and windfarm takes one wind climate for the whole site; "
            "name this plant as the base of an instance file that gives wind"
        )
