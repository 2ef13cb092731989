"""Place offshore wind turbines and route their cables in one search."""

import lazy_loader

from windfarm.resources import VERSION as __version__  # noqa: F401

# __init__.pyi lists the public names. A module loads when it is first used, so that the command starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
