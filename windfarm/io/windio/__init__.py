"""windIO plant files, in the current spelling and the older one."""

from windfarm.io.windio.export import to_windio
from windfarm.io.windio.plant import complete, read_design

SUFFIXES = (".yaml", ".yml")

__all__ = ["SUFFIXES", "complete", "read_design", "to_windio"]
