"""The path by which users' copies of the notebooks import `write_example`."""

from windfarm.io.instance.starter import write_example as write_example
