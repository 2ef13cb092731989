"""The entry point that makes `python -m windfarm` do the same as the `windfarm` command."""

from windfarm.cli import main

raise SystemExit(main())
