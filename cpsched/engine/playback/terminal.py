"""The state of a terminal, which is cheap to copy, and the log of what has happened in it."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.problem import NONE, Problem

FREE, UNDER_CRANE, PARKED, GONE_HOME, WAITING, HELD = -1, -2, -3, -4, -5, -6  # what a truck does next, if not a stop
TRUCK = np.dtype([("node", "i8"), ("next", "i8"), ("time", "f8")])
TURN = np.dtype([("lift", "i8"), ("ready", "f8")])
DUTY = np.dtype(
    [
        ("stint", "i8"),
        ("origin", "i8"),  # where that began, if it follows a break
        ("worked", "i8"),  # whether the truck has had a job
        ("owed", "f8"),  # the cost of the breaks before its first, since a truck with no work costs nothing
    ]
)
ORDERING = np.dtype(
    [
        ("undelivered", "i8"),  # the crane's oldest container that is
        ("opened", "f8"),  # when that last moved on
        ("unordered", "i8"),  # its first lift that lacks an order
        ("ordered", "f8"),  # when the last of the lifts before that got its own
        ("latest", "f8"),  # the same, with the order that this lift may have already
    ]
)
STINT_LOG = np.dtype(
    [
        ("origin", "i8"),  # where it began
        ("drive", "i8"),  # from its last job to its break, or back to the pool
        ("reached", "f8"),  # the end of that drive
        ("overtime", "f8"),
    ]
)
ORDERED = -1.0  # as a release: the container has its order already, so no rule on orders holds it up
LOGGED, UNLOGGED = True, False
NO_EVENT = 2**63 - 1
TRUCK_BITS, STOP_BITS = 11, 19  # an event is one number: its second, then its stop, then its truck


class OrderRules(NamedTuple):
    """A terminal's rules on which containers a live dispatcher may order. See `ordering.py`."""

    in_sequence: bool
    window_end: Array  # by lift: the first that can have no order while this one is its crane's oldest undelivered


class TerminalState(NamedTuple):
    """All but the last four are parts of `memory`, so to copy that is to copy the state."""

    memory: Array
    trucks: Array
    turns: Array  # by crane
    yard: Array  # when each yard crane is free
    agenda: Array  # a tournament tree over each truck's next event, with the winner at 1
    duties: Array  # by truck, on a day
    overdue: Array  # by vessel so far, if any is due
    next_visit: Array  # by zone, if any has visits: the first that is yet to be served
    ordering: Array  # by crane, if there are rules on orders
    waiting: Array  # by truck, likewise: the drive that lies before it, if it waits for an order
    cost: Array  # so far
    carrier: Array  # by container: the truck that has it, if that truck agrees
    release: Array  # by container: a live dispatcher may hold its truck back, to reach the pickup no sooner than this
    ending: Array  # by stint: whether its truck goes off once it has no next job. If not, it is parked.
    rules: OrderRules


class Log(NamedTuple):
    """What has happened."""

    start: Array  # by lift
    arrival: Array  # by container
    free: Array  # by node: when its truck was done with it
    waited: Array  # by stop
    held: Array  # by container, if any load waits: its seconds until its discharges were stacked
    served: Array  # by visit: when its turn began
    stint: Array  # by node, on a day
    stints: Array


def new_terminal(problem: Problem, rules: OrderRules | None = None) -> TerminalState:
    """The terminal before the call."""
    leaves = 1 << (problem.trucks - 1).bit_length()
    parts = {
        "trucks": (TRUCK, problem.trucks),
        "turns": (TURN, len(problem.cranes)),
        "yard": (np.dtype("f8"), problem.yard_cranes),
        "agenda": (np.dtype("i8"), 2 * leaves),
        "duties": (DUTY, problem.trucks * problem.day),
        "overdue": (np.dtype("f8"), len(problem.vessels) * bool(problem.rates.overdue)),
        "next_visit": (np.dtype("i8"), len(problem.zones) * bool(len(problem.visits))),
        "ordering": (ORDERING, len(problem.cranes) * bool(rules)),
        "waiting": (np.dtype("f8"), problem.trucks * bool(rules)),
        "cost": (np.dtype("f8"), 1),
    }
    ends = np.cumsum([kind.itemsize // 8 * count for kind, count in parts.values()])
    memory = np.zeros(ends[-1], np.int64)
    views = {name: piece.view(parts[name][0]) for name, piece in zip(parts, np.split(memory, ends), strict=False)}
    terminal = TerminalState(
        memory=memory,
        carrier=np.zeros(len(problem.nodes), np.int64),
        release=np.zeros(problem.containers),
        ending=np.ones(len(problem.stints), bool),
        rules=rules or OrderRules(False, np.zeros(0, np.int64)),
        **views,
    )
    terminal.trucks["node"] = problem.containers + np.arange(problem.trucks)
    terminal.trucks["next"] = FREE
    terminal.trucks["time"] = problem.nodes["tail"][terminal.trucks["node"]]
    terminal.duties["stint"] = np.arange(len(terminal.duties))
    terminal.next_visit[:] = problem.zones["first_visit"][: len(terminal.next_visit)]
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
        held=np.zeros(problem.containers * bool(len(problem.waits))),
        served=np.zeros(len(problem.visits)),
        stint=np.zeros(len(problem.nodes), np.int64),
        stints=np.zeros(len(problem.stints), STINT_LOG),
    )


@inline
def expect(terminal: TerminalState, truck: int) -> None:
    """Put a truck's next event on the agenda, in place of its last."""
    state, event = terminal.trucks[truck], NO_EVENT
    if state.next >= FREE:
        event = ((int(state.time) << STOP_BITS | state.next + 1) << TRUCK_BITS) | truck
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
        expect(terminal, truck)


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
