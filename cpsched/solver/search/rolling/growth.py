"""Add lifts to a horizon, each with the trucks that are free soon and near."""

import numpy as np

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import empty_drive, halves, ready_after
from cpsched.solver.search.rolling.horizon import PRESENT, Horizon, Pricing, is_planned, list_jobs, review


@inline
def _can_add(problem: Problem, horizon: Horizon, lift: int) -> bool:
    """Whether the trucks that a lift needs are through with their other pinned work."""
    one, other = halves(problem, lift)
    needed = 0
    for container in range(one, other + 1):
        if problem.nodes[container].pinned == NONE:
            needed += 1
        elif not is_planned(problem, horizon, problem.nodes[container].pinned):
            return False
    for home in range(problem.containers, len(problem.nodes)):
        needed -= problem.nodes[home].pinned == NONE and is_planned(problem, horizon, horizon.links[home])
        if needed <= 0:
            break
    return needed <= 0


@inline
def _append(problem: Problem, horizon: Horizon, container: int) -> float:
    """Put a container at the end of a route that is free soon and near, and return about when its truck arrives."""
    best, least = NONE, np.inf
    for home in range(problem.containers, len(problem.nodes)):
        last = horizon.links[home]
        if problem.nodes[home].pinned == NONE and is_planned(problem, horizon, last):
            time = horizon.log.free[last] + 2 * empty_drive(problem, last, container)
            if time < least:
                best, least = home, time
    if best == NONE:
        raise RuntimeError("no truck is free for a lift that was added to a horizon")
    last = horizon.links[best]
    horizon.links[container], horizon.after[last] = last, container
    horizon.links[best], horizon.after[container] = container, best
    return float(horizon.log.free[last] + empty_drive(problem, last, container) + problem.nodes[container].lead)


@kernel
def first_parked(problem: Problem, horizon: Horizon) -> float:
    """When the first truck runs out of jobs."""
    soonest = np.inf
    for home in range(problem.containers, len(problem.nodes)):
        if problem.nodes[home].pinned == NONE and is_planned(problem, horizon, horizon.links[home]):
            soonest = min(soonest, horizon.log.free[horizon.links[home]])
    return soonest


@helper
def _catch_up(problem: Problem, horizon: Horizon, pricing: Pricing) -> bool:
    """Play the plan, and return whether it is free of deadlocks.

    A wholly pinned lift starts without being added, and then its trucks need next jobs too.
    """
    cost = review(problem, horizon, pricing, PRESENT)
    for crane in range(len(horizon.end)):
        horizon.end[crane] = max(horizon.end[crane], horizon.terminal.turns[crane].lift)
    return cost < np.inf


@kernel
def extend(problem: Problem, horizon: Horizon, pricing: Pricing, containers: int, head_start: Array) -> int:
    """Add the lifts that are due next, until so many containers are open and no truck is idle too soon.

    Return the number of `jobs`. A plan that deadlocks gets no more lifts, and has no jobs that may change.
    """
    if not _catch_up(problem, horizon, pricing):
        return 0
    missing = containers
    for job in horizon.jobs[: list_jobs(problem, horizon)]:
        missing -= job < problem.containers
    review(problem, horizon, pricing, PRESENT)
    turns = horizon.terminal.turns
    while missing > 0 or first_parked(problem, horizon) < pricing.busy_until:
        crane, soonest = NONE, np.inf
        for k in range(len(turns)):
            lift = horizon.end[k]
            if (
                lift < problem.cranes[k].end
                and turns[k].ready - head_start[lift] < soonest
                and _can_add(problem, horizon, lift)
            ):
                crane, soonest = k, turns[k].ready - head_start[lift]
        if crane == NONE:
            break
        lift, start = horizon.end[crane], turns[crane].ready
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            if problem.nodes[container].pinned == NONE:
                start, missing = max(start, _append(problem, horizon, container)), missing - 1
        horizon.end[crane] += 1
        for container in range(one, other + 1):
            horizon.log.free[container] = start + problem.nodes[container].tail
        if problem.lifts[lift].left > 1:
            turns[crane].ready = ready_after(problem, lift, start)

    _catch_up(problem, horizon, pricing)
    return list_jobs(problem, horizon)
