"""The one function that says what is left of a call, for `replan`, the dispatcher and the simulated re-planner."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from cpsched.errors import listed
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.lifts import reopen
from cpsched.live.state.remainder.fleet import into_trip, placed_truck, unblocked
from cpsched.live.state.remainder.roster import after_its_job, free_at, with_roster
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.live.state.remainder.yard import YardWork, joined, zones_ahead
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Container, Crane, Truck, labelled, with_containers
from cpsched.model.plan import Plan
from cpsched.model.room import Room, discharges
from cpsched.model.transshipment import waiting_only_for

FORESIGHT = 6 * 3600


@dataclass
class Remainder:
    state: CallState
    instance: Instance  # on the call's own clock
    notes: list[str] = field(default_factory=list)  # on what had to give
    yard: YardWork | None = None

    def fitted(self, plan: Plan) -> Instance:
        """The instance in which a plan has the times that it would really have.

        A truck that is stacking a box is free only after its turn in the yard, where the plan's trucks may come first.
        """
        instance, yard = self.instance, self.yard
        for _ in range(
            2 * len(yard.stacking) + 1 if yard and yard.stacking else 0
        ):  # each turn settles one time or more
            assert yard
            instance = unchecked(instance, zones=yard.as_zones())
            free = yard.follow(Timetable(instance, plan))
            trucks = tuple(free_at(truck, free.get(truck.id, truck.available)) for truck in self.instance.trucks)
            if (trucks, yard.as_zones()) == (instance.trucks, instance.zones):
                break
            instance = unchecked(instance, trucks=trucks)
        return self._after_present_jobs(instance, plan)

    def _after_present_jobs(self, instance: Instance, plan: Plan) -> Instance:
        state, trucks = self.state, list(instance.trucks)
        busy = [k for k, truck in enumerate(trucks) if (truck.breaks or truck.until) and state.trucks[truck.id].job]
        times = Timetable(instance, plan) if busy else None
        for k in busy:
            truck, job = trucks[k], str(state.trucks[trucks[k].id].job)
            done = times.free[job] if times and job in truck.pinned else truck.available
            trucks[k] = after_its_job(state, truck, done, state.work.trip(job).drop)
        return unchecked(instance, trucks=tuple(trucks))


def remainder(
    state: CallState, old: Timetable | None = None, lifts: Sequence[Sequence[int]] | None = None, placed: bool = True
) -> Remainder:
    """What is left of a call, as an instance of format 4.

    Args:
        state: The call as it stands.
        old: The plan that has been followed, which says what the state does not: who stood where in a queue, and which
            breaks are put off.
        lifts: By crane, the numbers of those that are wanted. By default all that have not started.
        placed: Whether the instance says where the trucks are and how far the cranes have got. The dispatcher follows
            those from report to report, and keeps one instance for many decisions. That has the trucks' breaks and
            the road trucks of the next `FORESIGHT` seconds.
    """
    if placed:
        state = _with_skipped_lifts_open(state)
    numbers = lifts or [
        range(own.turn, len(crane.lifts)) for crane, own in zip(state.work.cranes, state.cranes, strict=True)
    ]
    whole = [_crane(state, crane, own, placed) for crane, own in enumerate(numbers)]
    cranes = list(waiting_only_for(whole, {box.id for box in discharges(whole)}))
    named = {lift.vessel for crane in cranes for lift in crane.lifts}
    vessels = tuple(vessel for vessel in state.vessels.values() if vessel.id in named)
    if not placed:
        trucks = tuple(_within(with_roster(state, Truck(name), None), state.now + FORESIGHT) for name in state.trucks)
        zones = tuple(zones_ahead(state, None, state.now, state.now + FORESIGHT))
        return Remainder(
            state, unchecked(state.layout.instance, cranes=tuple(cranes), trucks=trucks, zones=zones, vessels=vessels)
        )
    notes: list[str] = []
    if state.work.settled:
        cranes = list(with_containers(cranes, partial(_as_settled, state)))
    fleet = [with_roster(state, placed_truck(state, name, notes), old) for name in state.trucks]
    fleet = [
        free_at(truck, truck.available) for truck in unblocked(state, cranes, fleet, old.start if old else {}, notes)
    ]
    cranes = [_after_stacking(state, crane, fleet) for crane in cranes]
    yard, room = YardWork(state, old, fleet), _room_left(state, fleet, notes)
    instance = state.layout.instance.replace(
        cranes=cranes, trucks=fleet, room=room, zones=yard.as_zones(), vessels=vessels
    )
    return Remainder(state, instance, notes, yard)


def _within(truck: Truck, end: int) -> Truck:
    near = tuple(pause for pause in truck.breaks if pause.since <= end)
    return replace(truck, breaks=near, until=truck.until if truck.until is not None and truck.until <= end else None)


def _with_skipped_lifts_open(state: CallState) -> CallState:
    state = state.copy()
    for box in sorted(state.passed, key=state.work.where.__getitem__, reverse=True):
        if box in state.passed:
            reopen(state, box)
    return state


def _crane(state: CallState, number: int, wanted: Sequence[int], placed: bool) -> Crane:
    crane, own = state.work.cranes[number], state.cranes[number]
    lifts = [crane.lifts[k] for k in wanted]
    breaks = tuple(joined([pause for pause in state.crane_breaks(number) if pause.until > state.now]))
    if not placed:
        return replace(crane, lifts=tuple(lifts), breaks=breaks)
    ready = max(own.ready, own.stopped_until, state.now) if lifts else state.now
    return replace(crane, lifts=labelled(lifts, [str(lift.id) for lift in lifts]), available=ready, breaks=breaks)


def _after_stacking(state: CallState, crane: Crane, fleet: list[Truck]) -> Crane:
    """A discharge that has started is no part of what is left, so a load that waits for it is planned later."""
    stacked = {job: truck.available for truck in fleet if (job := state.trucks[truck.id].job) and state.is_lifted(job)}
    lifts, soonest = [], 0
    for lift in crane.lifts:
        for box in lift.containers:
            if times := [stacked[name] for name in state.work.container(box.id).after if name in stacked]:
                soonest = max(soonest, max(times) + into_trip(state, state.work.trip(box.id), Phase.UNDER_CRANE, 0))
        lifts.append(lift if lift.planned >= soonest else replace(lift, planned=soonest))
    return replace(crane, lifts=tuple(lifts))


def _room_left(state: CallState, trucks: list[Truck], notes: list[str]) -> dict[str, int]:
    """A block that is bound to be overfilled gets the room that this takes."""
    limits = state.block_limits
    if not limits:
        return {}
    every = discharges(state.work.cranes)
    lifted = [box for box in every if not state.is_ahead(box.id)]
    fixed = {box for truck in trucks for box in truck.pinned} | state.work.settled | {box.id for box in lifted}
    room, stacked = Room(limits, every, fixed), Counter(box.yard for box in lifted)
    if full := [block for block in limits if room.spare(block) < 0]:
        notes.append(f"No choice keeps to the room of {listed(full)} any more.")
    return {block: max(limit, room.fill[block]) - stacked[block] for block, limit in limits.items()}


def _as_settled(state: CallState, box: Container) -> Container:
    return replace(box, alternatives=(), load_class=None) if box.id in state.work.settled else box
