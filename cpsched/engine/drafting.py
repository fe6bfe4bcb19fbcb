"""Build a plan lift by lift: the two dispatch rules, and the steps that the heuristic and the GA share with them."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import uniform
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem, without_queues
from cpsched.engine.queues import BOOKING, KEPT, likely_wait
from cpsched.engine.rules import arrival_time, crane_ready, empty_drive, halves, lift_cost, ready_after

NEVER = 2**62
FIRST_TO_ARRIVE, NEAREST_IN_TIME, CLOSEST_PAIR = range(3)


class Draft(NamedTuple):
    """A plan under construction."""

    links: Array
    start: Array
    carrier: Array  # each container's truck
    order: Array  # the lifts in the order served
    last: Array  # each truck's latest node
    turn: Array  # each crane's next lift
    arrival: Array  # scratch: each truck's arrival for the two halves of a lift
    bookings: Array  # [yard crane, booking]
    queued: Array  # by node: what queues add between its lift and its truck's being free
    head_start: Array  # by lift: seconds by which it counts as due early
    stream: Array


class Rule(NamedTuple):
    kind: int
    patience: float = 0.0  # CLOSEST_PAIR: seconds that a crane may be kept waiting for a closer pair
    blur: float = 0.0  # seconds of random error in each comparison


def new_draft(problem: Problem, stream: Array | None = None) -> Draft:
    return Draft(
        links=np.zeros(len(problem.nodes), np.int64),
        start=np.zeros(len(problem.lifts) + 1, np.int64),
        carrier=np.zeros(problem.containers, np.int64),
        order=np.zeros(len(problem.lifts), np.int64),
        last=np.zeros(problem.trucks, np.int64),
        turn=np.zeros(len(problem.cranes), np.int64),
        arrival=np.zeros((2, problem.trucks), np.int64),
        bookings=np.zeros((problem.yard_cranes, KEPT), BOOKING),
        queued=np.zeros(len(problem.nodes), np.int64),
        head_start=np.zeros(len(problem.lifts), np.int64),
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
def _arrival(problem: Problem, draft: Draft, before: int, container: int, booking: bool) -> int:
    """When a truck stands under the crane, after the queues that it is likely to meet."""
    arrival = arrival_time(problem, draft.start, before, container)
    if problem.yard_cranes:
        arrival += draft.queued[before]
        if problem.stops[2 * container].load:
            arrival += likely_wait(problem, draft.bookings, container, arrival - problem.nodes[container].lead, booking)
    return arrival


@inline
def _begin(problem: Problem, draft: Draft) -> None:
    for yard_crane in range(problem.yard_cranes):
        for booking in draft.bookings[yard_crane]:
            booking.arrival = booking.seconds = booking.end = 0
    for truck in range(problem.trucks):
        draft.last[truck] = problem.containers + truck
    for crane in range(len(problem.cranes)):
        draft.turn[crane] = problem.cranes[crane].first


@inline
def _serve(problem: Problem, draft: Draft, lift: int) -> int:
    """Add a lift to its carriers' routes, and return what it costs: with queues, roughly."""
    one, other = halves(problem, lift)
    early, late, empty = NEVER, 0, 0
    for container in range(one, other + 1):
        before = draft.last[draft.carrier[container]]
        arrival = _arrival(problem, draft, before, container, True)
        early, late = min(early, arrival), max(late, arrival)
        empty += empty_drive(problem, before, container)
        draft.links[container], draft.last[draft.carrier[container]] = before, container
    draft.start[lift] = max(crane_ready(problem, draft.start, lift), late)
    for container in range(one, other + 1 if problem.yard_cranes else one):
        if not problem.stops[2 * container].load:
            draft.queued[container] = likely_wait(problem, draft.bookings, container, draft.start[lift], True)
    return int(lift_cost(problem, lift, draft.start[lift], late - early) + problem.rates.empty * empty)


@inline
def _finish(problem: Problem, draft: Draft) -> int:
    empty = 0
    for truck in range(problem.trucks):
        draft.links[problem.containers + truck] = draft.last[truck]
        empty += empty_drive(problem, draft.last[truck], problem.containers + truck)
    return problem.rates.empty * empty


@helper
def _pick_truck(problem: Problem, draft: Draft, rule: Rule, container: int, partner: int) -> int:
    """The rule's truck for one container, other than `partner`."""
    due = crane_ready(problem, draft.start, problem.nodes[container].lift)
    best, best_key = NONE, (np.inf, np.inf, np.inf)
    for truck in range(problem.trucks):
        before = draft.last[truck]
        if truck == partner or not may_follow(problem, before, container):
            continue
        arrival = float(_arrival(problem, draft, before, container, False))
        drive = float(empty_drive(problem, before, container))
        if rule.blur:
            arrival += rule.blur * uniform(draft.stream)
        in_time = rule.kind != FIRST_TO_ARRIVE and arrival <= due
        key = (0.0, drive, arrival) if in_time else (1.0, arrival, drive)
        if key < best_key:
            best, best_key = truck, key
    if best == NONE:
        raise RuntimeError("the pins leave no truck for a container")
    return best


@inline
def _pick_closest_pair(problem: Problem, draft: Draft, rule: Rule, lift: int) -> None:
    """Replace a tandem lift's trucks by the pair that arrives closest together, within the rule's patience."""
    one, other = halves(problem, lift)
    start = crane_ready(problem, draft.start, lift)
    for half in range(2):
        for truck in range(problem.trucks):
            before = draft.last[truck]
            allowed = may_follow(problem, before, one + half)
            draft.arrival[half, truck] = _arrival(problem, draft, before, one + half, False) if allowed else NEVER
        start = max(start, draft.arrival[half, draft.carrier[one + half]])
    latest, closest = start + rule.patience, np.inf
    for truck in range(problem.trucks):
        if draft.arrival[0, truck] > latest:
            continue
        for partner in range(problem.trucks):
            gap = float(abs(draft.arrival[0, truck] - draft.arrival[1, partner]))
            if gap < closest and partner != truck and draft.arrival[1, partner] <= latest:
                gap += rule.blur * uniform(draft.stream)
                if gap < closest:
                    closest, draft.carrier[one], draft.carrier[other] = gap, truck, partner


@kernel
def dispatch(problem: Problem, draft: Draft, rule: Rule, urgency: Array, begin: int, end: int) -> int:
    """Serve the most urgent lift, from step `begin` to step `end`, and return what those steps cost.

    With no `urgency` by lift, the most urgent one is the one that its crane is ready for soonest.
    """
    if begin == 0:
        _begin(problem, draft)
    cost = 0
    for step in range(begin, end):
        lift, soonest = NONE, NEVER
        for crane in range(len(problem.cranes)):
            turn = draft.turn[crane]
            if turn < problem.cranes[crane].end:
                due = urgency[turn] if len(urgency) else crane_ready(problem, draft.start, turn)
                due -= draft.head_start[turn]
                if due < soonest and servable(problem, draft.last, turn):
                    lift, soonest = turn, due
        if lift == NONE:
            raise RuntimeError("the pins leave no lift that can be served")
        one, other = halves(problem, lift)
        draft.carrier[one] = _pick_truck(problem, draft, rule, one, NONE)
        if other != one:
            draft.carrier[other] = _pick_truck(problem, draft, rule, other, draft.carrier[one])
            if rule.kind == CLOSEST_PAIR:
                _pick_closest_pair(problem, draft, rule, lift)
        cost += _serve(problem, draft, lift)
        draft.order[step] = lift
        draft.turn[problem.lifts[lift].crane] += 1
    return cost + _finish(problem, draft) if end == len(problem.lifts) else cost


@kernel
def follow(problem: Problem, draft: Draft, order: Array) -> int:
    """Serve the lifts in `order` with the draft's carriers, and return the cost.

    A container whose carrier is NONE, holds the other half or is barred by a pin goes to the first truck to arrive.
    """
    _begin(problem, draft)
    cost = 0
    for lift in order:
        one, other = halves(problem, lift)
        partner = NONE
        for container in range(one, other + 1):
            truck = draft.carrier[container]
            if truck in (NONE, partner) or not may_follow(problem, draft.last[truck], container):
                draft.carrier[container] = _pick_truck(
                    problem, draft, Rule(FIRST_TO_ARRIVE, 0.0, 0.0), container, partner
                )
            partner = draft.carrier[container]
        cost += _serve(problem, draft, lift)
    return cost + _finish(problem, draft)


WHEN_READY = np.empty(0, np.int64)


def lift_work(problem: Problem, kind: int) -> float:
    """About the seconds that a rule takes for one lift."""
    weighing = 3e-8 if problem.yard_cranes else 1e-8
    return weighing * (problem.trucks + len(problem.cranes)) + 3e-10 * problem.trucks**2 * (kind == CLOSEST_PAIR)


def views_of(problem: Problem) -> list[Problem]:
    """The ways for a rule to see a problem. A guess at the queues can mislead it, so it also tries without."""
    return [problem, without_queues(problem)] if problem.yard_cranes else [problem]


def dispatch_all(problem: Problem, rule: Rule, urgency: Array = WHEN_READY) -> Draft:
    draft = new_draft(problem)
    dispatch(problem, draft, rule, np.ascontiguousarray(urgency), 0, len(problem.lifts))
    return draft


def priority_order(problem: Problem) -> Array:
    """The lifts by planned time, as far as the pins allow. Routes in this order cannot deadlock."""
    if problem.nodes["taken"].any():
        return dispatch_all(problem, Rule(FIRST_TO_ARRIVE), problem.lifts["planned"]).order
    return np.argsort(problem.lifts["planned"], kind="stable")
