"""Telling the user how a search is going, a few times a second, through a progress bar or their own function."""

import time
from collections.abc import Callable

from tqdm.auto import tqdm

from windfarm.search.result import Progress

REPORT_SECONDS = 0.2

# The `progress` argument of a search: True for a bar, False for none, None for a bar only on a terminal, or a function.
Listener = bool | Callable[[Progress], object] | None


class Reporter(tqdm):
    """A progress bar, which stays hidden and calls the listener instead if that is a function.

    `status` returns the search's `Progress` at a given fraction of its budget. That takes time, so it is called only
    when someone will see the answer. `unit` is that of the objective.
    """

    def __init__(self, listener: Listener, unit: str, status: Callable[[float], Progress]) -> None:
        # tqdm's `disable` has three values: True hides the bar, False shows it, and None shows it only on a terminal.
        disable = None if listener is None else listener is not True
        super().__init__(total=1, disable=disable, bar_format="{l_bar}{bar}| {elapsed}{postfix}", leave=False)
        self._listener = listener
        self._unit = unit
        self._status = status
        self._next_report = 0.0

    def report(self, fraction: float) -> None:
        """Say that this fraction of the budget is spent. A report soon after another is skipped, except the last."""
        if time.monotonic() < self._next_report and fraction < 1:
            return
        self._next_report = time.monotonic() + REPORT_SECONDS
        if callable(self._listener):
            self._listener(self._status(fraction))
        elif not self.disable:
            self._draw(self._status(fraction))

    def _draw(self, progress: Progress) -> None:
        """Redraw the bar, with the best objective so far beside it."""
        self.n = progress.fraction  # tqdm's count of the work done, out of the total of 1
        if progress.objective is None:
            self.set_postfix_str("nothing feasible yet")
        else:
            decimals = 2 if self._unit in ("€/MWh", "GWh") else 0  # whole euros suffice for the others, € and €/MW
            self.set_postfix_str(f"best {progress.objective:,.{decimals}f} {self._unit}")
