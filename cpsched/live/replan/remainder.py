"""What remains of a call, as an ordinary instance on the same clock. It is only a view of the state."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import pairwise

from msgspec.structs import replace

from cpsched.errors import listed, quote
from cpsched.live.replan.breaks import in_stints
from cpsched.live.replan.continuity import carried_on
from cpsched.live.replan.timetable import Timetable
from cpsched.live.state.call import FOR_GOOD, CallState, Phase
from cpsched.live.state.lifts import reopen
from cpsched.live.state.orders import drive_ends
from cpsched.live.state.work import Trip
from cpsched.model.checks.pins import is_workable
from cpsched.model.choices import with_containers
from cpsched.model.instance import Instance
from cpsched.model.parts import Container, Crane, Truck, labelled
from cpsched.model.room import Room, discharges


def remainder(state: CallState, old: Timetable | None) -> tuple[Instance, list[str]]:
    """With notes on what had to give. The `old` plan says which jobs fit in before a break."""
    state, notes, starts = state.copy(), list[str](), old.start if old else {}
    for box in sorted(state.passed, key=state.work.where.__getitem__, reverse=True):
        if box in state.passed:
            reopen(state, box)
    cranes = [_rest(state, number) for number in range(len(state.cranes))]
    cranes = list(with_containers(cranes, partial(_as_settled, state))) if state.work.settled else cranes
    trucks = _unblocked(state, cranes, [_truck(state, name, notes) for name in state.trucks], starts, notes)
    room = _room_left(state, trucks, notes)
    instance = state.layout.instance.replace(cranes=cranes, trucks=trucks, room=room)
    if any(until > state.now for truck in state.trucks.values() for _, until in truck.out):
        times = Timetable(instance, carried_on(instance, old))
        trucks = [stint for truck in trucks for stint in in_stints(state, truck, times)]
        trucks = _unblocked(state, cranes, trucks, times.start, notes)
        instance = instance.replace(trucks=trucks, room=_room_left(state, trucks, []))
    return instance, notes


def _rest(state: CallState, number: int) -> Crane:
    crane, own = state.work.cranes[number], state.cranes[number]
    lifts, ready = crane.lifts[own.turn :], max(own.ready, own.stopped_until, state.now)
    return replace(
        crane, lifts=labelled(lifts, [str(lift.id) for lift in lifts]), available=ready if lifts else state.now
    )


def _room_left(state: CallState, trucks: list[Truck], notes: list[str]) -> dict[str, int]:
    """A block that is bound to be overfilled gets the room that this takes."""
    limits, every = state.layout.instance.room, discharges(state.work.cranes)
    lifted = [box for box in every if not state.is_ahead(box.id)]
    fixed = {box for truck in trucks for box in truck.pinned} | state.work.settled | {box.id for box in lifted}
    room, stacked = Room(limits, every, fixed), Counter(box.yard for box in lifted)
    if full := [block for block in limits if room.spare(block) < 0]:
        notes.append(f"No choice keeps to the room of {listed(full)} any more.")
    return {block: max(limit, room.fill[block]) - stacked[block] for block, limit in limits.items()}


def _as_settled(state: CallState, box: Container) -> Container:
    return replace(box, alternatives=(), load_class=None) if box.id in state.work.settled else box


def _truck(state: CallState, name: str, notes: list[str]) -> Truck:
    """Only a truck that is bound to its container may have been under way since before now."""
    own, pinned = state.trucks[name], tuple(box for box in state.commitments(name) if state.is_ahead(box))
    place, time = own.place, own.since if pinned else max(own.since, state.now)
    if own.down is not None:
        if pinned:
            notes.append(
                f"{quote(own.job)} is on truck {quote(name)}, which is down. "
                "The plan has another fetch it as if from its block."
            )
        return Truck(name, place, state.now, retiring=True)
    if own.job:
        trip, lifted = state.work.trip(own.job), state.is_lifted(own.job)
        phase = Phase.LIFTED if own.job in state.unconfirmed else own.phase
        began = state.unconfirmed.get(own.job, own.since) - _into_trip(state, trip, phase, own.visits)
        if lifted:
            place, time = trip.drop, max(began + _into_trip(state, trip, Phase.IDLE, 0), state.now)
        elif phase is not Phase.FETCHING:
            place, time = trip.pickup, max(began - state.layout.drive(trip.pickup, trip.pickup), 0)
    if own.back_at(state.now) >= FOR_GOOD:
        return Truck(name, place, time, pinned[: pinned[:1] == (own.job,)], retiring=True)
    return Truck(name, place, time, pinned, own.retiring)


def _into_trip(state: CallState, trip: Trip, phase: Phase, visits: int) -> int:
    """The seconds until a phase begins, with no waiting: from a load's pickup, or the start of a discharge's lift."""
    blocks, drive = [stop.yard for stop in trip.stops], state.layout.drive
    drives = [
        0 if trip.load else trip.handling + drive(trip.quay, blocks[0]),
        *(drive(*way) for way in pairwise(blocks)),
    ]
    if phase in (Phase.AT_BLOCK, Phase.CARRYING):
        return sum(drives[: visits + (phase is Phase.AT_BLOCK)]) + sum(stop.yard_time for stop in trip.stops[:visits])
    through_yard = sum(drives) + sum(stop.yard_time for stop in trip.stops)
    if trip.load:
        return through_yard + drive(blocks[-1], trip.quay) + trip.handling * (phase is Phase.IDLE)
    return through_yard * (phase is Phase.IDLE)


def holds_load(state: CallState, name: str) -> bool:
    """Whether a truck has reached the block of a load that is still to be lifted."""
    own = state.trucks.get(name)
    if not (own and own.job and state.is_ahead(own.job) and state.work.trip(own.job).load):
        return False
    return own.phase is not Phase.FETCHING or drive_ends(state, own)[1] < state.now


def _unblocked(
    state: CallState, cranes: list[Crane], trucks: list[Truck], starts: Mapping[str, int], notes: list[str]
) -> list[Truck]:
    """If trucks that hold later loads leave none for an earlier lift, free those whose lifts come last."""
    busy = [
        k
        for k, t in enumerate(trucks)
        if t.pinned and not (t.retiring and holds_load(state, t.id) and len(t.pinned) == 1)
    ]
    busy.sort(key=lambda k: starts.get(box := trucks[k].pinned[0], state.work.lift(box).planned))
    while busy and not is_workable(cranes, trucks):
        truck = trucks[k := busy.pop()]
        trucks[k], what = (
            replace(truck, pinned=(), available=max(truck.available, state.now)),
            "gives up its pinned work",
        )
        if holds_load(state, truck.id):
            trip, drive = state.work.trip(truck.pinned[0]), state.layout.drive
            there = (
                truck.available
                + drive(str(truck.location), trip.pickup)
                + _into_trip(state, trip, Phase.UNDER_CRANE, 0)
            )
            back = max(there, state.now) + drive(trip.quay, trip.pickup) + trip.stops[0].yard_time
            trucks[k] = replace(truck, pinned=(), location=trip.pickup, available=back)
            what = f"takes {quote(truck.pinned[0])} back to the yard"
        notes.append(f"Truck {quote(truck.id)} {what}, or no truck would be free for an earlier lift.")
    return trucks
