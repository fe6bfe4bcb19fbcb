"""The moves that change a block or a place. The picks for the whole call stay feasible, since a later box gives way."""

from cpsched.engine.chance import below
from cpsched.engine.choices import Choices, take
from cpsched.engine.jit import Array, helper, inline
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import empty_drive
from cpsched.solver.search.annealing.moves import trade
from cpsched.solver.search.rolling.horizon import Horizon, Pricing, is_planned

NEAR, DOUBLINGS = 3, 6  # a rival stands up to so many places back in `rivals`, and ahead by so many doublings of that
EVICTIONS = 12  # tries to find a box that can leave a full block


@inline
def _rival(problem: Problem, horizon: Horizon, choices: Choices, stream: Array, index: int) -> int:
    """A node near an index in `rivals` that may still change, or NONE."""
    index += below(stream, NEAR + (2 * NEAR << below(stream, DOUBLINGS))) - NEAR
    node: int = choices.rivals[min(max(index, 0), len(choices.rivals) - 1)]
    unbegun = horizon.owner[node] == 0 or not is_planned(problem, horizon, node)
    return node if unbegun and choices.nodes[node].open else NONE


@inline
def _other_option(choices: Choices, stream: Array, node: int) -> int:
    own = choices.nodes[node]
    option: int = own.first + below(stream, own.end - own.first - 1)
    return option + int(option >= choices.picks[node])


@inline
def _new_block(problem: Problem, horizon: Horizon, choices: Choices, stream: Array, node: int) -> int:
    option = _other_option(choices, stream, node)
    block = choices.stops[2 * option].block
    horizon.repicks[0].node, horizon.repicks[0].option = node, option
    if choices.spare[block] > 0:
        return 1
    for _ in range(EVICTIONS):
        rival = _rival(problem, horizon, choices, stream, choices.rival_index[option])
        if rival != NONE and problem.stops[2 * rival].block == block and not problem.stops[2 * rival].load:
            other = _other_option(choices, stream, rival)
            goal = choices.stops[2 * other].block
            if choices.spare[goal] > 0 or goal == problem.stops[2 * node].block:
                horizon.repicks[1].node, horizon.repicks[1].option = rival, other
                return 2
    return 0


@inline
def _new_place(problem: Problem, horizon: Horizon, choices: Choices, stream: Array, node: int) -> int:
    rival = _rival(problem, horizon, choices, stream, choices.nodes[node].rival_index)
    if rival == NONE or choices.nodes[rival].first != choices.nodes[node].first:
        return 0
    horizon.repicks[0].node, horizon.repicks[0].option = node, choices.picks[rival]
    horizon.repicks[1].node, horizon.repicks[1].option = rival, choices.picks[node]
    return 2 * int(choices.picks[rival] != choices.picks[node])


@inline
def _can_be_redirected(problem: Problem, horizon: Horizon, choices: Choices, node: int) -> bool:
    if node >= problem.containers or problem.stops[2 * node].load or not choices.nodes[node].open:
        return False
    return bool(horizon.log.start[problem.nodes[node].lift] >= horizon.moments[0])


@helper
def propose_picks(
    problem: Problem, horizon: Horizon, choices: Choices, stream: Array, job: int, changes: int
) -> tuple[int, int]:
    """Add a new place for a job, or a new block for the one before it, to a move that has so many `changes`.

    Return the numbers of changes and of repicks. Each link whose ends move counts as a change.
    """
    before = horizon.changes[0].before if changes else horizon.links[job]
    is_load = job < problem.containers and problem.stops[2 * job].load and choices.nodes[job].open
    repicks = 0
    if _can_be_redirected(problem, horizon, choices, before) and not (is_load and below(stream, 2)):
        repicks = _new_block(problem, horizon, choices, stream, before)
    elif is_load:
        repicks = _new_place(problem, horizon, choices, stream, job)
        rival = horizon.repicks[1].node
        if repicks and changes == 0 and horizon.owner[rival] == 0 and below(stream, 2):
            changes = trade(horizon, changes, job, rival)  # each box keeps its truck
    for repick in horizon.repicks[:repicks]:
        head = repick.node if problem.stops[2 * repick.node].load else horizon.after[repick.node]
        listed = not is_planned(problem, horizon, repick.node)
        for change in horizon.changes[:changes]:
            listed |= change.node == head
        if not listed:
            horizon.changes[changes].node, horizon.changes[changes].before = head, horizon.links[head]
            changes += 1
    return changes, repicks


@inline
def _driven(problem: Problem, horizon: Horizon, changes: int) -> int:
    seconds = 0
    for change in horizon.changes[:changes]:
        if change.node < problem.containers:
            seconds += empty_drive(problem, change.was, change.node)
    return seconds


@helper
def switch_picks(
    problem: Problem, horizon: Horizon, pricing: Pricing, choices: Choices, changes: int, repicks: int
) -> tuple[float, float]:
    """Make a move's repicks, or take them back.

    Return what that costs beyond the horizon, and about what it adds to the cost of the move's changes.
    """
    beyond, within = 0.0, -float(problem.rates.empty * _driven(problem, horizon, changes))
    for repick in horizon.repicks[:repicks]:
        node, own = repick.node, problem.nodes[repick.node]
        trip, discharge = own.lead + own.tail, 1 - problem.stops[2 * node].load
        choices.spare[problem.stops[2 * node].block] += discharge
        choices.picks[node], repick.option = repick.option, choices.picks[node]
        take(problem, choices.stops, node, choices.picks[node])
        choices.spare[problem.stops[2 * node].block] -= discharge
        if not is_planned(problem, horizon, node):
            beyond += pricing.later_trips * (own.lead + own.tail - trip)
        elif horizon.after[node] >= problem.containers:
            within += discharge * pricing.rent * (horizon.log.start[own.lift] + own.tail - horizon.log.free[node])
    return beyond, within + problem.rates.empty * _driven(problem, horizon, changes)


@inline
def switch_times(problem: Problem, horizon: Horizon, repicks: int, back: bool) -> None:
    """For a first look, have each repicked truck free as soon as it can be. Or put the true times `back`."""
    for repick in horizon.repicks[:repicks]:
        own = problem.nodes[repick.node]
        time = repick.free if back else horizon.log.start[own.lift] + own.tail
        repick.free, horizon.log.free[repick.node] = horizon.log.free[repick.node], time
