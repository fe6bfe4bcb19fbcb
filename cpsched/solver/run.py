"""What every stage of a solve works with: a share of the budget, random numbers, and the best plan and bound so far."""

import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from cpsched.engine.evaluator import Timing, evaluate
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.model.plan import Progress

T = TypeVar("T")


class Candidate(NamedTuple):
    """A plan that has passed the evaluator."""

    links: Array
    timing: Timing
    stage: str

    @property
    def cost(self) -> int:
        return self.timing.cost


@dataclass
class Stopwatch:
    """Seconds since the start or, for a repeatable run, work done in units of roughly a second."""

    repeatable: bool
    began: float = field(default_factory=time.monotonic)
    work: float = 0.0

    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def now(self) -> float:
        return self.work if self.repeatable else self.elapsed()


@dataclass
class Board:
    best: Candidate | None = None
    bound: int | None = None
    stage: str = "starting"
    history: list[Progress] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class Run:
    problem: Problem
    clock: Stopwatch
    deadline: float
    workers: int
    rng: np.random.Generator
    board: Board = field(default_factory=Board)
    stop: threading.Event = field(default_factory=threading.Event)
    stage: str = "starting"
    skipped: frozenset[str] = frozenset()  # stages left out, to measure their worth

    @property
    def left(self) -> float:
        return max(self.deadline - self.clock.now(), 0.0)

    @property
    def proven(self) -> bool:
        best, bound = self.board.best, self.board.bound
        return best is not None and best.cost <= (bound or 0)

    @property
    def live(self) -> bool:
        return self.left > 0 and not self.stop.is_set() and not self.proven

    @property
    def best(self) -> Candidate:
        assert self.board.best is not None, "this stage needs a plan to start from"
        return self.board.best

    def part(self, stage: str, seconds: float = math.inf) -> Self:
        """The same run under a stage's name, ending after `seconds` at the latest."""
        self.board.stage = stage
        deadline = 0.0 if stage in self.skipped else min(self.deadline, self.clock.now() + seconds)
        return replace(self, stage=stage, deadline=deadline)

    def charge(self, work: float) -> None:
        self.clock.work += work

    def note(self, text: str) -> None:
        if text not in self.board.notes:
            self.board.notes.append(text)

    def offer(self, links: Array) -> Candidate:
        """Evaluate a plan, and keep it if it is the best so far."""
        timing = evaluate(self.problem, links)
        assert timing.feasible, f"{self.stage} made a plan that deadlocks"
        candidate = Candidate(links.copy(), timing, self.stage)
        self._keep(candidate)
        return candidate

    def offer_change(self, old: Array, new: Array) -> None:
        """Offer a changed plan, also on top of what other workers have found meanwhile if they changed other links."""
        changed, latest = old != new, self.best.links
        if np.array_equal(latest[changed], old[changed]):
            merged = np.where(changed, new, latest)
            if evaluate(self.problem, merged).feasible:
                self.offer(merged)
        self.offer(new)

    def prove(self, bound: float) -> None:
        """Record that no plan for the whole instance costs less than `bound`."""
        if isinstance(bound, float):  # costs are whole, but allow for rounding errors
            bound = math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
        with self.board.lock:
            if self.board.bound is None or bound > self.board.bound:
                self.board.bound = max(bound, 0)
                self.board.history.append(self.progress(self.stage))

    def _keep(self, candidate: Candidate) -> None:
        with self.board.lock:
            if self.board.best is None or candidate.cost < self.board.best.cost:
                self.board.best = candidate
                self.board.history.append(self.progress(candidate.stage))

    def progress(self, stage: str) -> Progress:
        best, bound, objective = self.board.best, self.board.bound, self.problem.objective
        reached = None if best is None else objective(best.cost)
        return Progress(stage, self.clock.elapsed(), self.left, reached, None if bound is None else objective(bound))

    def together(self, tasks: Sequence[Callable[[Self], T]]) -> list[T]:
        """Run tasks side by side, one a worker. With too few workers they take turns, and share the time."""
        results: list[T] = []
        for first in range(0, len(tasks), self.workers):
            batch = tasks[first : first + self.workers]
            turns = math.ceil((len(tasks) - first) / self.workers)
            lanes = [self._lane(self.left / turns) for _ in batch]
            others = [in_background(task, lane) for task, lane in zip(batch[1:], lanes[1:], strict=True)]
            results += [batch[0](lanes[0]), *(other.result() for other in others)]
            for lane in lanes:
                self._join(lane)
        return results

    def _lane(self, seconds: float) -> Self:
        """In a repeatable run a lane sees nothing of the others, so that the order of their finds cannot matter."""
        lane = replace(self, workers=1, rng=self.rng.spawn(1)[0], deadline=self.clock.now() + seconds)
        if self.clock.repeatable:
            lane.clock, lane.board = copy.copy(self.clock), replace(self.board, history=[])
        return lane

    def _join(self, lane: Self) -> None:
        if lane.board is not self.board:
            self.clock.work = max(self.clock.work, lane.clock.work)
            if lane.board.best is not None:
                self._keep(lane.board.best)
            if lane.board.bound is not None:
                proofs = (
                    step.stage for step in lane.board.history if step.lower_bound == lane.progress("").lower_bound
                )
                replace(self, stage=next(proofs, lane.stage)).prove(lane.board.bound)


def in_background(function: Callable[..., T], *arguments: object) -> Future[T]:
    """Call a function in a thread that, unlike an executor's, cannot hold up the program's exit."""
    future: Future[T] = Future()

    def call() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def watch(run: Run, solve: Callable[[], T], interrupt: Callable[[], object]) -> T:
    """Call a solver, and interrupt it when the run is over. Under a work limit, its own count of work ends it."""
    future = in_background(solve)
    while not wait([future], timeout=0.02).done:
        if run.stop.is_set() or not (run.live or run.clock.repeatable):
            interrupt()
    return future.result()
