"""Take a controller's request out of the journal, so that the shift stands as if it had never come.

What the terminal has reported since stays, and so do the orders that went out, unless they rested on that request.
"""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from cpsched.errors import InputError
from cpsched.live.shift.file import PLAN, Step
from cpsched.live.shift.journal import ShiftJournal, replayed
from cpsched.live.state.call import CallState, Entry
from cpsched.live.state.events import Decision
from cpsched.live.state.orders import order_of

TAKEN_BACK = "taken_back"  # the field of a step's outcome that keeps its events for the record
REASON = "a report was taken back"


class TakenBack(NamedTuple):
    state: CallState  # its `news` are for whoever has read the feed
    pending: list[Entry]  # for the next answer that can pass them on
    was_last: bool  # whether nothing has happened since


def take_back(journal: ShiftJournal, name: str, told: CallState, read_up_to: int) -> TakenBack | None:
    """The request with an event of this id. None if that is done already.

    `told` is the state with it, and clients may have read the feed up to the entry `read_up_to`.
    """
    if (seen := journal.seen(name.encode())) is None:
        raise InputError("there is no event with that id, or it is over a day old")
    click, *later = journal.file.steps("number >= ?", seen[0])
    if TAKEN_BACK in click.outcome:
        return None
    if click.decisions is not None:
        raise InputError('only a request with "orders": false can be taken back')
    if any(step.kind == PLAN for step in later):
        raise InputError("a planner has planned the shift again since, so it cannot be taken back")
    state = journal.state(before=click.number)
    went_out = any(step.decisions is not None for step in later)
    for step in _without(click, later, state, went_out):
        try:
            state = replayed(state, step, strictly=True)
        except InputError:
            raise InputError("later reports rest on it, so it cannot be taken back; report what is so now") from None
        journal.rewrite(step, state)
    state, corrections = state.copy(), list(_corrections(told, state))
    if went_out or journal.file.one("SELECT 1 FROM feed WHERE step = ? AND number <= ?", click.number, read_up_to):
        state.news = [entry | {"time": state.now} for entry in corrections]
    else:
        journal.file.db.execute("DELETE FROM feed WHERE step = ?", (click.number,))
    pending = corrections if went_out else []
    state.outbox = (*state.outbox, *pending)
    return TakenBack(state, pending, not (went_out or any(step.events for step in later)))


def _without(click: Step, later: list[Step], before: CallState, went_out: bool) -> list[Step]:
    """The steps as they stand from now on. A driver who has reported since has acted on what went out."""
    heard = {event.get("truck") for step in later for event in step.events}
    after = replayed(before, click)
    obeyed = [
        Decision(name, None, REASON)
        for name, truck in before.trucks.items()
        if went_out and name in heard and truck.job and after.carriers().get(truck.job) != name
    ]
    emptied = Step(click.number, click.kind, [], click.outcome | {TAKEN_BACK: click.events})
    not_there = {event["truck"] for event in click.events if event["type"] in ("truck_in", "free")} - heard

    def kept(step: Step) -> Step:
        decisions = step.decisions or ()
        own = [one for one in decisions if not (isinstance(one, dict) and one["truck"] in not_there)]
        return step._replace(decisions=own) if decisions else step

    return [emptied._replace(decisions=msgspec.to_builtins(obeyed) or None), *map(kept, later)]


def _corrections(told: CallState, state: CallState) -> Iterator[Entry]:
    """For each driver whose order is no longer the one that was given."""
    for name, truck in told.trucks.items():
        job = state.trucks[name].job if name in state.trucks else None
        if truck.job and truck.job != job:
            yield {"type": "withdrawn", "truck": name, "container": truck.job, "reason": REASON}
        order = order_of(state, name, REASON) if job else None
        if order and not (truck.job and order == order_of(told, name, REASON)):
            yield {"type": "order"} | order
