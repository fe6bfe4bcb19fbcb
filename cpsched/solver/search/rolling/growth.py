"""Add lifts to a horizon, each with the trucks that are free soon and near."""

import numpy as np

from cpsched.engine.breaks import resumed
from cpsched.engine.fines import is_barred
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback.roster import drive_off
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import empty_drive, halves, ready_after
from cpsched.engine.transshipment import has_its_boxes
from cpsched.solver.search.rolling.horizon import PRESENT, Horizon, Pricing, is_planned, is_shut_out, list_jobs, review

OVERRUN = 1000  # seconds of waiting for another truck that are as bad as one of overtime
BARRED = 1e9  # and as bad as a truck that a rule bars
MARGIN = 0.3  # of the notice: by so much a truck should be early for its break, for the queues that are not known yet


@inline
def _works_later(problem: Problem, horizon: Horizon, stint: int) -> bool:
    while horizon.terminal.ending[stint] and problem.stints[stint].next != NONE:
        stint = problem.stints[stint].next
        if horizon.after[problem.containers + stint] < problem.containers:
            return True
    return False


@inline
def _is_open(problem: Problem, horizon: Horizon, home: int) -> bool:
    """Whether a container can be put at the end of the route that a home closes, with no risk of a deadlock."""
    last = horizon.links[home]
    if problem.nodes[home].pinned != NONE or not is_planned(problem, horizon, last):
        return False
    if len(problem.barred) and is_shut_out(horizon, problem.stints[horizon.log.stint[last]].truck):
        return False
    if not problem.day:
        return True
    stint = horizon.log.stint[last]
    truck = problem.stints[stint].truck
    if stint < horizon.present[truck] or not is_planned(problem, horizon, horizon.last_pin[truck]):
        return False
    return not _works_later(problem, horizon, stint)


@inline
def _is_ending(problem: Problem, horizon: Horizon, home: int) -> bool:
    return bool(problem.day and horizon.terminal.ending[horizon.log.stint[horizon.links[home]]])


@inline
def _can_add(problem: Problem, horizon: Horizon, lift: int) -> bool:
    """Whether the trucks that a lift needs are through with their other pinned work."""
    one, other = halves(problem, lift)
    needed = 0
    for container in range(one, other + 1):
        if problem.nodes[container].pinned == NONE:
            needed += 1
        elif not _is_next_pin(problem, horizon, container):
            return False
    for home in range(problem.containers, len(problem.nodes)):
        needed -= _is_open(problem, horizon, home) and not _is_ending(problem, horizon, home)  # one for each truck
        if needed <= 0:
            break
    return needed <= 0


@inline
def _is_next_pin(problem: Problem, horizon: Horizon, container: int) -> bool:
    """Whether all that a pinned container's truck does before it is in the horizon. All of that is pinned too."""
    before = problem.nodes[container].pinned
    while before >= problem.containers + problem.trucks:  # a break
        before = problem.nodes[problem.containers + problem.stints[before - problem.containers].previous].pinned
    return is_planned(problem, horizon, before)


@inline
def _overrun(problem: Problem, horizon: Horizon, pricing: Pricing, last: int, container: int, start: float) -> float:
    """About the overtime that a container adds after `last`, if its lift starts no sooner than `start`."""
    stint, node = horizon.log.stint[last], problem.nodes[container]
    arrival = horizon.log.free[last] + empty_drive(problem, last, container) + node.lead
    free = resumed(problem, problem.lifts[node.lift].crane, max(start, arrival)) + node.tail
    reached = free + drive_off(problem, stint, node.drop) + MARGIN * pricing.notice
    return float(max(reached - max(problem.stints[stint].deadline, horizon.log.free[last]), 0.0))


@inline
def _append(problem: Problem, horizon: Horizon, pricing: Pricing, container: int, start: float, taken: int) -> float:
    """Put a container at the end of a route that is free soon and near, and return about when its truck arrives.

    Its lift starts no sooner than `start`. On a day, the truck that has the other half is `taken`.
    """
    best, least = NONE, np.inf
    for home in range(problem.containers, len(problem.nodes)):
        last = horizon.links[home]
        if not _is_open(problem, horizon, home):
            continue
        time = horizon.log.free[last] + 2 * empty_drive(problem, last, container)
        if problem.day:
            if problem.stints[horizon.log.stint[last]].truck == taken:
                continue
            time += OVERRUN * _overrun(problem, horizon, pricing, last, container, start)
        if len(problem.barred):
            time += BARRED * is_barred(problem, problem.stints[horizon.log.stint[last]].truck, container)
        if time < least:
            best, least = home, time
    if best == NONE:
        raise RuntimeError("no truck is free for a lift that was added to a horizon")
    last = horizon.links[best]
    horizon.links[container], horizon.after[last] = last, container
    horizon.links[best], horizon.after[container] = container, best
    horizon.log.stint[container] = horizon.log.stint[last]
    return float(horizon.log.free[last] + empty_drive(problem, last, container) + problem.nodes[container].lead)


@kernel
def first_parked(problem: Problem, horizon: Horizon) -> float:
    """When the first truck runs out of jobs, other than for a break or for good."""
    soonest = np.inf
    for home in range(problem.containers, len(problem.nodes)):
        if _is_open(problem, horizon, home) and not _is_ending(problem, horizon, home):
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
    for stint in range(problem.trucks, len(problem.stints)):  # for estimates, after a break with no location
        problem.nodes[problem.containers + stint].drop = horizon.log.stints[stint].origin
    return cost < np.inf


@inline
def _call_off(problem: Problem, horizon: Horizon, last_call: float) -> None:
    """Let the stints end that are due off by then."""
    if last_call > horizon.last_call[0]:
        horizon.last_call[0] = last_call
        for stint in range(len(problem.stints)):
            horizon.terminal.ending[stint] |= horizon.ends_at[stint] <= last_call


@inline
def _ready(problem: Problem, horizon: Horizon, crane: int) -> float:
    ready: float = horizon.terminal.turns[crane].ready
    return resumed(problem, crane, ready) if problem.day else ready


@inline
def _next_crane(problem: Problem, horizon: Horizon, pricing: Pricing, head_start: Array) -> int:
    """The one whose next lift is due first, of those that can be added. NONE if there is none."""
    chosen, soonest = NONE, (np.inf, 0, 0.0)
    in_reach = min(first_parked(problem, horizon), float(NEVER)) + pricing.reach if pricing.reach else -np.inf
    for crane in range(len(horizon.end)):
        lift = horizon.end[crane]
        if lift < problem.cranes[crane].end:
            due = _ready(problem, horizon, crane) - head_start[lift]
            key = max(due, in_reach), horizon.rank[lift], due
            if key < soonest and has_its_boxes(problem, horizon.end, lift) and _can_add(problem, horizon, lift):
                chosen, soonest = crane, key
    return chosen


@inline
def _add_lift(problem: Problem, horizon: Horizon, pricing: Pricing, crane: int) -> int:
    """Give a crane's next lift its trucks and rough times. Return how many of its containers are not pinned."""
    lift, start = horizon.end[crane], _ready(problem, horizon, crane)
    one, other = halves(problem, lift)
    _call_off(problem, horizon, start + pricing.notice)
    added, taken = 0, NONE
    for container in range(one, other + 1):
        if problem.nodes[container].pinned == NONE:
            start = max(start, _append(problem, horizon, pricing, container, start, taken))
            taken = problem.stints[horizon.log.stint[container]].truck
            added += 1
    horizon.end[crane] += 1
    for container in range(one, other + 1):
        horizon.log.free[container] = start + problem.nodes[container].tail
    if problem.lifts[lift].left > 1:
        horizon.terminal.turns[crane].ready = ready_after(problem, lift, start)
    return added


@kernel
def extend(problem: Problem, horizon: Horizon, pricing: Pricing, containers: int, head_start: Array) -> int:
    """Add the lifts that are due next, until so many containers are open and no truck is idle too soon.

    Return the number of `jobs`. A plan that deadlocks gets no more lifts, and has no jobs that may change.
    """
    _call_off(problem, horizon, pricing.busy_until + pricing.notice)
    if not _catch_up(problem, horizon, pricing):
        return 0
    missing = containers
    for job in horizon.jobs[: list_jobs(problem, horizon)]:
        missing -= job < problem.containers
    review(problem, horizon, pricing, PRESENT)
    while missing > 0 or first_parked(problem, horizon) < pricing.busy_until:
        crane = _next_crane(problem, horizon, pricing, head_start)
        if crane == NONE:
            break
        missing -= _add_lift(problem, horizon, pricing, crane)
    _catch_up(problem, horizon, pricing)
    return list_jobs(problem, horizon)
