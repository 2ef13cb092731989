"""Random numbers from the state's own generator (SplitMix64), so that searches in other threads do not disturb it."""

import numpy as np

from windfarm.search.core.compiler import inner
from windfarm.search.core.state import State


@inner
def uniform(s: State) -> float:
    """From 0 up to, but never, 1."""
    s.random += np.uint64(0x9E3779B97F4A7C15)
    bits = s.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def random_index(s: State, count: int) -> int:
    """One of 0 … count − 1."""
    return int(uniform(s) * count)
