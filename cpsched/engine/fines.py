"""Fines for breaking the plainest of a user's rules: a truck that is barred from a container, and a limit on a lift.

They only steer the drafts and the search. Whether a plan keeps to the rules is for CP-SAT to say.
"""

import numpy as np

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import LIMIT, NEVER, NO_LIMITS, NONE_BARRED, Problem

BARRED, OVER_A_LIMIT = 1000, 50  # as so many seconds over a limit
FINE = 100  # a second over a limit, as seconds at the dearest rate


def with_fines(
    problem: Problem, groups: list[list[int]], barred: Array, start: Array, gap: Array, finish: int
) -> Problem:
    """For caps on each container's `start` and `gap`. A place gets only what holds for every load of its group."""
    start, gap, lifts = start.copy(), gap.copy(), problem.lifts
    for group in (group for group in groups if len(group) > 1):
        start[group], gap[group] = start[group].max(), gap[group].max()
    limits = NO_LIMITS
    if min(start.min(initial=NEVER), gap.min(initial=NEVER), finish) < NEVER:
        limits = np.zeros(len(lifts), LIMIT)
        latest = np.minimum(np.minimum.reduceat(start, lifts["first"]), finish - lifts["handling"])
        worked = np.cumsum(lifts["cycle"]) - lifts["cycle"]
        for first, end in problem.cranes.tolist():  # a cap holds for the crane's earlier lifts too
            ahead = (latest - worked)[first:end]
            latest[first:end] = np.minimum.accumulate(ahead[::-1])[::-1] + worked[first:end]
        limits["delay"], limits["gap"] = latest - lifts["planned"], np.minimum.reduceat(gap, lifts["first"])
    steered = problem._replace(barred=barred if barred.any() else NONE_BARRED, limits=limits)
    return _fined(steered) if barred.any() or len(limits) else problem


def with_trucks_held(problem: Problem, containers: Array, trucks: Array) -> Problem:
    """With each of some containers barred from all trucks but one."""
    barred = problem.barred.copy() if len(problem.barred) else np.zeros((problem.containers, problem.trucks), bool)
    barred[containers] = np.arange(problem.trucks) != trucks[:, None]
    return _fined(problem._replace(barred=barred))


def _fined(problem: Problem) -> Problem:
    return problem._replace(fine=FINE * max(*problem.rates, 1))


@inline
def is_barred(problem: Problem, truck: int, node: int) -> bool:
    return bool(len(problem.barred) and problem.barred[problem.stops[2 * node].container, truck])


def barred_by_node(problem: Problem) -> Array:
    return problem.barred[problem.stops["container"][::2]] if len(problem.barred) else problem.barred


@inline
def truck_fine(problem: Problem, truck: int, container: int) -> int:
    return problem.fine * BARRED if is_barred(problem, truck, container) else 0


@inline
def lift_fine(problem: Problem, lift: int, start: float, gap: float) -> int:
    if not len(problem.limits):
        return 0
    limit = problem.limits[lift]
    excess = int(max(start - problem.lifts[lift].planned - limit.delay, 0) + max(gap - limit.gap, 0))
    return problem.fine * (OVER_A_LIMIT + excess) if excess else 0
