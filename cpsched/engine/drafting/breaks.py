"""How the dispatch rules, the heuristic and the genetic algorithm place breaks.

A truck takes its break before a container if it would otherwise be late for it. A truck that would be late for the end
of its shift gets the container only if all others would be late too.
"""

from typing import NamedTuple

from cpsched.engine.drafting.draft import Draft, lift_start, likely_arrival, setting_off
from cpsched.engine.jit import helper, inline
from cpsched.engine.playback.roster import drive_off
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.queues import likely_wait

QUEUE_MARGIN = 240  # seconds by which a truck should be early, where the times are guesses: about three yard visits


class Offer(NamedTuple):
    """What a truck can do for a container."""

    stint: int
    arrival: int
    drive: int  # empty
    overtime: int  # that the job would add


@inline
def _lateness(problem: Problem, stint: int, place: int, free: int) -> int:
    margin = QUEUE_MARGIN if problem.yard_cranes else 0
    return int(max(free + drive_off(problem, stint, place) + margin - problem.stints[stint].deadline, 0))


@helper
def lateness_after(problem: Problem, draft: Draft, stint: int, container: int, arrival: int) -> int:
    """By how much a truck is late for a stint's end after a container, if its lift's last truck arrives then."""
    if problem.stints[stint].deadline == NEVER:
        return 0
    node = problem.nodes[container]
    start = lift_start(problem, draft, node.lift, arrival)
    free = start + node.tail
    if problem.yard_cranes and not problem.stops[2 * container].load:
        free += likely_wait(problem, draft.bookings, container, start, False)
    return _lateness(problem, stint, node.drop, free)


@inline
def _is_under_way(problem: Problem, stint: int, container: int) -> bool:
    """A truck's first pinned container may be on board, so it comes before any break that leaves it a chance."""
    node = problem.nodes[container]
    return bool(
        node.pinned == problem.containers + stint and problem.lifts[node.lift].earliest < problem.stints[stint].deadline
    )


@inline
def offer(problem: Problem, draft: Draft, truck: int, container: int, partner_arrives: int) -> Offer:
    """The truck's first stint that has the time for a container, or else its last."""
    stint = draft.stint[truck]
    while True:  # each turn moves on to a later stint
        place, time = setting_off(problem, draft, truck, stint)
        arrival = likely_arrival(problem, draft, place, time, container, False)
        late = lateness_after(problem, draft, stint, container, max(arrival, partner_arrives)) if problem.day else 0
        if late == 0 or problem.stints[stint].next == NONE or _is_under_way(problem, stint, container):
            break
        stint = problem.stints[stint].next
    if late:
        late = max(late - _lateness(problem, stint, place, time), 1)
    return Offer(stint, arrival, int(problem.travel[place, problem.nodes[container].pickup]), late)
