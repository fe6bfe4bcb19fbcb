"""How far each crane has got: by reports, by inference from other reports, and after a guess is undone."""

from collections.abc import Iterator
from contextlib import contextmanager

from cpsched.errors import listed, quote, require
from cpsched.live.state.call import CallState, Phase, Source
from cpsched.live.state.orders import withdraw

RECENT = 3600  # seconds of each crane's lateness that are kept
FEW = 2  # lifts; a crane that skips more has probably taken one out of turn, and will come back
STANDING = 300  # seconds after which a crane that could lift, and does not, is overdue
LONG_TRIP = 900  # seconds in which a truck that has an order is under its crane, unless something is wrong


def seen_to_start(state: CallState, container: str, time: int) -> None:
    crane, number = state.work.where[container]
    own = state.cranes[crane]
    if own.seen <= number < own.turn - 1 and time > own.last_start and container not in state.passed:
        _rewind(state, crane, number)  # the lifts after it were guesses, and cannot have started before it did
    if state.is_ahead(container):
        _check_guesses(state, crane, time)
        _catch_up(state, container, time, seen=True)
        _measure(state, container, time)
        _advance(state, crane, time, seen=True)
    state.set_crane(crane, seen=max(own.seen, state.work.where[container][1] + 1))
    _confirm(state, container, time)


def shown_to_have_started(state: CallState, container: str, time: int, surely: bool = True) -> None:
    """A truck's later stage shows that its lift started by `time`."""
    crane = state.work.where[container][0]
    start = state.unconfirmed.get(container, time)
    if state.is_ahead(container):
        _catch_up(state, container, time, seen=False)
        _advance(state, crane, start := min(time, state.ready(crane)))
    _confirm(state, container, start)
    if not surely:
        state.unconfirmed |= dict.fromkeys(state.work.halves(container), start)


def counted(state: CallState, crane: int, count: int, time: int) -> None:
    """The crane has started `count` lifts, the last of them perhaps only just."""
    lifts, own = state.work.cranes[crane].lifts, state.cranes[crane]
    require(count <= len(lifts), "lifts", count, f"0 to {len(lifts)}")
    if count < own.turn and time >= own.last_start:
        if count < own.seen:
            name = state.work.cranes[crane].id
            state.warnings.append(f"{own.seen} lifts of {quote(name)} were reported to start, so these stand.")
        _rewind(state, crane, max(count, own.seen))
    for lift in lifts[own.turn : count]:
        _advance(state, crane, start := min(time, state.ready(crane)))
        _confirm(state, lift.containers[0].id, start)
    for box in [*state.passed, *state.unconfirmed]:
        if state.work.where[box][0] == crane and state.work.where[box][1] < count:
            _confirm(state, box, time)


def _advance(state: CallState, crane: int, start: int, seen: bool = False) -> None:
    own, carriers = state.cranes[crane], state.carriers()
    lift = state.work.cranes[crane].lifts[own.turn]
    recent = [point for point in own.recent if point[0] > start - RECENT]
    state.set_crane(
        crane,
        turn=own.turn + 1,
        ready=start + round((lift.cycle or 0) * state.measured.crane_factor(state.work.cranes[crane].id)),
        last_start=start,
        lost=own.lost + max(start - state.ready(crane), 0),
        unclaimed=tuple(box.id for box in lift.containers if box.id not in carriers),
        recent=(*recent, (start, start - lift.planned)) if seen else own.recent,
    )


def _confirm(state: CallState, container: str, start: int) -> None:
    carriers = state.carriers()
    for box in state.work.halves(container):
        state.unconfirmed.pop(box, None)
        state.passed.pop(box, None)
        if box in carriers:
            truck, trip = state.trucks[carriers[box]], state.work.trip(box)
            beyond = not trip.load and truck.phase in (Phase.AT_BLOCK, Phase.CARRYING)
            if not beyond and (truck.phase is not Phase.LIFTED or start < truck.since):
                source = Source.ASSUMED if truck.source is Source.ASSUMED else Source.REPORTED
                visits = len(trip.stops) * trip.load
                state.set_truck(carriers[box], phase=Phase.LIFTED, since=start, visits=visits, source=source)


def _measure(state: CallState, container: str, time: int) -> None:
    """A lift whose trucks stood waiting, straight after the last, shows the crane's own pace."""
    (crane, number), carriers = state.work.where[container], state.carriers()
    own, lifts = state.cranes[crane], state.work.cranes[crane].lifts
    trucks = [state.trucks[carriers[box]] for box in state.work.halves(container) if box in carriers]
    for truck in trucks:
        if truck.forecast is not None:
            state.measured.add_forecast(truck.ordered, truck.forecast, time)
    if number and own.seen == number and len(trucks) == len(lifts[number].containers):
        cycle = lifts[number - 1].cycle or 0
        waits = (truck.since if truck.phase is Phase.UNDER_CRANE else time + 1 for truck in trucks)
        if max(lifts[number].planned, own.stopped_until, *waits) <= min(own.last_start + cycle, time):
            state.measured.add_cycle(state.work.cranes[crane].id, time - own.last_start, cycle)


def _catch_up(state: CallState, container: str, time: int, seen: bool) -> None:
    """Make a lift its crane's next. The reports of those before it were lost, or the crane has passed them over."""
    (crane, number), carriers = state.work.where[container], state.carriers()
    own = state.cranes[crane]
    skipped = [[box.id for box in lift.containers] for lift in state.work.cranes[crane].lifts[own.turn : number]]
    jumps = len(skipped) > FEW and not own.jumped
    for boxes in [] if jumps else skipped:
        manned = all(box in carriers for box in boxes)
        if not (manned or seen):
            break
        _advance(state, crane, start := min(time, state.ready(crane)))
        (state.unconfirmed if manned else state.passed).update(dict.fromkeys(boxes, start if manned else time))
    state.set_crane(crane, jumped=jumps)
    if not state.is_next(container):
        state.work = state.work.reordered(container, state.cranes[crane].turn)


def _check_guesses(state: CallState, crane: int, time: int) -> None:
    """The crane starts yet another lift. If a guessed one had started, its truck would have shown that by now."""
    carriers = state.carriers()
    for box, since in list(state.unconfirmed.items()):
        if state.work.where[box][0] != crane:
            continue
        if not all(half in carriers for half in state.work.halves(box)):
            del state.unconfirmed[box]
        elif time - since > 1.25 * _seconds_to_next_report(state, box):
            state.passed[box] = state.unconfirmed.pop(box)


def _seconds_to_next_report(state: CallState, container: str) -> int:
    """From the start of its lift, by a truck that meets no queue."""
    trip = state.work.trip(container)
    stacking = trip.stops[0].yard_time * (not state.detailed)
    return trip.handling + (0 if trip.load else state.layout.drive(trip.quay, trip.stops[0].yard) + stacking)


def _rewind(state: CallState, crane: int, count: int) -> None:
    if count < state.cranes[crane].turn:
        undone = state.work.cranes[crane].lifts[count : state.cranes[crane].turn]
        state.set_crane(crane, turn=count, ready=min(state.cranes[crane].ready, state.now), unclaimed=())
        _not_started(state, [box.id for lift in undone for box in lift.containers])


def _not_started(state: CallState, boxes: list[str]) -> None:
    carriers = state.carriers()
    for box in boxes:
        guessed = state.unconfirmed.pop(box, None) is not None or state.passed.pop(box, None) is not None
        if box in carriers and not guessed:
            if state.trucks[carriers[box]].source is Source.ASSUMED:
                withdraw(state, carriers[box], "its lift has not started")
            else:
                trip = state.work.trip(box)
                visits = len(trip.stops) * trip.load
                state.set_truck(carriers[box], phase=Phase.UNDER_CRANE, visits=visits, source=Source.INFERRED)


@contextmanager
def trading_places(state: CallState, one: str, other: str) -> Iterator[None]:
    """Two loads turn out to have each other's places, so what was thought to have started may not have."""
    first, second = sorted((one, other), key=state.work.where.__getitem__)
    crane, number = state.work.where[first]
    own = state.cranes[crane]
    mistaken = state.is_lifted(second) and (first in state.unconfirmed or first in state.passed)
    if mistaken:  # the report of the later lift was one of the earlier
        state.set_crane(crane, seen=min(own.seen, number))
        _rewind(state, crane, number)
    straddling = not state.is_ahead(first) and state.is_ahead(second)
    if straddling:
        _not_started(state, [first])
    yield
    if mistaken:
        seen_to_start(state, second, own.last_start)
    elif straddling:
        _confirm(state, second, own.last_start)


def reopen(state: CallState, container: str) -> None:
    """Make a lift that was passed over, or only guessed to have started, its crane's next."""
    crane, number = state.work.where[container]
    own = state.cranes[crane]
    state.work = state.work.reordered(container, own.turn - 1)
    state.set_crane(crane, turn=own.turn - 1, seen=own.seen - (number < own.seen))
    _not_started(state, state.work.halves(container))


def reopen_for_waiting_cranes(state: CallState) -> None:
    """A crane that has nothing else to do, or stands with its next trucks under it, wants a lift that it has left."""
    for box in sorted([*state.passed, *state.unconfirmed], key=state.work.where.__getitem__, reverse=True):
        crane = state.work.where[box][0]
        if not state.is_ahead(box) and _is_waiting(state, crane, box in state.passed):
            state.retried |= set(state.work.halves(box))
            state.warnings.append(f"{listed(state.work.halves(box))}: the crane seems to wait, so this is open again.")
            reopen(state, box)


def _is_waiting(state: CallState, crane: int, passed: bool) -> bool:
    carriers, lifts, turn = state.carriers(), state.work.cranes[crane].lifts, state.cranes[crane].turn
    if turn == len(lifts) or lifts[turn].containers[0].id in state.retried:
        return passed
    trucks = [state.trucks[carriers[box.id]] if box.id in carriers else None for box in lifts[turn].containers]
    there = [
        truck.since + LONG_TRIP * (truck.phase is not Phase.UNDER_CRANE) if truck else state.now for truck in trucks
    ]
    return state.now > max(state.ready(crane), *there) + STANDING
