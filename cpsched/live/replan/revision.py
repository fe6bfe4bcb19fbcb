"""Put a newer work list in place of the work that has not started, and say what that changes."""

from collections.abc import Collection, Iterable, Iterator
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from cpsched.errors import InputError, listed
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Lift
from cpsched.model.splitting import second_label
from cpsched.model.times_of_day import DAY, has_date, second_zero, to_seconds


class Revision(NamedTuple):
    """A newer list, which may still hold work that is done."""

    instance: Instance
    absent: Collection[str] = ()  # columns that it lacks: "lift" or "planned"
    new_drives: bool = False  # whether its drive times replace the call's


def _boxes(container: str) -> list[str]:
    return container.split("+")


def revised(old: Work, started: list[int], revision: Revision, origin: str | None) -> Work:
    """The lifts that have started, and then the list's others."""
    done = {part for box in _lifted(old, started) for part in _boxes(box)}
    shift = 0 if "planned" in revision.absent else clock_shift(origin, revision.instance.origin)
    listing = Work(under_the_calls_breaks(old, crane, shift) for crane in revision.instance.cranes)
    listed_cranes = {crane.id: crane for crane in _with_choices_of(old, listing).cranes}
    vessels = {vessel.id for vessel in revision.instance.vessels}
    known = {crane.id for crane in old.cranes}
    new_cranes = [replace(crane, lifts=()) for name, crane in listed_cranes.items() if name not in known]
    cranes = []
    for crane, count in zip([*old.cranes, *new_cranes], [*started, *[0] * len(new_cranes)], strict=True):
        to_do = _still_to_do(listed_cranes[crane.id], done, shift) if crane.id in listed_cranes else ()
        others = [lift for lift in crane.lifts[count:] if _is_of_another_vessel(lift, vessels, listing)]
        cranes.append(_continued(crane, count, _in_turn(others, to_do), old, revision))
    gone = (old.cancelled | old.where.keys()) - Work(cranes).where.keys()
    return _split_as_before(Work(cranes, gone, old.splits, old.places, old.settled), old, done)


def under_the_calls_breaks(work: Work, crane: Crane, shift: int) -> Crane:
    """A listed crane with its breaks in the call, on the list's clock. Its default cycles then leave them out."""
    breaks = next((own.breaks for own in work.cranes if own.id == crane.id), ())
    return replace(crane, breaks=crane.breaks or tuple(Break(own.since - shift, own.until - shift) for own in breaks))


def _is_of_another_vessel(lift: Lift, vessels: set[str], listing: Work) -> bool:
    """A list that names its `vessels` says nothing of the others."""
    is_listed = any(box.id in listing.where for box in lift.containers)
    return bool(vessels) and lift.vessel is not None and lift.vessel not in vessels and not is_listed


def _in_turn(others: list[Lift], to_do: Iterable[Lift]) -> list[Lift]:
    """The lifts of other vessels and the listed ones, each vessel's together, by when its first is planned."""
    parts = [list(own) for lifts in (others, to_do) for _, own in groupby(lifts, lambda lift: lift.vessel)]
    return [lift for part in sorted(parts, key=lambda part: part[0].planned) for lift in part]


def _lifted(work: Work, started: list[int]) -> list[str]:
    return [box for box, (crane, number) in work.where.items() if number < started[crane]]


def _still_to_do(crane: Crane, done: set[str], shift: int) -> Iterator[Lift]:
    """A listed crane's lifts without the boxes that are `done`, on the shift's clock."""
    for lift in crane.lifts:
        if boxes := tuple(box for box in lift.containers if done.isdisjoint(_boxes(box.id))):
            yield replace(lift, containers=boxes, planned=lift.planned + shift)


def _continued(crane: Crane, started: int, to_do: Iterable[Lift], old: Work, revision: Revision) -> Crane:
    lifts = list(crane.lifts[:started])
    taken = {str(lift.id) for lift in (crane.lifts if "lift" in revision.absent else lifts)}
    for lift in to_do:
        lifts.append(_fitted(lift, lifts, crane, old, revision, taken))
    return replace(crane, lifts=tuple(lifts))


def _split_as_before(work: Work, old: Work, done: set[str]) -> Work:
    for box in sorted(old.splits):
        if box in work.where and len(work.halves(box)) == 2 and done.isdisjoint(_boxes(box)):
            work = work.split(box, min(work.halves(box), key=lambda half: old.where.get(half, (0, 0))))
    return work


def _with_choices_of(old: Work, listing: Work) -> Work:
    """A list does not undo the blocks and places that were chosen, as long as it allows them."""

    def has_not_traded(box: str) -> bool:
        """Whether the list has a load in its first place, and of its old class."""
        if box not in listing.where or not {box, old.holder(box)} <= old.where.keys():
            return False
        now, first = listing.where[box], old.where[old.holder(box)]
        same_lift = (listing.cranes[now[0]].id, listing.lift(box).id) == (
            old.cranes[first[0]].id,
            old.lift(old.holder(box)).id,
        )
        return same_lift and listing.container(box).load_class == old.container(box).load_class

    boxes = (listing.container(box) for box in listing.where if box in old.where)
    yards = {box.id: block for box in boxes if (block := old.container(box.id).yard) in box.alternatives}
    places = {box: other for box, other in old.places.items() if has_not_traded(box)}
    while broken := [box for box, other in places.items() if other not in places]:
        places = {box: other for box, other in places.items() if box not in broken}
    return listing.as_chosen(yards, places)


def _fitted(lift: Lift, before: list[Lift], crane: Crane, old: Work, revision: Revision, taken: set[str]) -> Lift:
    """A list with no labels or times numbers its rows anew, so those of the old list stay."""
    known = [
        old.lift(box.id)
        for box in lift.containers
        if box.id in old.where and old.cranes[old.where[box.id][0]].id == crane.id
    ]
    label, planned = second_label(str(lift.id), taken), lift.planned
    if known and ("lift" in revision.absent or str(lift.id) in taken):
        own = min(str(other.id) for other in known)
        label = own if own not in (str(other.id) for other in before) else label
    if "planned" in revision.absent and (before or crane.lifts):
        slots = crane.lifts[len(before) :]
        planned = slots[0].planned if slots else before[-1].planned + (before[-1].cycle or 0)
    taken.add(label)
    return replace(lift, id=label, planned=max(planned, before[-1].planned if before else 0))


def clock_shift(origin: str | None, newer: str | None) -> int:
    """The seconds to add to the newer list's times."""
    if (origin is None) != (newer is None):
        raise InputError("`work`: one list has clock times and the other seconds; give both in one form")
    if (zero := second_zero(newer)) is None:
        return 0
    if has_date(origin) and has_date(newer):
        return to_seconds(origin, str(newer))
    return to_seconds(origin, f"{zero:%H:%M:%S}", (-DAY // 4, DAY // 2))


def differences(
    old: Work, new: Work, started: list[int], listing: Instance, under_way: Collection[str]
) -> tuple[list[str], list[str]]:
    """What has changed, and the changes that touch work that is under way or done."""
    kept = [box for box in old.where if box in new.where]
    found = _changed_boxes(old, new, kept)
    changes = [f"{len(boxes):,} {what}: {listed(boxes)}" for what, boxes in found.items() if boxes]
    if retimed := sum(old.lift(box).planned != new.lift(box).planned for box in kept):
        changes.append(f"{retimed:,} with a new planned time")
    warnings = [
        f"{listed(touched)}: {what} while a truck is on its way with it; tell the driver."
        for what, boxes in found.items()
        if (touched := [box for box in boxes if box in under_way])
    ]
    return changes or ["nothing has changed"], [*warnings, *_changes_to_lifted(old, _lifted(old, started), listing)]


def _job(work: Work, box: str) -> tuple[str, ...]:
    """What matters to a driver: the crane, the kind and the blocks."""
    return work.crane_of(box).id, work.lift(box).kind, *(stop.yard for stop in work.container(box).stops)


def _changed_boxes(old: Work, new: Work, kept: list[str]) -> dict[str, list[str]]:
    return {
        "added": [box for box in new.where if box not in old.where],
        "cancelled": [box for box in old.where if box not in new.where],
        "moved": [box for box in kept if _job(old, box) != _job(new, box)],
        "reordered": [box for crane in range(len(old.cranes)) for box in _out_of_order(old, new, crane)],
    }


def _changes_to_lifted(old: Work, done: list[str], listing: Instance) -> Iterator[str]:
    as_listed = _with_choices_of(old, Work(listing.cranes))
    if late := [box for box in done if box in as_listed.where and _job(old, box) != _job(as_listed, box)]:
        yield f"{listed(late)}: changed in the list but lifted already, so the change has no effect."
    if (gone := [box for box in done if box not in as_listed.where]) and len(gone) < len(done):
        yield f"{listed(gone)}: no longer in the list, but lifted already."


def _out_of_order(old: Work, new: Work, crane: int) -> list[str]:
    """The fewest containers whose moving would explain a crane's new order."""
    stayed = [box for box, (c, _) in old.where.items() if c == crane == new.where.get(box, (-1,))[0]]
    before, after = (
        sorted(stayed, key=lambda b: (old.where[b], new.where[b])),
        sorted(stayed, key=lambda b: (new.where[b], old.where[b])),
    )
    steps = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    return [box for tag, _, _, begin, end in steps if tag != "equal" for box in after[begin:end]]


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
