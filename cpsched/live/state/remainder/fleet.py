"""Where each truck of a call under way is, and what it is bound to."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from msgspec.structs import replace

from cpsched.errors import quote
from cpsched.live.state.call import CallState, Phase, Source
from cpsched.live.state.orders import drive_ends
from cpsched.live.state.work import Trip
from cpsched.model.checks.pins import is_workable
from cpsched.model.parts import Crane, Truck


def placed_truck(state: CallState, name: str, notes: list[str]) -> Truck:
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
        began = state.unconfirmed.get(own.job, own.since) - into_trip(state, trip, phase, own.visits)
        if lifted:
            place, time = trip.drop, max(began + into_trip(state, trip, Phase.IDLE, 0), state.now)
        elif phase is not Phase.FETCHING:
            if own.source is Source.ASSUMED and own.picked_up is not None:  # it then queues again as it did
                began = own.picked_up
            place, time = trip.pickup, max(began - state.layout.drive(trip.pickup, trip.pickup), 0)
    return Truck(name, place, time, pinned, own.retiring)


def into_trip(state: CallState, trip: Trip, phase: Phase, visits: int) -> int:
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


def unblocked(
    state: CallState, cranes: Sequence[Crane], trucks: list[Truck], starts: Mapping[str, int], notes: list[str]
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
                truck.available + drive(str(truck.location), trip.pickup) + into_trip(state, trip, Phase.UNDER_CRANE, 0)
            )
            back = max(there, state.now) + drive(trip.quay, trip.pickup) + trip.stops[0].yard_time
            trucks[k] = replace(truck, pinned=(), location=trip.pickup, available=back)
            what = f"takes {quote(truck.pinned[0])} back to the yard"
        notes.append(f"Truck {quote(truck.id)} {what}, or no truck would be free for an earlier lift.")
    return trucks
