"""The incumbent: the best plan and bound of a solve so far, and what went wrong on the way."""

import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from cpsched.engine.choices import Choices
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.model.plan import Progress

if TYPE_CHECKING:
    from cpsched_encodings.rules.verdict import Verdict

STRICT = "CPSCHED_STRICT"  # set in tests and benchmarks, so that a failed stage cannot hide behind a good plan
GOOD = 0.05  # the share by which a plan may cost more than the best, and still be worth recombining
POOL = 60  # plans. On a long call, most differ from the best in one stretch only.


class Candidate(NamedTuple):
    """A plan that has passed the evaluator."""

    links: Array
    timing: Timing
    stage: str
    problem: Problem  # as its choices leave it
    choices: Choices | None
    verdict: "Verdict | None" = None  # by a user's rules

    @property
    def cost(self) -> int:
        return self.timing.cost + (self.verdict.own if self.verdict else 0)

    @property
    def breach(self) -> int:
        """By how much it breaks a user's rules."""
        return int(self.verdict.breaches.sum()) if self.verdict else 0

    @property
    def rank(self) -> tuple[bool, int]:
        """Lower is better. Where ships come first, a plan that keeps every departure and break beats all others."""
        return self.problem.ships_first and self.timing.misses, self.cost

    @property
    def merit(self) -> int:
        """Its cost for tuning. A plan that misses by a little shows a good way, but counts as a tenth dearer."""
        return self.cost + self.rank[0] * self.cost // 10


class Finished(NamedTuple):
    links: Array
    excess: int  # of its cost over the best plan's at the time


@dataclass
class Incumbent:
    best: Candidate | None = None
    closest: Candidate | None = None  # of the plans that break a user's rules
    bounds: dict[str, int] = field(default_factory=dict)  # by the stage that proved it
    is_infeasible: bool = False  # by a proof
    pool: tuple[Finished, ...] = ()  # the latest good plans, for CP-SAT to recombine
    stage: str = "starting"
    history: list[Progress] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failed: set[str] = field(default_factory=set)
    models: set[str] = field(default_factory=set)  # those that CP-SAT was given
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def bound(self) -> int | None:
        return max(self.bounds.values(), default=None)

    def fork(self) -> Self:
        return replace(self, history=[])

    def remember(self, links: Array, cost: int) -> None:
        """Add a plan that a stage has finished with to the pool, if it is nearly as good as the best."""
        with self.lock:
            if self.best and (excess := cost - self.best.cost) <= GOOD * abs(self.best.cost):
                self.pool = (*self.pool[1 - POOL :], Finished(links.astype(np.int32), excess))

    def fail(self, stage: str, error: Exception) -> None:
        if os.environ.get(STRICT):
            raise error
        if stage not in self.failed:
            self.failed.add(stage)
            why = " ".join(str(error).split())[:80] or type(error).__name__
            self.notes.insert(0, f"The stage {stage} failed ({why}), so the solve went on without it.")

    def drop_false_bounds(self) -> bool:
        """Forget the stages whose bound is above the best plan, and return whether there were any."""
        false = [stage for stage, bound in self.bounds.items() if self.best and bound > self.best.cost]
        self.bounds = {stage: bound for stage, bound in self.bounds.items() if stage not in false}
        for stage in false:
            self.fail(stage, AssertionError("its lower bound was above a feasible plan"))
        return bool(false)


def best_of(plans: Iterable[Candidate | None]) -> Candidate | None:
    return min(filter(None, plans), key=lambda plan: plan.rank, default=None)
