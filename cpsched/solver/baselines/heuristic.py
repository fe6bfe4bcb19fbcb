"""The published multi-level heuristic."""

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.drafting.dispatching import (
    CLOSEST_PAIR,
    FAVOURS,
    NEAREST_IN_TIME,
    WHEN_READY,
    Rule,
    dispatch,
    follow,
    lift_work,
    pressing_lifts,
    priority_order,
    views_of,
)
from cpsched.engine.drafting.draft import new_draft
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER
from cpsched.engine.solution import Solution
from cpsched.solver.run import Run

ROUNDS = 200


def heuristic(run: Run) -> None:
    """Level one gives each lift the trucks that arrive closest together. Level two keeps the best of the rounds."""
    problem = run.problem
    draft, priority = new_draft(problem, new_stream(run.rng)), priority_order(problem)
    planned = problem.lifts["planned"].copy()
    work, views = lift_work(problem, CLOSEST_PAIR), views_of(problem)
    batch, least = int(0.05 / work) + 1, NEVER

    def consider(cost: int) -> None:
        nonlocal least
        if cost < least or not problem.is_plain:  # then only the evaluator knows the cost
            least = min(least, run.offer(Solution(draft.links)).cost)

    for number in range(ROUNDS):
        rule, urgency = _round(run.rng, number, planned)
        if problem.day:
            draft.head_start[:] = FAVOURS[number // 4 % len(FAVOURS)] * pressing_lifts(problem)
        cost, seen = 0, views[number // 2 % len(views)]
        for begin in range(0, len(planned), batch):
            if not run.live and run.incumbent.best is not None:
                return
            if not run.live:  # a plan is owed, so finish this one the quickest way
                rule = Rule(NEAREST_IN_TIME)
            cost += dispatch(seen, draft, rule, urgency, begin, min(begin + batch, len(planned)))
        run.charge(work * len(planned) + 2e-5)
        consider(cost)
        # Insert each container into its truck's route by priority, which pushes back the later work there.
        if urgency is WHEN_READY:
            consider(follow(problem, draft, priority))


def _round(rng: np.random.Generator, number: int, planned: Array) -> tuple[Rule, Array]:
    """Rounds differ in what is urgent, how long a crane may wait for a closer pair, and how near-ties fall."""
    urgency = WHEN_READY if number % 2 else planned
    if number < 4:
        return Rule(CLOSEST_PAIR, 0.0 if number < 2 else float(NEVER // 2)), urgency
    patience = 0.0 if rng.random() < 0.6 else float(rng.exponential(20))
    return Rule(CLOSEST_PAIR, patience, float(rng.exponential(8))), urgency
