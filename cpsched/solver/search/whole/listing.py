"""A whole plan as one list of its lifts, in order of time, with what a second's delay of each would cost.

Every route runs along the list. A lift's *cause* is the one that it waited for: its crane's or its truck's last. Its
*burden* is the cost of a second there, with that of all the lifts which it causes to wait in turn.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.playback.playing import play
from cpsched.engine.playback.terminal import LOGGED, PARKED, Log, TerminalState, new_log, new_terminal, restore, save
from cpsched.engine.playback.uncertainty import CERTAIN
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import empty_drive, halves, overdue_by
from cpsched.engine.solution import successors
from cpsched.engine.transshipment import awaited

MOST_CHECKPOINTS = 48
PLACE = np.dtype(
    [
        ("place", "i8"),  # in the list
        ("cause", "i8"),  # or the spare lift
        ("start", "f8"),
        ("gap", "f8"),
        ("burden", "f8"),
        ("overdue", "f8"),  # the cost of a second of that, if it is its vessel's last lift
        ("shift", "f8"),  # of its start, by the move on trial
    ]
)
JOB = np.dtype(
    [
        ("stint", "i8"),
        ("free", "f8"),
        ("arrival", "f8"),
        ("lead", "f8"),  # with its waits in the yard
    ]
)
RELINK = np.dtype([("node", "i8"), ("was", "i8")])


class Listing(NamedTuple):
    order: Array
    trial: Array  # the order with the move on trial
    links: Array  # with that move too, as is `after`
    after: Array
    relinked: Array  # what that move has changed, in order
    lifts: Array  # as they are without the move, and a spare one for the stints
    jobs: Array  # likewise, by node
    best: Array  # the links of the best plan so far
    terminal: TerminalState
    log: Log
    moments: Array  # of the checkpoints, and then infinity
    checkpoints: Array  # copies of the terminal
    passed: Array  # those that the move on trial gave
    focus: Array  # the first and the end of some places, at which most moves are made
    scratch: Array  # two rows, with a cell for each stint, crane or vessel


def new_listing(problem: Problem, links: Array, start: Array) -> Listing:
    """For a feasible plan, whose lifts `start` then."""
    terminal, order = new_terminal(problem), np.argsort(start[: len(problem.lifts)], kind="stable")
    count = min(problem.containers // max(problem.trucks, 8) + 1, MOST_CHECKPOINTS)
    moments = np.append(start[order[np.arange(count) * len(order) // count]], np.inf)
    moments[0] = 0
    return Listing(
        order=order,
        trial=order.copy(),
        links=links.copy(),
        after=successors(links),
        relinked=np.zeros(len(links) + 16, RELINK),
        lifts=np.zeros(len(order) + 1, PLACE),
        jobs=np.zeros(len(links), JOB),
        best=links.copy(),
        terminal=terminal,
        log=new_log(problem),
        moments=moments,
        checkpoints=np.tile(terminal.memory, (count, 1)),
        passed=np.tile(terminal.memory, (count, 1)),
        focus=np.array([0, len(order)]),
        scratch=np.full((2, max(len(problem.stints), len(problem.cranes), len(problem.vessels))), NONE),
    )


@inline
def play_on(problem: Problem, listing: Listing, checkpoint: int) -> None:
    """From a checkpoint that the terminal has reached to the next."""
    play(problem, listing.terminal, listing.after, listing.moments[checkpoint + 1], CERTAIN, listing.log, LOGGED)
    if checkpoint + 1 < len(listing.passed):
        save(listing.terminal, listing.passed[checkpoint + 1])


@inline
def final_cost(problem: Problem, terminal: TerminalState) -> float:
    """Of a terminal that has been played to its end, or infinity after a deadlock."""
    cost: float = terminal.cost[0]
    for crane in range(len(problem.cranes)):
        if terminal.turns[crane].lift < problem.cranes[crane].end:
            return np.inf
    for state in terminal.trucks:
        if state.next == PARKED:
            cost += problem.rates.empty * empty_drive(problem, state.node, problem.containers)
    return cost


@inline
def _sort(problem: Problem, listing: Listing) -> None:
    """By insertion, since a move leaves the list nearly sorted."""
    start, order = listing.log.start, listing.order
    for place, lift in enumerate(listing.trial):
        while place and start[order[place - 1]] > start[lift]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = lift
    for place, lift in enumerate(order):
        listing.trial[place], listing.lifts[lift].place = lift, place


@inline
def _free(problem: Problem, listing: Listing, node: int) -> float:
    return float(listing.jobs[node].free + listing.lifts[problem.nodes[node].lift].shift)


@inline
def pickup(problem: Problem, listing: Listing, container: int) -> tuple[float, int]:
    """When a container's truck can begin with it, and the node that it has waited for."""
    last = listing.links[container]
    there = _free(problem, listing, last) + empty_drive(problem, last, container)
    for entry in awaited(problem, container):
        discharge = problem.waits[entry]
        if _free(problem, listing, discharge) > there:
            there, last = _free(problem, listing, discharge), discharge
    return there, last


@inline
def _note_times(problem: Problem, listing: Listing, lift: int) -> None:
    """Take a lift's times from the log, and find its cause."""
    log, own = listing.log, listing.lifts[lift]
    one, other = halves(problem, lift)
    own.start, own.gap = log.start[lift], abs(log.arrival[one] - log.arrival[other])
    own.burden, own.overdue, own.cause = problem.rates.delay * problem.lifts[lift].priority, 0.0, len(problem.lifts)
    if lift and problem.lifts[lift - 1].left > 1 and log.start[lift - 1] + problem.lifts[lift - 1].cycle == own.start:
        own.cause = lift - 1
    for container in range(one, other + 1):
        job, before = listing.jobs[container], listing.links[container]
        job.stint, job.free, job.arrival = listing.jobs[before].stint, log.free[container], log.arrival[container]
        there, last = pickup(problem, listing, container)
        job.lead = job.arrival - there
        if job.arrival == own.start:
            own.cause = problem.nodes[last].lift


@inline
def _share_burdens(problem: Problem, listing: Listing) -> None:
    last = listing.scratch[0]
    for lift in listing.order[::-1]:
        own, vessel = listing.lifts[lift], problem.lifts[lift].vessel
        if vessel != NONE and last[vessel] == NONE:
            last[vessel], own.overdue = lift, problem.rates.overdue * problem.lifts[lift].priority
            own.burden += own.overdue * (overdue_by(problem, lift, own.start) > 0)
        listing.lifts[own.cause].burden += own.burden
    for vessel in range(len(problem.vessels)):
        last[vessel] = NONE


@helper
def adopt(problem: Problem, listing: Listing, checkpoint: int) -> None:
    """Make the plan that has just been played, from a checkpoint, the present one."""
    for k in range(checkpoint + 1, len(listing.checkpoints)):
        for word in range(listing.checkpoints.shape[1]):
            listing.checkpoints[k, word] = listing.passed[k, word]
    for stint in range(len(problem.stints)):
        node = problem.containers + stint
        listing.jobs[node].stint, listing.jobs[node].free = stint, listing.log.free[node]
        if stint >= problem.trucks:  # after a break with no location
            problem.nodes[node].drop = listing.log.stints[stint].origin
    _sort(problem, listing)
    for lift in listing.order:
        _note_times(problem, listing, lift)
    _share_burdens(problem, listing)


@inline
def mend_log(listing: Listing) -> None:
    """After a move that was played and is not kept."""
    for lift in range(len(listing.order)):
        listing.log.start[lift] = listing.lifts[lift].start
    for node in range(len(listing.log.arrival)):
        listing.log.arrival[node] = listing.jobs[node].arrival
    for node in range(len(listing.jobs)):
        listing.log.free[node] = listing.jobs[node].free


@kernel
def time_listing(problem: Problem, listing: Listing) -> float:
    """Play the whole plan, and return its cost."""
    restore(listing.terminal, listing.checkpoints[0])
    for checkpoint in range(len(listing.checkpoints)):
        play_on(problem, listing, checkpoint)
    adopt(problem, listing, 0)
    return final_cost(problem, listing.terminal)
