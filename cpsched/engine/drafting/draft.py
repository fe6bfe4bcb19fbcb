"""A plan under construction, and the steps that add a lift to it. With queues, its times are only guesses."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.breaks import resumed
from cpsched.engine.evaluator import Timing, evaluate, queued
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback.roster import drive_off
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.queues import BOOKING, KEPT, likely_wait
from cpsched.engine.rules import crane_ready, empty_drive, free_time, halves, lift_cost, ready_after
from cpsched.engine.transshipment import awaited


class Draft(NamedTuple):
    links: Array
    start: Array
    carrier: Array  # each container's stint
    order: Array  # the lifts in the order served
    last: Array  # each truck's latest container, or else its own node
    stint: Array  # the stint that has that
    turn: Array  # each crane's next lift
    arrival: Array  # scratch: each truck's arrival for the two halves of a lift
    offered: Array  # scratch: and the stint in which it would arrive
    bookings: Array  # [yard crane, booking]
    queued: Array  # by node: what queues add between its lift and its truck's being free
    head_start: Array  # by lift: seconds by which it counts as due early
    rank: Array  # by lift: of those that a free truck would not have to wait for, the lowest goes first
    now: Array  # one time: when the next truck is free
    stream: Array


def new_draft(problem: Problem, stream: Array | None = None) -> Draft:
    return Draft(
        links=np.zeros(len(problem.nodes), np.int64),
        start=np.zeros(len(problem.lifts) + 1, np.int64),
        carrier=np.zeros(problem.containers, np.int64),
        order=np.zeros(len(problem.lifts), np.int64),
        last=np.zeros(problem.trucks, np.int64),
        stint=np.arange(problem.trucks),
        turn=np.zeros(len(problem.cranes), np.int64),
        arrival=np.zeros((2, problem.trucks), np.int64),
        offered=np.zeros((2, problem.trucks), np.int64),
        bookings=np.zeros((problem.yard_cranes, KEPT), BOOKING),
        queued=np.zeros(len(problem.nodes), np.int64),
        head_start=np.zeros(len(problem.lifts), np.int64),
        rank=np.zeros(len(problem.lifts), np.int64),
        now=np.zeros(1, np.int64),
        stream=np.zeros(1, np.uint64) if stream is None else stream,
    )


@inline
def may_follow(problem: Problem, before: int, container: int) -> bool:
    """Whether the pins let a truck go from one node to a container."""
    pinned = problem.nodes[container].pinned
    return bool(pinned == before if pinned != NONE else not problem.nodes[before].taken)


@inline
def servable(problem: Problem, last: Array, lift: int) -> bool:
    """Whether the trucks that a lift needs are through with their other pinned work."""
    one, other = halves(problem, lift)
    needed = 0
    for container in range(one, other + 1):
        node = problem.nodes[container]
        if node.pinned == NONE:
            needed += 1
        elif last[node.truck] != node.pinned:
            return False
    for truck in range(problem.trucks):
        if needed == 0:
            break
        needed -= not problem.nodes[last[truck]].taken
    return needed == 0


@inline
def ready_next(problem: Problem, lift: int, start: int) -> int:
    """When a crane that starts a lift at `start` is ready for its next, or NEVER after its last."""
    return ready_after(problem, lift, start) if problem.lifts[lift].left > 1 else NEVER


def first_ready(problem: Problem) -> Array:
    """When each crane is ready for its first lift, or NEVER if it has none."""
    first, end = problem.cranes["first"], problem.cranes["end"]
    return np.where(first < end, np.append(problem.lifts["earliest"], 0)[first], NEVER)


@inline
def setting_off(problem: Problem, draft: Draft, truck: int, stint: int) -> tuple[int, int]:
    """Where and when a truck is free for another job in a stint: its present one, or one after some breaks."""
    last, present = draft.last[truck], draft.stint[truck]
    place = problem.nodes[last].drop
    time = free_time(problem, draft.start, last) + (draft.queued[last] if problem.yard_cranes else 0)
    while present < stint:
        own = problem.stints[present]
        time = max(time + drive_off(problem, present, place), problem.stints[own.next].resume)
        place = place if own.goal == NONE else own.goal
        present = own.next
    return place, time


@inline
def likely_arrival(problem: Problem, draft: Draft, place: int, time: int, container: int, booking: bool) -> int:
    """When a truck that sets off then stands under the crane, after the queues that it is likely to meet."""
    time += problem.travel[place, problem.nodes[container].pickup]
    for entry in awaited(problem, container):
        discharge = problem.waits[entry]
        time = max(time, free_time(problem, draft.start, discharge) + draft.queued[discharge])
    if problem.yard_cranes and problem.stops[2 * container].load:
        time += likely_wait(problem, draft.bookings, container, time, booking)
    return int(time + problem.nodes[container].lead)


@inline
def lift_start(problem: Problem, draft: Draft, lift: int, arrival: int) -> int:
    """When a lift starts if its last truck arrives then."""
    start = max(crane_ready(problem, draft.start, lift), arrival)
    return int(resumed(problem, problem.lifts[lift].crane, float(start))) if problem.day else start


@inline
def begin(problem: Problem, draft: Draft) -> None:
    draft.now[0] = 0
    for yard_crane in range(problem.yard_cranes):
        for booking in draft.bookings[yard_crane]:
            booking.arrival = booking.seconds = booking.end = 0
    for truck in range(problem.trucks):
        draft.last[truck] = problem.containers + truck
        draft.stint[truck] = truck
    for crane in range(len(problem.cranes)):
        draft.turn[crane] = problem.cranes[crane].first


@inline
def _end_stints(problem: Problem, draft: Draft, truck: int, until: int) -> int:
    """Close a truck's routes before a stint, or with NONE all of them. Return the node that the next job follows."""
    last, stint = draft.last[truck], draft.stint[truck]
    while stint not in (until, NONE):
        draft.links[problem.containers + stint] = last
        stint = problem.stints[stint].next
        last = problem.containers + stint
    return int(last)


@helper
def serve(problem: Problem, draft: Draft, lift: int) -> int:
    """Add a lift to its carriers' routes, and return what it costs: exactly, if the problem is plain."""
    one, other = halves(problem, lift)
    early, late, empty = NEVER, 0, 0
    for container in range(one, other + 1):
        stint = draft.carrier[container]
        truck = problem.stints[stint].truck
        place, time = setting_off(problem, draft, truck, stint)
        arrival = likely_arrival(problem, draft, place, time, container, True)
        early, late = min(early, arrival), max(late, arrival)
        empty += problem.travel[place, problem.nodes[container].pickup]
        draft.links[container] = _end_stints(problem, draft, truck, stint)
        draft.last[truck], draft.stint[truck] = container, stint
    draft.start[lift] = lift_start(problem, draft, lift, late)
    for container in range(one, other + 1 if problem.yard_cranes else one):
        if not problem.stops[2 * container].load:
            draft.queued[container] = likely_wait(problem, draft.bookings, container, draft.start[lift], True)
    return int(lift_cost(problem, lift, draft.start[lift], late - early) + problem.rates.empty * empty)


@kernel
def close_routes(problem: Problem, draft: Draft) -> int:
    """Send every truck home after what it has so far, and return the cost of those drives. More can still be added."""
    empty = 0
    for truck in range(problem.trucks):
        _end_stints(problem, draft, truck, NONE)
        empty += empty_drive(problem, draft.last[truck], problem.containers + truck)
    return problem.rates.empty * empty


def partial_links(problem: Problem, draft: Draft, lifts: Array) -> Array:
    """The links of a draft that has only these lifts. Any other container follows itself."""
    close_routes(problem, draft)
    links, present = draft.links.copy(), np.zeros(len(problem.lifts), bool)
    present[lifts] = True
    absent = np.flatnonzero(~present[problem.nodes["lift"][: problem.containers]])
    links[absent] = absent
    return links


def true_times(problem: Problem, draft: Draft, lifts: Array) -> Timing:
    """The evaluator's times for such a draft."""
    return evaluate(problem, partial_links(problem, draft, lifts))


def correct_times(problem: Problem, draft: Draft, lifts: Array) -> None:
    """Replace a draft's guesses at the queues by the true times of the lifts that it has."""
    timing = true_times(problem, draft, lifts)
    draft.start[:] = timing.start
    draft.queued[: problem.containers] = queued(problem, timing) * (1 - problem.stops["load"][::2])
