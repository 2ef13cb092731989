"""The path by which users' copies of the notebooks import `Runner`."""

from windfarm.study.running.runner import Runner as Runner
