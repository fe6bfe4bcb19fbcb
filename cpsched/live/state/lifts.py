"""How far each crane has got: by reports, by inference from other reports, and after a guess is undone.

A lift is *confirmed* by its own report, by the crane's count, by its truck's later progress, or by two signs together:
its truck is free at the end of its trip, and the crane has gone on. With one sign only it is *unconfirmed*. If the
crane has gone on, and the truck shows nothing in time or gives up its job, the lift is *passed over*.
"""

import math

from cpsched.errors import listed, quote, require
from cpsched.live.state.call import CallState, Phase, Source
from cpsched.live.state.orders import withdraw

RECENT = 3600  # seconds of each crane's lateness that are kept
FEW = 2  # lifts; a crane that skips more has probably taken one out of turn, and will come back
STANDING = 300  # seconds after which a crane that could lift, and does not, is overdue
LONG_TRIP = 900  # seconds in which a truck that has an order is under its crane, unless something is wrong
MOVES_KEPT = 16  # of each crane's lifts out of turn, so that they can be put back


def seen_to_start(state: CallState, container: str, time: int) -> None:
    crane, number = state.work.where[container]
    own = state.cranes[crane]
    if own.seen <= number < own.turn - 1 and time > own.last_start and container not in state.passed:
        _rewind(state, crane, number)  # the lifts after it were guesses, and cannot have started before it did
    if state.is_ahead(container):
        _doubt_silent_trucks(state, crane, time)
        _catch_up(state, container, time, seen=True)
        _measure(state, container, time)
        _advance(state, crane, time, seen=True)
    state.set_crane(crane, seen=max(own.seen, state.work.where[container][1] + 1))
    confirm(state, container, time)
    state.implied -= {container}


def shown_to_have_started(state: CallState, container: str, time: int, surely: bool = True) -> None:
    """A truck's later stage shows that its lift started by `time`."""
    crane = state.work.where[container][0]
    start = state.unconfirmed.get(container, time)
    if state.is_ahead(container):
        _catch_up(state, container, time, seen=False)
        _advance(state, crane, start := min(time, state.ready(crane)))
    confirm(state, container, start)
    state.implied -= {container}
    if not surely:
        state.unconfirmed |= dict.fromkeys(state.work.halves(container), start)


def counted(state: CallState, crane: int, total: int, time: int) -> None:
    """The crane has started a `total` of lifts in the whole call, the last of them perhaps only just."""
    lifts, own = state.work.cranes[crane].lifts, state.cranes[crane]
    require(total <= own.gone + len(lifts), "lifts", total, f"{own.gone} to {own.gone + len(lifts)}")
    if (count := total - own.gone) < 0:
        name = quote(state.work.cranes[crane].id)
        state.warnings.append(
            f"{name} did {own.gone} lifts for vessels that have sailed, so this count has no effect. Count those too."
        )
        return
    if count < own.turn:
        if time >= own.last_start:  # else the count is out of date
            _count_down(state, crane, count)
        return
    for lift in lifts[own.turn : count]:
        _advance(state, crane, start := min(time, state.ready(crane)))
        confirm(state, lift.containers[0].id, start)
    # A count cannot tell a lift that was passed over from a later one, unless it takes in all.
    for box in [*state.unconfirmed, *(state.passed if count == len(lifts) else ())]:
        if state.work.where[box][0] == crane:
            confirm(state, box, time)


def _count_down(state: CallState, crane: int, count: int) -> None:
    """The crane has started fewer lifts than lie before its turn. Those that it has skipped explain that first."""
    own = state.cranes[crane]
    reported = state.work.cranes[crane].lifts[: own.seen]
    skipped = [box for lift in reported if state.is_doubtful(box := lift.containers[0].id)]
    if len(skipped) <= own.turn - count:
        for box in skipped:
            state.doubt(box)
    if count < (certain := own.seen - len(skipped)):
        name = state.work.cranes[crane].id
        state.warnings.append(f"{certain} lifts of {quote(name)} were reported to start, so these stand.")
    _rewind(state, crane, max(count + len(skipped), own.seen))


def _advance(state: CallState, crane: int, start: int, seen: bool = False) -> None:
    own, carriers = state.cranes[crane], state.carriers()
    lift = state.work.cranes[crane].lifts[own.turn]
    recent = [point for point in own.recent if point[0] > start - RECENT]
    state.set_crane(
        crane,
        turn=own.turn + 1,
        ready=start + round((lift.cycle or 0) * state.measured.crane_factor(state.work.cranes[crane].id)),
        last_start=start,
        unclaimed=tuple(box.id for box in lift.containers if box.id not in carriers),
        recent=(*recent, (start, start - lift.planned)) if seen else own.recent,
    )
    if lift.vessel:
        state.last_lifts[lift.vessel] = max(start + lift.handling, state.last_lifts.get(lift.vessel, 0))
    if lift.kind == "load":
        state.implied |= {box.id for box in lift.containers}


def confirm(state: CallState, container: str, start: int) -> None:
    """A lift that lies before its crane's turn has started, so its trucks are being served."""
    carriers = state.carriers()
    for box in state.work.halves(container):
        state.unconfirmed.pop(box, None)
        state.passed.pop(box, None)
        if box in carriers:
            truck, trip = state.trucks[carriers[box]], state.work.trip(box)
            beyond = not trip.load and truck.phase in (Phase.AT_BLOCK, Phase.CARRYING)
            if not beyond and (truck.phase is not Phase.LIFTED or truck.ordered <= start < truck.since):
                source = Source.ASSUMED if truck.source is Source.ASSUMED else Source.REPORTED
                state.set_truck(carriers[box], phase=Phase.LIFTED, since=start, source=source)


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
        pauses = (pause.until for pause in state.crane_breaks(crane) if pause.since <= time)
        if max(lifts[number].planned, own.stopped_until, *pauses, *waits) <= min(own.last_start + cycle, time):
            state.measured.add_cycle(state.work.cranes[crane].id, time - own.last_start, cycle)


def _catch_up(state: CallState, container: str, time: int, seen: bool) -> None:
    """Make a lift its crane's next. The reports of those before it were lost, or the crane has passed them over."""
    (crane, number), carriers = state.work.where[container], state.carriers()
    own = state.cranes[crane]
    for box in _guesses(state, crane):
        if box in state.unconfirmed and box not in carriers:  # its truck has delivered, and now the crane goes on
            confirm(state, box, state.unconfirmed[box])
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
        state.set_crane(crane, moved_up=(*own.moved_up, (str(state.work.lift(container).id), number))[-MOVES_KEPT:])
        state.work = state.work.reordered(container, state.cranes[crane].turn)


def _guesses(state: CallState, crane: int) -> list[str]:
    return [box for box in state.unconfirmed if state.work.where[box][0] == crane]


def _is_manned(state: CallState, container: str) -> bool:
    return state.carriers().keys() >= set(state.work.halves(container))


def _doubt_silent_trucks(state: CallState, crane: int, time: int) -> None:
    """The crane starts yet another lift. If a guessed one had started, its truck would have shown that by now."""
    for box in _guesses(state, crane):
        silence = time - state.unconfirmed.get(box, time)
        if _is_manned(state, box) and silence > 1.25 * _seconds_to_next_report(state, box):
            state.doubt(box)


def _seconds_to_next_report(state: CallState, container: str) -> int:
    """From the start of its lift, by a truck that meets no queue."""
    trip = state.work.trip(container)
    stacking = trip.stops[0].yard_time * (not state.detailed)
    return trip.handling + (0 if trip.load else state.layout.drive(trip.quay, trip.stops[0].yard) + stacking)


def _rewind(state: CallState, crane: int, count: int) -> None:
    if count < state.cranes[crane].turn:
        undone = state.work.cranes[crane].lifts[count : state.cranes[crane].turn]
        own = state.cranes[crane]
        state.set_crane(crane, turn=count, seen=min(own.seen, count), ready=min(own.ready, state.now), unclaimed=())
        not_started(state, [box.id for lift in undone for box in lift.containers])


def not_started(state: CallState, boxes: list[str]) -> None:
    """These containers were thought to be lifted, and are not. Their trucks are still waiting."""
    carriers = state.carriers()
    state.implied -= set(boxes)
    for box in boxes:
        state.astray.pop(box, None)
        state.unconfirmed.pop(box, None)
        state.passed.pop(box, None)
        if box not in carriers:
            continue
        truck, trip = state.trucks[carriers[box]], state.work.trip(box)
        if truck.phase is not Phase.LIFTED and (trip.load or truck.phase in (Phase.FETCHING, Phase.UNDER_CRANE)):
            continue  # the lift was a guess, which left the truck where its reports have it
        if truck.source is Source.ASSUMED:
            withdraw(state, carriers[box], "its lift has not started")
        elif trip.load and state.detailed and not truck.visits:  # it has not said that it has the box
            state.set_truck(carriers[box], phase=Phase.FETCHING, since=state.now, source=Source.INFERRED)
        else:
            visits = len(trip.stops) * trip.load
            state.set_truck(carriers[box], phase=Phase.UNDER_CRANE, visits=visits, source=Source.INFERRED)


def reopen(state: CallState, container: str) -> None:
    """Make a lift that lies before its crane's turn, and has not started after all, that crane's next."""
    crane, number = state.work.where[container]
    own = state.cranes[crane]
    state.work = state.work.reordered(container, own.turn - 1)
    state.set_crane(crane, turn=own.turn - 1, seen=own.seen - (number < own.seen))
    not_started(state, state.work.halves(container))


def take_back(state: CallState, container: str) -> None:
    """The report that showed a lift to have started was of another. What was inferred from it goes too."""
    crane = state.work.where[container][0]
    own, boxes = state.cranes[crane], state.work.halves(container)
    label = str(state.work.lift(container).id)
    if (number := dict(own.moved_up).get(label)) is None:
        not_started(state, boxes)
        (state.unconfirmed if _is_manned(state, container) else state.passed).update(dict.fromkeys(boxes, state.now))
    else:
        reopen(state, container)
        last = len(state.work.cranes[crane].lifts) - 1
        state.work = state.work.reordered(container, min(max(number, own.turn - 1), last))
        state.set_crane(crane, jumped=False, moved_up=tuple(move for move in own.moved_up if move[0] != label))
    _drop_last_guesses(state, crane)


def _drop_last_guesses(state: CallState, crane: int) -> None:
    """A crane has not gone past a lift unless a later one has started."""
    lifts, count = state.work.cranes[crane].lifts, state.cranes[crane].turn
    while count:
        box = lifts[count - 1].containers[0].id
        if not (box in state.passed or (box in state.unconfirmed and _is_manned(state, box))):
            break
        count -= 1
    _rewind(state, crane, count)


def review_guesses(state: CallState) -> None:
    """Give up each guess whose time has run out."""
    for crane in sorted({state.work.where[box][0] for box in (*state.passed, *state.unconfirmed)}):
        _drop_last_guesses(state, crane)
    for box in sorted([*state.passed, *state.unconfirmed], key=state.work.where.__getitem__, reverse=True):
        if _doubted_at(state, box) <= state.now:
            state.doubt(box)
        if state.is_doubtful(box) and _wanted_at(state, box) <= state.now:
            state.retried |= set(state.work.halves(box))
            state.warnings.append(f"{listed(state.work.halves(box))}: the crane seems to wait, so this is open again.")
            reopen(state, box)


def next_review(state: CallState) -> float:
    """When silence would next make `review_guesses` change something."""
    times = (min(_doubted_at(state, box), _wanted_at(state, box)) for box in (*state.passed, *state.unconfirmed))
    return min(times, default=math.inf)


def _doubted_at(state: CallState, container: str) -> float:
    """When the trucks of a guessed lift have been silent for too long."""
    if container not in state.unconfirmed or not _is_manned(state, container):
        return math.inf
    return state.unconfirmed[container] + _seconds_to_next_report(state, container) + LONG_TRIP


def _wanted_at(state: CallState, container: str) -> float:
    """When a crane seems to want a lift that it has left: it has no other, or stands with its next trucks under it."""
    crane, carriers = state.work.where[container][0], state.carriers()
    lifts, turn = state.work.cranes[crane].lifts, state.cranes[crane].turn
    if turn == len(lifts) or lifts[turn].containers[0].id in state.retried:
        return state.now if container in state.passed else math.inf
    if not _is_manned(state, lifts[turn].containers[0].id):
        return math.inf
    trucks = [state.trucks[carriers[box.id]] for box in lifts[turn].containers]
    there = [truck.since + LONG_TRIP * (truck.phase is not Phase.UNDER_CRANE) for truck in trucks]
    return max(state.ready(crane), *there) + STANDING + 1
