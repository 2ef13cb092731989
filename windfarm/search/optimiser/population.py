"""The optimiser's engine: chains of simulated annealing that run side by side, each from its own start.

A run is cut into *stages*, in each of which a chain has one temperature. What a chain does in a stage depends only on
what it carries into that stage, and the number of chains only on the budget. So with a budget in iterations, the result
does not depend on how many threads share the work.

A search for bent cables also *recombines*. Its chains note, or *harvest*, each *branch* that they see: all the turbines
and cables that hang from one cable into a substation. It later puts the cheapest network together from those.

Turbines stand either on the farm's candidate *sites* or, under *free placement*, anywhere in its area.

A `Problem` is the farm as a search sees it. A `Workspace` is the memory in which one thread runs the compiled annealer.
Its `load` makes a layout the current one and returns the objective, which is always minimised. Its `state` holds that
layout as an array of nodes, the substations first, with power and money as integers in which `MW` and `EURO` stand for
one of each. A `Chain` is the record of all else that a chain carries, such as its temperature, its penalties for broken
constraints, and its count of each move's outcomes.
"""

import math
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from windfarm.errors import InfeasibleError, abridged_list
from windfarm.model.arrays import Floats
from windfarm.model.evaluator import evaluate
from windfarm.search.core.compiler import chunks
from windfarm.search.core.indexed_layout import IndexedLayout, to_layout, with_star_cables
from windfarm.search.core.problem import Problem
from windfarm.search.core.records import fill
from windfarm.search.core.score import is_feasible
from windfarm.search.core.state import EURO, MW, NONE
from windfarm.search.core.workspace import Workspace
from windfarm.search.optimiser.annealer import MOVES, Chain, anneal
from windfarm.search.optimiser.budget import Budget, Report
from windfarm.search.optimiser.params import CABLE_MOVES, COUNT_MOVES, TURBINE_MOVES, OptimiserParams
from windfarm.search.optimiser.set_partitioning import Branches, harvest_branches, merge_branches
from windfarm.search.result import IMPROVED, OUTCOMES

TRIAL_SECONDS = 0.1  # for measuring the annealer's speed
INITIAL_PENALTY = 2  # for one violation, in units of the temperature scale
MAX_PENALTY = 1e5


@dataclass
class Member:
    """One chain of the population, between two stages."""

    layout: IndexedLayout
    chain: Chain
    generator: np.random.Generator
    initial_temperature: float = 1.0  # set and read only by `race`, in which chains that start differently compete
    mean_penalised: float = math.inf  # the mean of its objective plus penalties over the last stage
    best_layout: IndexedLayout | None = None  # the best feasible one that it has seen; chain["best"] is the objective
    branches: Branches = field(default_factory=dict)  # that it saw in the last stage, for recombination


class StageRecord(NamedTuple):
    """One row of `Result.trace`, as it stands at the end of a stage."""

    iteration: int
    objective: float  # the lowest `mean_penalised` of any member
    best: float
    control: float  # the highest temperature of any member


class Population:
    """Runs the chains on `jobs` threads until `stop` is set, and holds the best feasible layout that any has seen."""

    def __init__(self, problem: Problem, params: OptimiserParams, jobs: int, stop: threading.Event) -> None:
        self.params = params
        self.jobs = jobs
        self.stop = stop
        self.members: list[Member] = []
        self.temperature_scale = 1.0  # what a typical move changes the objective by
        self.branches: Branches = {}  # that the chains have seen, if the search recombines them
        self.iterations = 0
        self.outcomes = np.zeros((len(MOVES), len(OUTCOMES)), np.int64)  # how often each move had each outcome
        self.trace: list[StageRecord] = []
        self._take_up(problem)

    def _take_up(self, problem: Problem) -> None:
        """Begin on a problem, with memory for one thread and no best layout yet.

        `workspace` serves the calling thread between stages. During a stage it is one of the idle workspaces, which the
        worker threads borrow and add to.
        """
        self.problem = problem
        self.best: IndexedLayout | None = None
        self.best_objective = math.inf
        self.workspace = Workspace(problem)
        self._idle_workspaces: queue.SimpleQueue[Workspace] = queue.SimpleQueue()
        self._idle_workspaces.put(self.workspace)

    # Setting up the chains.

    def populate(self, starts: list[IndexedLayout], generator: np.random.Generator) -> None:
        """Replace the members by a new chain for each start, and set the temperature scale from those starts.

        A feasible start may become the best layout.
        """
        scales = []
        for start in starts:
            objective = self._load_and_consider(start)
            scales.append(self._typical_change(objective))
        self.temperature_scale = float(np.median(scales)) or 1.0
        if self.best is None and self.problem.substation_count and NONE not in starts[0].parents:
            # No start is feasible, but the first has cables. Cabling each of its turbines straight to a substation may
            # be feasible, which gives an answer even if the budget is too small to find a better one.
            self._load_and_consider(with_star_cables(self.problem, starts[0]))
        chain = self._new_chain()
        streams = generator.spawn(len(starts))
        self.members = [Member(start, chain.copy(), stream) for start, stream in zip(starts, streams, strict=True)]

    def _load_and_consider(self, layout: IndexedLayout) -> float:
        """Load a layout into the workspace, keep it if it is the best feasible one so far, and return its objective."""
        # The paths of bent cables are found with random numbers. A fixed seed makes those paths the same, whichever
        # chain used this workspace last.
        self.workspace.state["random_state"] = 0
        objective = self.workspace.load(layout)
        if is_feasible(self.workspace.state) and objective < self.best_objective:
            self.best = self.workspace.current() if self.problem.bent else layout  # with the bends that were found
            self.best_objective = objective
        return objective

    def _typical_change(self, objective: float) -> float:
        """Return what a typical move changes the objective by, for the layout in the workspace with this objective.

        That is the cost of the median cable. Where turbines move, it is at least a small share of what one turbine's
        energy is worth. Temperatures and penalties are multiples of this change, so that the same settings suit farms
        of any size and price.
        """
        state = self.workspace.state
        turbines = state["nodes"][self.problem.substation_count : state["end"]]
        # The objective is a weighted sum of costs, which is divided by the power if `is_per_mw`.
        cable_cost = np.median(turbines["cable_cost"]) / EURO * state["weights"]["per_cable_euro"]
        if not state["weights"]["is_per_mw"]:
            return cable_cost
        cable_change = cable_cost / max(state["totals"]["power"] / MW, 1e-9)
        if not (self.problem.turbines_move or self.problem.types_change):
            return cable_change
        energy_change = self.params.annealing.energy_scale * objective / state["totals"]["turbine_count"]
        return max(cable_change, energy_change)

    def _new_chain(self) -> Chain:
        """Return a chain that has not yet run, with its moves, step, penalties and screen set for the problem.

        The *pitch* is the typical distance between freely placed turbines, and the step is how far a move shifts one.
        The *screen* is a cheap estimate of the change in wakes, by which hopeless moves are rejected early.
        """
        problem, params, scale = self.problem, self.params.annealing, self.temperature_scale
        pitch = math.sqrt(problem.area.area / problem.max_turbines) if problem.area else 0
        chain = Chain.new(cumulative_chances=self._move_chances(), best=math.inf, turbine_pitch=pitch, step=pitch / 10)
        fill(
            chain["penalties"],
            weights=INITIAL_PENALTY * scale,
            min_weight=params.min_penalty * scale,
            max_weight=MAX_PENALTY * scale,
            rise=params.penalty_rise,  # a factor on a constraint's penalty while the constraint is broken
            fall=params.penalty_fall,  # and while it holds
        )
        # The screen needs a table of the wake loss of each pair of sites. That table is empty under free placement,
        # with several turbine types, and on a farm with very many sites.
        can_screen = problem.wake_tables.pair_losses.size > 0
        chain["screen"]["margin"] = params.screen_margin if can_screen else math.inf
        return chain

    def _move_chances(self) -> Floats:
        """Return the cumulative chance of drawing each of MOVES. A move that is of no use on this problem gets none."""
        problem = self.problem
        useful: set[str] = set()
        if problem.lays_cables:
            useful.update(CABLE_MOVES)
            if problem.bent:
                useful.add("relay")  # find a new path for a bent cable
            if problem.movable_substations:
                useful.add("resite")  # move a substation
        if problem.turbines_move:
            useful.update(TURBINE_MOVES)
            if problem.free and not problem.lays_cables:  # "slide" moves turbines that cables join, and none do
                useful.remove("slide")
        if problem.max_turbines > problem.min_turbines:
            useful.update(COUNT_MOVES)  # add or remove a turbine
        if problem.types_change:
            useful.add("retype")  # change a turbine's type
        if not useful:  # nothing can change, but an iteration must still draw some move
            useful.update(TURBINE_MOVES)
        weights = self.params.annealing.move_weights
        cumulative = np.cumsum([weights[move] if move in useful else 0 for move in MOVES])
        return cumulative / cumulative[-1]

    def keep_best_members(self, count: int) -> None:
        """Drop all but the `count` members that have found the best layouts, or have come nearest to a feasible one.

        Later rounds of a search then spend their budget on the most promising chains.
        """
        self.members.sort(key=lambda member: (member.chain["best"], member.mean_penalised))
        del self.members[count:]

    def continue_on(self, problem: Problem, generator: np.random.Generator) -> None:
        """Go on with one chain, from the best layout, on a problem that may score that layout a little differently.

        A search calls this for its final polish. If the farm's wake model is slow, the search has used a fast
        approximation until then, and `problem` has the real wakes. The best layout is judged afresh, and the trace so
        far is rescaled to match. If nothing was feasible, the chain starts from the attempt that came nearest.
        """
        layout = self.best or self._nearest_attempt()
        old_objective = self.best_objective
        self.members = [replace(self.members[0], layout=layout)]  # so that Ctrl-C cannot lose the layout
        self._take_up(problem)
        self.populate([layout], generator)
        ratio = self.best_objective / old_objective
        if math.isfinite(ratio) and ratio:  # rescale the trace, so that it shows no false step
            self.trace = [row._replace(objective=row.objective * ratio, best=row.best * ratio) for row in self.trace]

    # Planning the use of a budget in seconds.

    def measure_speed(self, start: IndexedLayout, budget: Budget) -> float:
        """Return the iterations a second that one core does, from a short trial that leaves the members alone.

        The speed decides how many chains a budget in seconds can afford. The trial anneals from `start`, and takes at
        most a twentieth as long as `budget` allows.
        """
        trial = Population(self.problem, self.params, 1, self.stop)
        trial.populate([start], np.random.default_rng(0))
        chain = trial.members[0].chain
        chain["temperature"] = trial.temperature_scale
        started = time.thread_time()
        done = 0
        for count in chunks(math.inf, time.monotonic() + min(TRIAL_SECONDS, budget.seconds / 20)):  # about 20 ms each
            _run_chain(trial.workspace, chain, count)
            done += count
        return done / max(time.thread_time() - started, 1e-6)

    def affordable_stages(self, budget: Budget, wanted: int) -> int:
        """Return the number of stages to run: `wanted`, or fewer if time is short and the farm is slow to score.

        Each stage begins by scoring every chain afresh, which should take no more than a tenth of the time.
        """
        if not budget.is_timed:
            return wanted
        started = time.perf_counter()
        self.workspace.load(self.members[0].layout)
        seconds_per_stage = (time.perf_counter() - started) * math.ceil(len(self.members) / self.jobs)
        affordable = 0.1 * budget.seconds / max(seconds_per_stage, 1e-9)
        return int(np.clip(affordable, self.params.annealing.min_stages, wanted))

    # Running the chains.

    def anneal(self, budget: Budget, temperatures: Iterable[float | Floats], stages: int, report: Report) -> None:
        """Spend a budget on `stages` stages, or until `stop` is set.

        Each item of `temperatures` is one stage's: a single temperature, or an array with one for each member. The
        results are left in `best`, `trace`, `outcomes` and the members. `report` is told what fraction of the stages is
        done, for the progress bar.
        """
        started = time.monotonic()
        with ThreadPoolExecutor(min(self.jobs, len(self.members))) as pool:
            for stage, temperature in enumerate(temperatures):
                member_temperatures = np.broadcast_to(temperature, len(self.members))
                allowances = self._allowances(budget, started, stage, stages)
                tasks = []
                try:
                    for member, own, allowance in zip(self.members, member_temperatures, allowances, strict=True):
                        tasks.append(pool.submit(self._run_stage, member, own, *allowance))
                    while wait(tasks, timeout=0.2).not_done:
                        report(stage / stages)
                except BaseException:  # such as Ctrl-C; the threads must stop, and what they found must be kept
                    self.stop.set()
                    raise
                finally:
                    for task in tasks:
                        task.result()  # wait for the thread, and raise any error that it met
                    self._end_stage(member_temperatures.max())
                if self.stop.is_set():
                    return
                report((stage + 1) / stages)

    def _allowances(self, budget: Budget, started: float, stage: int, stages: int) -> Iterator[tuple[float, float]]:
        """Yield each member's number of iterations and deadline for one stage. One of the two is infinite.

        `started` is when the first of the `stages` began. It and the deadlines are readings of `time.monotonic`.
        """
        member_count = len(self.members)
        for number in range(member_count):
            if budget.is_timed:  # the threads take the members in batches, which share the stage's time equally
                stage_share = (number // self.jobs + 1) / math.ceil(member_count / self.jobs)
                yield math.inf, started + budget.seconds * ((stage + stage_share) / stages)
            else:  # rounding the running total makes all turns add up to the budget exactly
                turn = stage * member_count + number
                turns = stages * member_count
                total = int(budget.iterations)
                yield total * (turn + 1) // turns - total * turn // turns, math.inf

    def _run_stage(self, member: Member, temperature: float, iterations: float, deadline: float) -> None:
        """Run one member for one stage. This is called in a worker thread, and borrows an idle workspace.

        The stage ends after `iterations` or at `deadline`, and leaves the member with its new layout, its
        `mean_penalised` and any new best layout.
        """
        chain = member.chain
        fill(chain, temperature=temperature, penalised_sum=0)
        if self.stop.is_set() or not iterations or time.monotonic() >= deadline:
            return
        try:
            workspace = self._idle_workspaces.get_nowait()
        except queue.Empty:
            workspace = Workspace(self.problem)
        workspace.seed(member.generator)
        workspace.load(member.layout)
        best_before = chain["best"]
        done = 0
        for count in chunks(iterations, deadline):  # about 20 ms each, since compiled code cannot see `stop`
            self._iterate(workspace, member, count)
            done += count
            if self.stop.is_set():
                break
        member.layout = workspace.current()
        member.mean_penalised = chain["penalised_sum"] / done if done else math.inf
        if chain["best"] < best_before:
            member.best_layout = workspace.best()
        self._idle_workspaces.put(workspace)

    def _iterate(self, workspace: Workspace, member: Member, count: int) -> None:
        """Run `count` iterations of a member. If the search recombines, pause regularly to note its branches."""
        if self.params.recombination is None:
            _run_chain(workspace, member.chain, count)
            return
        interval = self.params.recombination.harvest_every * self.problem.max_turbines  # the setting is per turbine
        while count:
            until_harvest = interval - int(member.chain["iteration"]) % interval
            now = min(count, until_harvest)
            _run_chain(workspace, member.chain, now)
            if now == until_harvest:
                harvest_branches(workspace.state, member.branches)
            count -= now

    def _end_stage(self, temperature: float) -> None:
        """Gather the members' best layouts, counts and branches, in a fixed order, and add a row to the trace.

        `temperature` is the stage's highest, and is only recorded in the trace. The fixed order makes ties fall the
        same way, whichever thread finished first.
        """
        for member in self.members:
            chain = member.chain
            if member.best_layout is not None and chain["best"] < self.best_objective:
                self.best = member.best_layout
                self.best_objective = float(chain["best"])
            self.outcomes += chain["outcomes"]
            chain["outcomes"] = 0
            merge_branches(self.branches, member.branches)
            member.branches = {}
        # Each iteration is inapplicable, infeasible, rejected or accepted. The last column, IMPROVED, counts some of
        # the accepted ones again, so it is left out.
        self.iterations = int(self.outcomes[:, :IMPROVED].sum())
        leading = min(member.mean_penalised for member in self.members)
        self.trace.append(StageRecord(self.iterations, leading, self.best_objective, temperature))

    # When nothing feasible was found.

    def _nearest_attempt(self) -> IndexedLayout:
        """Return the layout of the member whose objective plus penalties was lowest in the last stage."""
        return min(self.members, key=lambda member: member.mean_penalised).layout

    def failure(self) -> InfeasibleError:
        """Return the error for a search that saw no feasible layout. It says what the nearest attempt breaks."""
        violations = evaluate(self.problem.farm, to_layout(self.problem, self._nearest_attempt())).violations
        listed = abridged_list(violations, 3, separator="; ", before_and="; ")
        cause = "the search was stopped" if self.stop.is_set() else "a larger budget or looser constraints may help"
        # If the evaluator finds nothing, the attempt missed only the margin that the search keeps on the net power.
        return InfeasibleError(f"no feasible layout was found ({cause}). The nearest breaks {listed or 'net_power'}")


def _run_chain(workspace: Workspace, chain: Chain, iterations: int) -> None:
    """Run the compiled annealer on the layout that a workspace holds."""
    pair_losses = workspace.problem.wake_tables.pair_losses
    anneal(workspace.state, workspace.wakes, workspace.laying, pair_losses, chain, iterations)
