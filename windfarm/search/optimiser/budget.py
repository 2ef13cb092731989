"""How much a search may spend, and how its steps report the part that they have spent."""

import math
from collections.abc import Callable
from typing import NamedTuple

from windfarm.errors import InputError, check_integer, check_number

DEFAULT_SECONDS = 10.0

Report = Callable[[float], None]  # is told what fraction of a task is done


class Budget(NamedTuple):
    """A limit in either seconds or iterations. The other one is infinite."""

    seconds: float = math.inf
    iterations: float = math.inf

    @classmethod
    def of(cls, seconds: float | None, iterations: int | None) -> "Budget":
        """Check a user's arguments, and return the budget that they ask for. With neither, it is ten seconds."""
        if iterations is None:
            seconds = DEFAULT_SECONDS if seconds is None else seconds
            check_number("seconds", seconds, above=True)  # must be finite and above zero
            return cls(seconds=seconds)
        if seconds is not None:
            raise InputError("give a budget in seconds or in iterations, not both")
        check_integer("iterations", iterations, 1)
        return cls(iterations=iterations)

    @property
    def is_timed(self) -> bool:
        """Whether the limit is in seconds. Only a search that is not timed can be repeated exactly."""
        return math.isfinite(self.seconds)

    def split(self, share: float) -> tuple["Budget", "Budget"]:
        """Divide the budget into this share of it and the rest, so that two steps of a search can each have one."""
        if self.is_timed:
            return Budget(seconds=self.seconds * share), Budget(seconds=self.seconds * (1 - share))
        part = int(self.iterations * share)
        return Budget(iterations=part), Budget(iterations=self.iterations - part)

    def less(self, seconds: float, *, least_share: float) -> "Budget":
        """Take some spent seconds off a timed budget, but leave at least `least_share` of it.

        This charges a step for the time that its preparation took, yet lets the step run even after a slow preparation.
        A budget in iterations is returned unchanged.
        """
        return self._replace(seconds=max(self.seconds - seconds, self.seconds * least_share))


def part_of(report: Report, start: float, end: float) -> Report:
    """Return the `Report` of one step of a task. The step takes the task from the fraction `start` to `end`.

    The step can then count its own progress from 0 to 1, while the user's progress bar shows that of the whole task.
    """
    return lambda fraction: report(start + fraction * (end - start))
