"""The paper's study and its extension: what to run, running it without losing any, and what the runs show."""

import lazy_loader

# __init__.pyi lists the names that notebooks import from here. Each loads when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
