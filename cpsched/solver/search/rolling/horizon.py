"""A plan for the next lifts of a terminal at work, with its queues.

The *horizon* holds each crane's next few lifts. It is judged by playing the terminal to the end of them, and then
pricing what is handed on: each crane's lateness, and the time at which each truck comes free.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback import (
    LOGGED,
    PARKED,
    Log,
    TerminalState,
    Uncertainty,
    new_log,
    new_terminal,
    play,
    restore,
    resume,
    save,
    start_waiting_lifts,
)
from cpsched.engine.problem import NONE, Problem, link_routes, successors
from cpsched.engine.rules import empty_drive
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
    promised: Array  # by truck: the container that it has an order for, if that may still change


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


def new_horizon(problem: Problem, routes: list[list[int]], end: Array) -> Horizon:
    """Before the call. The routes hold the lifts before `end`, and all that is pinned."""
    nodes, terminal, links = problem.nodes, new_terminal(problem), link_routes(problem, routes)
    return Horizon(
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
        promised=np.full(problem.trucks, NONE),
    )


@inline
def breaks_promise(problem: Problem, horizon: Horizon, before: int, node: int) -> bool:
    """Whether a truck that has an order would be given another, if `node` followed `before`."""
    promised = horizon.promised[before - problem.containers] if before >= problem.containers else NONE
    return bool(promised != NONE and promised != node)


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
            cost += pricing.carry[turn.lift] * (turn.ready - problem.lifts[turn.lift].earliest)
    for state in terminal.trucks:
        if state.next == PARKED and not problem.nodes[state.node].taken:
            cost += pricing.rent * state.time + IDLE_COST * max(pricing.busy_until - state.time, 0.0)
            cost += pricing.homeward * empty_drive(problem, state.node, problem.containers)
    for truck in range(problem.trucks if pricing.change else 0):
        cost += pricing.change * breaks_promise(
            problem, horizon, problem.containers + truck, horizon.after[problem.containers + truck]
        )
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
    lift = problem.nodes[node].lift
    return bool(node >= problem.containers or lift < horizon.end[problem.lifts[lift].crane])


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


@helper
def list_jobs(problem: Problem, horizon: Horizon) -> int:
    """List the nodes whose truck is yet to set off for them, by when it does, and count them."""
    restore(horizon.terminal, horizon.checkpoints[0])
    count = passed = 0
    for state in horizon.terminal.trucks:
        node = state.node
        while state.next != PARKED:
            passed += 1
            if passed > len(problem.nodes):
                raise RuntimeError("the routes of a horizon run in a ring")
            before, node = node, horizon.after[node]
            if problem.nodes[node].pinned == NONE and is_planned(problem, horizon, before):
                _insert_job(horizon, count, node, horizon.log.free[before])
                count += 1
            if node >= problem.containers:
                break
    return count


@kernel
def commit(problem: Problem, horizon: Horizon, until: float) -> None:
    """Move the present on. The jobs that trucks have set off for by then can no longer change."""
    restore(horizon.terminal, horizon.checkpoints[0])
    play(problem, horizon.terminal, horizon.after, until, Uncertainty(0.0, 0.0, 0.0), horizon.log, LOGGED)
    save(horizon.terminal, horizon.checkpoints[0])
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
    save(horizon.terminal, horizon.checkpoints[0])
