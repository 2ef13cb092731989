"""The brute force of `benchmarks/bounds.py`, which shares nothing with the exact solver, run once for each farm."""

from functools import cache

import pytest
from bounds import rank_layouts


@pytest.fixture(scope="session")
def brute_force():
    """Return a function that gives a farm's best layout, its second best and a poor one."""
    return cache(rank_layouts)
