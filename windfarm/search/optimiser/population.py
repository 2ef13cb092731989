"""The optimiser's engine: chains that cool side by side, each from its own start.

The run is cut into stages, each at one temperature. What a chain does in a stage depends only on what it carries into
it, and the number of chains only on the budget, so the result does not depend on how many threads share the work.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import InfeasibleError
from windfarm.model.arrays import Floats
from windfarm.model.evaluation import evaluate
from windfarm.search.core import score
from windfarm.search.core.chunks import chunks
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import star
from windfarm.search.core.state import EURO, MW, fill
from windfarm.search.core.workspace import Tree, Workspace, to_layout
from windfarm.search.optimiser.annealer import CHAIN, MOVES, Chain, anneal
from windfarm.search.result import IMPROVED, INFEASIBLE

CABLE_MOVES = {"rehang": 50, "eject": 6, "ruin": 4}
TURBINE_MOVES = {"shift": 40, "jump": 15, "slide": 5}
COUNT_MOVES = {"grow": 2, "shrink": 2}
NOMINAL_SPEED = 1.5e6  # iterations a second on one core; only sizes the population for a budget in seconds


@dataclass(frozen=True)
class Recipe:
    """The optimiser's settings. Temperatures and penalties are in units of `Population.unit`."""

    shares: Mapping[str, float] = field(default_factory=lambda: CABLE_MOVES | TURBINE_MOVES | COUNT_MOVES)
    hottest: float = 0.4  # where a random start begins
    coldest: float = 0.02
    warm: float = 0.1  # where a given start begins
    mobility: float = 0.03  # a random start is heated beyond `hottest` until this share of shifts are improvements
    heating: float = 1.5  # by this factor a stage
    most_heatings: int = 7
    stages: int = 60
    fewest_stages: int = 12  # for a budget in seconds on a farm that is slow to score
    effort: float = 1000  # iterations a chain, per square of the turbine count
    most_chains: int = 64
    lowest_penalty: float = 0.3
    penalty_rise: float = 1.04
    penalty_fall: float = 0.98
    screen_margin: float = 1.5  # standard errors; infinite for no screen
    energy_unit: float = 0.005  # the least `unit`, as a share of what one turbine's energy is worth


class Budget(NamedTuple):
    """One of the two is infinite."""

    seconds: float = math.inf
    iterations: float = math.inf


@dataclass
class Member:
    """A chain between two stages."""

    tree: Tree
    chain: Chain
    generator: np.random.Generator
    mean_penalised: float = math.inf
    best_tree: Tree | None = None  # found in the last stage


class Population:
    """Runs the chains, and holds the best feasible layout that any has seen."""

    def __init__(self, problem: Problem, recipe: Recipe, jobs: int, stop: threading.Event) -> None:
        self.problem, self.recipe, self.jobs, self.stop = problem, recipe, jobs, stop
        self.members: list[Member] = []
        self.best: Tree | None = None
        self.best_objective = math.inf
        self.trace: list[tuple[int, float, float, float]] = []
        self.outcomes = np.zeros(CHAIN["outcomes"].shape, np.int64)
        self.iterations = 0
        self.unit = 1.0
        self._idle: queue.SimpleQueue[Workspace] = queue.SimpleQueue()
        self._workspace = Workspace(problem)
        self._idle.put(self._workspace)

    def size_for(self, budget: Budget) -> int:
        """As many chains as the budget can cool slowly enough."""
        turbines = (self.problem.min_turbines + self.problem.max_turbines) / 2
        timed = math.isfinite(budget.seconds)
        iterations = budget.seconds * self.jobs * NOMINAL_SPEED if timed else budget.iterations
        wanted = min(iterations / (self.recipe.effort * max(turbines, 10) ** 2), self.recipe.most_chains)
        multiple = self.jobs if timed else 2
        return multiple * max(round(wanted / multiple), 1)

    def populate(self, starts: list[Tree], generator: np.random.Generator) -> None:
        """Give each start a chain. The first call compiles the annealer."""
        workspace = self._workspace
        units = [self._unit(workspace, self._consider(tree)) for tree in starts]
        if self.best is None:  # something to return, should the budget be tiny
            self._consider(star(self.problem, starts[0].sites))
        self.unit = float(np.median(units)) or 1.0
        recipe, unit = self.recipe, self.unit
        chain = fill(CHAIN, shares=self._shares())
        fill(chain["penalties"], weights=2 * unit, lowest=recipe.lowest_penalty * unit, highest=1e5 * unit)
        fill(chain["penalties"], rise=recipe.penalty_rise, fall=recipe.penalty_fall)
        fill(chain["screen"], margin=recipe.screen_margin if self.problem.can_screen else math.inf)
        anneal(workspace.s, workspace.w, chain, 0)
        streams = generator.spawn(len(starts))
        self.members = [Member(tree, chain.copy(), stream) for tree, stream in zip(starts, streams, strict=True)]

    def _consider(self, tree: Tree) -> float:
        value = self._workspace.load(tree)
        if score.is_feasible(self._workspace.s) and value < self.best_objective:
            self.best, self.best_objective = tree, value
        return value

    def cool(self, budget: Budget, report: Callable[[float], None], *, warm: bool = False) -> None:
        """Spend the budget, or as much as is spent before `stop` is set."""
        started = time.monotonic()
        if math.isfinite(budget.seconds):
            self.recipe = replace(self.recipe, stages=self._affordable_stages(budget.seconds))
        size, stages = len(self.members), self.recipe.stages
        with ThreadPoolExecutor(min(self.jobs, size)) as pool:
            for stage, temperature in enumerate(self._temperatures(warm)):
                tasks = []
                try:
                    for member, share in zip(self.members, self._share_out(budget, started, stage), strict=True):
                        tasks.append(pool.submit(self._advance, member, temperature, *share))
                    while wait(tasks, timeout=0.2).not_done:
                        report(stage / stages)
                except BaseException:
                    self.stop.set()
                    raise
                finally:
                    for task in tasks:
                        task.result()
                    self._collect(temperature)
                if self.stop.is_set():
                    return
                report((stage + 1) / stages)

    def _affordable_stages(self, seconds: float) -> int:
        """Each stage begins by scoring every chain afresh, which should take no more than a tenth of the time."""
        started = time.perf_counter()
        self._workspace.load(self.members[0].tree)
        scoring = (time.perf_counter() - started) * math.ceil(len(self.members) / self.jobs)
        return int(np.clip(0.1 * seconds / max(scoring, 1e-9), self.recipe.fewest_stages, self.recipe.stages))

    def _temperatures(self, warm: bool) -> Iterator[float]:
        """Up, until the turbines move freely; then geometrically down; then two stages near zero."""
        recipe, shifts = self.recipe, self.outcomes[MOVES.index("shift")]
        temperature, left = recipe.warm if warm else recipe.hottest, recipe.stages
        for _ in range(0 if warm else recipe.most_heatings):
            before = shifts.copy()
            yield self.unit * temperature
            left, counts = left - 1, shifts - before
            if counts[IMPROVED] >= recipe.mobility * counts[INFEASIBLE:IMPROVED].sum():
                break
            temperature *= recipe.heating
        yield from self.unit * np.geomspace(temperature, recipe.coldest, left) * ([1] * (left - 2) + [0.3, 0.03])

    def _share_out(self, budget: Budget, started: float, stage: int) -> Iterator[tuple[float, float]]:
        """Each member's iterations and deadline in a stage."""
        size, stages = len(self.members), self.recipe.stages
        for number in range(size):
            if math.isfinite(budget.seconds):
                spent = (stage + (number // self.jobs + 1) / math.ceil(size / self.jobs)) / stages
                yield math.inf, started + budget.seconds * spent
            else:
                turn, total = stage * size + number, int(budget.iterations)
                yield total * (turn + 1) // (stages * size) - total * turn // (stages * size), math.inf

    def _advance(self, member: Member, temperature: float, iterations: float, deadline: float) -> None:
        try:
            workspace = self._idle.get_nowait()
        except queue.Empty:
            workspace = Workspace(self.problem)
        chain = member.chain
        fill(chain, temperature=temperature, best=self.best_objective, penalised_sum=0)
        if not self.stop.is_set() and iterations and time.monotonic() < deadline:
            workspace.seed(member.generator)
            workspace.load(member.tree)
            done = 0
            for count in chunks(iterations, deadline):
                anneal(workspace.s, workspace.w, chain, count)
                done += count
                if self.stop.is_set():
                    break
            member.tree = workspace.current()
            member.mean_penalised = chain["penalised_sum"] / done if done else math.inf
            member.best_tree = workspace.best() if chain["best"] < self.best_objective else None
        self._idle.put(workspace)

    def _collect(self, temperature: float) -> None:
        for member in self.members:
            chain = member.chain
            if member.best_tree is not None and chain["best"] < self.best_objective:
                self.best, self.best_objective = member.best_tree, float(chain["best"])
            self.outcomes += chain["outcomes"]
            chain["outcomes"], member.best_tree = 0, None
        self.iterations = int(self.outcomes[:, :-1].sum())
        leading = min(member.mean_penalised for member in self.members)
        self.trace.append((self.iterations, leading, self.best_objective, temperature))

    def _shares(self) -> Floats:
        problem, allowed = self.problem, dict[str, int]()
        if problem.goal != "energy":
            allowed |= CABLE_MOVES
        if len(problem.xy) > problem.min_turbines:
            allowed |= TURBINE_MOVES
        if problem.max_turbines > problem.min_turbines:
            allowed |= COUNT_MOVES
        shares = np.cumsum([self.recipe.shares[move] * (move in (allowed or TURBINE_MOVES)) for move in MOVES])
        return shares / shares[-1]

    def _unit(self, workspace: Workspace, value: float) -> float:
        """The size of a typical move, in the objective's unit: one turbine's cable to its nearest neighbour.

        Where turbines move, it is at least a small share of what one turbine's energy is worth.
        """
        rules, totals = workspace.s["rules"], workspace.s["now"]
        nodes = workspace.s["nodes"][self.problem.stations : workspace.s["end"]]
        cable = np.median(nodes["cost"]) / EURO * rules["per_cable_euro"]
        if not rules["per_power"]:
            return cable
        energy = self.recipe.energy_unit * value / totals["turbines"]
        return max(cable / max(totals["power"] / MW, 1e-9), energy * (len(self.problem.xy) > self.problem.min_turbines))

    def failure(self) -> InfeasibleError:
        """The error for a search that saw nothing feasible, with what its nearest attempt breaks."""
        nearest = min(self.members, key=lambda member: member.mean_penalised).tree
        broken = evaluate(self.problem.farm, to_layout(self.problem, nearest)).violations
        listed = "; ".join(map(str, broken[:3])) + (f"; and {len(broken) - 3} more" if len(broken) > 3 else "")
        cause = "the search was stopped" if self.stop.is_set() else "a larger budget or looser constraints may help"
        return InfeasibleError(f"no feasible layout was found ({cause}). The nearest breaks {listed or 'net_power'}")
