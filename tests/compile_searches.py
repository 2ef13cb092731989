"""Fill the cache with the machine code that most tests use. `make test` runs this first."""

from tempfile import TemporaryDirectory

import windfarm as wf
from windfarm.io.example import write_example

with TemporaryDirectory() as folder:
    wf.optimise(wf.load(write_example(folder)), iterations=1)
borssele = wf.load("borssele-1").with_options(directions=12)
wf.solve(borssele, iterations=1)
wf.optimise(borssele.with_options(wake="gaussian"), iterations=1)
