"""The clock on the terminal's wall. It says which second of a call a written time is, and what it shows at a second."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Meta, Struct

from cpsched.clock.written import DAY, HOUR, Moment, Written, bare_time, is_no_count, read_time
from cpsched.errors import InputError, quote, require, suggest

ANY_DAY = date(2000, 1, 3)  # on which a call with no date falls
OVERDUE_IN_THE_PLAN = 6 * HOUR  # the most by which a departure's time of day may lie before the last planned lift
_LAST_YEAR = 9000  # leaves room for any call before dates run out

When = int | float | str  # as an option, a form or an event gives a time
Warn = Callable[[str], object]


class ClockChange(Struct, frozen=True, forbid_unknown_fields=True):
    """At a second of the call, the clocks go forward `by` so many seconds, or back if that is below 0."""

    at: int
    by: Annotated[int, Meta(ge=-2 * DAY, le=2 * DAY)]


@dataclass(frozen=True)
class Clock:
    """With no `zero` the call has no clock times, and the clock is false."""

    zero: datetime | None = None  # what it shows at second 0
    is_dated: bool = False
    offset: int | None = None  # seconds ahead of UTC at second 0
    zone: ZoneInfo | None = None
    changes: tuple[ClockChange, ...] = ()  # with no zone, those that the offsets of written times have shown

    def __bool__(self) -> bool:
        return self.zero is not None

    @classmethod
    def at(cls, day: date | None, seconds: int, offset: int | None, zone: ZoneInfo | None) -> Self:
        """One whose second 0 is so many seconds after a midnight. A zone means nothing with no date."""
        zero = datetime.combine(day or ANY_DAY, time()) + timedelta(seconds=seconds)
        if zone is None or day is None:
            return cls(zero, day is not None, offset)
        local = zero.replace(tzinfo=zone if offset is None else timezone(timedelta(seconds=offset))).astimezone(zone)
        return cls(local.replace(tzinfo=None), True, _offset_of(local), zone)

    @property
    def origin(self) -> str | None:
        """Second 0, as an instance has it."""
        if self.zero is None:
            return None
        zero = self.zero.replace(tzinfo=None if self.offset is None else timezone(timedelta(seconds=self.offset)))
        return zero.isoformat() if self.is_dated else zero.timetz().isoformat()

    def ahead(self, second: float) -> int:
        """By how much the clocks have gone forward between second 0 and then."""
        if self.zone is None:
            return sum(change.by for change in self.changes if change.at <= second) if self.changes else 0
        return _offset_of(self._in_utc(second).astimezone(self.zone)) - (self.offset or 0)

    def _in_utc(self, second: float) -> datetime:
        assert self.zero
        return self.zero.replace(tzinfo=UTC) + timedelta(seconds=second - (self.offset or 0))

    def local(self, second: float) -> datetime:
        """What it shows at a second."""
        assert self.zero
        return self.zero + timedelta(seconds=second + self.ahead(second))

    @lru_cache(16)  # noqa: B019 (clocks are few and small)
    def changes_until(self, last: int) -> list[ClockChange]:
        """For a page's scripts, which know no time zones. Clocks change at most once a week."""
        if self.zone is None:
            return list(self.changes)
        weeks = (range(first, first + 7 * DAY + 1) for first in range(0, last, 7 * DAY))
        return [
            ClockChange(week[bisect_left(week, True, key=lambda second: self.ahead(second) != before)], after - before)
            for week in weeks
            if (before := self.ahead(week[0])) != (after := self.ahead(week[-1]))
        ]

    def begun_at(self, second: int) -> Self:
        """The same clock, with another second 0."""
        offset = None if self.offset is None else self.offset + self.ahead(second)
        changes = tuple(ClockChange(change.at - second, change.by) for change in self.changes if change.at > second)
        return replace(self, zero=self.local(second), offset=offset, changes=changes)

    def learning(self, moments: Iterable[Moment], known_until: int = 0) -> Self:
        """With the changes that the offsets of some times show, after the last that is known.

        A time that has no offset then takes that of the nearest one that has. So does second 0.
        """
        stamps = [own for own in moments if isinstance(own, Written) and own.day and own.offset is not None]
        if self.zone or not self.is_dated or not stamps:
            return self
        if self.offset is None:  # UTC says nothing of the clock on the quay, and two offsets do not say which is its
            offsets = {stamp.offset for stamp in stamps}
            return replace(self, offset=offsets.pop()) if len(offsets) == 1 and 0 not in offsets else self
        changes, last = list(self.changes), max([known_until, *(change.at for change in self.changes[-1:])])
        present = self.offset + self.ahead(last)
        for second, offset in sorted({(self.readings(stamp, 0, 0)[0], stamp.offset or 0) for stamp in stamps}):
            if offset != present:
                is_too_soon = second < last or (changes and second < changes[-1].at + DAY)
                if is_too_soon or not (offset or self._goes_back_to_utc(last, second, present)):
                    continue
                changes.append(ClockChange(min((last + second) // 2 + 1, second), offset - present))
            last, present = max(last, second), offset
        return replace(self, changes=tuple(changes))

    def _goes_back_to_utc(self, before: int, after: int, offset: int) -> bool:
        """Many programs stamp in UTC wherever they are. That is the local time only where it is Britain's."""
        britain = ZoneInfo("Europe/London")
        return [_offset_of(self._in_utc(second).astimezone(britain)) for second in (before, after)] == [offset, 0]

    def read(self, when: When, warn: Warn, order: str | None = None) -> Moment:
        """A time that was typed. Where the call has a clock, digits that can be a time of day are one."""
        if isinstance(when, int | float) and not isinstance(when, bool) and abs(when) < math.inf:
            return round(when)
        text = str(when).strip()
        if (self or not text.isdecimal()) and (written := read_time(text, order)):
            return written
        if (is_no_count(text) or (self and len(text) < 6)) and (written := bare_time(text)):
            return written
        if not (count := re.fullmatch(r"(-?\d{1,15}) ?(s?)", text)):
            raise InputError(f"{quote(when)} is not a time; give the like of 14:30, 2026-05-26 14:30 or 900s")
        if self and not count[2]:
            warn(f"{text} is taken as seconds from the start; write {text}s for that, or else a time such as 14:30.")
        return int(count[1])

    def readings(self, moment: Moment, first: int, last: int) -> list[int]:
        """The seconds that a time may stand for, in order. A time of day has one on each day in and about a span."""
        if isinstance(moment, int):
            return [moment]
        zero = self._zero_for(moment)
        since_zero = (moment.time or 0) - (zero.hour * HOUR + zero.minute * 60 + zero.second)
        if moment.day or moment.later:
            shown = [since_zero + DAY * (((moment.day or zero.date()) - zero.date()).days + moment.later)]
        else:
            step = 7 * DAY if moment.weekday is not None and self.is_dated else DAY
            since_zero += DAY * ((moment.weekday or 0) - zero.weekday())
            shown = list(range(first - step - HOUR + (since_zero - first + HOUR) % step, last + step + HOUR, step))
        if moment.offset is not None:
            return [seconds + (self.offset or 0) - moment.offset for seconds in shown]
        return [own for seconds in shown for own in self._showing(seconds)] if self.zone or self.changes else shown

    def _zero_for(self, moment: Written) -> datetime:
        text = quote(moment.text)
        if self.zero is None:
            raise InputError(f"{text} is a clock time, but the work has none; give seconds, or `start`")
        if moment.day and not self.is_dated:
            raise InputError(f"{text} has a date, but the work has none; give a time of day, or `start` with a date")
        if moment.offset is not None and self.offset is None:
            what = "has an offset from UTC" if moment.offset else "is in UTC"
            raise InputError(
                f"{text} {what}, but the work's times do not say which zone they are in; give `time_zone`"
                + ("" if self.is_dated else " and `start` with a date")
                + ", or the local time"
            )
        return self.zero

    def _showing(self, seconds: int) -> list[int]:
        """When it shows so much more than at second 0. It does so twice as it goes back, and may skip it."""
        before, after = seconds - self.ahead(seconds - DAY), seconds - self.ahead(seconds + DAY)
        if before == after and self.zone:
            return [before]
        tried = {before, after, seconds - self.ahead(seconds)}
        return sorted(second for second in tried if second + self.ahead(second) == seconds) or [before]

    def after(self, moment: Moment, since: int) -> int:
        """A time of day is the first such from `since` on."""
        readings = self.readings(moment, since, since)
        return next((second for second in readings if second >= since), readings[-1])

    def nearest(self, moment: Moment, first: int, last: int | None = None) -> int:
        """A time of day falls on the day that is nearest to a second, or to a span that has it at most once."""
        readings = self.readings(moment, first, last := first if last is None else last)
        within = [second for second in readings if first <= second <= last]
        if isinstance(moment, Written) and within and within[-1] - within[0] > 2 * HOUR:
            raise InputError(f"{quote(moment.text)} comes more than once in this call; give its date too")
        return min(readings, key=lambda second: max(first - second, second - last, 0))

    def departure(self, moment: Moment, last_planned: int) -> int:
        """When a vessel is due, whose last lift is planned then."""
        return self.after(moment, max(last_planned - OVERDUE_IN_THE_PLAN, 0))

    def spans(self, begins: Moment, ends: Moment, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Each time that a span comes, from the one that ends after `first` to the one that begins by `last`."""
        previous = -math.inf
        for since in self.readings(begins, first - DAY, last):
            if since - previous > 2 * HOUR and since <= last and (until := self.end_of(ends, since)) > first:
                yield since, until
            previous = since

    def end_of(self, ends: Moment, since: int) -> int:
        """The end of what begins then. In 06:00 +1, the days count from that beginning."""
        if isinstance(ends, Written) and ends.later and not ends.day and self:
            later = ends.later + (self.local(since).date() - self.local(0).date()).days
            return self.after(ends._replace(later=later), since)
        return self.after(ends, since + 1)


@lru_cache(256)
def clock_of(origin: str | None, time_zone: str | None = None, changes: tuple[ClockChange, ...] = ()) -> Clock:
    """From the fields of an instance."""
    zone = zone_named(time_zone)
    if origin is None:
        return Clock()
    is_dated = ":" not in origin[:3]
    try:
        zero = datetime.fromisoformat(origin if is_dated else f"{ANY_DAY}T{'0' * (2 - origin.index(':'))}{origin}")
    except ValueError:
        zero = datetime.max
    expected = "an ISO date-time such as 2026-05-26T08:00, or a time of day such as 08:00"
    require(1 < zero.year < _LAST_YEAR, "origin", origin, expected)
    seconds, offset = zero.hour * HOUR + zero.minute * 60 + zero.second, _offset_of(zero) if zero.tzinfo else None
    return replace(Clock.at(zero.date() if is_dated else None, seconds, offset, zone), changes=changes)


def zone_named(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"`time_zone` {quote(name)} is unknown; {suggest(name or '', available_timezones())}"
        ) from None


def _offset_of(moment: datetime) -> int:
    return round((moment.utcoffset() or timedelta()).total_seconds())
