"""The incumbent: the best plan and bound of a solve so far, and what went wrong on the way."""

import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from cpsched.engine.choices import Choices
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.model.plan import Progress

STRICT = "CPSCHED_STRICT"  # set in tests and benchmarks, so that a failed stage cannot hide behind a good plan


class Candidate(NamedTuple):
    """A plan that has passed the evaluator."""

    links: Array
    timing: Timing
    stage: str
    problem: Problem  # as its choices leave it
    choices: Choices | None

    @property
    def cost(self) -> int:
        return self.timing.cost

    @property
    def rank(self) -> tuple[bool, int]:
        """Lower is better. Where ships come first, a plan that keeps every departure and break beats all others."""
        return self.problem.ships_first and self.timing.misses, self.cost

    @property
    def merit(self) -> int:
        """Its cost for tuning. A plan that misses by a little shows a good way, but counts as a tenth dearer."""
        return self.cost + self.rank[0] * self.cost // 10


@dataclass
class Incumbent:
    best: Candidate | None = None
    bounds: dict[str, int] = field(default_factory=dict)  # by the stage that proved it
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
