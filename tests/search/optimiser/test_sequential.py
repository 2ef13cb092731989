"""The proxy cable costs that the sequential baseline adds to each site."""

import numpy as np
from farms import tiny_farm

from windfarm.search.core.problem import Problem
from windfarm.search.core.state import EURO
from windfarm.search.optimiser.sequential import with_proxy_costs


def test_proxy_costs_count_even_if_the_plain_costs_were_read_first():
    problem = Problem.of(tiny_farm(0, 5), "energy")
    assert not problem.site_costs.any()
    charged = with_proxy_costs(problem, np.full(5, 1000.0))
    assert list(charged.site_costs / EURO) == [200_000] * 5  # a kilometre of the cheaper cable
    assert not problem.site_costs.any()
