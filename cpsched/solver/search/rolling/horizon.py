"""A plan for the next lifts of a terminal at work, with its queues.

The *horizon* holds each crane's next few lifts. It is judged by playing the terminal to the end of them, and then
pricing what is handed on: each crane's lateness, and the time at which each truck comes free.

On a day, a stint is *ending* once its deadline is too near for any lift beyond the horizon. Its truck then goes off
after its last job, and its next stint opens. So the search places a break by what it gives to the stints around it.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.breaks import worked
from cpsched.engine.fines import barred_by_node
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback.playing import play, serve_road_trucks, start_waiting_lifts
from cpsched.engine.playback.roster import drive_off, overtime, whereabouts
from cpsched.engine.playback.terminal import (
    GONE_HOME,
    LOGGED,
    PARKED,
    Log,
    OrderRules,
    TerminalState,
    new_log,
    new_terminal,
    restore,
    resume,
    save,
)
from cpsched.engine.playback.uncertainty import CERTAIN, Uncertainty
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import empty_drive
from cpsched.engine.solution import link_routes, successors
from cpsched.model.shifts import TOGETHER
from cpsched.solver.search.annealing.incremental import CHANGE, MOST_CHANGES

CHECKPOINTS = 8
PRESENT = 0  # the first checkpoint
REPICK = np.dtype([("node", "i8"), ("option", "i8"), ("free", "f8")])
IDLE_COST = 1e6  # for each second: see Pricing.busy_until


class Horizon(NamedTuple):
    """A plan for the lifts before `end`. Each route closes with a drive home, which stands for whatever comes later."""

    links: Array
    after: Array
    changes: Array
    repicks: Array  # the two changes of block or place that a move may make
    end: Array  # by crane
    terminal: TerminalState
    log: Log
    checkpoints: Array  # copies of the terminal; the first is the present
    moments: Array  # their seconds
    jobs: Array  # the nodes whose predecessor may still change
    owner: Array  # by node: 0 for these
    set_off: Array  # when the truck leaves for each of them
    promised: Array  # by stint: the container that its truck has an order for, if that may still change
    present: Array  # by truck: its stint at the present, or NEVER once it has gone home
    last_pin: Array  # by truck: its last pinned container, or else its own node
    ends_at: Array  # by stint: the last call from which it is ending
    rank: Array  # by lift: see `Pricing.reach`
    last_lifts: Array  # [truck, crane], if any truck is barred: the last lift that it may take, or NONE
    last_call: Array  # one time: a truck that is due off by then can take no lift beyond the horizon


class Pricing(NamedTuple):
    """The prices of the state in which the horizon ends: of late cranes, and of trucks that are free late."""

    carry: Array  # by lift: the cost of each second that its crane is late for it
    rent: float  # of each second until a truck is free
    busy_until: float  # a truck that is left without a job before then is as good as lost
    homeward: float  # the weight on drives back to the pool
    uncertainty: Uncertainty
    holding: bool = False  # whether trucks may be held back
    change: float = 0.0  # of each promise that is broken
    later_trips: float = 0.0  # of each second that a choice adds to a trip beyond the horizon
    notice: float = 0.0  # seconds from when a crane is ready for a lift until its truck could be at a break
    reach: float = 0.0  # if not 0: lifts that are due within so long of a truck's being free join by their rank


def new_horizon(problem: Problem, routes: list[list[int]], end: Array, rules: OrderRules | None = None) -> Horizon:
    """Before the call. The routes hold the lifts before `end`, and all that is pinned."""
    nodes, terminal, links = problem.nodes, new_terminal(problem, rules), link_routes(problem, routes)
    horizon = Horizon(
        links=links,
        after=successors(links),
        changes=np.zeros(MOST_CHANGES + 2, CHANGE),
        repicks=np.zeros(2, REPICK),
        end=end.copy(),
        terminal=terminal,
        log=new_log(problem),
        checkpoints=np.tile(terminal.memory, (CHECKPOINTS, 1)),
        moments=np.zeros(CHECKPOINTS),
        jobs=np.zeros(len(nodes), np.int64),
        owner=np.full(len(nodes), NONE),
        set_off=np.zeros(len(nodes)),
        promised=np.full(len(problem.stints), NONE),
        present=np.arange(problem.trucks),
        last_pin=problem.containers + np.arange(problem.trucks),
        ends_at=problem.stints["deadline"].copy(),
        rank=np.zeros(len(problem.lifts), np.int64),
        last_lifts=_last_lifts(problem),
        last_call=np.full(1, 0.0 if problem.day else np.inf),
    )
    if problem.day:
        set_stints(problem, horizon)
    return horizon


def _last_lifts(problem: Problem) -> Array:
    last = np.full((problem.barred.shape[1], len(problem.cranes)), NONE)
    containers, trucks = np.nonzero(~barred_by_node(problem))
    lifts = problem.nodes["lift"][containers]
    np.maximum.at(last, (trucks, problem.lifts["crane"][lifts]), lifts)
    return last


@inline
def is_shut_out(horizon: Horizon, truck: int) -> bool:
    """Whether a truck is barred from all that lies beyond the horizon."""
    if not len(horizon.last_lifts):
        return False
    crane = 0
    while crane < len(horizon.end) and horizon.last_lifts[truck, crane] < horizon.end[crane]:
        crane += 1
    return crane == len(horizon.end)


@kernel
def set_stints(problem: Problem, horizon: Horizon) -> None:
    """On a day, bring a horizon into line with its routes and pins. A stint that can take no more is ending."""
    log, ending = horizon.log, horizon.terminal.ending
    horizon.last_call[0] = 0
    for stint in range(len(problem.stints)):
        home, truck = problem.containers + stint, problem.stints[stint].truck
        log.stint[home], log.free[home] = stint, problem.nodes[home].tail
        log.stints[stint].origin, horizon.ends_at[stint] = problem.nodes[home].drop, problem.stints[stint].deadline
        ending[stint] = problem.nodes[home].pinned != NONE
        if stint == truck:
            horizon.last_pin[truck] = home
        node = horizon.after[home]
        while node < problem.containers:
            log.stint[node] = stint
            if problem.nodes[node].pinned != NONE:
                horizon.last_pin[truck] = node
            node = horizon.after[node]
    for stint in range(len(problem.stints) - 1, problem.trucks - 1, -1):  # the way to later work must be open
        works_later = ending[stint] or horizon.after[problem.containers + stint] < problem.containers
        ending[problem.stints[stint].previous] |= works_later


@kernel
def keep_the_last_shift(problem: Problem, horizon: Horizon) -> None:
    """A plan must do all of the work. So it keeps the trucks that nobody relieves, even on overtime."""
    latest = second = -NEVER  # of the shifts' ends; a tandem lift needs two trucks
    for stint in range(len(problem.stints)):
        own = problem.stints[stint]
        if (
            own.next == NONE
            and not horizon.terminal.ending[stint]
            and horizon.last_pin[own.truck] >= problem.containers
        ):
            latest, second = max(latest, own.deadline), max(second, min(latest, own.deadline))
    for stint in range(len(problem.stints)):
        if problem.stints[stint].next == NONE and problem.stints[stint].deadline >= second - TOGETHER:
            horizon.ends_at[stint] = NEVER


@inline
def breaks_promise(problem: Problem, horizon: Horizon, before: int, node: int) -> bool:
    """Whether a truck that has an order would be given another, if `node` followed `before`."""
    promised = horizon.promised[before - problem.containers] if before >= problem.containers else NONE
    return bool(promised != NONE and promised != node)


@inline
def _lateness(problem: Problem, crane: int, lift: int, ready: float) -> float:
    """How far a crane is behind. A break that it runs into adds nothing, since every later lift has that anyway."""
    earliest = float(problem.lifts[lift].earliest)
    return worked(problem, crane, ready) - worked(problem, crane, earliest) if problem.day else ready - earliest


@inline
def _least_overtime(problem: Problem, terminal: TerminalState, pricing: Pricing, truck: int) -> float:
    """Of a parked truck, were it to go off at once."""
    stint = terminal.duties[truck].stint
    reached = terminal.trucks[truck].time + drive_off(problem, stint, whereabouts(problem, terminal, truck))
    return overtime(problem, stint, reached, pricing.uncertainty) if terminal.duties[truck].worked else 0.0


@helper
def handed_on(problem: Problem, horizon: Horizon, pricing: Pricing) -> float:
    """The cost of a terminal that has been played to the horizon, or infinity after a deadlock."""
    terminal = horizon.terminal
    cost: float = terminal.cost[0]
    for crane in range(len(problem.cranes)):
        turn = terminal.turns[crane]
        if turn.lift < horizon.end[crane]:
            return np.inf
        if turn.lift < problem.cranes[crane].end:
            cost += pricing.carry[turn.lift] * _lateness(problem, crane, turn.lift, turn.ready)
    for truck in range(problem.trucks):
        state = terminal.trucks[truck]
        if state.next == PARKED and not problem.nodes[state.node].taken:
            if not is_shut_out(horizon, truck):
                cost += pricing.rent * state.time + IDLE_COST * max(pricing.busy_until - state.time, 0.0)
            cost += pricing.homeward * empty_drive(problem, state.node, problem.containers)
            if problem.rates.overtime:
                cost += problem.rates.overtime * _least_overtime(problem, terminal, pricing, truck)
    for node in range(problem.containers, len(problem.nodes) if pricing.change else 0):
        cost += pricing.change * breaks_promise(problem, horizon, node, horizon.after[node])
    return cost


@helper
def review(problem: Problem, horizon: Horizon, pricing: Pricing, checkpoint: int) -> float:
    """Play from a checkpoint, renew the later ones and the log, and return the cost."""
    restore(horizon.terminal, horizon.checkpoints[checkpoint])
    for k in range(checkpoint + 1, CHECKPOINTS + 1):
        until = horizon.moments[k] if k < CHECKPOINTS else np.inf
        play(problem, horizon.terminal, horizon.after, until, pricing.uncertainty, horizon.log, LOGGED)
        if k < CHECKPOINTS:
            save(horizon.terminal, horizon.checkpoints[k])
    return handed_on(problem, horizon, pricing)


@inline
def is_planned(problem: Problem, horizon: Horizon, node: int) -> bool:
    """Whether a container's lift is in the horizon, or a stint is open."""
    if node >= problem.containers:
        previous = problem.stints[node - problem.containers].previous
        return bool(previous == NONE or horizon.terminal.ending[previous])
    lift = problem.nodes[node].lift
    return bool(lift < horizon.end[problem.lifts[lift].crane])


@inline
def _insert_job(horizon: Horizon, count: int, node: int, set_off: float) -> None:
    """Add a node to the first `count` jobs, which are sorted by when their trucks set off."""
    place = count
    while place and horizon.set_off[place - 1] > set_off:
        horizon.jobs[place] = horizon.jobs[place - 1]
        horizon.set_off[place] = horizon.set_off[place - 1]
        place -= 1
    horizon.jobs[place] = node
    horizon.set_off[place] = set_off


@inline
def _may_change(problem: Problem, horizon: Horizon, before: int, node: int) -> bool:
    if problem.nodes[node].pinned != NONE or not is_planned(problem, horizon, before):
        return False
    idle_truck = node >= problem.containers and 0 <= before - problem.containers < problem.trucks
    return not (idle_truck and horizon.log.free[before] > horizon.last_call[0])  # else it is of a later shift


@helper
def list_jobs(problem: Problem, horizon: Horizon) -> int:
    """List the nodes whose truck is yet to set off for them, by when it does, and count them."""
    terminal = horizon.terminal
    restore(terminal, horizon.checkpoints[PRESENT])
    count = passed = 0
    for truck in range(problem.trucks):
        node, stint = terminal.trucks[truck].node, horizon.present[truck]
        while terminal.trucks[truck].next not in (PARKED, GONE_HOME):
            passed += 1
            if passed > len(problem.nodes):
                raise RuntimeError("the routes of a horizon run in a ring")
            before, node = node, horizon.after[node]
            if _may_change(problem, horizon, before, node):
                _insert_job(horizon, count, node, horizon.log.free[before])
                count += 1
            if node >= problem.containers:
                if problem.stints[stint].next == NONE or not terminal.ending[stint]:
                    break
                stint = problem.stints[stint].next
                node = problem.containers + stint
    return count


@inline
def _save_present(horizon: Horizon) -> None:
    terminal = horizon.terminal
    save(terminal, horizon.checkpoints[PRESENT])
    for truck in range(len(terminal.duties)):
        horizon.present[truck] = NEVER if terminal.trucks[truck].next == GONE_HOME else terminal.duties[truck].stint


@kernel
def commit(problem: Problem, horizon: Horizon, until: float) -> None:
    """Move the present on. The jobs that trucks have set off for by then can no longer change."""
    restore(horizon.terminal, horizon.checkpoints[PRESENT])
    play(problem, horizon.terminal, horizon.after, until, CERTAIN, horizon.log, LOGGED)
    serve_road_trucks(problem, horizon.terminal, until, horizon.log)
    _save_present(horizon)
    for k in range(CHECKPOINTS):
        horizon.moments[k] = until


@kernel
def set_present(problem: Problem, horizon: Horizon, pricing: Pricing) -> None:
    """Take the terminal as the present, after its trucks, turns and yard cranes have been set from outside."""
    for crane in range(len(problem.cranes)):
        turn = horizon.terminal.turns[crane]
        if turn.lift > problem.cranes[crane].first:
            horizon.log.start[turn.lift - 1] = turn.ready - problem.lifts[turn.lift - 1].cycle
    resume(horizon.terminal)
    start_waiting_lifts(problem, horizon.terminal, pricing.uncertainty, horizon.log)
    _save_present(horizon)


@kernel
def _play_to_the_horizon(problem: Problem, horizon: Horizon, pricing: Pricing) -> None:
    review(problem, horizon, pricing, PRESENT)


def cranes_ahead(problem: Problem, horizon: Horizon, pricing: Pricing) -> tuple[Array, Array]:
    """Each crane's next lift and when it is ready for that: at the present, and at the horizon."""
    horizon.terminal.memory[:] = horizon.checkpoints[PRESENT]
    present = horizon.terminal.turns.copy()
    _play_to_the_horizon(problem, horizon, pricing)
    return present, horizon.terminal.turns.copy()
