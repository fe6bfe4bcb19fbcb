"""What a move costs at least, from the times of a few lifts after it.

A lift moves at least as far as its cause does. So a move costs at least each lift's burden, times what that lift moves
beyond its cause. That is exact with no queues and breaks, and a good guess with them.
"""

import numpy as np

from cpsched.engine.breaks import resumed
from cpsched.engine.jit import inline
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import empty_drive, halves, overdue_by, ready_after
from cpsched.solver.search.whole.listing import Listing, pickup
from cpsched.solver.search.whole.moves import Stretch, place_of

ROUNDS = 4  # jobs for each truck that a first look follows a move for


@inline
def shift_cost(problem: Problem, listing: Listing, lift: int, shift: float, its_causes: float) -> float:
    own = listing.lifts[lift]
    cost: float = own.burden * (shift - its_causes)
    if own.overdue:  # the burden has only the slope that this has now
        late = overdue_by(problem, lift, own.start)
        cost += own.overdue * (max(-late - shift, 0.0) if late > 0 else max(late + shift, 0.0))
    return cost


@inline
def link_costs(problem: Problem, listing: Listing, move: Stretch) -> tuple[float, float, int]:
    """The most that a move can save beside its lifts' times, as a cost. Infinity if it breaks a pin.

    Also the moment from which it has an effect, and the last place whose lift gets another truck.
    """
    cost, since, last = 0.0, np.inf, move.end - 1
    for k, change in enumerate(listing.relinked[: move.changes]):
        node, before = change.node, listing.links[change.node]
        if problem.nodes[node].pinned not in (NONE, before):
            return np.inf, since, last
        since = min(since, listing.jobs[change.was].free)
        if node < problem.containers:
            last = max(last, place_of(problem, listing, node))
        for later in listing.relinked[k + 1 : move.changes * (move.first == move.end)]:
            if later.node == node:
                before = later.was
                break
        cost += problem.rates.empty * (empty_drive(problem, before, node) - empty_drive(problem, change.was, node))
        if problem.rates.overtime:
            cost -= problem.rates.overtime * listing.log.stints[listing.jobs[change.was].stint].overtime
    return cost, since, last


@inline
def _arrival(problem: Problem, listing: Listing, container: int) -> float:
    return float(pickup(problem, listing, container)[0] + listing.jobs[container].lead)


@inline
def _time_roughly(problem: Problem, listing: Listing, lift: int) -> float:
    """Set a lift's shift, if all waits in the yard stay as they are. Return what the change in its gap costs."""
    one, other = halves(problem, lift)
    first, second = _arrival(problem, listing, one), _arrival(problem, listing, other)
    start = max(first, second, problem.lifts[lift].earliest)
    if lift and problem.lifts[lift - 1].left > 1:
        before = listing.lifts[lift - 1]
        start = max(start, ready_after(problem, lift - 1, before.start + before.shift))
    if len(problem.breaks):
        start = resumed(problem, problem.lifts[lift].crane, start)
    listing.lifts[lift].shift = start - listing.lifts[lift].start
    return float(problem.rates.gap * (abs(first - second) - listing.lifts[lift].gap))


@inline
def first_look(problem: Problem, listing: Listing, first: int, last: int, allowance: float) -> tuple[float, int]:
    """What the lifts cost more if these places change, or enough of that to pass the allowance. And the lifts seen."""
    cost, summed = 0.0, first
    end = min(last + 1 + ROUNDS * problem.trucks, len(listing.order))
    for place in range(first, end):
        cost += _time_roughly(problem, listing, listing.trial[place])
        while last <= place and summed <= place:
            lift = listing.trial[summed]
            own = listing.lifts[lift]
            cost += shift_cost(problem, listing, lift, own.shift, listing.lifts[own.cause].shift)
            summed += 1
        if last <= place and cost > allowance:
            break
    for lift in listing.trial[first:summed]:
        listing.lifts[lift].shift = 0.0
    return cost, summed - first
