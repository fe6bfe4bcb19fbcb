"""The compiled terminal: it plays on, with random times, until a truck needs an order."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.breaks import resumed, zone_resumed
from cpsched.engine.jit import Array, helper, inline
from cpsched.engine.playback.roster import drive_off
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.queues import first_free
from cpsched.engine.rules import halves
from cpsched.engine.transshipment import awaited
from cpsched.live.simulation.factors import TimeFactors

OFF, IDLE, TO_BLOCK, HELD, AT_BLOCK, TO_CRANE, UNDER_CRANE, LIFTED, HOME = range(9)  # HELD: it waits for a discharge
TRUCK = np.dtype(
    [
        ("phase", "i8"),
        ("ends", "f8"),  # when the phase really does, which no policy may see
        ("expected", "f8"),  # and when by the nominal times
        ("stint", "i8"),
        ("job", "i8"),
        ("stop", "i8"),  # that it drives to, or is at
        ("place", "i8"),  # where it was last free
        ("yard_crane", "i8"),  # that serves it at a block, or NONE
        ("booked", "f8"),  # the nominal seconds of all of that one's visits, up to its own
    ]
)
CRANE = np.dtype([("lift", "i8"), ("ready", "f8"), ("expected", "f8"), ("starts", "f8")])  # the last: once manned


class Quay(NamedTuple):
    trucks: Array
    cranes: Array
    yard: Array  # when each yard crane is free
    booked: Array  # by yard crane: the nominal seconds of all of its visits
    next_visit: Array  # by zone: the first road truck that is yet to be served
    carrier: Array  # by container: its truck, or NONE before it has an order
    is_delivered: Array  # by container
    start: Array  # by lift, or NONE
    finish: Array  # likewise
    now: Array  # one time


def new_quay(problem: Problem) -> Quay:
    trucks, cranes = np.zeros(problem.trucks, TRUCK), np.zeros(len(problem.cranes), CRANE)
    homes = problem.nodes[problem.containers :][: problem.trucks]
    trucks["ends"] = trucks["expected"] = homes["tail"]
    trucks["stint"], trucks["job"], trucks["place"] = np.arange(problem.trucks), NONE, homes["drop"]
    cranes["lift"], cranes["starts"] = problem.cranes["first"], np.inf
    return Quay(
        trucks=trucks,
        cranes=cranes,
        yard=np.zeros(problem.yard_cranes),
        booked=np.zeros(problem.yard_cranes),
        next_visit=problem.zones["first_visit"].copy(),
        carrier=np.full(problem.containers, NONE),
        is_delivered=np.zeros(problem.containers, bool),
        start=np.full(len(problem.lifts), NONE),
        finish=np.full(len(problem.lifts), NONE),
        now=np.zeros(1),
    )


@inline
def _begin(quay: Quay, truck: np.record, phase: int, nominal: float, factor: float) -> None:
    truck.phase, truck.ends, truck.expected = phase, quay.now[0] + round(nominal * factor), quay.now[0] + nominal


@inline
def send(problem: Problem, quay: Quay, factors: TimeFactors, number: int, node: int) -> None:
    """Give a free truck its order."""
    truck = quay.trucks[number]
    truck.job, truck.stop, quay.carrier[node] = node, 2 * node, number
    drive = problem.travel[truck.place, problem.nodes[node].pickup]
    _begin(quay, truck, TO_BLOCK if problem.stops[2 * node].load else TO_CRANE, drive, factors.empty[node])


@inline
def _come_free(problem: Problem, quay: Quay, factors: TimeFactors, number: int) -> None:
    """A driver waits for an order until the break or the shift's end, and then goes off."""
    truck, now = quay.trucks[number], quay.now[0]
    stint = problem.stints[truck.stint]
    if now < stint.deadline:
        truck.phase, truck.ends = IDLE, stint.deadline
    elif stint.next == NONE:
        truck.phase, truck.ends = HOME, np.inf
    else:
        drive = drive_off(problem, truck.stint, truck.place) * factors.empty[problem.containers + number]
        reached = (truck.expected if truck.phase == IDLE else now) + round(drive)  # an idle one has set off in time
        truck.phase, truck.stint = OFF, stint.next
        truck.ends = truck.expected = max(reached, problem.stints[stint.next].resume, now)
        truck.place = truck.place if stint.goal == NONE else stint.goal
        return
    truck.expected = now


@inline
def _is_stacked(problem: Problem, quay: Quay, load: int) -> bool:
    """Whether the discharges are that a load waits for."""
    stacked = True
    for entry in awaited(problem, load):
        stacked &= quay.is_delivered[problem.waits[entry]]
    return stacked


@inline
def _deliver(problem: Problem, quay: Quay, factors: TimeFactors, number: int) -> None:
    truck = quay.trucks[number]
    quay.is_delivered[truck.job], truck.place, truck.job = True, problem.nodes[truck.job].drop, NONE
    _come_free(problem, quay, factors, number)
    for other in quay.trucks[: problem.trucks * (len(problem.waits) > 0)]:
        if other.phase == HELD and _is_stacked(problem, quay, other.job):
            other.ends = quay.now[0]


@helper
def serve_road_trucks(problem: Problem, quay: Quay, factors: TimeFactors, zone: int) -> None:
    """Those that have come to a zone by now."""
    own = problem.zones[zone]
    while quay.next_visit[zone] < own.end_visit and problem.visits[quay.next_visit[zone]].at <= quay.now[0]:
        visit, soonest = problem.visits[quay.next_visit[zone]], first_free(quay.yard, own.first, own.end)
        begin = zone_resumed(problem, zone, max(float(visit.at), quay.yard[soonest]))
        quay.yard[soonest] = begin + round(visit.seconds * factors.road[quay.next_visit[zone]])
        quay.booked[soonest] += visit.seconds
        quay.next_visit[zone] += 1


@inline
def _reach_block(problem: Problem, quay: Quay, factors: TimeFactors, truck: np.record) -> None:
    stop = problem.stops[truck.stop]
    if not _is_stacked(problem, quay, truck.job):
        truck.phase, truck.ends = HELD, np.inf
        return
    _begin(quay, truck, AT_BLOCK, stop.seconds, (factors.second if truck.stop % 2 else factors.yard)[truck.job])
    truck.yard_crane = NONE
    if stop.zone != NONE:
        serve_road_trucks(problem, quay, factors, stop.zone)
        soonest = first_free(quay.yard, stop.first, stop.end)
        wait = zone_resumed(problem, stop.zone, max(quay.now[0], quay.yard[soonest])) - quay.now[0]
        truck.ends, truck.expected = truck.ends + wait, truck.expected + wait
        quay.yard[soonest] = truck.ends
        quay.booked[soonest] += stop.seconds
        truck.yard_crane, truck.booked = soonest, quay.booked[soonest]


@inline
def _leave_block(problem: Problem, quay: Quay, factors: TimeFactors, number: int) -> None:
    truck = quay.trucks[number]
    second = problem.stops[2 * truck.job + 1]
    if truck.stop % 2 == 0 and (second.approach or second.seconds):
        truck.stop += 1
        _begin(quay, truck, TO_BLOCK, second.approach, factors.between[truck.job])
    elif second.load:
        _begin(quay, truck, TO_CRANE, second.onward, factors.loaded[truck.job])
    else:
        _deliver(problem, quay, factors, number)


@inline
def _is_there(quay: Quay, container: int) -> bool:
    return bool(quay.carrier[container] != NONE and quay.trucks[quay.carrier[container]].phase == UNDER_CRANE)


@inline
def _time_next_lift(problem: Problem, quay: Quay, number: int) -> None:
    crane = quay.cranes[number]
    crane.starts = np.inf
    if crane.lift < problem.cranes[number].end:
        one, other = halves(problem, crane.lift)
        if _is_there(quay, one) and _is_there(quay, other):
            ready = max(crane.ready, problem.lifts[crane.lift].earliest, quay.now[0])
            crane.starts = resumed(problem, number, ready) if problem.day else ready


@inline
def _start_lift(problem: Problem, quay: Quay, factors: TimeFactors, number: int) -> None:
    """Slow handling holds the crane up only once it has used up the rest of the cycle."""
    crane, now = quay.cranes[number], quay.now[0]
    lift = problem.lifts[crane.lift]
    handling = max(1, round(lift.handling * factors.handling[crane.lift]))
    quay.start[crane.lift], quay.finish[crane.lift] = now, now + handling
    for container in range(lift.first, lift.first + lift.boxes):
        truck = quay.trucks[quay.carrier[container]]
        truck.phase, truck.ends, truck.expected = LIFTED, now + handling, now + lift.handling
    crane.ready, crane.expected = now + max(lift.cycle, handling - max(lift.handling - lift.cycle, 0)), now + lift.cycle
    crane.lift += 1
    _time_next_lift(problem, quay, number)


@inline
def _end_phase(problem: Problem, quay: Quay, factors: TimeFactors, number: int) -> None:
    truck = quay.trucks[number]
    if truck.phase in (OFF, IDLE):
        _come_free(problem, quay, factors, number)
    elif truck.phase in (TO_BLOCK, HELD):
        _reach_block(problem, quay, factors, truck)
    elif truck.phase == AT_BLOCK:
        _leave_block(problem, quay, factors, number)
    elif truck.phase == TO_CRANE:
        truck.phase, truck.ends, truck.expected = UNDER_CRANE, np.inf, quay.now[0]
        _time_next_lift(problem, quay, problem.lifts[problem.nodes[truck.job].lift].crane)
    elif problem.stops[truck.stop].load:
        _deliver(problem, quay, factors, number)
    else:
        drive = problem.stops[truck.stop].approach - problem.lifts[problem.nodes[truck.job].lift].handling
        _begin(quay, truck, TO_BLOCK, drive, factors.loaded[truck.job])


@inline
def _next_event(quay: Quay) -> tuple[float, int]:
    """Its time, and its truck or else its crane, whose numbers follow. In one second, the first container is first."""
    soonest, who = (np.inf, 0), NONE
    for number in range(len(quay.trucks)):
        truck = quay.trucks[number]
        key = truck.ends, truck.stop if truck.phase in (TO_BLOCK, HELD) else NONE
        if key < soonest and truck.ends < np.inf:
            soonest, who = key, number
    for number in range(len(quay.cranes)):
        if quay.cranes[number].starts <= soonest[0] and quay.cranes[number].starts < np.inf:
            soonest, who = (quay.cranes[number].starts, NONE), len(quay.trucks) + number
    return soonest[0], who


@helper
def play_on(problem: Problem, quay: Quay, factors: TimeFactors, until: float) -> bool:
    """To the end of the next second in which a truck comes free, and return True. Or else to a moment."""
    has_come_free = False
    while True:
        time, who = _next_event(quay)
        if who == NONE or time > until:
            quay.now[0] = until if until < np.inf else quay.now[0]
            return has_come_free
        quay.now[0] = time
        if who >= problem.trucks:
            _start_lift(problem, quay, factors, who - problem.trucks)
            continue
        _end_phase(problem, quay, factors, who)
        if quay.trucks[who].phase == IDLE:
            has_come_free, until = True, time
