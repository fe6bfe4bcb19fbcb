"""Put the shifts of a roster on the clock of the work."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from cpsched.clock.written import DAY, HOUR, Moment, Written
from cpsched.errors import InputError, quote, require
from cpsched.files.day.roster_cells import is_on, spans_in
from cpsched.files.notes import Notes
from cpsched.files.sheets.headers import Header, split_unit
from cpsched.files.sheets.table import Row
from cpsched.files.sheets.times import Times, fitting
from cpsched.model.instance import Instance

LONGEST_SHIFT = 12 * HOUR  # so one that has no end is on duty this long after it begins
SURELY_BEGUN = 6 * HOUR  # before second 0
RUNNING_LATE = 2 * HOUR  # after the last lift or departure, when a shift may still be needed

Days = date | set[int] | None  # a date, some weekdays, or every day


class Hours(NamedTuple):
    """A shift as it is written."""

    begins: Moment | None
    ends: Moment | None
    length: int | None = None


class Span(NamedTuple):
    """A shift in seconds. It may have begun before second 0."""

    start: int | None
    end: int | None


class RosterTimes:
    def __init__(
        self,
        header: Header,
        lines: list[Row],
        singles: Sequence[int | None],
        spans: Sequence[int | None],
        call: Instance,
    ) -> None:
        """`singles` are the columns that hold a time, and `spans` those that may hold two."""
        self.header, self.clock = header, call.clock
        self.last_lift = max((crane.lifts[-1].planned for crane in call.cranes if crane.lifts), default=0)
        self.last_need = max([self.last_lift, *(vessel.due or 0 for vessel in call.vessels)]) + RUNNING_LATE
        columns = [k for k in singles if k is not None and not self.unit(k)]
        self.cells = [(row, own[k]) for row, own in lines for k in columns if any(map(str.isdecimal, own[k]))]
        pairs = ((row, span) for row, own in lines for k in spans if k is not None for span in spans_in(own[k]))
        self.cells += [(row, end) for row, span in pairs for end in span]
        self.starts: list[Moment | None] = []  # as they are written, like the next
        self.dates: list[date] = []

    def unit(self, column: int) -> str | None:
        stated = (self.header.units.get(field) for field, k in self.header.columns.items() if k == column)
        return next(stated, None) or split_unit(self.header.cells[column])[1]

    def settle(self, times: Times, notes: Notes) -> None:
        """Decide what bare numbers are, and learn from any offsets."""
        self._times, texts, moments = times, {text for _, text in self.cells}, []
        times.settle(texts, bool(self.clock) and texts != {"0"})
        if self.clock and not times.is_bare_a_time and texts - {"0"}:
            notes.warn("the roster's numbers are read as seconds, since some are no time of day; put (s) in the header")
        for text in texts:
            with suppress(InputError):  # its row will say so
                moments.append(times.read("", text))
        self.clock = self.clock.learning(moments)

    def read(self, field: str, text: str, column: int | None = None) -> Moment:
        return self._times.read(field, text, None if column is None else self.unit(column))

    def field(self, field: str, cells: list[str]) -> Moment | None:
        column = self.header.columns.get(field)
        if column is None or not cells[column] or (cells[column] != "0" and is_on(cells[column]) is False):
            return None
        if field == "available" and cells[column] == "0" and "until" not in self.header.columns:
            return 0
        return self.read(field, cells[column], column)

    def date_in(self, text: str) -> date:
        moment = self.read("date", text)
        if not (isinstance(moment, Written) and moment.day):
            raise InputError(f"date is {quote(text)}; expected a date, or weekdays such as Mon-Fri")
        return moment.day

    def spans(self, hours: Hours, days: Days) -> list[Span]:
        """Each time that a shift comes, unless it is over when the work starts."""
        if days is not None:
            require(not isinstance(hours.begins, int), "the start", hours.begins, "a time of day, since it has a day")
            hours = hours if hours.begins or hours.ends else Hours(Written(0), Written(DAY))
            hours = hours._replace(begins=_on_the_day(hours.begins or Written(0), days))
        self.starts.append(hours.begins)
        self.dates += [hours.begins.day] if isinstance(hours.begins, Written) and hours.begins.day else []
        if hours.begins is None:
            end = None if hours.ends is None else self._lone_end(fitting(self.clock, hours.ends))
            return [Span(None, end)] if end is None or end > 0 else []
        begins = fitting(self.clock, hours.begins)
        if isinstance(days, set) and len(days) < 7:
            return self._on_weekdays(hours, days)
        spans = [self._from(start, hours) for start in self._starts(begins)]
        if isinstance(begins, int) or begins.day:
            return [span for span in spans if span.end is None or span.end > 0]
        return self._every_day(spans)

    def _lone_end(self, ends: Moment) -> int:
        return min(self.clock.readings(ends, 0, 0), key=lambda end: max(-end, end - self.last_need, 0))

    def _starts(self, begins: Moment) -> list[int]:
        """In the hour that comes twice, a shift begins in the first."""
        starts = self.clock.readings(begins, -DAY, max(self.last_need, LONGEST_SHIFT))
        return [start for k, start in enumerate(starts) if k == 0 or start - starts[k - 1] > 2 * HOUR]

    def _from(self, start: int, hours: Hours) -> Span:
        if hours.ends is None:
            return Span(start, None if hours.length is None else start + hours.length)
        end = self.clock.end_of(fitting(self.clock, hours.ends), start)
        require(end >= start, "until", getattr(hours.ends, "text", hours.ends), "a time after the shift starts")
        return Span(start, end)

    def _on_weekdays(self, hours: Hours, days: set[int]) -> list[Span]:
        if not self.clock.is_dated:
            raise InputError("the roster has weekdays, but the planned times have no date; give `start` with one")
        assert isinstance(hours.begins, Written)
        days_on = (hours.begins.time or 0) // DAY  # as for a shift of Monday that begins at 24:00
        starts = (start for day in days for start in self._starts(hours.begins._replace(weekday=(day + days_on) % 7)))
        spans = (self._from(start, hours) for start in sorted(starts) if start <= self.last_need + DAY)
        return [span for span in spans if (span.start or 0) > -LONGEST_SHIFT or span.end if (span.end or 1) > 0]

    def _every_day(self, spans: list[Span]) -> list[Span]:
        """The one that is under way or comes next, and then one each day for as long as lifts are planned."""
        starts = [span.start or 0 for span in spans]
        if spans[0].end is None:
            start = next(start for start in starts if start > -LONGEST_SHIFT)
            is_tomorrows = start < -SURELY_BEGUN and start + DAY <= self.last_need
            return [spans[starts.index(start) + is_tomorrows]]
        coming = [span for span in spans if (span.end or 0) > 0]
        if not coming or (coming[0].start or 0) > max(LONGEST_SHIFT, self.last_need):
            return []
        return coming[:1] + [span for span in coming[1:] if (span.start or 0) <= self.last_lift]


def _on_the_day(begins: Moment, days: Days) -> Moment:
    return begins._replace(day=begins.day or days) if isinstance(begins, Written) and isinstance(days, date) else begins
