"""Tells a bar or a callback how a search goes, a few times a second."""

import time
from collections.abc import Callable

from tqdm.auto import tqdm

from windfarm.search.result import Progress

REPORT_SECONDS = 0.2

Listener = bool | Callable[[Progress], object] | None


class Reporter(tqdm):
    """`status` gives the progress at a fraction of the budget; it is asked only when someone will hear the answer."""

    def __init__(self, listener: Listener, unit: str, status: Callable[[float], Progress]) -> None:
        hidden = None if listener is None else listener is not True
        super().__init__(total=1, disable=hidden, bar_format="{l_bar}{bar}| {elapsed}{postfix}", leave=False)
        self._listener, self._unit, self._status, self._due = listener, unit, status, 0.0

    def report(self, fraction: float) -> None:
        if time.monotonic() < self._due and fraction < 1:
            return
        self._due = time.monotonic() + REPORT_SECONDS
        if callable(self._listener):
            self._listener(self._status(fraction))
        elif not self.disable:
            progress, decimals = self._status(fraction), 2 * (self._unit in ("€/MWh", "GWh"))
            self.n = progress.fraction
            if progress.objective is None:
                self.set_postfix_str("nothing feasible yet")
            else:
                self.set_postfix_str(f"best {progress.objective:,.{decimals}f} {self._unit}")
