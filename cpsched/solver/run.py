"""What every stage of a solve works with: a share of the budget, random numbers, and the best plan and bound so far."""

import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Generic, Self, TypeVar

import numpy as np

from cpsched.engine.choices import Choices, as_picked, is_allowed, optimistic, places_of, with_picks
from cpsched.engine.evaluator import Timing, evaluate
from cpsched.engine.fines import with_trucks_held
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.solution import Solution, is_well_formed, trucks_and_predecessors, with_own_homes
from cpsched.model.plan import Progress, gap_between
from cpsched.solver.incumbent import POOL, Candidate, Incumbent
from cpsched.solver.tuning import Log, Stopping, Tuning

if TYPE_CHECKING:
    from cpsched_encodings.rules.rulebook import Rulebook
    from cpsched_encodings.rules.verdict import Verdict

T = TypeVar("T")
FEW = 0.1  # of the containers
FINEST_TIME = 1e-4
now = time.perf_counter  # `monotonic` moves in steps of 16 ms on Windows


@dataclass
class Stopwatch:
    """Seconds since the start or, for a repeatable run, work done in units of roughly a second."""

    repeatable: bool
    began: float = field(default_factory=lambda: now())
    work: float = 0.0
    last_gain: float = 0.0

    def elapsed(self) -> float:
        return now() - self.began

    def now(self) -> float:
        return self.work if self.repeatable else self.elapsed()


@dataclass
class Run:
    problem: Problem
    clock: Stopwatch
    deadline: float
    workers: int
    rng: np.random.Generator
    incumbent: Incumbent = field(default_factory=Incumbent)
    stop: threading.Event = field(default_factory=threading.Event)
    stage: str = "starting"
    skipped: frozenset[str] = frozenset()  # stages left out, to measure their worth
    tuning: Tuning = field(default_factory=Tuning)
    choices: Choices | None = None  # with the picks that `problem` has
    limit: float = 0.0  # of the whole solve
    rulebook: "Rulebook | None" = None
    stopping: Stopping = field(default_factory=Stopping)
    log: Log | None = None

    @property
    def left(self) -> float:
        return max(self.deadline - self.clock.now(), 0.0)

    @property
    def floor(self) -> int:
        """The least that a user's own costs can be."""
        return self.rulebook.least if self.rulebook else 0

    @property
    def proven(self) -> bool:
        best, bound = self.incumbent.best, self.incumbent.bound
        return best is not None and best.cost <= (self.floor if bound is None else bound)

    @property
    def is_close_enough(self) -> bool:
        best, bound, gap = self.incumbent.best, self.incumbent.bound, self.stopping.gap
        return best is not None and bound is not None and gap is not None and gap_between(best.cost, bound) <= gap

    @property
    def is_stalled(self) -> bool:
        patience = self.stopping.patience
        return bool(patience and self.incumbent.best and self.clock.now() > self.clock.last_gain + patience)

    @property
    def live(self) -> bool:
        is_settled = self.proven or self.incumbent.is_infeasible or self.is_close_enough or self.is_stalled
        return self.left > 0 and not (self.stop.is_set() or is_settled)

    @property
    def best(self) -> Candidate:
        assert self.incumbent.best is not None, "this stage needs a plan to start from"
        return self.incumbent.best

    @property
    def relaxed(self) -> Problem:
        """The problem for bounds, which must hold over all choices."""
        return optimistic(self.problem, self.choices) if self.choices else self.problem

    def part(self, stage: str, seconds: float = math.inf) -> Self:
        """The same run under a stage's name, ending after `seconds` at the latest."""
        self.incumbent.stage = stage
        deadline = (
            0.0
            if stage in self.skipped or stage in self.incumbent.failed
            else min(self.deadline, self.clock.now() + seconds)
        )
        return replace(self, stage=stage, deadline=deadline)

    def extended(self, factor: float) -> Self:
        """With so many times the time that is left, as far as the limit allows, for work that is lost if cut short."""
        return replace(self, deadline=max(self.deadline, min(self.clock.now() + factor * self.left, self.limit)))

    def attempt(self, stage: str, task: Callable[[Self], T], seconds: float = math.inf) -> T | None:
        """Run a stage. One that fails is noted, gives None, and gets no more time."""
        try:
            result = task(self.part(stage, seconds))
        except Exception as error:
            self.incumbent.fail(stage, error)
            return None
        return None if stage in self.incumbent.failed else result

    def since(self, began: float) -> float:
        """The time that something took. It is never 0, though a coarse clock may not have moved."""
        return max(self.clock.now() - began, FINEST_TIME)

    def charge(self, work: float) -> None:
        self.clock.work += float(work)

    def note(self, text: str) -> None:
        if text not in self.incumbent.notes:
            self.incumbent.notes.append(text)

    def keeping(self, plan: Candidate) -> Self:
        """The same run with a plan's blocks and places, for a stage that changes only trucks."""
        return replace(self, problem=plan.problem, choices=plan.choices)

    @property
    def steered(self) -> Problem:
        """The problem for drafts and searches, which cannot tie one container's truck to another's.

        If a user's rules do that for a few, those are held to the trucks that they have in the best plan.
        """
        best, rulebook = self.incumbent.best, self.rulebook
        if not (best and rulebook and 0 < len(rulebook.tied) <= FEW * self.problem.containers):
            return self.problem
        trucks = trucks_and_predecessors(best.problem, best.links)[0][places_of(best.problem, best.choices)]
        return with_trucks_held(self.problem, rulebook.tied, trucks[rulebook.tied])

    def without_rules(self) -> Self:
        """For a method that knows none of a user's rules. It has a best plan of its own, unless there are none."""
        own = Incumbent(notes=self.incumbent.notes, models=self.incumbent.models)
        return replace(self, problem=self.steered, rulebook=None, incumbent=own) if self.rulebook else self

    def judge(self, solution: Solution, like: Candidate | None = None) -> Candidate:
        """Evaluate a plan, by default with the run's own picks. The rules are checked quicker beside a `like` one."""
        links, picks = solution
        problem, choices = self.problem, self.choices
        if choices and picks is not None:
            problem = as_picked(problem, choices := with_picks(choices, picks))
            assert is_allowed(choices), "its plan makes a forbidden choice"
        assert is_well_formed(problem, links), "its plan loses a container or breaks a pin"
        links = with_own_homes(problem, links) if problem.has_breaks else links.copy()
        timing = evaluate(problem, links)
        verdict = self.verdict(problem, choices, links, timing, like and like.verdict) if timing.feasible else None
        return Candidate(links, timing, self.stage, problem, choices, verdict)

    def verdict(
        self, problem: Problem, choices: Choices | None, links: Array, timing: Timing, like: "Verdict | None"
    ) -> "Verdict | None":
        if self.rulebook is None:
            return None
        from cpsched_encodings.rules.verdict import judge

        self.charge(1e-3 + 1e-5 * len(self.rulebook.clauses) * (like is None))
        return judge(self.rulebook, problem, choices, links, timing, like)

    def offer(self, solution: Solution) -> Candidate:
        """Evaluate a plan, and keep it if it is the best so far."""
        candidate = self.judge(solution)
        assert candidate.timing.feasible, "its plan deadlocks"
        self.keep(candidate)
        return candidate

    def offer_change(self, old: Candidate, solution: Solution) -> None:
        """Offer a change, also on top of what other workers have found meanwhile if they changed other links.

        It may deadlock.
        """
        changed, latest = old.links != solution.links, self.best
        plans = [self.keeping(old).judge(solution, old)]
        same_picks = old.choices is None or (latest.choices and np.array_equal(old.choices.picks, latest.choices.picks))
        if latest is not old and same_picks and np.array_equal(latest.links[changed], old.links[changed]):
            merged = solution._replace(links=np.where(changed, solution.links, latest.links))
            plans.append(self.keeping(old).judge(merged, latest))
        for plan in plans:
            if plan.timing.feasible:
                self.keep(plan)

    def prove(self, bound: float) -> None:
        """Record that no plan for the whole instance costs less than `bound`."""
        if isinstance(bound, float):  # costs are whole, but allow for rounding errors
            bound = math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
        incumbent = self.incumbent
        with incumbent.lock:
            if self.stage not in incumbent.failed and (incumbent.bound is None or bound > incumbent.bound):
                # A new dictionary, since other threads read it unlocked
                incumbent.bounds = incumbent.bounds | {self.stage: max(bound, self.floor)}
                self._record(self.stage)

    def keep(self, candidate: Candidate) -> None:
        """If it is the best so far. One that breaks a rule can only be the closest."""
        incumbent = self.incumbent
        with incumbent.lock:
            if candidate.breach:
                plans = filter(None, [incumbent.closest, candidate])
                incumbent.closest = min(plans, key=lambda plan: (plan.breach, plan.cost))
            elif incumbent.best is None or candidate.rank < incumbent.best.rank:
                incumbent.best, self.clock.last_gain = candidate, self.clock.now()
                self._record(candidate.stage)

    def _record(self, stage: str) -> None:
        history = self.incumbent.history
        if self.incumbent.drop_false_bounds():
            history[:] = [replace(step, lower_bound=None) for step in history]
        history.append(self.progress(stage))

    def progress(self, stage: str) -> Progress:
        best, bound, objective = self.incumbent.best, self.incumbent.bound, self.problem.objective
        reached = None if best is None else objective(best.cost)
        return Progress(stage, self.clock.elapsed(), self.left, reached, None if bound is None else objective(bound))

    def together(self, tasks: Sequence[Callable[[Self], T]]) -> list[T]:
        """Run tasks side by side, one a worker. With too few workers they take turns, and share the time."""
        results: list[T] = []
        for first in range(0, len(tasks), self.workers):
            batch = tasks[first : first + self.workers]
            turns = math.ceil((len(tasks) - first) / self.workers)
            lanes = [self._lane(self.left / turns) for _ in batch]
            others = [Background(partial(task, lane)) for task, lane in zip(batch[1:], lanes[1:], strict=True)]
            try:
                results.append(batch[0](lanes[0]))
            finally:
                for other in others:
                    other.join()
            results += [other.result() for other in others]
            for lane in lanes:
                self._join(lane)
        return results

    def _lane(self, seconds: float) -> Self:
        """In a repeatable run a lane sees nothing of the others, so that the order of their finds cannot matter."""
        lane = replace(self, workers=1, rng=self.rng.spawn(1)[0], deadline=self.clock.now() + seconds)
        if self.clock.repeatable:
            lane.clock, lane.incumbent = copy.copy(self.clock), self.incumbent.fork()
        return lane

    def _join(self, lane: Self) -> None:
        if lane.incumbent is not self.incumbent:
            self.incumbent.is_infeasible |= lane.incumbent.is_infeasible
            known = set(map(id, self.incumbent.pool))
            self.incumbent.pool += tuple(plan for plan in lane.incumbent.pool if id(plan) not in known)
            self.incumbent.pool = self.incumbent.pool[-POOL:]
            self.clock.work = max(self.clock.work, lane.clock.work)
            last_gain = max(self.clock.last_gain, lane.clock.last_gain)
            for plan in filter(None, [lane.incumbent.best, lane.incumbent.closest]):
                self.keep(plan)
            self.clock.last_gain = last_gain  # patience counts from when a plan was found, not from when it joined
            for stage, bound in lane.incumbent.bounds.items():
                replace(self, stage=stage).prove(bound)


class Background(threading.Thread, Generic[T]):
    """Calls a function in a thread that, unlike an executor's, cannot hold up the program's exit."""

    def __init__(self, function: Callable[[], T]) -> None:
        super().__init__(daemon=True, name="cpsched")
        self.function, self.outcome = function, Future[T]()
        self.start()

    def run(self) -> None:
        try:
            self.outcome.set_result(self.function())
        except BaseException as error:
            self.outcome.set_exception(error)

    def ends_within(self, seconds: float) -> bool:
        return bool(wait([self.outcome], seconds).done)

    def result(self) -> T:
        self.join()
        return self.outcome.result()


def watch(run: Run, solve: Callable[[], T], interrupt: Callable[[], object]) -> T:
    """Call a solver, and interrupt it when the run is over. Under a work limit, its own count of work ends it."""
    solving = Background(solve)
    while not solving.ends_within(0.02):
        if run.stop.is_set() or not (run.live or run.clock.repeatable):
            interrupt()
    return solving.result()
