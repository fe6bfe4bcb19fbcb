"""Where an old plan has each crane and truck at a moment. Between a planner's steps, work is taken to go as planned."""

from collections.abc import Mapping

from msgspec.structs import replace

from cpsched.live.state.apply import Assumption
from cpsched.live.state.call import CallState, Phase, Source, TruckState
from cpsched.live.state.remainder.timetable import Timetable


def assume(state: CallState, old: Timetable, at: int, counts: Mapping[str, int]) -> Assumption:
    """`counts` has the lifts that some cranes have really started, of those in the state."""
    cranes, starts, last_lifts = [], dict[str, int](), state.last_lifts.copy()
    for crane, own in zip(state.work.cranes, state.cranes, strict=True):
        for number in range(own.turn, counts.get(crane.id, len(crane.lifts))):
            lift = crane.lifts[number]
            start = old.start.get(lift.containers[0].id, at)
            if start >= at and crane.id not in counts:
                break
            start = start if start < at else max(at - lift.handling, 0)
            own = replace(own, turn=number + 1, last_start=start, ready=max(own.ready, start + (lift.cycle or 0)))
            starts |= {box.id: start for box in lift.containers}
            if lift.vessel:
                last_lifts[lift.vessel] = max(start + lift.handling, last_lifts.get(lift.vessel, 0))
        cranes.append(own)
    trucks = {name: _as_planned(state, old, name, at, starts) for name in state.trucks}
    return Assumption(trucks, cranes, last_lifts)


def _as_planned(state: CallState, old: Timetable, name: str, at: int, starts: Mapping[str, int]) -> TruckState:
    """`starts` has the lifts that are taken to have started since the plan was made."""
    truck, route = state.trucks[name], old.routes.get(name, [])
    done = [box for box in route if box in starts]
    box = next((box for box in route if box not in starts), None)
    if not done:
        place, free = old.begins(name)
        if _is_as_reported(state, truck, box, still_busy=free > at):
            return truck
        if box is None:
            return _assumed(truck, Phase.AWAY, free, None, place)
        return _after_job(state, old, name, box, place, free, at)
    last = done[-1]
    free = starts[last] + old.free[last] - old.start[last]
    if free > at:
        return _delivering(state, old, truck, last, starts[last], at)
    return _after_job(state, old, name, box, state.work.trip(last).drop, free, at)


def _assumed(truck: TruckState, phase: Phase, since: int, job: str | None, place: str, visits: int = 0) -> TruckState:
    return truck.begins(phase, since, job, place=place, source=Source.ASSUMED, visits=visits)


def _is_as_reported(state: CallState, truck: TruckState, box: str | None, still_busy: bool) -> bool:
    """Whether the plan adds nothing to what is known of a truck, whose next container in it is `box`."""
    if truck.job is None:
        return box is None
    return (state.is_lifted(truck.job) and still_busy) or (truck.job == box and truck.source is not Source.ASSUMED)


def _delivering(state: CallState, old: Timetable, truck: TruckState, box: str, start: int, at: int) -> TruckState:
    """A truck whose lift has started, and that is not free yet."""
    trip = state.work.trip(box)
    if trip.load:
        return _assumed(truck, Phase.LIFTED, start, box, trip.pickup, len(trip.stops))
    phase, since, visits = _on_trip(old, box, at, start - old.start[box]) or (Phase.LIFTED, start, 0)
    return _assumed(truck, phase, since, box, trip.pickup, visits)


def _after_job(
    state: CallState, old: Timetable, name: str, box: str | None, place: str, free: int, at: int
) -> TruckState:
    """A truck that is `free` in a place, and goes on for `box` or to the pool, by way of any breaks before that."""
    truck, route = state.trucks[name], old.routes[name]
    done = route.index(box) if box else len(route)
    for pause in (rest.pause for rest in old.rests[name] if rest.after == done):
        if free >= at:
            break
        goal, on_the_spot = pause.location or place, 0
        if pause.location:
            free, on_the_spot = free + state.layout.drive(place, goal), state.layout.drive(goal, goal)
        if at < pause.since >= free + on_the_spot:  # it is early, so it could still do something else first
            return _assumed(truck, Phase.AWAY, free, None, goal)
        place, free = goal, max(free, pause.until)
        if at < pause.since:
            truck = replace(truck, out=tuple(span for span in truck.out if span[1] != pause.until))
    return _setting_off(state, old, truck, box, place, free, at)


def _setting_off(
    state: CallState, old: Timetable, truck: TruckState, box: str | None, place: str, set_off: int, at: int
) -> TruckState:
    """One that is driving empty ends its drive, and can be sent on from there."""
    if set_off >= at:
        return _assumed(truck, Phase.AWAY, set_off, None, place)
    goal = state.work.trip(box).pickup if box else state.layout.instance.pool
    reached = set_off + state.layout.drive(place, goal)
    if box is None:
        return _assumed(truck, Phase.AWAY, reached, None, goal)
    if state.layout.drive(goal, goal):  # it would be charged for a second drive, so it keeps its first
        return _assumed(truck, Phase.FETCHING, set_off, box, place)
    if reached < at and state.work.trip(box).load:
        shift = reached - old.visits[box][0].arrival
        phase, since, visits = _on_trip(old, box, at, shift) or (Phase.AT_BLOCK, reached, 0)
        return replace(_assumed(truck, phase, since, box, goal, visits), picked_up=reached)
    if box in (truck.job, *truck.pinned):
        return _assumed(truck, Phase.FETCHING, reached, box, goal)
    return _assumed(truck, Phase.AWAY, reached, None, goal)


def _on_trip(old: Timetable, box: str, at: int, shift: int) -> tuple[Phase, int, int] | None:
    """The phase, its beginning and the blocks left, once a truck has reached its first. Its times move by `shift`."""
    for number, visit in reversed(list(enumerate(old.visits[box]))):
        if visit.end + shift < at:
            return Phase.CARRYING, visit.end + shift, number + 1
        if visit.arrival + shift < at:
            return Phase.AT_BLOCK, visit.arrival + shift, number
    return None
