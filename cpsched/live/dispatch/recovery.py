"""What the dispatcher does about trucks that have gone silent, or that wait for a lift that does not come."""

from collections.abc import Iterator
from itertools import takewhile

from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules, can_go_on, open_containers
from cpsched.live.state.call import CallState, Phase, Source
from cpsched.live.state.events import Decision
from cpsched.live.state.lifts import STANDING

SILENCE = 600  # seconds past its due time, after which a truck is given up with no other sign
DOUBTFUL_LEAP, CONFIRMING = 1800, 60  # seconds of a step of the clock that is not acted on, and for how long


def deadlines(state: CallState, positions: Positions, rules: TerminalRules) -> Iterator[tuple[float, Decision]]:
    """Each step that is to be taken unless a report comes first, and when."""
    leap, busy = state.clock.leap, sum(truck.job is not None for truck in state.trucks.values())
    if len(positions.overdue()) > max(busy / 2, 3) and not _is_starving(state, rules):
        return  # more likely the radio has failed than the trucks
    earliest = leap[1] + CONFIRMING if leap and leap[1] - leap[0] > DOUBTFUL_LEAP else 0
    for name, truck in state.trucks.items():
        position, box = positions.trucks[name], truck.job
        if box is None or truck.down is not None:
            continue
        if state.is_lifted(box):
            in_yard = truck.visits < len(state.work.trip(box).stops)  # where a queue can be far longer than was thought
            given_up = max(position.overdue_at + SILENCE * (3 if in_yard else 1), earliest)
            if given_up > state.now or _is_starving(state, rules):
                yield given_up, Decision(name, None, "it is taken to be free")
        elif not rules.revise or state.has_on_board(truck) or (truck.insists and box in state.passed):
            continue
        elif box in state.passed:
            yield earliest, Decision(name, None, "the crane has passed its lift over")
        elif truck.phase is Phase.FETCHING:
            sure = state.detailed and not truck.insists and truck.source is not Source.ASSUMED
            given_up = position.doubted_at if truck.reminded is not None else position.overdue_at + SILENCE / 4
            silent = Decision(name, None, "the truck has gone silent")
            yield max(given_up if sure else position.overdue_at + SILENCE, earliest), silent
            if sure and truck.reminded is None and given_up > state.now:
                yield max(position.doubted_at, earliest), Decision(name, box, "again, since the truck has not arrived")


def way_out(state: CallState) -> Decision | None:
    """If every truck is bound to a later lift, take back the order that is needed last."""
    if not state.detailed or can_go_on(state):
        return None
    fetching = {
        t.job: name for name, t in state.trucks.items() if t.job and t.phase is Phase.FETCHING and not t.insists
    }
    later = [box for box in fetching if state.is_ahead(box) and not state.is_next(box)]
    last = max(later, key=lambda box: state.work.lift(box).planned, default=None)
    return Decision(fetching[last], None, "an earlier lift needs the truck") if last else None


def _is_starving(state: CallState, rules: TerminalRules) -> bool:
    """Whether a crane has long been ready for a lift that the free trucks cannot be given."""
    carriers = state.carriers()
    for crane in range(len(state.cranes)):
        lacking = list(takewhile(state.is_next, open_containers(state, carriers, crane)))
        stands = lacking and state.ready(crane) + STANDING < state.now
        if stands and (len(lacking) > len(state.idle()) or not rules.is_in_window(state, carriers, lacking[0])):
            return True
    return False
