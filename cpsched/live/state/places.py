"""Two loads turn out to have each other's places, perhaps after one of their lifts has started.

A report that named a load stays true of that load. What was inferred from it about the load's lift may not.
"""

from cpsched.live.state import lifts
from cpsched.live.state.call import CallState
from cpsched.live.state.orders import rework


def trade_places(state: CallState, one: str, other: str) -> None:
    if state.work.where[one] == state.work.where[other]:  # the two halves of one lift
        state.work = state.work.swapped(one, other)
        return
    for box in sorted(state.unconfirmed.keys() & {one, other} - state.carriers().keys()):
        lifts.shown_to_have_started(state, box, state.now)  # its truck has delivered it, and now it has a place
    had_started = {box for box in (one, other) if state.is_confirmed(box)}
    witnesses = had_started - state.implied  # each is itself known to be lifted
    start = state.cranes[state.work.where[one][0]].last_start
    lifts.not_started(state, [box for box in (one, other) if box in had_started - witnesses])
    _trade_guesses(state, one, other)
    rework(state, state.work.swapped(one, other), "it has another place")
    for box, leaver in (one, other), (other, one):
        if box not in state.carriers():
            state.doubt(box)
        if leaver in had_started and box not in witnesses:
            _enter_started_lift(state, box, start, lost_witness=leaver in witnesses)
    for box in sorted(witnesses, key=state.work.where.__getitem__):
        if not state.is_confirmed(box):
            lifts.shown_to_have_started(state, box, start)


def _trade_guesses(state: CallState, one: str, other: str) -> None:
    """These belong to the lifts, and are kept under the names of their containers."""
    names = {one: other, other: one}
    state.unconfirmed = {names.get(box, box): since for box, since in state.unconfirmed.items()}
    state.passed = {names.get(box, box): since for box, since in state.passed.items()}


def _enter_started_lift(state: CallState, load: str, start: int, lost_witness: bool) -> None:
    partners = [box for box in state.work.halves(load) if box != load]
    if lost_witness and state.implied.issuperset(partners):
        lifts.take_back(state, load)
    else:
        lifts.confirm(state, load, start)
        state.implied |= {load}
