"""Say what a newer work list changes."""

from collections.abc import Collection, Iterator
from difflib import SequenceMatcher

from cpsched.clock.showing import show_minute, show_time
from cpsched.errors import listed
from cpsched.live.replan.revision import Merge
from cpsched.live.state.work import Work


def differences(merge: Merge, new: Work, under_way: Collection[str]) -> tuple[list[str], list[str]]:
    """What has changed, and the changes that touch work that is under way or done."""
    old = merge.old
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
    warnings += [f"{name} has sailed, so its boxes in the list are left out." for name in sorted(merge.sailed)]
    done = [box for box in old.where if not merge.state.is_ahead(box)]
    changes += _changed_vessels(merge)
    return changes or ["nothing has changed"], [*warnings, *_changes_to_lifted(old, done, merge.listing)]


def _changed_vessels(merge: Merge) -> Iterator[str]:
    for vessel in merge.vessels():
        before = merge.state.vessels.get(vessel.id)
        if vessel.due is not None and (before is None or before.due != vessel.due):
            since = "" if before is None or before.due is None else f"from {_shown(merge, before.due)} "
            yield f"the departure of {vessel.id} changes {since}to {_shown(merge, vessel.due)}"
        if before and before.priority != vessel.priority:
            yield f"the priority of {vessel.id} changes from {before.priority} to {vessel.priority}"


def _shown(merge: Merge, second: int) -> str:
    """To the minute, and with its day if that is not today."""
    clock, now = merge.state.clock, merge.state.now
    is_today = clock and clock.local(second).date() == clock.local(now).date()
    return show_minute(clock, second) if is_today else show_time(clock, second)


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


def _changes_to_lifted(old: Work, done: list[str], as_listed: Work) -> Iterator[str]:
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
