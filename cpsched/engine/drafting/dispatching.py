"""The dispatch rules: serve the most urgent lift, with the trucks that a rule picks."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import uniform
from cpsched.engine.drafting.breaks import lateness_after, offer
from cpsched.engine.drafting.draft import (
    Draft,
    begin,
    close_routes,
    correct_times,
    lift_start,
    likely_arrival,
    may_follow,
    new_draft,
    servable,
    serve,
    setting_off,
)
from cpsched.engine.fines import is_barred
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NEVER, NONE, Problem, without_queues
from cpsched.engine.rules import crane_ready, halves
from cpsched.engine.transshipment import has_its_boxes

FIRST_TO_ARRIVE, NEAREST_IN_TIME, CLOSEST_PAIR = range(3)
WHEN_READY = np.empty(0, np.int64)
FAVOURS = 0, 900, 300, 2700  # seconds by which the lifts of pressing vessels may count as due early
LAST_JOB = 900  # seconds before its break, from which a truck may get no more work
SECOND_THOUGHTS = 4  # times that a half of a tandem lift may get another truck, since its partner comes too late
MOST_CORRECTIONS = 60  # of a draft's times, each of which plays all of it
CORRECTION_WORK = 4e-4, 1.5e-7  # seconds for one, and more for each container


class Rule(NamedTuple):
    kind: int
    patience: float = 0.0  # CLOSEST_PAIR: seconds that a crane may be kept waiting for a closer pair
    blur: float = 0.0  # seconds of random error in each comparison
    reach: float = 0.0  # if not 0: a lift that is due within so many seconds of a truck's being free goes by its rank


@inline
def _may_take(problem: Problem, draft: Draft, truck: int, container: int) -> bool:
    return may_follow(problem, draft.last[truck], container) and not is_barred(problem, truck, container)


@inline
def _arrival(problem: Problem, draft: Draft, container: int) -> int:
    """When the carrier of a container stands under the crane."""
    stint = draft.carrier[container]
    place, time = setting_off(problem, draft, problem.stints[stint].truck, stint)
    return likely_arrival(problem, draft, place, time, container, False)


@inline
def _soonest(problem: Problem, draft: Draft, truck: int, container: int, due: int) -> int:
    """A truck arrives no sooner than this. NEVER if its shift is over by when the lift is due."""
    stint = draft.stint[truck]
    time = setting_off(problem, draft, truck, stint)[1] + problem.nodes[container].lead
    while problem.stints[stint].deadline < due and problem.stints[stint].next != NONE:
        stint = problem.stints[stint].next
    return int(time) if problem.stints[stint].deadline >= due else NEVER


@helper
def _pick_truck(problem: Problem, draft: Draft, rule: Rule, container: int, partner: int) -> None:
    """Give a container the rule's carrier. `partner` is the other half if that has its own already, or NONE."""
    due = crane_ready(problem, draft.start, problem.nodes[container].lift)
    taken = NONE if partner == NONE else problem.stints[draft.carrier[partner]].truck
    partner_arrives = _arrival(problem, draft, partner) if problem.day and partner != NONE else 0
    best, best_key = NONE, (np.inf, np.inf, np.inf)
    for truck in range(problem.trucks):
        if truck == taken or not may_follow(problem, draft.last[truck], container):
            continue
        if best_key[0] < 2 and _soonest(problem, draft, truck, container, due) > (best_key[1] if best_key[0] else due):
            continue  # most of a roster is off duty, and an offer is dear
        own = offer(problem, draft, truck, container, partner_arrives)
        arrival, drive = float(own.arrival), float(own.drive)
        if rule.blur:
            arrival += rule.blur * uniform(draft.stream)
        if is_barred(problem, truck, container):
            key = 3.0, arrival, drive
        elif own.overtime:
            key = 2.0, float(own.overtime), arrival
        elif rule.kind != FIRST_TO_ARRIVE and arrival <= due:
            key = 0.0, drive, arrival
        else:
            key = 1.0, arrival, drive
        if key < best_key:
            best, best_key = own.stint, key
    if best == NONE:
        raise RuntimeError("the pins leave no truck for a container")
    draft.carrier[container] = best


@inline
def _keep_to_the_roster(problem: Problem, draft: Draft, rule: Rule, one: int, other: int) -> None:
    """The first truck of a tandem lift was picked before it was known how long it would wait for the second."""
    for _ in range(SECOND_THOUGHTS):
        both = max(_arrival(problem, draft, one), _arrival(problem, draft, other))
        if not lateness_after(problem, draft, draft.carrier[one], one, both):
            return
        _pick_truck(problem, draft, rule, one, other)
        one, other = other, one


@inline
def _list_arrivals(problem: Problem, draft: Draft, rule: Rule, lift: int) -> float:
    """Fill in when each truck could bring each half, and return the latest that the rule's patience allows."""
    one, other = halves(problem, lift)
    start = max(crane_ready(problem, draft.start, lift), _arrival(problem, draft, one), _arrival(problem, draft, other))
    for half in range(2):
        for truck in range(problem.trucks):
            draft.arrival[half, truck] = NEVER
            is_near = _soonest(problem, draft, truck, one + half, start) <= start + rule.patience
            if is_near and _may_take(problem, draft, truck, one + half):
                own = offer(problem, draft, truck, one + half, start)
                draft.arrival[half, truck] = NEVER if own.overtime else own.arrival
                draft.offered[half, truck] = own.stint
    return start + rule.patience


@inline
def _pick_closest_pair(problem: Problem, draft: Draft, rule: Rule, lift: int) -> None:
    """Replace a tandem lift's trucks by the pair that arrives closest together, within the rule's patience."""
    one, other = halves(problem, lift)
    latest, closest = _list_arrivals(problem, draft, rule, lift), np.inf
    for truck in range(problem.trucks):
        if draft.arrival[0, truck] > latest:
            continue
        for partner in range(problem.trucks):
            gap = float(abs(draft.arrival[0, truck] - draft.arrival[1, partner]))
            if gap < closest and partner != truck and draft.arrival[1, partner] <= latest:
                gap += rule.blur * uniform(draft.stream)
                if gap < closest:
                    closest = gap
                    draft.carrier[one], draft.carrier[other] = draft.offered[0, truck], draft.offered[1, partner]


@inline
def _first_free(problem: Problem, draft: Draft) -> int:
    """When the next truck is free, of those that can take more work."""
    soonest = NEVER
    for truck in range(problem.trucks):
        stint = draft.stint[truck]
        time = setting_off(problem, draft, truck, stint)[1]
        while stint != NONE and problem.stints[stint].deadline < max(time, draft.now[0]) + LAST_JOB:
            stint = problem.stints[stint].next
            time = NEVER if stint == NONE else max(time, problem.stints[stint].resume)
        if not problem.nodes[draft.last[truck]].taken:
            soonest = min(soonest, time)
    draft.now[0] = max(draft.now[0], soonest * (soonest < NEVER))
    return int(draft.now[0])


@inline
def _most_urgent(problem: Problem, draft: Draft, rule: Rule, urgency: Array) -> int:
    lift, soonest = NONE, (NEVER, NEVER, NEVER)
    in_reach = _first_free(problem, draft) + int(rule.reach) if rule.reach else -NEVER
    for crane in range(len(problem.cranes)):
        turn = draft.turn[crane]
        if turn < problem.cranes[crane].end:
            due = urgency[turn] if len(urgency) else lift_start(problem, draft, turn, 0)
            key = max(due - draft.head_start[turn], in_reach), draft.rank[turn], due * (rule.reach > 0)
            if key < soonest and servable(problem, draft.last, turn) and has_its_boxes(problem, draft.turn, turn):
                lift, soonest = turn, key
    if lift == NONE:
        raise RuntimeError("the pins leave no lift that can be served")
    return lift


@kernel
def _dispatch(problem: Problem, draft: Draft, rule: Rule, urgency: Array, first: int, end: int) -> int:
    if first == 0:
        begin(problem, draft)
    cost = 0
    for step in range(first, end):
        lift = _most_urgent(problem, draft, rule, urgency)
        one, other = halves(problem, lift)
        _pick_truck(problem, draft, rule, one, NONE)
        if other != one:
            _pick_truck(problem, draft, rule, other, one)
            if rule.kind == CLOSEST_PAIR:
                _pick_closest_pair(problem, draft, rule, lift)
            if problem.day:
                _keep_to_the_roster(problem, draft, rule, one, other)
        cost += serve(problem, draft, lift)
        draft.order[step] = lift
        draft.turn[problem.lifts[lift].crane] += 1
    return cost + close_routes(problem, draft) if end == len(problem.lifts) else cost


def _correction_interval(problem: Problem) -> int | None:
    """The lifts after which a draft's times are put right, since its guesses at the queues drift from the roster."""
    if not (problem.yard_cranes and problem.has_roster):
        return None
    return max(len(problem.lifts) // MOST_CORRECTIONS, 8)


def dispatch(problem: Problem, draft: Draft, rule: Rule, urgency: Array, first: int, end: int) -> int:
    """Serve the most urgent lift, from step `first` to step `end`, and return what those steps cost.

    With no `urgency` by lift, the most urgent one is the one that its crane is ready for soonest.
    """
    cost, interval = 0, _correction_interval(problem)
    for step in range(first - first % interval + interval, end, interval) if interval else ():
        cost += _dispatch(problem, draft, rule, urgency, first, step)
        correct_times(problem, draft, draft.order[:step])
        first = step
    return cost + _dispatch(problem, draft, rule, urgency, first, end)


@kernel
def follow(problem: Problem, draft: Draft, order: Array) -> int:
    """Serve the lifts in `order` with the draft's carriers, and return the cost.

    A container whose carrier is NONE, holds the other half or may not take it goes to the first truck to arrive. One
    whose stint is over goes to its truck's present one.
    """
    begin(problem, draft)
    cost = 0
    for step, lift in enumerate(order):
        draft.order[step] = lift
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            partner = NONE if container == one else one
            if _may_carry(problem, draft, container, partner):
                stint = draft.carrier[container]
                draft.carrier[container] = max(stint, draft.stint[problem.stints[stint].truck])
            else:
                _pick_truck(problem, draft, Rule(FIRST_TO_ARRIVE, 0.0, 0.0, 0.0), container, partner)
        cost += serve(problem, draft, lift)
    return cost + close_routes(problem, draft)


@inline
def _may_carry(problem: Problem, draft: Draft, container: int, partner: int) -> bool:
    if draft.carrier[container] == NONE:
        return False
    truck = problem.stints[draft.carrier[container]].truck
    if partner != NONE and truck == problem.stints[draft.carrier[partner]].truck:
        return False
    return _may_take(problem, draft, truck, container)


def lift_work(problem: Problem, kind: int) -> float:
    """About the seconds that a rule takes for one lift."""
    weighing = (3e-8 if problem.yard_cranes else 1e-8) * (1.5 if problem.has_roster else 1)
    work = weighing * (problem.trucks + len(problem.cranes)) + 3e-10 * problem.trucks**2 * (kind == CLOSEST_PAIR)
    if interval := _correction_interval(problem):
        work += (CORRECTION_WORK[0] + CORRECTION_WORK[1] * problem.containers) / interval
    return work


def views_of(problem: Problem) -> list[Problem]:
    """The ways for a rule to see a problem. A guess at the queues can mislead it, so it also tries without.

    That is of no use with a roster, whose times it would then miss.
    """
    return [problem, without_queues(problem)] if problem.yard_cranes and not problem.has_roster else [problem]


def pressing_lifts(problem: Problem) -> Array:
    """Whether each lift is for a vessel that has a departure or a priority."""
    pressing = (problem.vessels["due"] < NEVER) | (problem.vessels["priority"] > 1)
    return np.take(np.append(pressing, False), problem.lifts["vessel"])


def dispatch_all(problem: Problem, rule: Rule, urgency: Array = WHEN_READY, favour: int = 0) -> Draft:
    """The lifts of pressing vessels count as due `favour` seconds early."""
    draft = new_draft(problem)
    if favour:
        draft.head_start[:] = favour * pressing_lifts(problem)
    dispatch(problem, draft, rule, np.ascontiguousarray(urgency), 0, len(problem.lifts))
    return draft


def in_turn(problem: Problem, rule: Rule, rank: Array) -> Draft:
    """Serve the lifts of the lowest rank first. Trucks that those have no use for take the next."""
    draft = new_draft(problem)
    draft.rank[:] = rank
    dispatch(problem, draft, rule, WHEN_READY, 0, len(problem.lifts))
    return draft


def priority_order(problem: Problem, favour: int = 0) -> Array:
    """The lifts by planned time, as far as pins and transshipments allow. Routes in this order cannot deadlock."""
    if favour or problem.nodes["taken"].any() or len(problem.waits):
        return dispatch_all(problem, Rule(FIRST_TO_ARRIVE), problem.lifts["planned"], favour).order
    return np.argsort(problem.lifts["planned"], kind="stable")
