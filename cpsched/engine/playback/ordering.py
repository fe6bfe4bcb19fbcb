"""A terminal's rules on orders, for a live dispatcher's plan. A free truck is `WAITING` until its job may be ordered.

In sequence, a container is ordered only once all earlier lifts of its crane have their orders. With a window, only so
many lifts can have orders, counted from the crane's oldest undelivered container. Neither can cause a deadlock, since
a lift has to wait for the earlier ones anyway.
"""

from cpsched.engine.jit import inline
from cpsched.engine.playback.terminal import GONE_HOME, PARKED, WAITING, TerminalState
from cpsched.engine.problem import Problem
from cpsched.engine.rules import halves


@inline
def _has_truck(terminal: TerminalState, container: int) -> bool:
    state = terminal.trucks[terminal.carrier[container]]
    return bool(state.node == container and state.next not in (PARKED, GONE_HOME))


@inline
def is_waited_for(terminal: TerminalState, container: int) -> bool:
    state = terminal.trucks[terminal.carrier[container]]
    return bool(state.node == container and state.next == WAITING)


@inline
def window_end(problem: Problem, terminal: TerminalState, crane: int, now: float) -> int:
    """Move a crane's window on past what is delivered, and return the first lift beyond it."""
    own, end = terminal.ordering[crane], problem.cranes[crane].end
    while own.undelivered < problem.containers:
        lift = problem.nodes[own.undelivered].lift
        if lift >= end:
            break
        if lift >= terminal.turns[crane].lift or _has_truck(terminal, own.undelivered):
            return int(terminal.rules.window_end[lift])
        own.undelivered += 1
        own.opened = now * (terminal.rules.window_end[lift] < end)
    return int(end)


@inline
def has_orders(problem: Problem, terminal: TerminalState, crane: int, lift: int) -> bool:
    one, other = halves(problem, lift)
    if lift < terminal.turns[crane].lift:
        return True
    waited_for = is_waited_for(terminal, one) or is_waited_for(terminal, other)
    return _has_truck(terminal, one) and _has_truck(terminal, other) and not waited_for
