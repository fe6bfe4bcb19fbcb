"""Change a few links of a timed plan, re-time only what that touches, and keep or undo the change."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import Problem
from cpsched.engine.rules import arrival_time, crane_ready, empty_drive, halves, weigh
from cpsched.engine.solution import successors

REFUSED = 2**62
MOST_CHANGES = 4  # in one move
LONGEST_RIPPLE = 6000  # lifts re-timed for one move, after which it is refused
CHANGE = np.dtype([("node", "i8"), ("before", "i8"), ("was", "i8")])
RECORD = np.dtype([("lift", "i8"), ("start", "i8"), ("gap", "i8")])


class Timed(NamedTuple):
    """A plan with its times kept up to date."""

    links: Array
    after: Array
    start: Array
    gap: Array  # by lift
    knock_on: Array  # by lift: how many lifts start later if it does, itself included
    changes: Array  # the links to change
    journal: Array  # old times, for undoing
    queue: Array  # lifts to re-time, a heap by `position`
    queued: Array
    order: Array  # the lifts by start time, as they were when this was made
    position: Array  # each lift's place in that order


def new_timed(problem: Problem, links: Array, timing: Timing) -> Timed:
    first, lifts = problem.lifts["first"], len(problem.lifts)
    gap = np.abs(timing.arrival[first] - timing.arrival[first + problem.lifts["boxes"] - 1])
    order = np.argsort(timing.start[:-1], kind="stable").astype(np.int64)
    timed = Timed(
        links=links.copy(),
        after=successors(links),
        start=timing.start.copy(),
        gap=gap,
        knock_on=np.zeros(lifts + 1, np.int64),
        changes=np.zeros(MOST_CHANGES, CHANGE),
        journal=np.empty(min(3 * lifts + 8, LONGEST_RIPPLE), RECORD),
        queue=np.empty(lifts, np.int64),
        queued=np.zeros(lifts, bool),
        order=order,
        position=successors(order),
    )
    measure_knock_on(problem, timed, 0, lifts)
    return timed


@kernel
def measure_knock_on(problem: Problem, timed: Timed, begin: int, end: int) -> None:
    for position in range(end - 1, begin - 1, -1):
        lift = timed.order[position]
        knock_on = 1
        if problem.lifts[lift].left > 1 and timed.start[lift + 1] == timed.start[lift] + problem.lifts[lift].cycle:
            knock_on += timed.knock_on[lift + 1]
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            following = timed.after[container]
            if following < problem.containers:
                waiting = problem.nodes[following].lift
                arrival = arrival_time(problem, timed.start, container, following)
                if arrival == timed.start[waiting] > crane_ready(problem, timed.start, waiting):
                    knock_on += timed.knock_on[waiting]
        timed.knock_on[lift] = min(knock_on, len(problem.lifts))


@inline
def _times(problem: Problem, timed: Timed, lift: int) -> tuple[int, int]:
    """A lift's start and gap, from the times of what it waits for."""
    one, other = halves(problem, lift)
    first = arrival_time(problem, timed.start, timed.links[one], one)
    second = arrival_time(problem, timed.start, timed.links[other], other)
    return max(crane_ready(problem, timed.start, lift), first, second), abs(first - second)


@inline
def _enqueue(timed: Timed, size: int, lift: int) -> int:
    if timed.queued[lift]:
        return size
    timed.queued[lift] = True
    place, position = size, timed.position[lift]
    while place > 0 and timed.queue[(place - 1) >> 1] > position:
        timed.queue[place] = timed.queue[(place - 1) >> 1]
        place = (place - 1) >> 1
    timed.queue[place] = position
    return size + 1


@inline
def _dequeue(timed: Timed, size: int) -> int:
    """Remove the first lift from the queue, which then has `size` left."""
    lift: int = timed.order[timed.queue[0]]
    timed.queued[lift] = False
    place, position = 0, timed.queue[size]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += below + 1 < size and timed.queue[below + 1] < timed.queue[below]
        if timed.queue[below] >= position:
            break
        timed.queue[place] = timed.queue[below]
        place = below
    timed.queue[place] = position
    return lift


@helper
def _ripple(problem: Problem, timed: Timed, count: int, allowance: float) -> tuple[int, int]:
    """Re-time until nothing moves. Return the change in the cost of delay and gaps, or REFUSED, and the lifts timed.

    A deadlock never settles, so it runs out of journal and is refused.
    """
    size = written = extra = 0
    for change in timed.changes[:count]:
        if change.node < problem.containers:
            size = _enqueue(timed, size, problem.nodes[change.node].lift)
    possible_saving = 0  # what lifts that now start earlier may yet save; later gaps may give back a little more
    while (
        size
        and written < len(timed.journal)
        and extra - possible_saving <= allowance + 40 * (problem.rates.gap + problem.rates.empty)
    ):
        size -= 1
        lift = _dequeue(timed, size)
        start, gap = _times(problem, timed, lift)
        record = timed.journal[written]
        record.lift, record.start, record.gap = lift, timed.start[lift], timed.gap[lift]
        timed.start[lift], timed.gap[lift] = start, gap
        written += 1
        extra += weigh(problem, start - record.start, 0, gap - record.gap)
        if start != record.start:
            possible_saving = max(possible_saving, problem.rates.delay * (record.start - start) * timed.knock_on[lift])
            if problem.lifts[lift].left > 1:
                size = _enqueue(timed, size, lift + 1)
            one, other = halves(problem, lift)
            for container in range(one, other + 1):
                if timed.after[container] < problem.containers:
                    size = _enqueue(timed, size, problem.nodes[timed.after[container]].lift)
    if size == 0 and extra <= allowance:
        return extra, written
    for place in range(size):
        timed.queued[timed.order[timed.queue[place]]] = False
    for step in range(written - 1, -1, -1):
        record = timed.journal[step]
        timed.start[record.lift], timed.gap[record.lift] = record.start, record.gap
    return REFUSED, written


@inline
def _estimate(problem: Problem, timed: Timed, count: int) -> int:
    """The change in the cost of delay and gaps, to first order. It is exact if no start moves."""
    extra = 0
    for k in range(count):
        node = timed.changes[k].node
        if node >= problem.containers:
            continue
        lift = problem.nodes[node].lift
        counted = False
        for earlier in range(k):
            counted |= problem.nodes[timed.changes[earlier].node].lift == lift
        if not counted:
            start, gap = _times(problem, timed, lift)
            extra += weigh(problem, (start - timed.start[lift]) * timed.knock_on[lift], 0, gap - timed.gap[lift])
    return extra


@inline
def attempt(problem: Problem, timed: Timed, count: int, allowance: float) -> tuple[int, int]:
    """Make `count` changes if they cost at most `allowance`. Return the cost or REFUSED, and the lifts timed."""
    driving = 0
    for k in range(count):
        change = timed.changes[k]
        change.was = timed.links[change.node]
        timed.links[change.node] = change.before
        driving += empty_drive(problem, change.before, change.node) - empty_drive(problem, change.was, change.node)
    driving *= problem.rates.empty
    effort = 0
    if driving + _estimate(problem, timed, count) <= allowance:
        for k in range(count):
            timed.after[timed.changes[k].before] = timed.changes[k].node
        extra, effort = _ripple(problem, timed, count, allowance - driving)
        if extra != REFUSED:
            return driving + extra, effort
        for k in range(count):
            timed.after[timed.changes[k].was] = timed.changes[k].node
    for k in range(count):
        timed.links[timed.changes[k].node] = timed.changes[k].was
    return REFUSED, effort
