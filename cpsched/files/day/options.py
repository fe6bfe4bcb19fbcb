"""What a day's files do not say: departures, priorities, the breaks of cranes and zones, and road trucks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import median_low
from typing import TypeVar

from msgspec.structs import replace

from cpsched.clock.showing import show_time
from cpsched.clock.wall import Clock, Warn
from cpsched.clock.written import DAY, Moment, Written
from cpsched.errors import InputError, blaming, listed, quote, require
from cpsched.files.day.other_work import YardWork
from cpsched.files.day.vessels import ONLY_VESSEL, departure, read_priority
from cpsched.files.notes import Notes
from cpsched.files.settings import ALL, YARD_TIME, Settings
from cpsched.files.sheets.cells import Names
from cpsched.files.sheets.times import fitting
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Vessel, Visit, Zone

Machine = TypeVar("Machine", Crane, Zone)


def with_day_options(call: Instance, yard_work: Sequence[YardWork], settings: Settings, notes: Notes) -> Instance:
    if yard_work:
        call = _with_yard_work(call, yard_work, notes)
    for option in "yard_breaks", "road_trucks", "zone_cranes":
        if getattr(settings, option) and not call.zones:
            raise InputError(f"`{option}` needs yard cranes; give `yard_cranes`, or a layout that has them")
    if settings.zone_cranes:
        with blaming("`zone_cranes`"):
            call = _with_zone_cranes(call, settings.zone_cranes)
    if settings.road_trucks:
        call = _with_road_trucks(call, settings.road_trucks)
    if settings.crane_breaks or settings.yard_breaks:
        with blaming("`crane_breaks`"):
            cranes = _with_breaks(call, call.cranes, "crane", settings.crane_breaks, settings, notes.warn)
        with blaming("`yard_breaks`"):
            zones = _with_breaks(call, call.zones, "zone", settings.yard_breaks, settings, notes.warn)
        call = call.replace(cranes=cranes, zones=zones)
    return call


def _moment(clock: Clock, text: str | int, settings: Settings, warn: Warn) -> Moment:
    """A number in a profile is as likely a time of day as one that is typed."""
    return fitting(clock, clock.read(str(text), warn, settings.date_order))


def _named(kind: str, names: Iterable[str], given: str) -> list[str]:
    known = Names(names, f"the {kind}s")
    return known.known if given == ALL and not known.get(ALL) else [known.match(kind, given)]


def with_departures(call: Instance, settings: Settings, notes: Notes) -> Instance:
    if not (settings.due or settings.priority):
        return call
    if not call.vessels:
        call = _as_one_vessel(call, {*settings.due, *settings.priority} - {ALL})
    vessels = {vessel.id: vessel for vessel in call.vessels}
    last_planned = dict.fromkeys(vessels, 0)
    for lift in (lift for crane in call.cranes for lift in crane.lifts if lift.vessel):
        last_planned[str(lift.vessel)] = max(last_planned[str(lift.vessel)], lift.planned)
    with blaming("`due`"):
        for name, text in _by_vessel(vessels, settings.due):
            due = departure(call.clock, _moment(call.clock, text, settings, notes.warn), last_planned[name])
            require(due is not None, quote(name), text, "a time, and not only a date")
            vessels[name] = replace(vessels[name], due=due)
    with blaming("`priority`"):
        for name, text in _by_vessel(vessels, settings.priority):
            vessels[name] = replace(vessels[name], priority=read_priority(text))
    return call.replace(vessels=list(vessels.values()))


def _by_vessel(vessels: Iterable[str], given: Mapping[str, str | int]) -> list[tuple[str, str | int]]:
    """What is given for all comes first, so that what is given for one wins."""
    entries = sorted(given.items(), key=lambda entry: entry[0] != ALL)
    return [(name, value) for key, value in entries for name in _named("vessel", vessels, key)]


def _as_one_vessel(call: Instance, names: set[str]) -> Instance:
    if len(names) > 1:
        raise InputError(
            f"{listed(sorted(names))} are named, but the work has no vessels; "
            "name that column with `columns` vessel=HEADER"
        )
    name = min(names, default=ONLY_VESSEL)
    cranes = [replace(crane, lifts=tuple(replace(lift, vessel=name) for lift in crane.lifts)) for crane in call.cranes]
    return call.replace(cranes=cranes, vessels=[Vessel(name)])


def _end_of_day(call: Instance) -> int:
    """The last planned lift, departure or end of a shift, and an hour for lateness."""
    moments = [crane.lifts[-1].planned for crane in call.cranes if crane.lifts]
    moments += [vessel.due or 0 for vessel in call.vessels] + [truck.until or 0 for truck in call.trucks]
    return max(moments, default=0) + 3600


def _with_breaks(
    call: Instance, machines: Sequence[Machine], kind: str, texts: Sequence[str], settings: Settings, warn: Warn
) -> list[Machine]:
    breaks = {machine.id: list(machine.breaks) for machine in machines}
    for text in texts:
        name, _, span = text.rpartition("=")
        require(bool(name) and span.count("..") == 1, "the break", text, f"a {kind} or all, such as all=10:00..10:30")
        names, spans = _named(kind, breaks, name.strip()), spans_of(call, span, settings, warn)
        limits.at_most(limits.STOPPAGES, sum(map(len, breaks.values())) + len(names) * len(spans), "breaks")
        for own in names:
            breaks[own] += spans
    return [replace(machine, breaks=_in_order(call, machine.id, breaks[machine.id])) for machine in machines]


def spans_of(call: Instance, text: str, settings: Settings, warn: Warn) -> list[Break]:
    """The breaks that FROM..UNTIL stands for. One that is given by times of day comes every day."""
    clock = call.clock
    begins, ends = (_moment(clock, time, settings, warn) for time in text.split("..", 1))
    is_daily = isinstance(begins, Written) and not (begins.day or begins.later)
    since = clock.after(begins, 0)
    sound = 0 < clock.end_of(ends, since) - since <= (DAY // 2 if is_daily else limits.LAST_MOMENT)
    require(sound, "its end", text.split("..", 1)[1], "a time after its start")
    spans = clock.spans(begins, ends, 0, _end_of_day(call) if is_daily else limits.LAST_MOMENT)
    return [Break(max(since, 0), until) for since, until in spans]


def _in_order(call: Instance, machine: str, breaks: list[Break]) -> tuple[Break, ...]:
    breaks = sorted(set(breaks), key=lambda pause: pause.since)
    for earlier, later in pairwise(breaks):
        if later.since < earlier.until:
            raise InputError(
                f"two breaks of {quote(machine)} overlap at {show_time(call.clock, later.since)}; make them one"
            )
    return tuple(breaks)


def _usual_yard_times(call: Instance) -> dict[str, int]:
    """By block. One that has no work of ours is like the others."""
    times = defaultdict[str, list[int]](list)
    for box in call.containers:
        times[box.yard].append(box.yard_time)
    usual = {block: median_low(own) for block, own in times.items()}
    return dict.fromkeys(call.locations, median_low(list(usual.values()) or [YARD_TIME])) | usual


def _with_visits(call: Instance, zones: Sequence[Zone], work: Iterable[YardWork]) -> Instance:
    usual, zone_of = _usual_yard_times(call), {block: zone.id for zone in zones for block in zone.blocks}
    visits = {zone.id: list(zone.visits) for zone in zones}
    for block, at, own in work:
        visits[zone_of[block]].append(Visit(at, usual[block] if own is None else own))
    in_order = {name: tuple(sorted(own, key=lambda visit: visit.at)) for name, own in visits.items()}
    return call.replace(zones=[replace(zone, visits=in_order[zone.id]) for zone in zones])


def _with_yard_work(call: Instance, work: Sequence[YardWork], notes: Notes) -> Instance:
    zoned = {name for zone in call.zones for name in zone.blocks}
    bare = sorted({visit.block for visit in work} - zoned)
    if bare:
        notes.warn(
            f"{listed(bare)}: there are yard or gate moves and no yard crane, so each is taken to have one; "
            "give `yard_cranes`, or a layout that has them"
        )
    taken = {zone.id for zone in call.zones}
    zones = [Zone(f"block {block}" if block in taken else block, (block,), 1) for block in bare]
    return _with_visits(call, [*call.zones, *zones], work)


def _with_zone_cranes(call: Instance, counts: Mapping[str, int]) -> Instance:
    zones, names = {zone.id: zone for zone in call.zones}, Names([zone.id for zone in call.zones], "the zones")
    for given, count in counts.items():
        require(limits.is_whole(count, 1, limits.YARD_CRANES), quote(given), count, f"1 to {limits.YARD_CRANES}")
        name = names.match("zone", given)
        zones[name] = replace(zones[name], yard_cranes=count)
    return call.replace(zones=list(zones.values()))


def _with_road_trucks(call: Instance, an_hour: float) -> Instance:
    """They come at even steps, and to one block after another."""
    blocks = [block for zone in call.zones for block in zone.blocks]
    count = round(an_hour * len(blocks) * _end_of_day(call) / 3600)
    limits.at_most(limits.VISITS, count, "road trucks")
    step = 3600 / an_hour / len(blocks) if blocks else 0
    return _with_visits(
        call, call.zones, (YardWork(blocks[k % len(blocks)], round(k * step), None) for k in range(count))
    )
