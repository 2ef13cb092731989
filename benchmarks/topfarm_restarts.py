"""TopFarm on a circle of IEA Wind Task 37, on one core, for task37.py. It runs in an environment of its own.

SLSQP with exact gradients is restarted until the time is up, and the search under way then may finish. Its starts are
in turn the best of some skewed lattices, which is the idea that serves us best, and random points.
"""

import json
import os
import sys
import tempfile
import time

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OPENMDAO_REPORTS": "0"}

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from scipy.spatial.distance import pdist
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

SPACING, LATTICES = 260, 300


def lattice(count, radius, rng):
    angle, aspect = rng.uniform(0, np.pi), np.exp(rng.uniform(-0.4, 0.4))
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    basis = np.array([[1 / aspect, 0], [rng.uniform(-0.5, 0.5) / aspect, aspect]]) @ turn
    xy = (np.mgrid[-12:13, -12:13].reshape(2, -1).T + rng.random(2)) @ basis
    xy = xy[np.argsort(np.hypot(*xy.T))[:count]] * radius * np.sqrt(np.pi / count) * rng.uniform(1, 1.4)
    return xy / np.maximum(np.hypot(*xy.T) / radius, 1)[:, None]


def main(count, radius, seconds, seed):
    model, rng, found = IEA37CaseStudy1(count), np.random.default_rng(seed), []
    problem = TopFarmProblem(
        dict(zip("xy", lattice(count, radius, rng).T, strict=True)),
        PyWakeAEPCostModelComponent(model, count),
        EasyScipyOptimizeDriver("SLSQP", maxiter=200, tol=1e-6, disp=False),
        [CircleBoundaryConstraint([0, 0], radius), SpacingConstraint(SPACING)],
        expected_cost=1e-3,
    )
    deadline, attempt = time.monotonic() + seconds, 0
    while time.monotonic() < deadline:
        start, attempt = "random" if attempt % 4 == 3 else "lattice", attempt + 1
        angle = rng.uniform(0, 2 * np.pi, count)
        xy = radius * np.sqrt(rng.random(count))[:, None] * np.c_[np.cos(angle), np.sin(angle)]
        if start == "lattice":
            xy = max((lattice(count, radius, rng) for _ in range(LATTICES)), key=lambda xy: model.aep(*xy.T))
        state = problem.optimize(dict(zip("xy", xy.T, strict=True)), recorder_as_list=True)[1]
        xy = np.c_[state["x"], state["y"]]
        if np.hypot(*xy.T).max() < radius + 0.1 and pdist(xy).min() > SPACING - 0.1:
            found.append({"gwh": float(model.aep(*xy.T)), "xy": xy.tolist(), "start": start})
    print(json.dumps(found))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # OpenMDAO leaves files behind
        main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
