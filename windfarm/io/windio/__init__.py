"""windIO plant files, in the current spelling and the older one."""

from windfarm.io.formats.document import SUFFIXES
from windfarm.io.windio.export import to_windio
from windfarm.io.windio.sources import climate_in, complete, read_design, turbine_in

__all__ = ["SUFFIXES", "climate_in", "complete", "read_design", "to_windio", "turbine_in"]
