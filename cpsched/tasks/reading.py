"""Read a day from a planner's files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from cpsched.clock.written import DAY, read_time
from cpsched.errors import InputError, blaming
from cpsched.files.reading import read_source
from cpsched.files.sheets.times import fitting
from cpsched.files.work.call import Source
from cpsched.files.work.planned import UnderWay
from cpsched.live.replan.revision import Revision
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.parts import Break, Crane
from cpsched.tasks.watching import Watcher


def read_day(
    path: Path | None,
    options: Mapping[str, Any],
    watcher: Watcher,
    history_only: bool = False,
    call: UnderWay | None = None,
) -> Source:
    """`options` are those of `read_instance`, but `weights` has only the parts that are to change."""
    watcher.check()
    source = read_source(path, watcher.notice, {**options, "weights": None}, history_only, call)
    source.instance = with_weights(source.instance, options.get("weights") or {})
    watcher.check()
    return source


def with_weights(instance: Instance, weights: Mapping[str, float]) -> Instance:
    with blaming("`weights`"):
        return instance.replace(weights=replace(instance.weights, **weights)) if weights else instance


def read_further_list(
    path: Path, options: Mapping[str, Any], new_drives: bool, call: UnderWay, watcher: Watcher
) -> Revision:
    """A list for a call under way, on that one's clock. With `new_drives`, its travel table replaces the call's."""
    source = read_day(path, {**options, "trucks": 2, "roster": None}, watcher, call=call)
    if "container" in source.absent:
        raise InputError(
            f"{path}: its boxes have no names, so it cannot be set beside the old list; add a container column"
        )
    with blaming(path):
        return Revision(_on_the_clock_of(call, source.instance), source.absent, new_drives)


def _on_the_clock_of(call: UnderWay, listing: Instance) -> Instance:
    """A JSON instance has an origin of its own."""
    if listing.clock.zero == call.clock.zero and (
        call.clock.offset is None or listing.clock.offset in (call.clock.offset, None)
    ):
        return listing
    if not (listing.clock and call.clock):
        raise InputError("one list has clock times and the other seconds; give both in one form")
    zero = fitting(call.clock, read_time(str(listing.clock.origin)) or 0)
    later = call.clock.learning([zero]).nearest(zero, max(call.now - DAY // 2, 0), call.now + DAY // 4)

    def moved(second: int) -> int:
        return max(second + later, 0)

    def crane_moved(crane: Crane) -> Crane:
        lifts = tuple(replace(lift, planned=moved(lift.planned)) for lift in crane.lifts)
        breaks = tuple(Break(moved(pause.since), moved(pause.until)) for pause in crane.breaks)
        return replace(crane, lifts=lifts, breaks=breaks, available=moved(crane.available))

    vessels = [own if own.due is None else replace(own, due=moved(own.due)) for own in listing.vessels]
    zones = [replace(zone, breaks=(), visits=()) for zone in listing.zones]
    cranes = list(map(crane_moved, listing.cranes))
    return listing.replace(cranes=cranes, vessels=vessels, zones=zones, **clock_fields(call.clock))
