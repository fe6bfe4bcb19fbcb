"""The two dispatch rules, as methods."""

from itertools import product

from cpsched.engine.drafting.dispatching import (
    FAVOURS,
    FIRST_TO_ARRIVE,
    NEAREST_IN_TIME,
    WHEN_READY,
    Rule,
    dispatch_all,
    pressing_lifts,
    views_of,
)
from cpsched.engine.solution import Solution
from cpsched.solver.run import Run

RULES = {"first-to-arrive": FIRST_TO_ARRIVE, "nearest-in-time": NEAREST_IN_TIME}


def dispatch_rule(run: Run, kind: int) -> None:
    """A dispatch rule. "Due soonest" can mean by the crane plan or by when the crane is ready, so try both."""
    favours = FAVOURS if pressing_lifts(run.problem).any() else FAVOURS[:1]
    for favour, problem, urgency in product(favours, views_of(run.problem), (run.problem.lifts["planned"], WHEN_READY)):
        run.offer(Solution(dispatch_all(problem, Rule(kind), urgency, favour).links))
        if not run.live:
            break
