"""Between the compiled terminal and the planner: what reports would tell it, and the orders that its plan gives."""

import numpy as np

from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.playback import terminal as playback
from cpsched.engine.playback.playing import drive_on
from cpsched.engine.playback.terminal import TerminalState
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.transshipment import awaited
from cpsched.live.dispatch.plain_rule import REVIEW
from cpsched.live.dispatch.planning.routes import Routes
from cpsched.live.dispatch.positions import SOON, UNHEARD
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.quick.quay import (
    AT_BLOCK,
    HELD,
    IDLE,
    LIFTED,
    OFF,
    TO_BLOCK,
    TO_CRANE,
    Quay,
    play_on,
    send,
    serve_road_trucks,
)

FREE, UNDER_CRANE = playback.FREE, playback.UNDER_CRANE


@inline
def may_be_ordered(problem: Problem, quay: Quay, node: int) -> bool:
    """Whether the discharges have started that a container waits for."""
    started = True
    for entry in awaited(problem, node):
        started &= quay.start[problem.nodes[problem.waits[entry]].lift] != NONE
    return started


@inline
def _follow_plan(problem: Problem, quay: Quay, factors: TimeFactors, routes: Routes) -> float:
    """Give each free truck its next job, if that is due. Return when to look again at those that are left."""
    now, review, last = quay.now[0], np.inf, NONE
    for job in routes.jobs[: routes.counts[0].jobs]:
        if job.truck != last and quay.trucks[job.truck].phase == IDLE:
            if job.leave > now:
                review = min(review, job.leave)
            elif job.in_time and job.resume == NONE and may_be_ordered(problem, quay, job.node):
                send(problem, quay, factors, job.truck, job.node)
        last = job.truck
    return min(review, now + REVIEW)


@inline
def _is_anybody_idle(quay: Quay) -> bool:
    idle = False
    for truck in quay.trucks:
        idle |= truck.phase == IDLE
    return idle


@inline
def _bind(routes: Routes, truck: int, node: int) -> None:
    bond = routes.bonds[routes.counts[0].bonds]
    bond.truck, bond.node, bond.firm = truck, node, True
    routes.counts[0].bonds += 1


@inline
def _list_bonds(problem: Problem, quay: Quay, routes: Routes, pins: Array, retiring: Array, soon: float) -> int:
    """Fill in the routes for a plan, and count the trucks that are on duty `soon`. A pin goes home with its driver."""
    routes.counts[0].bonds = on_duty = 0
    for number in range(problem.trucks):
        truck, driver = quay.trucks[number], routes.drivers[number]
        stint = problem.stints[truck.stint]
        driver.stint = truck.stint
        driver.leaving = retiring[number] or (stint.next == NONE and stint.deadline <= quay.now[0])
        if truck.job != NONE:
            _bind(routes, number, truck.job)
        while stint.next != NONE and problem.stints[stint.next].resume <= soon:
            stint = problem.stints[stint.next]
        on_duty += not driver.leaving and stint.resume <= soon < stint.deadline
    for pin in pins:
        stint = problem.stints[quay.trucks[pin.truck].stint]
        if quay.carrier[pin.node] == NONE and (stint.next != NONE or stint.deadline > quay.now[0]):
            _bind(routes, pin.truck, pin.node)
    for crane in range(len(problem.cranes)):
        routes.turns[crane] = quay.cranes[crane].lift
    return on_duty


@inline
def _has_open_work(quay: Quay, problem: Problem) -> bool:
    for crane in range(len(problem.cranes)):
        for lift in problem.lifts[quay.cranes[crane].lift : problem.cranes[crane].end]:
            if quay.carrier[lift.first] == NONE or quay.carrier[lift.first + lift.boxes - 1] == NONE:
                return True
    return False


@kernel
def to_the_next_decision(
    problem: Problem, quay: Quay, factors: TimeFactors, routes: Routes, pins: Array, retiring: Array, notice: float
) -> tuple[int, int, bool]:
    """Follow the last plan and play on. Return the time or NONE, the trucks on duty, and whether one has come free."""
    review = _follow_plan(problem, quay, factors, routes)
    if not _has_open_work(quay, problem):
        while play_on(problem, quay, factors, np.inf):
            pass
        return NONE, 0, False
    while True:
        is_waiting = _is_anybody_idle(quay)
        has_come_free = play_on(problem, quay, factors, review if is_waiting else np.inf)
        if _is_anybody_idle(quay):
            on_duty = _list_bonds(problem, quay, routes, pins, retiring, quay.now[0] + 2 * notice)
            return int(quay.now[0]), on_duty, has_come_free
        if not is_waiting:
            return NONE, 0, False


@inline
def _report_yard(problem: Problem, quay: Quay, factors: TimeFactors, terminal: TerminalState) -> None:
    """Expect each queue to take its nominal time, after the visit that is under way."""
    for zone in range(len(terminal.next_visit)):
        serve_road_trucks(problem, quay, factors, zone)
        terminal.next_visit[zone] = quay.next_visit[zone]
    for yard_crane in range(len(quay.yard)):
        terminal.yard[yard_crane] = quay.yard[yard_crane]
    for truck in quay.trucks:
        if truck.phase == AT_BLOCK and truck.yard_crane != NONE and _is_first_in_line(quay, truck):
            behind = quay.booked[truck.yard_crane] - truck.booked
            terminal.yard[truck.yard_crane] = max(truck.expected, quay.now[0] + SOON) + behind


@inline
def _is_first_in_line(quay: Quay, truck: np.record) -> bool:
    for other in quay.trucks:
        if other.phase == AT_BLOCK and other.yard_crane == truck.yard_crane and other.booked < truck.booked:
            return False
    return True


@inline
def _report_truck(problem: Problem, quay: Quay, terminal: TerminalState, number: int) -> None:
    truck, state, now = quay.trucks[number], terminal.trucks[number], quay.now[0]
    expected = max(truck.expected, now + SOON)
    state.node = truck.job
    if truck.job == NONE:
        state.node, state.next = problem.containers + truck.stint, FREE
        state.time = expected + UNHEARD * (truck.stint == number) if truck.phase == OFF else now
        problem.nodes[state.node].drop = truck.place
    elif truck.phase in (TO_BLOCK, HELD):
        drive_on(problem, terminal, number, expected - problem.stops[truck.stop].approach, truck.stop)
    elif truck.phase == AT_BLOCK:
        if truck.yard_crane != NONE:
            expected = terminal.yard[truck.yard_crane] - (quay.booked[truck.yard_crane] - truck.booked)
        drive_on(problem, terminal, number, expected, truck.stop + 1)
    elif truck.phase != LIFTED:
        state.next, state.time = UNDER_CRANE, expected if truck.phase == TO_CRANE else truck.expected
    elif problem.stops[truck.stop].load:
        state.next, state.time = FREE, expected
    else:
        drive_on(problem, terminal, number, quay.start[problem.nodes[truck.job].lift], truck.stop)


@kernel
def report(problem: Problem, quay: Quay, factors: TimeFactors, terminal: TerminalState) -> None:
    """Set the planner's terminal to what is known of the real one."""
    _report_yard(problem, quay, factors, terminal)
    for number in range(problem.trucks):
        _report_truck(problem, quay, terminal, number)
    for number in range(len(terminal.duties)):
        duty, stint = terminal.duties[number], quay.trucks[number].stint
        duty.stint, duty.origin, duty.worked, duty.owed = stint, quay.trucks[number].place, True, 0.0
    for number in range(len(problem.cranes)):
        crane, turn = quay.cranes[number], terminal.turns[number]
        due = problem.lifts[crane.lift].earliest if crane.lift < problem.cranes[number].end else 0
        turn.lift, turn.ready = crane.lift, max(crane.expected, due, quay.now[0])
    terminal.cost[0] = 0
