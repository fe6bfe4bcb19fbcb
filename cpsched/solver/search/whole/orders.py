"""Find a good order in which to serve the vessels, by trying orders out with a dispatch rule.

A call with no vessels has its cranes in their place.
"""

from collections.abc import Iterator

import numpy as np

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, NEAREST_IN_TIME, Rule, in_turn, lift_work
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run

PATIENCE = 6  # tries with no gain, for each pair of vessels


def _first_orders(problem: Problem, group: Array) -> Iterator[Array]:
    """Keys by group: the departure, the latest time to begin, the work for each lift's delay, and the first lift."""
    lifts, nodes = problem.lifts, problem.nodes[: problem.containers]
    work = np.bincount(group[nodes["lift"]], nodes["lead"] + nodes["tail"]) / problem.trucks
    member = np.unique(group, return_index=True)[1]
    due = np.append(problem.vessels["due"], np.inf)[lifts["vessel"][member]]
    yield from (due, due - work, work / np.bincount(group, lifts["priority"]), work / lifts["priority"][member])
    yield lifts["planned"][member]


def best_order(run: Run) -> Candidate:
    """Start from the usual orders, and then move one vessel at a time."""
    problem, rng = run.problem, run.rng
    by_vessel = len(np.unique(problem.lifts["vessel"])) > 1
    group = np.unique(problem.lifts["vessel" if by_vessel else "crane"], return_inverse=True)[1]

    def tried(order: Array, rule: Rule) -> tuple[Candidate, Array, Rule]:
        run.charge(len(group) * (lift_work(problem, rule.kind) + 1e-7) + 3e-4)
        return run.offer(Solution(in_turn(problem, rule, np.argsort(order)[group]).links)), order, rule

    usual = Rule(NEAREST_IN_TIME, reach=typical_job(problem) / 2 + 1)
    firsts = (np.argsort(key, kind="stable") for key in _first_orders(problem, group))
    best = tried(next(firsts), usual)
    count, failures = len(best[1]), 0
    while run.live and failures < PATIENCE * count**2:
        order, rule = next(firsts, None), best[2]
        if order is None and rng.random() < 0.3:
            kind = int(rng.choice([FIRST_TO_ARRIVE, NEAREST_IN_TIME]))
            order, rule = best[1], Rule(kind, reach=1 + rule.reach * rng.lognormal(0, 0.5))
        elif order is None:
            place = rng.integers(count)
            goal = np.clip(place + rng.choice([-1, 1]) * rng.geometric(0.4), 0, count - 1)
            order = np.insert(np.delete(best[1], place), goal, best[1][place])
        new = tried(order, rule)
        best, failures = (new, 0) if new[0].rank < best[0].rank else (best, failures + 1)
    return best[0]
