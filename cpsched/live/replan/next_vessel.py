"""Turn the work list of a vessel that is to come into events, and take in the places that a list adds."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict

from cpsched.errors import InputError, listed, quote
from cpsched.live.replan.revision import Revision, under_the_calls_breaks
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, cycles, labels
from cpsched.model.splitting import second_label


def arrival(
    state: CallState, vessel: events.VesselNews, listing: Revision, unnamed_too: bool = True
) -> Iterator[events.Event]:
    """Its new places, if it has any, and then its lifts. The list's departure counts unless `vessel` has one."""
    if drives := _new_places(state.layout.instance, listing):
        yield drives
    for own in listing.instance.vessels:
        if own.id == vessel.id:
            due = own.due if vessel.due is UNSET and own.due is not None else vessel.due
            vessel = events.VesselNews(own.id, due, vessel.priority or own.priority)
    wanted = {vessel.id, None} if unnamed_too else {vessel.id}
    cranes = (_crane(state, crane, wanted, listing.absent) for crane in listing.cranes_after(state.work))
    if not (working := tuple(crane for crane in cranes if crane.lifts)):
        named = listed(own.id for own in listing.instance.vessels) or "none"
        raise InputError(f"the list has no lift for {quote(vessel.id)}; its vessels are {named}")
    yield events.VesselIn(vessel, working)


def is_another_vessels(state: CallState, listing: Instance) -> bool:
    """Whether a list shares no box and no vessel with the call, and so is no newer one for its work."""
    boxes = {part for name in (*state.work.where, *state.work.cancelled) for part in name.split("+")}
    shares_a_box = any(part in boxes for box in listing.containers for part in box.id.split("+"))
    shares_a_vessel = any(vessel.id in state.vessels for vessel in listing.vessels)
    came_before = not _boxes_by_vessel(listing.cranes).isdisjoint(_boxes_by_vessel(state.as_listed.cranes))
    return listing.container_count > 0 and not (shares_a_box or shares_a_vessel or came_before)


def _boxes_by_vessel(cranes: Iterable[Crane]) -> set[tuple[str, str]]:
    lifts = (lift for crane in cranes for lift in crane.lifts)
    return {(lift.vessel, box.id) for lift in lifts if lift.vessel for box in lift.containers}


def arrivals(state: CallState, listing: Revision) -> Iterator[events.Event]:
    """Of all the vessels of a list. One that names none is a vessel with the list's own name."""
    names = [vessel.id for vessel in listing.instance.vessels]
    for number, name in enumerate(names or [second_label(listing.instance.name or "next", state.vessels)]):
        yield from arrival(state, events.VesselNews(name), listing, unnamed_too=number == 0)


def _crane(
    state: CallState, crane: Crane, vessels: Collection[str | None], absent: Collection[str]
) -> events.CraneLifts:
    """With no planned times, the lifts follow those that the crane has."""
    known = next((own for own in state.work.cranes if own.id == crane.id), None)
    crane = under_the_calls_breaks(state.work, crane)
    taken, lifts = set(labels(known.lifts) if known else ()), []
    for lift, cycle, label in zip(crane.lifts, cycles(crane), labels(crane.lifts), strict=True):
        if lift.vessel in vessels:
            taken.add(label := second_label(label, taken))
            elsewhere = crane.location if known and known.location != crane.location else None
            changes: dict[str, Any] = {
                "planned": None if "planned" in absent else lift.planned,
                "cycle": cycle,
                "location": lift.location or elsewhere,
                "id": None if "lift" in absent else label,
            }
            lifts.append(events.NewLift(**asdict(lift) | changes))
    return events.CraneLifts(crane.id, tuple(lifts), crane.location)


def _new_places(instance: Instance, listing: Revision) -> events.Drives | None:
    if (wider := with_places_of(instance, listing.instance, listing.new_drives)) == instance:
        return None
    names, known = wider.locations, len(instance.locations)
    drives = [
        events.Drive(names[origin], names[goal], int(seconds))
        for (origin, goal), seconds in np.ndenumerate(wider.travel)
        if max(origin, goal) >= known or seconds != instance.travel[origin, goal]
    ]
    zones = (events.NewZone(zone.id, zone.blocks, zone.yard_cranes) for zone in wider.zones[len(instance.zones) :])
    return events.Drives(tuple(drives), tuple(zones))


def with_places_of(instance: Instance, newer: Instance, new_drives: bool = False) -> Instance:
    """The instance with a newer list's places too. A drive that neither has goes by the pool."""
    fresh = [name for name in newer.locations if name not in instance.locations]
    if not (fresh or new_drives):
        return instance
    names = [*instance.locations, *fresh]
    known, travel = len(instance.locations), np.zeros((len(names), len(names)), np.int64)
    theirs, pool = [names.index(name) for name in newer.locations], names.index(newer.pool)
    travel[np.ix_(theirs, theirs)] = newer.travel
    travel[:known, :known] = instance.travel
    if new_drives:
        travel[np.ix_(theirs, theirs)] = newer.travel
    for place in set(range(known)) - set(theirs):
        travel[place, known:], travel[known:, place] = (
            travel[place, pool] + travel[pool, known:],
            travel[known:, pool] + travel[pool, place],
        )
    zoned = {name for zone in instance.zones for name in (zone.id, *zone.blocks)}
    zones = [zone for zone in newer.zones if zoned.isdisjoint((zone.id, *zone.blocks))]
    room = {block: newer.room[block] for block in fresh if block in newer.room} | {**instance.room}
    return instance.replace(locations=names, travel=travel, zones=[*instance.zones, *zones], room=room)
