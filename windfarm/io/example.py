"""Keep `write_example` importable from here, because users' copies of the released notebooks use this path.

The function writes the input files of a small example farm. It is defined beside the other code for instance files.
"""

from windfarm.io.instance.starter import write_example as write_example
