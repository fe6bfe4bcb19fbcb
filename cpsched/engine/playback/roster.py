"""The rule for a roster: after a stint's last job, its truck drives to its break or back to the pool."""

from cpsched.engine.jit import helper, inline
from cpsched.engine.playback.terminal import GONE_HOME, Log, TerminalState
from cpsched.engine.playback.uncertainty import Uncertainty, spread
from cpsched.engine.problem import NONE, Problem


@inline
def drive_off(problem: Problem, stint: int, place: int) -> int:
    """The seconds from a place to where a stint ends."""
    goal = problem.stints[stint].goal
    return 0 if goal == NONE else int(problem.travel[place, goal])


@inline
def overtime(problem: Problem, stint: int, reached: float, uncertainty: Uncertainty) -> float:
    """The seconds by which a truck is late, if it ends a stint then."""
    margin = uncertainty.caution * spread(uncertainty, reached)
    return float(max(reached + margin - problem.stints[stint].deadline, 0.0))


@inline
def whereabouts(problem: Problem, terminal: TerminalState, truck: int) -> int:
    """Where a free truck is."""
    node = terminal.trucks[truck].node
    after_break = node >= problem.containers + problem.trucks
    return int(terminal.duties[truck].origin if after_break else problem.nodes[node].drop)


@inline
def start_work(terminal: TerminalState, truck: int) -> None:
    duty = terminal.duties[truck]
    terminal.cost[0] += duty.owed
    duty.owed, duty.worked = 0.0, True


@helper
def end_stint(
    problem: Problem, terminal: TerminalState, truck: int, uncertainty: Uncertainty, log: Log, logging: bool
) -> None:
    """Send a free truck to its break, after which it is free again, or home."""
    state, duty = terminal.trucks[truck], terminal.duties[truck]
    stint, place = problem.stints[duty.stint], whereabouts(problem, terminal, truck)
    drive = drive_off(problem, duty.stint, place)
    state.time += drive
    late = overtime(problem, duty.stint, state.time, uncertainty)
    cost = problem.rates.empty * drive + problem.rates.overtime * late
    if duty.worked:
        terminal.cost[0] += cost
    else:
        duty.owed += cost
    if logging:
        entry = log.stints[duty.stint]
        entry.drive, entry.reached, entry.overtime = drive, state.time, late
    if stint.next == NONE:
        state.next = GONE_HOME
        return
    duty.stint = stint.next
    duty.origin = place if stint.goal == NONE else stint.goal
    state.node = problem.containers + stint.next
    state.time = max(state.time, problem.stints[stint.next].resume)
    if logging:
        log.stints[duty.stint].origin = duty.origin
