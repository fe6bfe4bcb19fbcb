"""The moves on a list: some cranes' lifts go before the others', or two trucks trade work."""

from typing import NamedTuple

from cpsched.engine.chance import below
from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import halves
from cpsched.solver.search.whole.listing import Listing

SHIFTS = 40  # moves in a hundred, where there is more than one truck
FIRST, STAYING, LAST = 0, NONE, 1  # where a crane's lifts go within a stretch


class Stretch(NamedTuple):
    """The places of the list in which a move has changed the order, and how many entries of `relinked` it has."""

    first: int
    end: int
    changes: int


@inline
def _span(stream: Array, most: int) -> int:
    """From 1 to `most`, with each order of magnitude as likely."""
    doublings = 0
    while most >> doublings > 1:
        doublings += 1
    return 1 + below(stream, max(most >> below(stream, doublings + 1), 1))


@inline
def _link(listing: Listing, before: int, node: int, changes: int) -> int:
    if listing.links[node] == before:
        return changes
    listing.relinked[changes].node, listing.relinked[changes].was = node, listing.links[node]
    listing.links[node], listing.after[before] = before, node
    return changes + 1


@inline
def place_of(problem: Problem, listing: Listing, node: int) -> int:
    return int(listing.lifts[problem.nodes[node].lift].place)


@inline
def _last_before(problem: Problem, listing: Listing, node: int, place: int) -> int:
    """On a node's route."""
    while node < problem.containers and place_of(problem, listing, node) >= place:
        node = listing.links[node]
    while listing.after[node] < problem.containers and place_of(problem, listing, listing.after[node]) < place:
        node = listing.after[node]
    return node


@inline
def _cross(listing: Listing, one: int, other: int, changes: int) -> int:
    """Each of two nodes goes on with the other's route."""
    ours, theirs = listing.after[one], listing.after[other]
    return _link(listing, other, ours, _link(listing, one, theirs, changes))


@inline
def _deadline(problem: Problem, listing: Listing, node: int) -> int:
    return int(problem.stints[listing.jobs[node].stint].deadline)


@inline
def _trade(problem: Problem, listing: Listing, ours: int, theirs: int, first: int, end: int, changes: int) -> int:
    """The routes of two nodes trade what they have in a stretch of the list."""
    one, other = _last_before(problem, listing, ours, first), _last_before(problem, listing, theirs, first)
    deadline, its_deadline = _deadline(problem, listing, one), _deadline(problem, listing, other)
    if one == other or its_deadline < min(deadline, listing.lifts[listing.order[first]].start):
        return changes
    if end >= len(listing.order):
        return _cross(listing, one, other, changes)
    our_last, their_last = _last_before(problem, listing, one, end), _last_before(problem, listing, other, end)
    changes = _cross(listing, one, other, changes)
    return _cross(listing, other if our_last == one else our_last, one if their_last == other else their_last, changes)


@inline
def _draw_trade(problem: Problem, listing: Listing, stream: Array, place: int) -> Stretch:
    count, lift = len(listing.order), listing.order[place]
    step = _span(stream, 2 * problem.trucks)
    near = listing.order[min(place + step, count - 1) if below(stream, 3) else max(place - step, 0)]
    half, its_half = below(stream, problem.lifts[lift].boxes), below(stream, problem.lifts[near].boxes)
    ours, theirs = problem.lifts[lift].first + half, problem.lifts[near].first + its_half
    end = count if below(stream, 2) else place + _span(stream, 3 * problem.trucks)
    changes = 0
    if below(stream, 10) == 0:  # a truck that has no work near here
        theirs = problem.containers + below(stream, len(problem.stints))
    elif problem.lifts[lift].boxes == problem.lifts[near].boxes == 2 and below(stream, 3) == 0:
        changes = _trade(problem, listing, ours + 1 - 2 * half, theirs + 1 - 2 * its_half, place, end, changes)
    return Stretch(place, place, _trade(problem, listing, ours, theirs, place, end, changes))


@inline
def _mark_run(problem: Problem, listing: Listing, stream: Array, place: int, step: int, most: int, mark: int) -> None:
    """Mark the cranes of a few lifts in a row, or those of a vessel."""
    goes, vessel = listing.scratch[0], problem.lifts[listing.order[place]].vessel
    whole_vessel = vessel != NONE and below(stream, 3) == 0
    for k in range(most if whole_vessel else _span(stream, min(most, 12))):
        lift = problem.lifts[listing.order[place + step * k]]
        if lift.vessel == vessel or not whole_vessel:
            goes[lift.crane] = mark


@inline
def _relink(problem: Problem, listing: Listing, first: int, end: int, by_place: bool) -> int:
    """Bring the routes into the trial's order.

    Each lift keeps its trucks, or `by_place` gets those of the lift of its size whose turn it now has.
    """
    last, following, changes = listing.scratch[0], listing.scratch[1], 0
    for lift in listing.order[first:end]:
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            stint = listing.jobs[container].stint
            if last[stint] == NONE:
                last[stint] = listing.links[container]
            following[stint] = listing.after[container]
    single = tandem = first - 1
    for lift in listing.trial[first:end]:
        boxes, giver = problem.lifts[lift].boxes, lift
        if by_place:
            place = 1 + (single if boxes == 1 else tandem)
            while problem.lifts[listing.order[place]].boxes != boxes:
                place += 1
            single, tandem = (place, tandem) if boxes == 1 else (single, place)
            giver = listing.order[place]
        for half in range(boxes):
            container, stint = problem.lifts[lift].first + half, listing.jobs[problem.lifts[giver].first + half].stint
            changes, last[stint] = _link(listing, last[stint], container, changes), container
    for lift in listing.trial[first:end]:
        one, other = halves(problem, lift)
        for container in range(one, other + 1):
            stint = listing.jobs[container].stint
            if last[stint] != NONE:
                changes, last[stint] = _link(listing, last[stint], following[stint], changes), NONE
    return changes


@inline
def _partition(problem: Problem, listing: Listing, stream: Array, first: int, end: int) -> None:
    """The first lifts go last, or the last first, or both. Their cranes' other lifts go with them."""
    goes, way, place = listing.scratch[0], below(stream, 5), first
    if way <= 2:
        _mark_run(problem, listing, stream, first, 1, end - first - 1, LAST)
    if way >= 2:
        _mark_run(problem, listing, stream, end - 1, -1, end - first - 1, FIRST)
    for mark in FIRST, STAYING, LAST:
        for lift in listing.order[first:end]:
            if goes[problem.lifts[lift].crane] == mark:
                listing.trial[place] = lift
                place += 1
    for lift in listing.order[first:end]:
        goes[problem.lifts[lift].crane] = STAYING


@inline
def _rotate(problem: Problem, listing: Listing, stream: Array, first: int, end: int) -> None:
    """A run of turns goes to the other end. Each crane then does its lifts in sequence, in the turns that it has."""
    upcoming, length = listing.scratch[0], end - first
    run = _span(stream, min(length - 1, 12))
    step = run if below(stream, 2) else length - run
    for lift in listing.order[first:end][::-1]:
        upcoming[problem.lifts[lift].crane] = lift
    for place in range(first, end):
        turn = place + step if place + step < end else place + step - length
        crane = problem.lifts[listing.order[turn]].crane
        listing.trial[place] = upcoming[crane]
        upcoming[crane] += 1
    for lift in listing.order[first:end]:
        upcoming[problem.lifts[lift].crane] = NONE


@inline
def _draw_shift(problem: Problem, listing: Listing, stream: Array, place: int) -> Stretch:
    count = len(listing.order)
    most = count if below(stream, 4) == 0 or problem.trucks == 1 else min(2 * problem.trucks, count)
    length = min(_span(stream, most) + 1, count)
    first = min(place, count - length)
    if below(stream, 2):
        _rotate(problem, listing, stream, first, first + length)
    else:
        _partition(problem, listing, stream, first, first + length)
    return Stretch(first, first + length, _relink(problem, listing, first, first + length, below(stream, 6) > 0))


@inline
def draw_move(problem: Problem, listing: Listing, stream: Array) -> Stretch:
    """Make a move in the trial's order and in the links. It may come out empty."""
    first, end = (listing.focus[0], listing.focus[1]) if below(stream, 8) else (0, len(listing.order))
    place = first + below(stream, end - first)
    if len(problem.stints) == 1 or below(stream, 100) < SHIFTS:
        return _draw_shift(problem, listing, stream, place)
    return _draw_trade(problem, listing, stream, place)


@inline
def undo(listing: Listing, move: Stretch) -> None:
    for place in range(move.first, move.end):
        listing.trial[place] = listing.order[place]
    for change in listing.relinked[: move.changes][::-1]:
        listing.links[change.node] = change.was
    for change in listing.relinked[: move.changes]:
        listing.after[listing.links[change.node]] = change.node
