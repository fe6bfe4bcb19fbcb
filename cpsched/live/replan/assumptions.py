"""Where an old plan has each crane and truck at a moment. Between a planner's steps, work is taken to go as planned."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from cpsched.live.replan.timetable import Timetable
from cpsched.live.state.apply import Assumption
from cpsched.live.state.call import CallState, Phase, Source, TruckState


def assume(state: CallState, old: Timetable, at: int, counts: Mapping[str, int]) -> Assumption:
    """`counts` has the lifts that some cranes have really started, over the whole call."""
    cranes, starts = [], dict[str, int]()
    for crane, own in zip(state.work.cranes, state.cranes, strict=True):
        for number in range(own.turn, counts.get(crane.id, len(crane.lifts))):
            lift = crane.lifts[number]
            start = old.start.get(lift.containers[0].id, at)
            if start >= at and crane.id not in counts:
                break
            start = start if start < at else max(at - lift.handling, 0)
            own = replace(own, turn=number + 1, last_start=start, ready=max(own.ready, start + (lift.cycle or 0)))
            starts |= {box.id: start for box in lift.containers}
        cranes.append(own)
    trucks = {name: _as_planned(state, old, name, at, starts) for name in state.trucks}
    # Of the trucks that are queueing now, the first to have come must stay the first.
    waiting = [
        (old.visits[str(t.job)][t.visits].begin, name, t)
        for name, t in trucks.items()
        if t.job in old.visits and t.phase is Phase.AT_BLOCK and t.since == at
    ]
    ahead = Counter[str]()
    for _, name, truck in sorted(waiting):
        zone = state.layout.zone_name(state.work.trip(str(truck.job)).stops[truck.visits].yard)
        trucks[name], ahead[zone] = replace(truck, since=at + ahead[zone]), ahead[zone] + 1
    return Assumption(trucks, cranes)


def _as_planned(state: CallState, old: Timetable, name: str, at: int, starts: Mapping[str, int]) -> TruckState:
    """A truck that is driving empty ends its drive, and can be sent on from there."""
    truck, route, drive = state.trucks[name], old.routes.get(name, []), state.layout.drive
    done, box = [box for box in route if box in starts], next((box for box in route if box not in starts), None)

    def assumed(phase: Phase, since: int, job: str | None, place: str, **more: Any) -> TruckState:
        return truck.begins(phase, since, job, place=place, source=Source.ASSUMED, **more)

    place, free = old.begins[name]
    if done:
        trip, start = state.work.trip(done[-1]), starts[done[-1]]
        place, free = trip.drop, start + old.free[done[-1]] - old.start[done[-1]]
        if free > at and trip.load:
            return assumed(Phase.LIFTED, start, done[-1], trip.pickup, visits=len(trip.stops))
        if free > at:
            phase, since, visits = _on_trip(old, done[-1], at, start - old.start[done[-1]]) or (Phase.LIFTED, start, 0)
            return assumed(phase, since, done[-1], trip.pickup, visits=visits)
    elif truck.job and (
        (state.is_lifted(truck.job) and free > at) or (truck.job == box and truck.source is not Source.ASSUMED)
    ):
        return truck
    if box is None and not done and truck.job is None:
        return truck
    set_off = max(free, old.may_leave[box]) if box else free
    if set_off >= at or not (box or done):
        return assumed(Phase.AWAY, free, None, place)
    goal = state.work.trip(box).pickup if box else state.layout.instance.pool
    reached = set_off + drive(place, goal)
    if box and drive(goal, goal):  # it would be charged for a second drive, so it keeps its first
        return assumed(Phase.FETCHING, set_off, box, place)
    if box and reached < at and state.work.trip(box).load:
        phase, since, visits = _on_trip(old, box, at, reached - old.visits[box][0].arrival) or (
            Phase.AT_BLOCK,
            reached,
            0,
        )
        return assumed(phase, since, box, goal, visits=visits)
    if box and box in (truck.job, *truck.pinned):
        return assumed(Phase.FETCHING, reached, box, goal)
    return assumed(Phase.AWAY, reached, None, goal)


def _on_trip(old: Timetable, box: str, at: int, shift: int) -> tuple[Phase, int, int] | None:
    """The phase, its beginning and the blocks left, once a truck has reached its first. Its times move by `shift`."""
    for number, visit in reversed(list(enumerate(old.visits[box]))):
        if visit.end + shift < at:
            return Phase.CARRYING, visit.end + shift, number + 1
        if visit.arrival + shift < at:  # it has waited behind trucks that are gone by now
            return Phase.AT_BLOCK, min(visit.begin + shift, at), number
    return None
