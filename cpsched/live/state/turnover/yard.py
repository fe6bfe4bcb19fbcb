"""Keep the yard true: the room in its blocks, its drive times and its zones."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from cpsched.errors import InputError, blaming, quote
from cpsched.live.state import events
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import known
from cpsched.live.state.layout import Layout
from cpsched.live.state.timing import seconds_of
from cpsched.model import limits
from cpsched.model.checks.day import check_stoppages
from cpsched.model.parts import Break, Visit, Zone
from cpsched.model.room import discharges

NO_DRIVE = -1


def new_room(state: CallState, event: events.NewRoom) -> None:
    block = known("location in block:", event.block, state.layout.place)
    on_the_way = {box for box, name in state.carriers().items() if not _has_reached_its_block(state, name)}
    lifted = [box.id for box in discharges(state.work.cranes) if box.yard == block and state.is_lifted(box.id)]
    state.rooms = state.rooms | {block: min(event.room + len(set(lifted) - on_the_way), limits.ROOM)}
    on_board = {truck.job for truck in state.trucks.values() if state.has_on_board(truck)}
    lifts = (lift for crane in state.work.cranes for lift in crane.lifts if lift.kind == "load")
    loads = (box.id for lift in lifts for box in lift.containers if box.yard == block)
    state.out_of_yard |= {box for box in loads if box in on_board or state.is_lifted(box)}
    _warn_of_blocks(state, {block})


def _has_reached_its_block(state: CallState, name: str) -> bool:
    return state.trucks[name].phase is Phase.AT_BLOCK or state.trucks[name].visits > 0


def warn_if_overfilled(state: CallState, boxes: Iterable[str]) -> None:
    """For containers that are new in their blocks."""
    _warn_of_blocks(state, {state.work.container(box).yard for box in boxes if not state.work.trip(box).load})


def _warn_of_blocks(state: CallState, blocks: set[str]) -> None:
    if limited := sorted(blocks & state.block_limits.keys()):
        room = state.room()
        for block in (block for block in limited if room.spare(block) < 0):
            state.warnings.append(
                f"{room.fill[block]:,} discharges must now go to {quote(block)}, which has room for "
                f"{max(room.limits[block], 0):,}. Give some another block (move)."
            )


def change_layout(state: CallState, **changes: Any) -> None:
    """The new one has no lifts, pins or vessels: the state has those, and their names may come again."""
    old = state.layout.instance
    state.work = state.work.settling(*(state.layout.pinned & state.work.where.keys()))
    cranes = [replace(crane, lifts=()) for crane in old.cranes]
    trucks = [replace(truck, pinned=()) for truck in old.trucks]
    state.layout = Layout(old.replace(cranes=cranes, trucks=trucks, vessels=(), **changes))


def new_drives(state: CallState, event: events.Drives) -> None:
    ends = (place for drive in event.drives for place in (drive.origin, drive.goal))
    places = list(dict.fromkeys([*state.layout.place, *ends]))
    limits.at_most(limits.LOCATIONS, len(places), "locations")
    with blaming("drives"):
        travel = _travel(state.layout, places, event.drives)
    zones = {zone.id: zone for zone in state.layout.instance.zones}
    for number, new in enumerate(event.zones):
        for block in new.blocks:
            known(f"location in zones[{number}].blocks:", block, places)
        zones = {name: _less(zone, new.blocks) for name, zone in zones.items()}
        zones[new.id] = _zone(state, f"zones[{number}]", new, zones.get(new.id))
    change_layout(state, locations=places, travel=travel, zones=[zone for zone in zones.values() if zone.blocks])
    _forget_queues(state, {zone.id for zone in event.zones})


def _travel(layout: Layout, places: list[str], drives: Sequence[events.Drive]) -> NDArray[np.int64]:
    number, old = {name: k for k, name in enumerate(places)}, len(layout.place)
    travel = np.full((len(places), len(places)), NO_DRIVE, np.int64)
    np.fill_diagonal(travel, 0)
    travel[:old, :old] = layout.instance.travel
    for drive in drives:
        travel[number[drive.origin], number[drive.goal]] = drive.seconds
    if len(missing := np.argwhere(travel == NO_DRIVE)):
        origin, goal = missing[0]
        raise InputError(
            f"{quote(places[max(origin, goal)])} is a new location, and there is no drive from {quote(places[origin])} "
            f"to {quote(places[goal])}; give a drive to and from every other location, or correct its name"
        )
    return travel


def _less(zone: Zone, blocks: Sequence[str]) -> Zone:
    return replace(zone, blocks=tuple(block for block in zone.blocks if block not in blocks))


def _zone(state: CallState, field: str, new: events.NewZone, old: Zone | None) -> Zone:
    zone = Zone(new.id, tuple(dict.fromkeys(new.blocks)), new.yard_cranes)
    if old:
        zone = replace(zone, breaks=old.breaks, visits=old.visits)
    if new.breaks is not None:
        spans = ([seconds_of(state, f"{field}.breaks", time) for time in (own.since, own.until)] for own in new.breaks)
        zone = replace(zone, breaks=tuple(Break(since, until) for since, until in spans))
        check_stoppages(field, zone)
    if new.visits is not None:
        visits = (Visit(seconds_of(state, f"{field}.visits", own.at), own.seconds) for own in new.visits)
        zone = replace(zone, visits=tuple(visits))
    return zone


def _forget_queues(state: CallState, changed: set[str]) -> None:
    """The last departures from a zone stand for its yard cranes, and a zone that is gone has no stops."""
    zones = {zone.id for zone in state.layout.instance.zones}
    state.departures = {zone: left for zone, left in state.departures.items() if zone in zones - changed}
    state.yard_stops = {zone: until for zone, until in state.yard_stops.items() if zone in zones}
    state.yard_pauses = {zone: own for zone, own in state.yard_pauses.items() if zone in zones}
