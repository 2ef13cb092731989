"""The optimiser's engine: chains that cool side by side, each from its own start.

The run is cut into stages, each at one temperature. What a chain does in a stage depends only on what it carries into
it, and the number of chains only on the budget, so the result does not depend on how many threads share the work.
"""

import math
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from windfarm.errors import InfeasibleError
from windfarm.model.arrays import Floats
from windfarm.model.evaluation import evaluate
from windfarm.search.core import score
from windfarm.search.core.chunks import chunks
from windfarm.search.core.problem import Problem
from windfarm.search.core.starts import star
from windfarm.search.core.state import EURO, MW, NONE, fill
from windfarm.search.core.workspace import Tree, Workspace, to_layout
from windfarm.search.optimiser.annealer import CHAIN, MOVES, Chain, anneal
from windfarm.search.optimiser.branches import Branches, harvest, merge
from windfarm.search.optimiser.recipe import CABLE_MOVES, COUNT_MOVES, TURBINE_MOVES, Budget, Recipe, Report
from windfarm.search.result import IMPROVED, INFEASIBLE

TRIAL_SECONDS = 0.1
NOMINAL_SPEED = 1.5e6  # iterations a second on one core; only sizes the population for a budget in seconds


@dataclass
class Member:
    """A chain between two stages."""

    tree: Tree
    chain: Chain
    generator: np.random.Generator
    heat: float = 1.0  # in a race, where it begins to cool
    mean_penalised: float = math.inf  # in the last stage
    best_tree: Tree | None = None  # the best feasible layout that it has seen, whose objective is chain["best"]
    branches: Branches = field(default_factory=dict)  # that it saw in the last stage


class Population:
    """Runs the chains, and holds the best feasible layout that any has seen."""

    def __init__(self, problem: Problem, recipe: Recipe, jobs: int, stop: threading.Event) -> None:
        self.problem, self.recipe, self.jobs, self.stop = problem, recipe, jobs, stop
        self.members: list[Member] = []
        self.best: Tree | None = None
        self.best_objective = math.inf
        self.trace: list[tuple[int, float, float, float]] = []
        self.outcomes = np.zeros(CHAIN["outcomes"].shape, np.int64)
        self.branches: Branches | None = None  # that the chains have seen, if they are to be noted
        self.iterations = 0
        self.unit = 1.0
        self._idle: queue.SimpleQueue[Workspace] = queue.SimpleQueue()
        self.workspace = Workspace(problem)
        self._idle.put(self.workspace)

    def size_for(self, budget: Budget, speed: float | None = None) -> int:
        """As many chains as the budget can cool slowly enough."""
        turbines = (self.problem.min_turbines + self.problem.max_turbines) / 2
        timed = math.isfinite(budget.seconds)
        iterations = budget.seconds * self.jobs * (speed or NOMINAL_SPEED) if timed else budget.iterations
        wanted = min(iterations / (self.recipe.effort * max(turbines, 10) ** 2), self.recipe.most_chains)
        multiple = self.jobs if timed else 2
        return multiple * max(round(wanted / multiple), 1)

    def populate(self, starts: list[Tree], generator: np.random.Generator) -> None:
        """Give each start a chain. The first call compiles the annealer."""
        workspace = self.workspace
        units = [self._unit(workspace, self._consider(tree)) for tree in starts]
        if (
            self.best is None and self.problem.stations and NONE not in starts[0].parents
        ):  # something to return, should the budget be tiny
            self._consider(star(self.problem, starts[0]))
        self.unit = float(np.median(units)) or 1.0
        recipe, unit = self.recipe, self.unit
        stride = math.sqrt(self.problem.area.area / self.problem.max_turbines) if self.problem.area else 0
        chain = fill(CHAIN, shares=self._shares(), best=math.inf, stride=stride, step=stride / 10)
        fill(chain["penalties"], weights=2 * unit, lowest=recipe.lowest_penalty * unit, highest=1e5 * unit)
        fill(chain["penalties"], rise=recipe.penalty_rise, fall=recipe.penalty_fall)
        fill(chain["screen"], margin=recipe.screen_margin if self.problem.can_screen else math.inf)
        anneal(workspace.s, workspace.w, chain, 0)
        streams = generator.spawn(len(starts))
        self.members = [Member(tree, chain.copy(), stream) for tree, stream in zip(starts, streams, strict=True)]

    def compile(self, tree: Tree) -> None:
        """Have the annealer compiled for this problem's wakes, which one turbine is enough for."""
        self.workspace.load(Tree(tree.sites[:1], np.minimum(tree.parents[:1], 0), tree.xy[:1]))
        anneal(self.workspace.s, self.workspace.w, fill(CHAIN), 0)

    def speed(self, tree: Tree, budget: Budget) -> float | None:
        """Iterations a second on one core, from a short trial. None for a budget in iterations, which must repeat."""
        if math.isinf(budget.seconds):
            return None
        trial = Population(self.problem, self.recipe, 1, self.stop)
        trial.populate([tree], np.random.default_rng(0))
        started, chain, done = time.thread_time(), fill(trial.members[0].chain, temperature=trial.unit), 0
        for count in chunks(math.inf, time.monotonic() + min(TRIAL_SECONDS, budget.seconds / 20)):
            anneal(trial.workspace.s, trial.workspace.w, chain, count)
            done += count
        return done / max(time.thread_time() - started, 1e-6)

    def move_to(self, problem: Problem, generator: np.random.Generator) -> None:
        """Go on with one chain, from the best layout, on a problem that may score it a little differently."""
        tree, estimate = self.best or self._nearest_attempt(), self.best_objective
        self.members = [replace(self.members[0], tree=tree)]  # so that Ctrl-C cannot lose it
        self.problem, self.best, self.best_objective = problem, None, math.inf
        self.workspace, self._idle = Workspace(problem), queue.SimpleQueue()
        self._idle.put(self.workspace)
        self.populate([tree], generator)
        if math.isfinite(scale := self.best_objective / estimate) and scale:  # so that the trace shows no false step
            self.trace = [(done, mean * scale, best * scale, heat) for done, mean, best, heat in self.trace]

    def _nearest_attempt(self) -> Tree:
        return min(self.members, key=lambda member: member.mean_penalised).tree

    def _consider(self, tree: Tree) -> float:
        self.workspace.s["random"] = 0  # paths are found with its help, and a chain may have left it anywhere
        value = self.workspace.load(tree)
        if score.is_feasible(self.workspace.s) and value < self.best_objective:
            self.best, self.best_objective = self.workspace.current() if self.problem.bent else tree, value
        return value

    def cool(self, budget: Budget, report: Report, *, warm: bool = False) -> None:
        """Spend the budget on one long cooling."""
        stages = self.affordable_stages(budget, self.recipe.stages)
        self.anneal(budget, self._temperatures(warm, stages), stages, report)

    def anneal(self, budget: Budget, temperatures: Iterable[Any], stages: int, report: Report) -> None:
        """Spend the budget, unless `stop` is set. A stage has one temperature, or one for each member."""
        started, size = time.monotonic(), len(self.members)
        with ThreadPoolExecutor(min(self.jobs, size)) as pool:
            for stage, temperature in enumerate(temperatures):
                tasks, shares = [], self._share_out(budget, started, stage, stages)
                try:
                    for member, own, share in zip(
                        self.members, np.broadcast_to(temperature, size), shares, strict=True
                    ):
                        tasks.append(pool.submit(self._advance, member, own, *share))
                    while wait(tasks, timeout=0.2).not_done:
                        report(stage / stages)
                except BaseException:
                    self.stop.set()
                    raise
                finally:
                    for task in tasks:
                        task.result()
                    self._collect(np.max(temperature))
                if self.stop.is_set():
                    return
                report((stage + 1) / stages)

    def affordable_stages(self, budget: Budget, most: int) -> int:
        """Each stage begins by scoring every chain afresh, which should take no more than a tenth of the time."""
        if math.isinf(budget.seconds):
            return most
        started = time.perf_counter()
        self.workspace.load(self.members[0].tree)
        scoring = (time.perf_counter() - started) * math.ceil(len(self.members) / self.jobs)
        return int(np.clip(0.1 * budget.seconds / max(scoring, 1e-9), self.recipe.fewest_stages, most))

    def _temperatures(self, warm: bool, stages: int) -> Iterator[float]:
        """Up, until the turbines move freely; then geometrically down; then two stages near zero."""
        recipe, shifts = self.recipe, self.outcomes[MOVES.index("shift")]
        temperature, left = recipe.warm if warm else recipe.hottest, stages
        for _ in range(0 if warm else recipe.most_heatings):
            before = shifts.copy()
            yield self.unit * temperature
            left, counts = left - 1, shifts - before
            if counts[IMPROVED] >= recipe.mobility * counts[INFEASIBLE:IMPROVED].sum():
                break
            temperature *= recipe.heating
        yield from self.unit * np.geomspace(temperature, recipe.coldest, left) * ([1] * (left - 2) + [0.3, 0.03])

    def _share_out(self, budget: Budget, started: float, stage: int, stages: int) -> Iterator[tuple[float, float]]:
        """Each member's iterations and deadline in a stage."""
        size = len(self.members)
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
        fill(chain, temperature=temperature, penalised_sum=0)
        if not self.stop.is_set() and iterations and time.monotonic() < deadline:
            workspace.seed(member.generator)
            workspace.load(member.tree)
            done, before = 0, chain["best"]
            for count in chunks(iterations, deadline):
                self._iterate(workspace, member, count)
                done += count
                if self.stop.is_set():
                    break
            member.tree = workspace.current()
            member.mean_penalised = chain["penalised_sum"] / done if done else math.inf
            member.best_tree = workspace.best() if chain["best"] < before else member.best_tree
        self._idle.put(workspace)

    def _iterate(self, workspace: Workspace, member: Member, count: int) -> None:
        """Branches are noted at set iterations, however the time falls."""
        every = self.recipe.harvest_every * self.problem.max_turbines
        while count:
            due = every - int(member.chain["iteration"]) % every if self.branches is not None else count + 1
            anneal(workspace.s, workspace.w, member.chain, min(count, due))
            if due <= count:
                harvest(workspace.s, member.branches)
            count -= min(count, due)

    def _collect(self, temperature: float) -> None:
        for member in self.members:
            chain = member.chain
            if member.best_tree is not None and chain["best"] < self.best_objective:
                self.best, self.best_objective = member.best_tree, float(chain["best"])
            self.outcomes += chain["outcomes"]
            chain["outcomes"] = 0
            if self.branches is not None:
                merge(self.branches, member.branches)
                member.branches = {}
        self.iterations = int(self.outcomes[:, :-1].sum())
        leading = min(member.mean_penalised for member in self.members)
        self.trace.append((self.iterations, leading, self.best_objective, temperature))

    def _shares(self) -> Floats:
        problem, cabled = self.problem, self.problem.goal != "energy"
        applies = (
            dict.fromkeys(CABLE_MOVES, cabled)
            | dict.fromkeys(TURBINE_MOVES, problem.turbines_move)
            | dict.fromkeys(COUNT_MOVES, problem.max_turbines > problem.min_turbines)
            | {"slide": problem.turbines_move and (cabled or not problem.free), "retype": problem.types_change}
            | {"relay": cabled and problem.bent, "resite": cabled and bool(problem.movable)}
        )
        allowed = [move for move in MOVES if applies[move]]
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
        changing = self.problem.turbines_move or self.problem.types_change
        return max(cable / max(totals["power"] / MW, 1e-9), energy * changing)

    def failure(self) -> InfeasibleError:
        """The error for a search that saw nothing feasible, with what its nearest attempt breaks."""
        broken = evaluate(self.problem.farm, to_layout(self.problem, self._nearest_attempt())).violations
        listed = "; ".join(map(str, broken[:3])) + (f"; and {len(broken) - 3} more" if len(broken) > 3 else "")
        cause = "the search was stopped" if self.stop.is_set() else "a larger budget or looser constraints may help"
        return InfeasibleError(f"no feasible layout was found ({cause}). The nearest breaks {listed or 'net_power'}")
