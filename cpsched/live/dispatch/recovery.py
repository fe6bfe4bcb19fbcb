"""What the dispatcher does about trucks that have gone silent, or that wait for a lift that does not come."""

from collections.abc import Iterator
from itertools import takewhile

from cpsched.live.dispatch.positions import Position, Positions
from cpsched.live.dispatch.rules import TerminalRules, can_go_on, open_containers
from cpsched.live.state.call import FOR_GOOD, CallState, Phase, Source
from cpsched.live.state.events import Decision
from cpsched.live.state.lifts import STANDING

SILENCE = 600  # seconds past its due time, after which a truck is given up with no other sign
DOUBTFUL_LEAP, CONFIRMING = 1800, 60  # seconds of a step of the clock that is not acted on, and for how long
REPORT_FIRST = "it gets no new order until it reports that it is free"


def deadlines(state: CallState, positions: Positions, rules: TerminalRules) -> Iterator[tuple[float, Decision]]:
    """Each step that is to be taken unless a report comes first, and when."""
    leap, busy = state.timing.leap, [name for name, truck in state.trucks.items() if truck.job]
    earliest = leap[1] + CONFIRMING if leap and leap[1] - leap[0] > DOUBTFUL_LEAP else 0
    # If so many are overdue, more likely the radio has failed than the trucks.
    radio_failed = len(positions.overdue()) > max(len(busy) / 2, 3) and not _is_starving(state, rules)
    for name in busy:
        if state.trucks[name].down is None and (_has_gone_home(state, name) or not radio_failed):
            for time, step in _steps(state, name, positions.trucks[name], rules, earliest):
                yield max(time, earliest), step


def _has_gone_home(state: CallState, name: str) -> bool:
    """Whether a truck is out for good, so that its driver may have left without another word."""
    return state.trucks[name].back_at(state.now) >= FOR_GOOD


def _steps(
    state: CallState, name: str, position: Position, rules: TerminalRules, earliest: int
) -> Iterator[tuple[float, Decision]]:
    """For a truck that has a job."""
    truck = state.trucks[name]
    box = str(truck.job)
    if state.is_confirmed(box):
        # In the yard, a queue can be far longer than was thought.
        given_up = max(position.overdue_at + SILENCE * (1 if state.is_through(truck) else 3), earliest)
        if given_up > state.now or _has_gone_home(state, name) or _is_starving(state, rules):
            yield given_up, Decision(name, None, "it is taken to be free")
    elif state.has_on_board(truck) or box in state.unconfirmed:
        return
    elif not rules.revise:
        if truck.phase is Phase.FETCHING and _has_gone_home(state, name):
            yield position.overdue_at + SILENCE, Decision(name, None, "the truck has gone out, and has not come for it")
    elif box in state.passed:
        if not truck.insists:
            yield earliest, Decision(name, None, f"the crane has passed its lift over; {REPORT_FIRST}")
    elif truck.phase is Phase.FETCHING:
        yield from _steps_while_fetching(state, name, position)


def _steps_while_fetching(state: CallState, name: str, position: Position) -> Iterator[tuple[float, Decision]]:
    truck, silent = state.trucks[name], Decision(name, None, f"the truck has gone silent; {REPORT_FIRST}")
    if not state.detailed or truck.insists or truck.source is Source.ASSUMED:  # it need not have reported yet
        yield position.overdue_at + SILENCE, silent
    elif truck.reminded is not None:
        yield position.doubted_at, silent
    else:
        yield (given_up := position.overdue_at + SILENCE / 4), silent
        if given_up > state.now:
            yield position.doubted_at, Decision(name, truck.job, "again, since the truck has not arrived")


def way_out(state: CallState) -> Decision | None:
    """If every truck is bound to a later lift, take back the order that is needed last."""
    if not state.detailed or can_go_on(state):
        return None
    fetching = {
        t.job: name for name, t in state.trucks.items() if t.job and t.phase is Phase.FETCHING and not t.insists
    }
    later = [box for box in fetching if state.is_ahead(box) and not state.is_next(box)]
    last = max(later, key=lambda box: state.work.lift(box).planned, default=None)
    return Decision(fetching[last], None, f"an earlier lift needs the truck; {REPORT_FIRST}") if last else None


def _is_starving(state: CallState, rules: TerminalRules) -> bool:
    """Whether a crane has long been ready for a lift that the free trucks cannot be given."""
    carriers = state.carriers()
    for crane in range(len(state.cranes)):
        lacking = list(takewhile(state.is_next, open_containers(state, carriers, crane)))
        stands = lacking and state.ready(crane) + STANDING < state.now
        if stands and (len(lacking) > len(state.idle()) or not rules.is_in_window(state, carriers, lacking[0])):
            return True
    return False
