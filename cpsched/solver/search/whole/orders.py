"""Find a good order in which to serve the vessels, by trying orders out with a dispatch rule.

A call with no vessels has its cranes in their place.
"""

from collections.abc import Iterator

import numpy as np

from cpsched.engine.capacity import dues_by_lift
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, NEAREST_IN_TIME, Rule, in_turn, lift_work
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run

STRICT, USUAL = 3.0, 0.5  # typical jobs: see `Rule.reach`
SEARCHING = 1.0  # seconds at most
PATIENCE = 6  # tries with no gain, for each pair of vessels


def _groups(problem: Problem) -> Array:
    """By lift, a number for its vessel."""
    by_vessel = len(np.unique(problem.lifts["vessel"])) > 1
    return np.unique(problem.lifts["vessel" if by_vessel else "crane"], return_inverse=True)[1]


def finishes_in(plan: Candidate, rng: np.random.Generator | None = None) -> Array:
    """By lift, when its vessel ends in a plan. With `rng`, one vessel moves to another place in that order."""
    group = _groups(plan.problem)
    np.maximum.at(ends := np.zeros(group.max() + 1, np.int64), group, plan.timing.start[:-1])
    if rng:
        ends[_moved(np.argsort(ends, kind="stable"), rng)] = np.sort(ends)
    return np.take(ends, group)


def departures_or_finishes(plan: Candidate) -> Array:
    """By lift, when its vessel is due. One that has no departure follows all that have."""
    due = dues_by_lift(plan.problem)
    return np.asarray(np.where(due < NEVER, due, finishes_in(plan) + due[due < NEVER].max(initial=0)))


def latest_starts(problem: Problem, targets: Array, stretch: float) -> Array:
    """A rank by lift: its vessel's target, less `stretch` times the cycles that its crane has left on that vessel.

    At 0 the vessels go strictly in turn. At 1, a later one's crane is served once it could not else end in time.
    """
    lifts = problem.lifts
    worked = np.cumsum(lifts["cycle"]) - lifts["cycle"]
    berth = np.unique(lifts["crane"] * (len(problem.vessels) + 1) + lifts["vessel"], return_inverse=True)[1]
    np.maximum.at(last := np.zeros(len(lifts), np.int64), berth, worked)
    return np.asarray(targets - stretch * (last[berth] - worked), np.int64)


def _ranks(order: Array, group: Array) -> Array:
    return np.take(np.argsort(order), group)


def _moved(order: Array, rng: np.random.Generator) -> Array:
    place = rng.integers(len(order))
    goal = np.clip(place + rng.choice([-1, 1]) * rng.geometric(0.4), 0, len(order) - 1)
    return np.insert(np.delete(order, place), goal, order[place])


def _first_orders(problem: Problem, group: Array) -> Iterator[Array]:
    """Keys by group: the departure, the latest time to begin, the work for each lift's delay, and the first lift."""
    lifts, nodes = problem.lifts, problem.nodes[: problem.containers]
    work = np.bincount(group[nodes["lift"]], nodes["lead"] + nodes["tail"]) / problem.trucks
    member = np.unique(group, return_index=True)[1]
    due = np.append(problem.vessels["due"], np.inf)[lifts["vessel"][member]]
    yield np.argsort(np.lexsort((work, due)))
    yield from (due - work, work / np.bincount(group, lifts["priority"]), work / lifts["priority"][member])
    yield lifts["planned"][member]


class Orders:
    """The plans that the search starts from, which are made when they are first needed."""

    def __init__(self) -> None:
        self.found: list[Candidate] = []

    def plans(self, run: Run) -> list[Candidate]:
        """Strictly by departure, and in the best order.

        A rule is less thrifty than the search. So it may give up a vessel that the first of these can yet save.
        """
        self.found = self.found or search_orders(run.part("order", SEARCHING))
        return self.found


def try_work(problem: Problem, kind: int = NEAREST_IN_TIME) -> float:
    """About the seconds that it takes to try one order."""
    return len(problem.lifts) * (lift_work(problem, kind) + 1e-7) + 3e-4


def in_order(run: Run, rank: Array) -> Candidate:
    """One plan that serves the lifts of the lowest `rank` first."""
    rule = Rule(NEAREST_IN_TIME, reach=1 + USUAL * typical_job(run.problem))
    return run.offer(Solution(in_turn(run.problem, rule, rank).links))


def search_orders(run: Run) -> list[Candidate]:
    """Start from the usual orders, and then move one vessel at a time."""
    problem, rng, group = run.problem, run.rng, _groups(run.problem)

    def tried(order: Array, rule: Rule) -> tuple[Candidate, Array, Rule]:
        run.charge(try_work(problem, rule.kind))
        return run.offer(Solution(in_turn(problem, rule, _ranks(order, group)).links)), order, rule

    firsts = [np.argsort(key, kind="stable") for key in _first_orders(problem, group)]
    strict, usual = (Rule(NEAREST_IN_TIME, reach=1 + jobs * typical_job(problem)) for jobs in (STRICT, USUAL))
    best = first = tried(firsts[0], strict)
    failures = 0
    while run.live and failures < PATIENCE * len(best[1]) ** 2:
        if firsts:
            new = tried(firsts.pop(0), usual)
        elif rng.random() < 0.3:
            kind = int(rng.choice([FIRST_TO_ARRIVE, NEAREST_IN_TIME]))
            new = tried(best[1], Rule(kind, reach=1 + best[2].reach * rng.lognormal(0, 0.7)))
        else:
            new = tried(_moved(best[1], rng), best[2])
        best, failures = (new, 0) if new[0].rank < best[0].rank else (best, failures + 1)
    return [first[0], best[0]]
