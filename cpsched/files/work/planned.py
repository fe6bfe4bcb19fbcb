"""Put a work list's planned times on a clock: its own, or that of the call under way which it is for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from cpsched.clock.wall import ANY_DAY, Clock, zone_named
from cpsched.clock.written import DAY, HOUR, Moment, Written, bare_time, read_time
from cpsched.errors import Faults, InputError, blaming, quote, require
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import natural
from cpsched.files.sheets.times import fitting
from cpsched.files.work.boxes import Box
from cpsched.model import limits

LEAD_IN = 900  # seconds from second 0 to the first lift
EARLY = 6 * HOUR  # by which a time of day may lie before the start or the present; any earlier one is tomorrow's
SUNDAY = 6  # on which clocks change

Line = list[tuple[Box, Any]]  # a crane's boxes in the order of their times, each with its written time


class UnderWay(NamedTuple):
    """The call that a newer list is for."""

    clock: Clock
    now: int
    planned: Mapping[tuple[str, Any], int]  # by box and kind, as it was listed before
    dues: Mapping[str, int]  # likewise, by vessel


def placed(
    boxes: list[Box], has_labels: bool, others: Sequence[Moment], settings: Settings, call: UnderWay | None
) -> tuple[list[Box], Clock]:
    """The boxes with their times in seconds, and the clock. `others` are the list's other times, for their offsets."""
    timed = [box for box in boxes if box.planned is not None]
    _check_one_form(timed)
    start = _start(settings)
    if not (timed and isinstance(timed[0].planned, Written)):
        if timed and call and call.clock and start is None:
            raise InputError("planned is in seconds, but the call under way has clock times; give those")
        return boxes, (call.clock if call else _clock_at(start, settings)).learning(others)
    lines = [_in_sequence(own, has_labels, settings) for own in _by_crane(timed)]
    if call:
        clock = call.clock.learning([*(box.planned for box in timed), *others])
        seconds = dict(_beside_the_call(lines, clock, call))
    else:
        seconds, clock = _on_its_own_clock(lines, others, start, settings)
    return [_timed(box, seconds.get(box.row), clock) for box in boxes], clock


def _start(settings: Settings) -> Written | None:
    if settings.start is None:
        return None
    with blaming("`start`"):
        start = read_time(settings.start, settings.date_order) or bare_time(settings.start)
    require(start is not None, "`start`", settings.start, "a time of day or a date-time")
    return start


def _clock_at(moment: Written | None, settings: Settings) -> Clock:
    return Clock.at(moment.day, moment.time or 0, moment.offset, zone_named(settings.time_zone)) if moment else Clock()


def _form(moment: Moment) -> str:
    return "seconds" if isinstance(moment, int) else "a date-time" if moment.day else "a time of day"


def _check_one_form(boxes: list[Box]) -> None:
    with Faults() as faults:
        for box in boxes:
            if (form := _form(box.planned)) != (first := _form(boxes[0].planned)):
                faults.add(box.row, f"planned is {form}, but {first} in row {boxes[0].row}; use one form")


def _by_crane(boxes: list[Box]) -> Iterable[list[Box]]:
    cranes = defaultdict(list)
    for box in boxes:
        cranes[box.crane].append(box)
    return cranes.values()


def _shown(moment: Written) -> int:
    """The seconds that the clock shows, with those of any date."""
    return (moment.time or 0) + DAY * (moment.later + (moment.day.toordinal() if moment.day else 0))


def _in_sequence(boxes: list[Box], has_labels: bool, settings: Settings) -> Line:
    """By their labels, or else in the file's order, if the times run on in that. The order says which day is meant."""
    line: Line = [(box, box.planned) for box in boxes]
    if has_labels and len({(box.lift, _shown(moment)) for box, moment in line}) == len({box.lift for box in boxes}):
        return sorted(line, key=lambda entry: natural(entry[0].lift))
    steps = [_shown(later) - _shown(earlier) for (_, earlier), (_, later) in pairwise(line)]
    if line[0][1].day:
        line = line[::-1] if 2 * sum(step <= 0 for step in steps) > len(steps) > sum(steps) else line
        _check_no_repeated_hour(line, settings)
    elif not all(-HOUR < step < DAY // 2 or step < -DAY // 2 for step in steps):
        line.sort(key=lambda entry: _shown(entry[1]))
        pauses = [(_shown(line[k][1]) - _shown(line[k - 1][1])) % DAY for k in range(len(line))]
        first = pauses.index(max(pauses)) if _shown(line[-1][1]) < DAY else 0
        return line[first:] + line[:first]
    return line


def _check_no_repeated_hour(line: Line, settings: Settings) -> None:
    """Rows are put in the order of their times, which would be wrong where the clocks go back."""
    back = [(box, before, own) for (_, before), (box, own) in pairwise(line) if _shown(own) < _shown(before)]
    if len(back) == 1 and not settings.time_zone:
        box, before, own = back[0]
        in_the_night = own.day.weekday() == SUNDAY and (own.time or 0) < 4 * HOUR
        if in_the_night and own.offset is None and _shown(before) - _shown(own) < HOUR:
            raise InputError(
                f"row {box.row}: planned steps back from {quote(before.text)} to {quote(own.text)}, as when the clocks "
                "go back; give `time_zone`, or put the rows in order"
            )


def _beside_the_call(lines: list[Line], clock: Clock, call: UnderWay) -> Iterator[tuple[int, int]]:
    """A time falls near the one that its box had, or else near that of the lift before."""
    for line in lines:
        known = [call.planned.get((box.container, box.kind)) for box, _ in line]
        last = next((second for second in known if second is not None), None)
        for (box, moment), second in zip(line, known, strict=True):
            near, moment = last if second is None else second, fitting(clock, moment)
            last = clock.after(moment, call.now - EARLY) if near is None else clock.nearest(moment, near)
            yield box.row, max(last, 0)


def _on_its_own_clock(
    lines: list[Line], others: Sequence[Moment], start: Written | None, settings: Settings
) -> tuple[dict[int, int], Clock]:
    """By row, the seconds from `start`, or else from a little before the first lift."""
    is_dated = bool(lines[0][0][1].day or (start and start.day))
    if not lines[0][0][1].day:
        lines = _with_days(lines, start, settings)
    moments = [moment for line in lines for _, moment in line]
    with_offsets = [own for own in moments if own.offset is not None] or [
        own for own in (start, *others) if isinstance(own, Written) and own.offset and own.day and is_dated
    ]
    first = min(with_offsets or moments, key=lambda own: _shown(own) - (own.offset or 0))
    clock = _clock_at(first, settings) if is_dated else Clock.at(first.day, first.time or 0, first.offset, None)
    clock = clock.learning([*moments, *others])
    seconds = {}
    for line in lines:
        last = -limits.LAST_MOMENT
        for box, moment in line:
            seconds[box.row] = last = _next(clock.readings(moment, 0, 0), last)
    earliest = min(seconds.values())
    zero = clock.after(start, earliest + EARLY - DAY + 1) if start else earliest - LEAD_IN
    return {row: second - zero for row, second in seconds.items()}, replace(clock.begun_at(zero), is_dated=is_dated)


def _next(readings: list[int], last: int) -> int:
    """In the hour that comes twice, a time that would step back is in the second."""
    return readings[-1] if readings[0] < last <= readings[-1] else readings[0]


def _with_days(lines: list[Line], start: Written | None, settings: Settings) -> list[Line]:
    """Times of day with dates. A step back of over 12 hours crosses midnight, and the call is as short as can be."""
    weekdays = sorted({moment.weekday for line in lines for _, moment in line} - {None})
    opening = max(((day - weekdays[k - 1]) % 7, day) for k, day in enumerate(weekdays))[1] if weekdays else 0
    times = []
    for line in lines:
        shown = [_shown(own) + DAY * ((own.weekday - opening) % 7 if own.weekday is not None else 0) for _, own in line]
        midnights = accumulate((later - earlier < -DAY // 2 for earlier, later in pairwise(shown)), initial=0)
        times.append([time + DAY * days for time, days in zip(shown, midnights, strict=True)])
    if not weekdays and max(own[0] for own in times) < DAY:  # else the list says which day is meant
        earliest = min((max((a[0] - b[0]) % DAY + a[-1] - a[0] for a in times), b[0]) for b in times)[1]
        times = [[time + DAY * (own[0] < earliest) for time in own] for own in times]
    day = _first_day(min(own[0] for own in times), opening if weekdays else None, start, settings)
    return [
        [(box, Written(time, day, None, own.offset, 0, own.text)) for (box, own), time in zip(line, shown, strict=True)]
        for line, shown in zip(lines, times, strict=True)
    ]


def _first_day(earliest: int, weekday: int | None, start: Written | None, settings: Settings) -> date:
    if not (start and start.day):
        return ANY_DAY
    clock = _clock_at(start, settings)
    return clock.local(clock.after(Written(earliest, weekday=weekday), -EARLY)).date() - timedelta(earliest // DAY)


def _timed(box: Box, second: int | None, clock: Clock) -> Box:
    if second is None or not isinstance(box.in_yard, Written):
        return box._replace(planned=second, in_yard=None)
    return box._replace(planned=second, in_yard=clock.nearest(fitting(clock, box.in_yard), second))


def check_planned(lifts: Sequence[tuple[int, str, int]], faults: Faults) -> None:
    """Each of a crane's lifts has its row, its label and its second."""
    for (earlier, before, previous), (row, own, time) in pairwise([(0, "", -limits.NEVER), *lifts]):
        if time < previous:
            faults.add(
                row,
                f"lift {quote(own)} follows lift {quote(before)} of row {earlier}, but is planned before it; "
                "correct the lift or the time",
            )
        elif time < 0:
            faults.add(row, f"planned is {-time:,} s before `start`; give an earlier start")
