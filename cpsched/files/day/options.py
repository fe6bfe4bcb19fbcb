"""What a day's files do not say: departures, priorities, the breaks of cranes and zones, and road trucks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from cpsched.errors import SHOWN, InputError, blaming, listed, quote, require
from cpsched.files.day.clock import is_time_of_day, seconds_at
from cpsched.files.day.other_work import YardWork
from cpsched.files.day.vessels import ONLY_VESSEL, departure, read_priority
from cpsched.files.settings import YARD_TIME, Notes, Settings
from cpsched.files.sheets.cells import Names, seconds
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.work.planned import Moment
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Vessel, Visit, Zone, cycles
from cpsched.model.times_of_day import DAY, as_clock, show_duration, show_minute, show_time

ALL = "all"
LONG_STEP, LONG_STEP_TIMES = 900, 5  # seconds, and times a crane's usual step, from which a step looks like a pause
Machine = TypeVar("Machine", Crane, Zone)


def with_day_options(call: Instance, yard_work: Sequence[YardWork], settings: Settings, notes: Notes) -> Instance:
    if settings.due or settings.priority:
        call = _with_departures(call, settings)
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
            cranes = _with_breaks(call, call.cranes, "crane", settings.crane_breaks, settings)
        with blaming("`yard_breaks`"):
            zones = _with_breaks(call, call.zones, "zone", settings.yard_breaks, settings)
        call = call.replace(cranes=cranes, zones=zones)
    return call


def _moment(call: Instance, text: str | int, settings: Settings) -> Moment:
    text = str(as_clock(call.origin, text)).strip()
    order = settings.date_order or find_date_order([(1, text)], date.today())[0]
    moment = None if text.isdecimal() else parse_moment("the time", text, order)
    return seconds("the time", text, None) if moment is None else moment


def _named(kind: str, names: Iterable[str], given: str) -> list[str]:
    known = Names(names, f"the {kind}s")
    return known.known if given == ALL and not known.get(ALL) else [known.match(kind, given)]


def _with_departures(call: Instance, settings: Settings) -> Instance:
    if not call.vessels:
        call = _as_one_vessel(call, {*settings.due, *settings.priority} - {ALL})
    vessels = {vessel.id: vessel for vessel in call.vessels}
    last_planned = dict.fromkeys(vessels, 0)
    for lift in (lift for crane in call.cranes for lift in crane.lifts if lift.vessel):
        last_planned[str(lift.vessel)] = max(last_planned[str(lift.vessel)], lift.planned)
    with blaming("`due`"):
        for name, text in _by_vessel(vessels, settings.due):
            due = departure(call.origin, _moment(call, text, settings), last_planned[name])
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
    call: Instance, machines: Sequence[Machine], kind: str, texts: Sequence[str], settings: Settings
) -> list[Machine]:
    breaks = {machine.id: list(machine.breaks) for machine in machines}
    for text in texts:
        name, _, span = text.rpartition("=")
        require(bool(name) and span.count("..") == 1, "the break", text, f"a {kind} or all, such as all=10:00..10:30")
        for own in _named(kind, breaks, name.strip()):
            breaks[own] += spans_of(call, span, settings)
    return [replace(machine, breaks=_in_order(call, machine.id, breaks[machine.id])) for machine in machines]


def spans_of(call: Instance, text: str, settings: Settings) -> list[Break]:
    """The breaks that FROM..UNTIL stands for. One that is given by times of day comes every day."""
    begins, ends = (_moment(call, time, settings) for time in text.split("..", 1))
    since = seconds_at(call.origin, begins, -DAY)
    until = seconds_at(call.origin, ends, since)
    require(
        0 < until - since <= DAY // 2 or not is_time_of_day(call.origin, begins), "its end", str(ends), "a later time"
    )
    require(until > since, "its end", str(ends), "a time after its start")
    days = range(0, _end_of_day(call) - since, DAY) if is_time_of_day(call.origin, begins) else [0]
    return [Break(max(since + day, 0), until + day) for day in days if until + day > 0]


def _in_order(call: Instance, machine: str, breaks: list[Break]) -> tuple[Break, ...]:
    breaks = sorted(set(breaks), key=lambda pause: pause.since)
    for earlier, later in pairwise(breaks):
        if later.since < earlier.until:
            raise InputError(
                f"two breaks of {quote(machine)} overlap at {show_time(call.origin, later.since)}; make them one"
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


class _Step(NamedTuple):
    """A long one in a crane's planned times."""

    crane: str
    since: int  # when the next lift would usually have come
    until: int
    seconds: int


def note_long_steps(call: Instance, is_day: bool, notes: Notes) -> None:
    """A crane that is late works through a pause in its plan, and then stands for as long as that should have been."""
    found = []
    for crane in call.cranes:
        steps = cycles(crane)[:-1]
        usual = median_low(steps or [0])
        found += [
            _Step(crane.id, lift.planned + usual, later.planned, step)
            for (lift, later), step in zip(pairwise(crane.lifts), steps, strict=True)
            if step >= max(LONG_STEP, LONG_STEP_TIMES * usual) and lift.cycle is None
        ]
    if not found:
        return
    name, *_, step = found[0]
    such = f", one of {len(found)} such" * (len(found) > 1)
    notes.warn(
        f"crane {quote(name)} has a step of {show_duration(step)} in its planned times{such}. That is taken as the "
        f"crane's own work, which a late crane does in full; if it is a break, give {_as_breaks(call, found)}"
        + ", and if another vessel follows, `day`"
        * (not is_day)
    )


def _as_breaks(call: Instance, steps: Sequence[_Step]) -> str:
    """The options that would make breaks of them. Steps of several cranes that overlap are one break for all."""
    groups: list[list[_Step]] = []
    for step in sorted(steps, key=lambda step: step.since):
        if groups and step.since < min(other.until for other in groups[-1]):
            groups[-1].append(step)
        else:
            groups.append([step])
    texts = []
    for group in groups[:SHOWN]:
        span = max(step.since for step in group), min(step.until for step in group)
        times = "..".join(show_minute(call.origin, time) if call.origin else str(time) for time in span)
        texts.append(f"`crane_breaks` {group[0].crane if len(group) == 1 else ALL}={times}")
    return " ".join(texts)
