"""Read and write windIO, the YAML format for wind plants of IEA Wind, as its current or its older schema has it.

- `plant` opens a plant, and `plant_keys` turns it into the keys of an instance.
- `plant_places`, `plant_layout`, `plant_cables`, `plant_turbines`, `plant_wind` and `plant_wake` each read one part.
- `sources` reads only a layout, a turbine or a wind from a windIO file.
- `fields` says what becomes of each field of the schema.
- `writer` writes a design as a plant.
"""

from windfarm.io.windio.writer import to_windio

__all__ = ["to_windio"]
