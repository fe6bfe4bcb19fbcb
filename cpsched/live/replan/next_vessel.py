"""Turn the work list of a vessel that is to come into events."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict

from cpsched.errors import InputError, listed, quote
from cpsched.live.replan.revision import Revision, clock_shift, under_the_calls_breaks, with_places_of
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
    shift = None if "planned" in listing.absent else clock_shift(state.origin, listing.instance.origin)
    for own in listing.instance.vessels:
        if own.id == vessel.id:
            due = own.due + (shift or 0) if vessel.due is UNSET and own.due is not None else vessel.due
            vessel = events.VesselNews(own.id, due, vessel.priority or own.priority)
    wanted = {vessel.id, None} if unnamed_too else {vessel.id}
    cranes = (_crane(state, crane, wanted, shift, "lift" in listing.absent) for crane in listing.instance.cranes)
    if not (working := tuple(crane for crane in cranes if crane.lifts)):
        named = listed(own.id for own in listing.instance.vessels) or "none"
        raise InputError(f"the list has no lift for {quote(vessel.id)}; its vessels are {named}")
    yield events.VesselIn(vessel, working)


def is_another_vessels(state: CallState, listing: Instance) -> bool:
    """Whether a list shares no box and no vessel with the call, and so is no newer one for its work."""
    boxes = {part for name in (*state.work.where, *state.work.cancelled) for part in name.split("+")}
    shares_a_box = any(part in boxes for box in listing.containers for part in box.id.split("+"))
    shares_a_vessel = any(vessel.id in state.vessels for vessel in listing.vessels)
    return listing.container_count > 0 and not (shares_a_box or shares_a_vessel)


def arrivals(state: CallState, listing: Revision) -> Iterator[events.Event]:
    """Of all the vessels of a list. One that names none is a vessel with the list's own name."""
    names = [vessel.id for vessel in listing.instance.vessels]
    for number, name in enumerate(names or [second_label(listing.instance.name or "next", state.vessels)]):
        yield from arrival(state, events.VesselNews(name), listing, unnamed_too=number == 0)


def _crane(
    state: CallState, crane: Crane, vessels: Collection[str | None], shift: int | None, unlabelled: bool
) -> events.CraneLifts:
    """With no `shift` between the two clocks, the lifts follow those that the crane has."""
    known = next((own for own in state.work.cranes if own.id == crane.id), None)
    crane = under_the_calls_breaks(state.work, crane, shift or 0)
    taken, lifts = set(labels(known.lifts) if known else ()), []
    for lift, cycle, label in zip(crane.lifts, cycles(crane), labels(crane.lifts), strict=True):
        if lift.vessel in vessels:
            taken.add(label := second_label(label, taken))
            elsewhere = crane.location if known and known.location != crane.location else None
            changes: dict[str, Any] = {
                "planned": None if shift is None else max(lift.planned + shift, 0),
                "cycle": cycle,
                "location": lift.location or elsewhere,
                "id": None if unlabelled else label,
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
