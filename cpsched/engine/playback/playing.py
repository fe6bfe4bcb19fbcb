"""Play a terminal forward. This is where the rules are defined.

Only two kinds of event need to be taken in order of time: a truck comes free, or reaches a block where it may wait. All
else follows at once, so a lift is timed as soon as its crane's and its trucks' times are known.
"""

import numpy as np

from cpsched.engine.breaks import resumed, zone_resumed
from cpsched.engine.fines import lift_fine, truck_fine
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback.ordering import has_orders, is_waited_for, window_end
from cpsched.engine.playback.roster import end_stint, start_work, whereabouts
from cpsched.engine.playback.terminal import (
    FREE,
    HELD,
    LOGGED,
    NO_EVENT,
    ORDERED,
    PARKED,
    STOP_BITS,
    TRUCK_BITS,
    UNDER_CRANE,
    WAITING,
    Log,
    TerminalState,
    expect,
    restore,
)
from cpsched.engine.playback.uncertainty import CERTAIN, Uncertainty, later, spread
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.queues import first_free
from cpsched.engine.rules import empty_drive, halves, lift_cost, overdue_by, ready_after
from cpsched.engine.transshipment import awaited, waiting


@inline
def drive_on(problem: Problem, terminal: TerminalState, truck: int, time: float, stop: int) -> None:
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
        drive_on(problem, terminal, truck, start, 2 * container)
        expect(terminal, truck)


@inline
def _set_off(problem: Problem, terminal: TerminalState, truck: int, job: int) -> None:
    state = terminal.trucks[truck]
    if problem.day:
        start_work(terminal, truck)
    drive = problem.travel[whereabouts(problem, terminal, truck), problem.nodes[job].pickup]
    terminal.cost[0] += problem.rates.empty * drive + truck_fine(problem, truck, job)
    state.node, terminal.carrier[job] = job, truck
    if len(terminal.ordering) and terminal.release[job] != ORDERED:
        state.next, terminal.waiting[truck] = WAITING, drive
    else:
        _fetch(problem, terminal, truck, max(state.time + drive, terminal.release[job]))


@inline
def _fetch(problem: Problem, terminal: TerminalState, truck: int, there: float) -> None:
    """For a truck that is at the pickup of its job then."""
    state = terminal.trucks[truck]
    if len(awaited(problem, state.node)):
        state.next, state.time = 2 * state.node, there
    elif problem.stops[2 * state.node].load:
        drive_on(problem, terminal, truck, there, 2 * state.node)
    else:
        state.next, state.time = UNDER_CRANE, there


@inline
def _come_free(
    problem: Problem, terminal: TerminalState, truck: int, job: int, uncertainty: Uncertainty, log: Log, logging: bool
) -> None:
    """Send a free truck for its next job. If that is a home, it goes off duty or is parked."""
    state = terminal.trucks[truck]
    if logging:
        log.free[state.node] = state.time
        log.stint[state.node] = terminal.duties[truck].stint if problem.day else truck
    if job < problem.containers:
        _set_off(problem, terminal, truck, job)
    elif problem.day and terminal.ending[terminal.duties[truck].stint]:
        end_stint(problem, terminal, truck, uncertainty, log, logging)
    else:
        state.next = PARKED


@inline
def _serve_others(problem: Problem, terminal: TerminalState, zone: int, until: float, log: Log, logging: bool) -> None:
    """Serve a zone's road trucks that have come by then. Nothing waits for them, so they need no events."""
    own, visit = problem.zones[zone], terminal.next_visit[zone]
    while visit < own.end_visit and problem.visits[visit].at <= until:
        soonest = first_free(terminal.yard, own.first, own.end)
        begin = zone_resumed(problem, zone, max(float(problem.visits[visit].at), terminal.yard[soonest]))
        terminal.yard[soonest] = begin + problem.visits[visit].seconds
        if logging:
            log.served[visit] = begin
        visit += 1
    terminal.next_visit[zone] = visit


@helper
def serve_road_trucks(problem: Problem, terminal: TerminalState, until: float, log: Log) -> None:
    """Bring every zone up to a moment that playback has reached."""
    for zone in range(len(terminal.next_visit)):
        _serve_others(problem, terminal, zone, until, log, LOGGED)


@inline
def _visit(
    problem: Problem, terminal: TerminalState, truck: int, uncertainty: Uncertainty, log: Log, logging: bool
) -> None:
    """Serve a truck with the zone's first free yard crane."""
    state = terminal.trucks[truck]
    stop, came = problem.stops[state.next], state.time
    if len(problem.visits):
        _serve_others(problem, terminal, stop.zone, came, log, logging)
    soonest = first_free(terminal.yard, stop.first, stop.end)
    begin = zone_resumed(problem, stop.zone, later(came, terminal.yard[soonest], spread(uncertainty, came)))
    terminal.yard[soonest] = begin + stop.seconds
    if logging:
        log.waited[state.next] = begin - came
    drive_on(problem, terminal, truck, begin + stop.seconds, state.next + 1)


@inline
def _can_be_fetched(problem: Problem, terminal: TerminalState, load: int) -> bool:
    """Whether the discharges that it waits for are stacked."""
    for entry in awaited(problem, load):
        discharge = problem.waits[entry]
        lift, state = problem.nodes[discharge].lift, terminal.trucks[terminal.carrier[discharge]]
        is_on_a_truck = state.node == discharge and state.next >= FREE
        if is_on_a_truck or lift >= terminal.turns[problem.lifts[lift].crane].lift:
            return False
    return True


@helper
def _end_waits(problem: Problem, terminal: TerminalState, stacked: int, now: float, log: Log, logging: bool) -> None:
    """Let the trucks go on that were held for this box."""
    for entry in waiting(problem, stacked):
        load = problem.waits[entry]
        state = terminal.trucks[terminal.carrier[load]]
        if state.node == load and state.next == HELD and _can_be_fetched(problem, terminal, load):
            if logging:
                log.held[load] = now - state.time
            state.next, state.time = 2 * load, now
            expect(terminal, terminal.carrier[load])


@inline
def _charge_overdue(problem: Problem, terminal: TerminalState, lift: int, start: float) -> None:
    """Charge the seconds by which a lift makes its vessel later than it is already."""
    vessel = problem.lifts[lift].vessel
    if vessel != NONE and problem.rates.overdue:
        more = overdue_by(problem, lift, start) - terminal.overdue[vessel]
        if more > 0:
            terminal.overdue[vessel] += more
            terminal.cost[0] += problem.rates.overdue * problem.lifts[lift].priority * more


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
        if problem.day:
            start = resumed(problem, crane, start)
            _charge_overdue(problem, terminal, turn.lift, start)
        gap = 2 * both - first - second
        terminal.cost[0] += lift_cost(problem, turn.lift, start, gap) + lift_fine(problem, turn.lift, start, gap)
        if logging:
            log.start[turn.lift], log.arrival[one], log.arrival[other] = start, first, second
        for container in range(one, other + 1):
            truck = terminal.carrier[container]
            if problem.stops[2 * container].load:
                terminal.trucks[truck].next, terminal.trucks[truck].time = FREE, start + lift.handling
            else:
                drive_on(problem, terminal, truck, start, 2 * container)
            expect(terminal, truck)
        if lift.left > 1:
            turn.ready = ready_after(problem, turn.lift, start)
        turn.lift += 1


@inline
def _give_order(problem: Problem, terminal: TerminalState, crane: int, job: int, uncertainty: Uncertainty) -> None:
    truck, own = terminal.carrier[job], terminal.ordering[crane]
    wanted = max(terminal.trucks[truck].time, terminal.release[job] - terminal.waiting[truck])
    allowed = max(own.opened, own.ordered)
    time = later(wanted, allowed, spread(uncertainty, allowed))
    own.latest = max(own.latest, wanted, allowed)
    _fetch(problem, terminal, truck, time + terminal.waiting[truck])
    expect(terminal, truck)


@helper
def _give_orders(
    problem: Problem, terminal: TerminalState, node: int, now: float, uncertainty: Uncertainty, log: Log, logging: bool
) -> None:
    """Send the waiting trucks off that the terminal's rules now allow, for the crane of a node."""
    if node >= problem.containers:
        return
    crane = problem.lifts[problem.nodes[node].lift].crane
    own = terminal.ordering[crane]
    for lift in range(own.unordered, window_end(problem, terminal, crane, now)):
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            if is_waited_for(terminal, container):
                _give_order(problem, terminal, crane, container, uncertainty)
        if lift == own.unordered and has_orders(problem, terminal, crane, lift):
            own.unordered += 1
            own.ordered = own.latest * terminal.rules.in_sequence
        elif terminal.rules.in_sequence:
            break
    _lift(problem, terminal, crane, uncertainty, log, logging)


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
    """Play the events before second `until`. `after` gives each node's successor.

    It ends whatever the links are: a truck gets past a container only when that is lifted, and does each stint once.
    """
    end = int(min(until, 2.0**32)) << (STOP_BITS + TRUCK_BITS) if until < np.inf else NO_EVENT
    while terminal.agenda[1] < end:
        truck = terminal.agenda[1] & (1 << TRUCK_BITS) - 1
        state = terminal.trucks[truck]
        if state.next == FREE:
            done, now = state.node, state.time
            _come_free(problem, terminal, truck, after[done], uncertainty, log, logging)
            if len(problem.waits):
                _end_waits(problem, terminal, done, now, log, logging)
            if len(terminal.ordering):
                for node in (done, after[done]):
                    _give_orders(problem, terminal, node, now, uncertainty, log, logging)
        elif len(problem.waits) and not _can_be_fetched(problem, terminal, state.node):
            state.next = HELD
        elif len(problem.waits) and problem.stops[state.next].zone == NONE:
            drive_on(problem, terminal, truck, state.time, state.next)
        else:
            _visit(problem, terminal, truck, uncertainty, log, logging)
        expect(terminal, truck)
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
        play(problem, terminal, afters[plan], np.inf, CERTAIN, log, plan == len(afters) - 1)
        costs[plan] = terminal.cost[0]
        for state in terminal.trucks:
            if state.next == PARKED:
                costs[plan] += problem.rates.empty * empty_drive(problem, state.node, problem.containers)
    serve_road_trucks(problem, terminal, np.inf, log)
