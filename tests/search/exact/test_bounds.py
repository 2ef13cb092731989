"""A sample of the seeded farms on which `benchmarks/bounds.py` holds every bound to brute force."""

import sys
from dataclasses import replace

import bounds
import pytest

# The seeds for `optimise` ("joint"), and for `route` with straight and with bent cables
SEEDS = {"joint": range(50, 80), "straight": range(40, 48), "bent": range(26, 38)}


@pytest.mark.parametrize(("family", "seed"), [(family, seed) for family, seeds in SEEDS.items() for seed in seeds])
def test_no_bound_exceeds_brute_force(family, seed):
    verdict = bounds.judge(family, seed)
    assert verdict.faults == []
    if family == "joint":
        assert verdict.proved


def test_the_benchmark_fails_on_a_bound_that_is_slightly_too_high(monkeypatch):
    solve = bounds.solve

    def overstated(*arguments):
        result = solve(*arguments)
        return replace(result, bound=replace(result.bound, lower_bound=result.bound.lower_bound * (1 + 1e-8)))

    monkeypatch.setattr(bounds, "solve", overstated)
    monkeypatch.setattr(sys, "argv", ["bounds.py", "--only", "joint", "--farms", "1"])
    with pytest.raises(SystemExit, match=r"joint farm 0, from the second-best layout: .* exceeds"):
        bounds.main()
