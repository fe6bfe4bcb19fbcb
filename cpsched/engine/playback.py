"""The rules with queues: the state of a terminal, which is cheap to copy and to play forward.

Only two kinds of event need to be taken in order of time: a truck comes free, or reaches a block with a queue. All else
follows at once, so a lift is timed as soon as its crane's and its trucks' times are known.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.queues import first_free
from cpsched.engine.rules import empty_drive, halves, lift_cost, ready_after

FREE, UNDER_CRANE, PARKED = -1, -2, -3  # what a truck does next, if not a stop
TRUCK = np.dtype([("node", "i8"), ("next", "i8"), ("time", "f8")])
TURN = np.dtype([("lift", "i8"), ("ready", "f8")])
LOGGED, UNLOGGED = True, False
NO_EVENT = 2**63 - 1
_TRUCK_BITS, _STOP_BITS = 11, 19  # an event is one number: its second, then its stop, then its truck


class TerminalState(NamedTuple):
    """All but the last two are parts of `memory`, so to copy that is to copy the state."""

    memory: Array
    trucks: Array
    turns: Array  # by crane
    yard: Array  # when each yard crane is free
    agenda: Array  # a tournament tree over each truck's next event, with the winner at 1
    cost: Array  # so far
    carrier: Array  # by container: the truck that has it, if that truck agrees
    release: Array  # by container: a live dispatcher may hold its truck back, to reach the pickup no sooner than this


class Log(NamedTuple):
    """What has happened."""

    start: Array  # by lift
    arrival: Array  # by container
    free: Array  # by node: when its truck was done with it
    waited: Array  # by stop


class Uncertainty(NamedTuple):
    """How unsure a time is: its variance grows by `rate` a second, from `since` and up to `most`."""

    since: float = 0.0
    rate: float = 0.0
    most: float = 0.0


def new_terminal(problem: Problem) -> TerminalState:
    """The terminal before the call."""
    leaves = 1 << (problem.trucks - 1).bit_length()
    parts = {
        "trucks": (TRUCK, problem.trucks),
        "turns": (TURN, len(problem.cranes)),
        "yard": (np.dtype("f8"), problem.yard_cranes),
        "agenda": (np.dtype("i8"), 2 * leaves),
        "cost": (np.dtype("f8"), 1),
    }
    ends = np.cumsum([kind.itemsize // 8 * count for kind, count in parts.values()])
    memory = np.zeros(ends[-1], np.int64)
    views = {name: piece.view(parts[name][0]) for name, piece in zip(parts, np.split(memory, ends), strict=False)}
    terminal = TerminalState(
        memory=memory, carrier=np.zeros(len(problem.nodes), np.int64), release=np.zeros(problem.containers), **views
    )
    terminal.trucks["node"], terminal.trucks["next"] = np.arange(problem.containers, len(problem.nodes)), FREE
    terminal.trucks["time"] = problem.nodes["tail"][problem.containers :]
    terminal.turns["lift"] = problem.cranes["first"]
    terminal.turns["ready"] = np.append(problem.lifts["earliest"], 0)[problem.cranes["first"]]
    resume(terminal)
    return terminal


def new_log(problem: Problem) -> Log:
    return Log(
        start=np.full(len(problem.lifts), float(NONE)),
        arrival=np.zeros(problem.containers),
        free=np.zeros(len(problem.nodes)),
        waited=np.zeros(len(problem.stops)),
    )


@inline
def spread(uncertainty: Uncertainty, time: float) -> float:
    """The standard deviation of a time."""
    return (
        math.sqrt(min(uncertainty.rate * max(time - uncertainty.since, 0.0), uncertainty.most))
        if uncertainty.rate
        else 0.0
    )


@inline
def later(one: float, other: float, deviation: float) -> float:
    """The later of two times, on average, if their difference is unsure.

    For equal times and a normal difference, that adds 0.4 deviations (1 / sqrt(2 pi)), and half a second less for each
    second between them. The curve has that value and that slope (4 x 0.4 x 0.3125), and a long tail, as delays have.
    """
    if deviation == 0:
        return max(one, other)
    nearness = deviation / (deviation + 0.3125 * abs(one - other))
    return max(one, other) + 0.4 * deviation * (nearness * nearness) * (nearness * nearness)


@inline
def _expect(terminal: TerminalState, truck: int) -> None:
    """Put a truck's next event on the agenda, in place of its last."""
    state, event = terminal.trucks[truck], NO_EVENT
    if state.next >= FREE:
        event = ((int(state.time) << _STOP_BITS | state.next + 1) << _TRUCK_BITS) | truck
    place = np.uint64(len(terminal.agenda) // 2 + truck)
    while place:
        terminal.agenda[place] = event
        event = min(event, terminal.agenda[place ^ np.uint64(1)])
        place >>= np.uint64(1)


@kernel
def resume(terminal: TerminalState) -> None:
    """Make the agenda fit the trucks, after they have been set from outside."""
    for place in range(len(terminal.agenda)):
        terminal.agenda[place] = NO_EVENT
    for truck in range(len(terminal.trucks)):
        terminal.carrier[terminal.trucks[truck].node] = truck
        _expect(terminal, truck)


@inline
def save(terminal: TerminalState, copy: Array) -> None:
    for k in range(len(copy)):
        copy[k] = terminal.memory[k]


@inline
def restore(terminal: TerminalState, copy: Array) -> None:
    for k in range(len(copy)):
        terminal.memory[k] = copy[k]
    for truck in range(len(terminal.trucks)):
        terminal.carrier[terminal.trucks[truck].node] = truck


@inline
def _drive_on(problem: Problem, terminal: TerminalState, truck: int, time: float, stop: int) -> None:
    """Take a loaded truck on to a stop, and through any that has no queue, up to the end of its trip."""
    state = terminal.trucks[truck]
    last = 2 * state.node + 1
    while stop <= last and problem.stops[stop].zone == NONE:
        time += problem.stops[stop].approach + problem.stops[stop].seconds
        stop += 1
    if stop <= last:
        state.next, state.time = stop, time + problem.stops[stop].approach
    else:
        state.next, state.time = UNDER_CRANE if problem.stops[last].load else FREE, time + problem.stops[last].onward


@inline
def redirect(problem: Problem, terminal: TerminalState, container: int, start: float) -> None:
    """Follow a new block for a discharge that has its truck, and whose lift is yet to end."""
    truck = terminal.carrier[container]
    if terminal.trucks[truck].next != UNDER_CRANE:
        _drive_on(problem, terminal, truck, start, 2 * container)
        _expect(terminal, truck)


@inline
def _set_off(problem: Problem, terminal: TerminalState, truck: int, job: int) -> None:
    state = terminal.trucks[truck]
    if job >= problem.containers:
        state.next = PARKED
        return
    drive = empty_drive(problem, state.node, job)
    terminal.cost[0] += problem.rates.empty * drive
    state.node, terminal.carrier[job] = job, truck
    there = max(state.time + drive, terminal.release[job])
    if problem.stops[2 * job].load:
        _drive_on(problem, terminal, truck, there, 2 * job)
    else:
        state.next, state.time = UNDER_CRANE, there


@inline
def _visit(problem: Problem, terminal: TerminalState, truck: int, uncertainty: Uncertainty) -> float:
    """Serve a truck with the zone's first free yard crane, and return how long it waits."""
    state = terminal.trucks[truck]
    stop, came = problem.stops[state.next], state.time
    soonest = first_free(terminal.yard, stop.first, stop.end)
    begin = later(came, terminal.yard[soonest], spread(uncertainty, came))
    terminal.yard[soonest] = begin + stop.seconds
    _drive_on(problem, terminal, truck, begin + stop.seconds, state.next + 1)
    return float(begin - came)


@inline
def _is_there(terminal: TerminalState, container: int) -> bool:
    state = terminal.trucks[terminal.carrier[container]]
    return bool(state.node == container and state.next == UNDER_CRANE)


@inline
def _lift(
    problem: Problem, terminal: TerminalState, crane: int, uncertainty: Uncertainty, log: Log, logging: bool
) -> None:
    """Start a crane's lifts for as long as their trucks are on their way to it."""
    turn = terminal.turns[crane]
    while turn.lift < problem.cranes[crane].end:
        lift = problem.lifts[turn.lift]
        one, other = halves(problem, turn.lift)
        if not (_is_there(terminal, one) and _is_there(terminal, other)):
            return
        first, second = terminal.trucks[terminal.carrier[one]].time, terminal.trucks[terminal.carrier[other]].time
        deviation = spread(uncertainty, max(first, second))
        both = later(first, second, deviation) if one != other else first
        start = later(turn.ready, both, deviation)
        terminal.cost[0] += lift_cost(problem, turn.lift, start, 2 * both - first - second)
        if logging:
            log.start[turn.lift], log.arrival[one], log.arrival[other] = start, first, second
        for container in range(one, other + 1):
            truck = terminal.carrier[container]
            if problem.stops[2 * container].load:
                terminal.trucks[truck].next, terminal.trucks[truck].time = FREE, start + lift.handling
            else:
                _drive_on(problem, terminal, truck, start, 2 * container)
            _expect(terminal, truck)
        if lift.left > 1:
            turn.ready = ready_after(problem, turn.lift, start)
        turn.lift += 1


@helper
def play(
    problem: Problem,
    terminal: TerminalState,
    after: Array,
    until: float,
    uncertainty: Uncertainty,
    log: Log,
    logging: bool,
) -> None:
    """Play the events before second `until`. `after` gives each node's successor; a truck with none is parked.

    It ends whatever the links are: a truck gets past a container only when that is lifted, and each lift is done once.
    """
    end = int(min(until, 2.0**32)) << (_STOP_BITS + _TRUCK_BITS) if until < np.inf else NO_EVENT
    while terminal.agenda[1] < end:
        truck = terminal.agenda[1] & (1 << _TRUCK_BITS) - 1
        state = terminal.trucks[truck]
        if state.next == FREE:
            if logging:
                log.free[state.node] = state.time
            _set_off(problem, terminal, truck, after[state.node])
        else:
            stop, waited = state.next, _visit(problem, terminal, truck, uncertainty)
            if logging:
                log.waited[stop] = waited
        _expect(terminal, truck)
        if state.next == UNDER_CRANE:
            _lift(problem, terminal, problem.lifts[problem.nodes[state.node].lift].crane, uncertainty, log, logging)


@helper
def start_waiting_lifts(problem: Problem, terminal: TerminalState, uncertainty: Uncertainty, log: Log) -> None:
    """For a terminal that was set from outside, with trucks that are already on their way to a crane."""
    for crane in range(len(problem.cranes)):
        _lift(problem, terminal, crane, uncertainty, log, LOGGED)


@kernel
def play_plans(
    problem: Problem, terminal: TerminalState, initial: Array, afters: Array, log: Log, costs: Array
) -> None:
    """Play each row of successors from the `initial`, and give its cost. The log has the last."""
    for plan in range(len(afters)):
        restore(terminal, initial)
        play(problem, terminal, afters[plan], np.inf, Uncertainty(0.0, 0.0, 0.0), log, plan == len(afters) - 1)
        costs[plan] = terminal.cost[0]
        for state in terminal.trucks:
            costs[plan] += problem.rates.empty * empty_drive(problem, state.node, problem.containers)
