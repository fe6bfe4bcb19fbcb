"""A user's own method, as a stage: it has the same clock as ours, and its plans go through the evaluator."""

import threading
from collections.abc import Iterator
from functools import partial

from cpsched.engine.checking import time_plan
from cpsched.engine.choices import picks_of
from cpsched.engine.solution import Solution
from cpsched.errors import InfeasiblePlanError
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Result
from cpsched.solver.functions import Function, FunctionError, cut_short, described, seeded
from cpsched.solver.run import Background, Run, now

GRACE, GRACE_SHARE = 0.5, 0.05  # seconds, and a share of its time, by which its first plan may be late


def own_method(function: Function, instance: Instance, seed: int, run: Run) -> None:
    """Its work cannot be counted, so under a work limit it gets a second for each unit."""
    seconds, began, turn = run.left, now(), _Turn(function, instance, run)
    allowed = seconds + max(GRACE, GRACE_SHARE * seconds)
    with seeded(seed):
        work = Background(partial(turn.take, seconds, seed))
        while not (work.ends_within(0.01) or run.stop.is_set() or now() - began > (seconds if turn.plans else allowed)):
            pass
        has_ended = work.outcome.done()
        with turn.lock:
            turn.is_over = True
        cut_short(work)
    run.charge(seconds)
    if has_ended and (error := work.outcome.exception()):
        fault = str(error) if isinstance(error, _Fault) else f"raised {described(error)}"
        raise FunctionError(f"{function.name} {fault}") from error
    if not (turn.plans or run.stop.is_set()):
        late = f"overran its time: it had no plan after {allowed:.1f} s, and its limit was {seconds:.1f} s"
        raise FunctionError(f"{function.name} {'yielded no plan' if has_ended else late}")


class _Fault(Exception):
    """In what a method has returned."""


class _Turn:
    def __init__(self, function: Function, instance: Instance, run: Run) -> None:
        self.function, self.instance, self.run = function, instance, run
        self.plans, self.is_over, self.lock = 0, False, threading.Lock()

    def take(self, seconds: float, seed: int) -> None:
        answer = self.function.with_keywords(self.instance, seconds, seed=seed, workers=self.run.workers)
        for plan in answer if isinstance(answer, Iterator) else [answer]:
            with self.lock:  # so that it is not cut short in the middle of this
                if self.is_over:
                    return
                self.run.offer(self._solution(plan.plan if isinstance(plan, Result) else plan))
                self.plans += 1

    def _solution(self, plan: object) -> Solution:
        if not isinstance(plan, Plan):
            raise _Fault(f"returned {type(plan).__name__}, and not a Plan")
        try:
            links = time_plan(self.instance, plan).links
        except InfeasiblePlanError as error:
            more = f", and {len(error.violations) - 1:,} more" * (len(error.violations) > 1)
            raise _Fault(f"returned an infeasible plan: {error.violations[0]}{more}") from None
        return Solution(links, self.run.choices and picks_of(self.instance, self.run.choices, plan))
