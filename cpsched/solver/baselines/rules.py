"""The dispatch rules, as methods."""

from itertools import product

from cpsched.engine.capacity import dues_by_lift
from cpsched.engine.drafting.dispatching import (
    FAVOURS,
    FIRST_TO_ARRIVE,
    NEAREST_IN_TIME,
    WHEN_READY,
    Rule,
    dispatch_all,
    in_turn,
    lift_work,
    pressing_lifts,
    views_of,
)
from cpsched.engine.drafting.draft import Draft
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import Solution
from cpsched.solver.run import Run

RULES = {"first-to-arrive": FIRST_TO_ARRIVE, "nearest-in-time": NEAREST_IN_TIME}
REACHES = 1, 3, 0.5, 1000  # typical jobs: see `Rule.reach`


def _offer(run: Run, draft: Draft, kind: int) -> None:
    run.offer(Solution(draft.links))
    run.charge(lift_work(run.problem, kind) * len(run.problem.lifts))


def dispatch_rule(run: Run, kind: int) -> None:
    """A dispatch rule. "Due soonest" can mean by the crane plan or by when the crane is ready, so try both."""
    favours = FAVOURS if pressing_lifts(run.problem).any() else FAVOURS[:1]
    for favour, problem, urgency in product(favours, views_of(run.problem), (run.problem.lifts["planned"], WHEN_READY)):
        _offer(run, dispatch_all(problem, Rule(kind), urgency, favour), kind)
        if not run.live:
            break


def earliest_departure_first(run: Run) -> None:
    """Serve the vessels in turn: strictly, or with the trucks that the first has no use for sent on to the next."""
    problem = run.problem
    rank = dues_by_lift(problem)
    for jobs, kind in product(REACHES, RULES.values()):
        _offer(run, in_turn(problem, Rule(kind, reach=1 + jobs * typical_job(problem)), rank), kind)
        if not run.live:
            break
