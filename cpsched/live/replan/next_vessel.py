"""Turn the work list of a vessel that is to come into events."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict

from cpsched.live.replan.revision import Revision, clock_shift, with_places_of
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, cycles, labels
from cpsched.model.splitting import second_label


def arrival(state: CallState, vessel: events.VesselNews, listing: Revision) -> Iterator[events.Event]:
    """Its new places, if it has any, and then its lifts. The list's departure counts unless `vessel` has one."""
    if drives := _new_places(state.layout.instance, listing.instance):
        yield drives
    shift = None if "planned" in listing.absent else clock_shift(state.origin, listing.instance.origin)
    for own in listing.instance.vessels:
        if own.id == vessel.id:
            due = own.due + (shift or 0) if vessel.due is UNSET and own.due is not None else vessel.due
            vessel = events.VesselNews(own.id, due, vessel.priority or own.priority)
    cranes = (_crane(state, crane, vessel.id, shift, "lift" in listing.absent) for crane in listing.instance.cranes)
    yield events.VesselIn(vessel, tuple(crane for crane in cranes if crane.lifts))


def _crane(state: CallState, crane: Crane, vessel: str, shift: int | None, unlabelled: bool) -> events.CraneLifts:
    """With no `shift` between the two clocks, the lifts follow those that the crane has."""
    known = next((own for own in state.work.cranes if own.id == crane.id), None)
    taken, lifts = set(labels(known.lifts) if known else ()), []
    for lift, cycle, label in zip(crane.lifts, cycles(crane), labels(crane.lifts), strict=True):
        if lift.vessel in (None, vessel):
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


def _new_places(instance: Instance, newer: Instance) -> events.Drives | None:
    if (wider := with_places_of(instance, newer)) is instance:
        return None
    names, known = wider.locations, len(instance.locations)
    drives = [
        events.Drive(names[origin], names[goal], int(seconds))
        for (origin, goal), seconds in np.ndenumerate(wider.travel)
        if max(origin, goal) >= known
    ]
    zones = (events.NewZone(zone.id, zone.blocks, zone.yard_cranes) for zone in wider.zones[len(instance.zones) :])
    return events.Drives(tuple(drives), tuple(zones))
