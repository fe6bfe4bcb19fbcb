"""The time of a call under way. It comes from the events alone, whose stamps may be wrong."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from cpsched.clock.showing import show_duration, show_time
from cpsched.clock.wall import Clock, When
from cpsched.clock.written import DAY, HOUR, Moment
from cpsched.errors import InputError, blaming, quote, require
from cpsched.live.state.call import CallState, Timing
from cpsched.live.state.events import Event, Tick, name_of
from cpsched.live.state.layout import Layout
from cpsched.model import limits
from cpsched.model.instance import unchecked

LATEST_REPORT = 6 * HOUR  # how long before the present a time of day may lie; any earlier one is tomorrow's
TOLERANCE = 60  # seconds by which a stamp may lie after its request's tick
LEAP, BEHIND = 240, 200  # seconds forward that may be a wrong clock, and seconds back that are more than a late report
AGREEING = 600  # seconds within which two stamps tell the same time
REMEMBERED = 600  # seconds for which a wrong stamp stays an alert


def within_call(clock: Clock, when: When, seconds: int, now: int | None = None) -> int:
    """A time that lies over a year after `now` is surely on another clock, such as that of 1970."""
    if seconds < 0:
        raise InputError(f"{quote(when)} is before the start, {show_time(clock, 0)}; give a later time")
    last = limits.LAST_MOMENT if now is None else min(now + limits.SECONDS, limits.LAST_MOMENT)
    require(seconds <= last, "the time", when, f"whole seconds from 0 to {last:,}, and at most a year ahead")
    return seconds


def sure_time(state: CallState) -> int:
    """The present, without a leap that may yet be taken back. What is forgotten with age goes by this."""
    return min(state.now, state.timing.leap[0]) if state.timing.leap else state.now


def _place(state: CallState, moment: Moment) -> int:
    if isinstance(moment, int):
        return moment
    clock = state.clock
    if leap := state.timing.leap:  # the time before it may be the true one
        since, until = max(leap[0] - AGREEING, 0), leap[0] + HOUR + state.now - leap[1]
        if since <= (seconds := clock.after(moment, since)) <= until:
            return seconds
    readings = clock.readings(moment, first := state.now - LATEST_REPORT, state.now)
    seconds = min(
        (own for own in readings if first <= own < first + DAY),
        key=lambda own: abs(own - state.now),
        default=readings[-1],
    )
    if seconds < 0 and (seconds < -HOUR or seconds + DAY < _planned_end(state) + LATEST_REPORT):
        return clock.after(moment, 0)  # no slip just before the start, but later that day
    return seconds


def read_moment(state: CallState, when: When) -> Moment:
    """An offset that shows a change of the clocks is kept, for the times that come with none."""
    if type(when) is int:
        return when
    moment = (clock := state.clock).read(when, state.warnings.append)
    if clock.offset is not None and (learnt := clock.learning([moment], state.now)) != clock:
        state.layout = Layout(unchecked(state.layout.instance, clock_changes=learnt.changes))
    return moment


def _planned_end(state: CallState) -> int:
    return max((crane.lifts[-1].planned for crane in state.work.cranes if crane.lifts), default=0)


def seconds_of(state: CallState, field: str, when: When, near: int | None = None) -> int:
    """A time in an event, such as the end of a stop. A time of day may be read as `near` to another as it can be."""
    with blaming(field):
        moment = read_moment(state, when)
        seconds = _place(state, moment) if near is None else state.clock.nearest(moment, near)
        return within_call(state.clock, when, seconds, max(state.now, _planned_end(state), near or 0))


def departure_of(state: CallState, vessel: str, due: When, planned: Iterable[int] = ()) -> int:
    """A time of day follows the vessel's last planned lift, as in a work list. Lifts may be `planned` too."""
    lifts = (lift for crane in state.work.cranes for lift in crane.lifts if lift.vessel == vessel)
    last = max([state.now, *planned, *(lift.planned for lift in lifts)])
    with blaming("vessel.due"):
        return within_call(state.clock, due, state.clock.departure(read_moment(state, due), last), last)


def stamps(state: CallState, events: Mapping[int, Event]) -> list[int]:
    """When each event of a request took place. If the clock had run ahead, this sets it back."""
    read: dict[int, int] = {}
    for number, event in events.items():
        if event.time is not None:
            with blaming(f"{name_of(number, event)}: time"):
                read[number] = _place(state, read_moment(state, event.time))
    ticks = [time for number, time in read.items() if isinstance(events[number], Tick)]
    for number, time in read.items():
        event = events[number]
        if ticks and time > ticks[-1] + TOLERANCE:
            read[number] = ticks[-1]
            _note_wrong(state, getattr(event, "truck", ""), ticks[-1])
            state.warnings.append(f"{name_of(number, event)} is stamped after the request's tick, and is read as then.")
        else:
            with blaming(f"{name_of(number, event)}: time"):
                within_call(state.clock, event.time or 0, time, max(state.now, _planned_end(state)))
    if read:
        _follow(state, [(events[number], time) for number, time in read.items()])
    times, now = [], state.now
    for number in events:
        times.append(read.get(number, now))
        now = max(now, times[-1])
    return times


def _note_wrong(state: CallState, subject: str, time: int) -> None:
    first, last = state.timing.wrong.get(subject, (time, time))
    span = first if time - last < REMEMBERED else time, time
    state.timing = replace(state.timing, wrong=state.timing.wrong | {subject: span})


def _follow(state: CallState, stamped: list[tuple[Event, int]]) -> None:
    """Keep the clock in step with a request's stamps."""
    ticks = [time for event, time in stamped if isinstance(event, Tick)]
    trucks = {name: time for event, time in stamped if (name := getattr(event, "truck", None)) in state.trucks}
    time = ticks[-1] if ticks else max(time for _, time in stamped)
    if ticks or not _is_merely_late(state.timing, time, trucks):
        _compare(state, time, len(stamped))
    clock = state.timing
    heard = clock.heard | {name: max(time, clock.heard.get(name, 0)) for name, time in trucks.items()}
    state.timing = replace(clock, heard=heard, ticks=tuple(sorted({*clock.ticks, *ticks[-1:]}))[-2:])


def _is_merely_late(clock: Timing, time: int, trucks: Mapping[str, int]) -> bool:
    """Whether reports with an old stamp were held up on their way, while the terminal's ticks went on."""
    if len(clock.ticks) < 2 or clock.ticks[0] <= time:
        return False
    if any(stamp < clock.heard.get(name, 0) - BEHIND for name, stamp in trucks.items()):
        return False  # a truck that is held up does not go back on its own stamps
    if clock.leap is None or time < clock.leap[0] - BEHIND:
        return True
    return clock.leap[1] - clock.leap[0] <= max(AGREEING, 2 * (clock.ticks[1] - clock.ticks[0]))


def _compare(state: CallState, time: int, reports: int) -> None:
    """Set a request's time beside the present. Two reports undo a leap, and three requests any other lead."""
    leap, now = state.timing.leap, state.now
    if time >= now - BEHIND:
        if leap and now - leap[1] > HOUR:
            leap = None
        if time - now > max(LEAP, leap[1] - leap[0] if leap else 0):
            leap = now, time
        elif leap and time - leap[1] > HOUR:
            leap = None
        state.timing = replace(state.timing, leap=leap, behind=())
        return
    undoes_leap = leap is not None and time >= leap[0] - BEHIND
    agreeing = (earlier for earlier in state.timing.behind if abs(earlier - time) < AGREEING)
    behind = (*agreeing, *[time] * (reports if undoes_leap else 1))
    state.timing = replace(state.timing, behind=behind)
    if len(behind) >= (2 if undoes_leap else 3):
        state.warnings.append(f"The clock had run {show_duration(now - max(behind))} ahead, and is set back.")
        _forget_future(state, max(behind))
        state.now = max(behind)
        state.timing = replace(state.timing, leap=None, behind=(), ticks=(), heard={})
        _note_wrong(state, "", state.now)
    elif undoes_leap and leap and leap[1] - time > HOUR // 2:  # so that this report is not lost as old news
        _forget_future(state, time)


def _forget_future(state: CallState, time: int) -> None:
    """What was noted as having happened after `time` happened by then."""
    for name, truck in state.trucks.items():
        if time < truck.since <= state.now or truck.ordered > time:
            state.set_truck(name, since=min(truck.since, time), ordered=min(truck.ordered, time), forecast=None)
        if truck.reminded and truck.reminded > time:
            state.set_truck(name, reminded=time)
    for number, crane in enumerate(state.cranes):
        if (lead := crane.last_start - time) > 0:
            recent = tuple(point for point in crane.recent if point[0] <= time)
            state.set_crane(number, last_start=time, ready=crane.ready - lead, recent=recent)
    state.sailed = tuple(old.by(time) for old in state.sailed)
    state.departures = {zone: tuple(min(left, time) for left in own) for zone, own in state.departures.items()}
    for noted in (state.unconfirmed, state.passed, state.astray, state.fetches, state.last_lifts):
        noted |= {name: time for name, since in noted.items() if since > time}
