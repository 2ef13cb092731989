"""`python -m windfarm` is the `windfarm` command."""

from windfarm.cli import main

raise SystemExit(main())
