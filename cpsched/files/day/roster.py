"""Read a roster: the trucks' real names, and each one's place, shifts and breaks."""

import re
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

from cpsched.errors import Faults, InputError, listed, quote, require
from cpsched.files.day.clock import HOUR, is_time_of_day, seconds_at
from cpsched.files.day.roster_columns import Pause, break_columns, note_roster_columns, recognise
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import Names, keyword, label, seconds, unguarded
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.sheets.headers import SECONDS, Header, split_unit
from cpsched.files.sheets.table import Row, Sheet, find_sheet
from cpsched.files.work.planned import Moment
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Truck
from cpsched.model.times_of_day import DAY

SURELY_BEGUN, LONGEST_SHIFT = 6 * HOUR, 12 * HOUR  # before second 0, for a shift that starts at a time of day
RUNNING_LATE = 2 * HOUR  # after the last planned lift, when a shift may still be needed
_BARE_CLOCK = re.compile(r"(?:([01]?\d|2[0-3])([0-5]\d)|(24)(00))")
_SPAN = re.compile(r"(.+?)\s*(?:\.\.|[-–—~]| to )\s*(\d{1,2}[:.h]?\d\d(?::\d\d)?(?: ?[ap]m)?)", re.IGNORECASE)
_PERSON = re.compile(r"[^\W\d]{2,}(,? [^\W\d]+\.?)+")


def read_roster(data: bytes, call: Instance, settings: Settings, notes: Notes) -> list[Truck]:
    """A `Truck` for each row. Without a day's columns there are no breaks, and no shift ends."""
    finding = partial(recognise, settings)
    sheet, header = find_sheet(
        data, settings, None, "a workbook of one sheet", finding, lambda own: len(own.columns) > 1
    )
    lines = [(row, cells + [""] * (len(header.cells) - len(cells))) for row, cells in header.rows(sheet)]
    limits.at_most(limits.TRUCKS + limits.TRUCK_BREAKS, len(lines), "rows")
    pauses = break_columns(header)
    reader = _Reader(sheet, header, pauses * settings.is_day, lines, call, settings, notes)
    rows: dict[int, Truck] = {}
    with Faults() as faults:
        for row, cells in lines:
            with faults.at(row):
                rows[row] = reader.truck(cells)
        _check_repeats(rows, settings.is_day, faults)
    note_roster_columns(header, pauses, len({truck.id for truck in rows.values()}), settings.is_day, notes)
    _note_trucks(header, list(rows.values()), notes)
    return list(rows.values())


class _Reader:
    def __init__(
        self,
        sheet: Sheet,
        header: Header,
        pauses: list[Pause],
        lines: list[Row],
        call: Instance,
        settings: Settings,
        notes: Notes,
    ) -> None:
        self.header, self.pauses, self.decimal, self.is_day = header, pauses, sheet.decimal, settings.is_day
        self.origin, self.places = call.origin, Names(call.locations, "the call's locations")
        self.last_lift = max((crane.lifts[-1].planned for crane in call.cranes if crane.lifts), default=0)
        fields = ("available", "until") if settings.is_day else ("available",)
        columns = [k for field, k in header.columns.items() if field in fields]
        columns += [k for pause in pauses for part, k in pause.items() if part in ("from", "until")]
        times = [(row, cells[k]) for row, cells in lines for k in columns if cells[k]]
        self.order = settings.date_order or find_date_order(times, date.today())[0]
        numbers = [label(cells[k]) for _, cells in lines for k in columns if not self._unit(k)]
        self.clock = self._are_on_the_clock([text for text in numbers if text.isdecimal()], settings, notes)

    def _unit(self, column: int) -> str | None:
        stated = (self.header.units.get(field) for field, k in self.header.columns.items() if k == column)
        return next(stated, None) or split_unit(self.header.cells[column])[1]

    def _are_on_the_clock(self, numbers: list[str], settings: Settings, notes: Notes) -> bool:
        """Whether bare numbers such as 830 are times of day. All of a roster's are read in one way."""
        if set(numbers) <= {"0", "1"}:
            if "1" in numbers:
                notes.warn(
                    "the roster's times are all 0 or 1, and are read as seconds, so every truck is at work; "
                    "if they say whether a truck is available, remove the rows of those that are not"
                )
            return False
        if self.origin is None or settings.clock:
            return settings.clock
        fitting = [text for text in numbers if _BARE_CLOCK.fullmatch(text)]
        is_plain = "available" in self.header.columns and keyword(self.header.title("available")) == "available"
        if set(fitting) >= set(numbers) - {"0"} and (not is_plain or any(len(text) == 4 for text in fitting)):
            return True
        if fitting:
            notes.warn(
                f"the roster's {quote(fitting[0])} is read as seconds; for times of day give `clock` or the like of "
                "08:30, and for seconds put (s) in the header"
            )
        return False

    def _moment(self, field: str, text: str, column: int) -> Moment:
        unit = self._unit(column)
        if self.clock and not unit and label(text).isdecimal() and text != "0":
            found = _BARE_CLOCK.fullmatch(label(text).zfill(4))
            require(bool(found), field, text, "a time of day such as 0830")
            return timedelta(hours=int(label(text)) // 100, minutes=int(label(text)) % 100)
        moment = None if text.isdecimal() else parse_moment(field, text, self.order)
        return seconds(field, text, self.decimal, unit=SECONDS.get(unit or "s", 60)) if moment is None else moment

    def _field(self, field: str, cells: list[str]) -> Moment | None:
        column = self.header.columns.get(field)
        return self._moment(field, cells[column], column) if column is not None and cells[column] else None

    def _place(self, column: int | None, cells: list[str]) -> str | None:
        return None if column is None or not cells[column] else self.places.match("location", unguarded(cells[column]))

    def truck(self, cells: list[str]) -> Truck:
        name = label(unguarded(cells[self.header.columns["truck"]]))
        require(bool(name) and name[0] != "#", "truck", name, "a name")
        place, (start, end) = self._place(self.header.columns.get("location"), cells), self._shift(cells)
        if end is not None and end <= 0:
            return Truck(name, place, retiring=True)
        breaks = sorted(
            filter(None, (self._break(own, cells, start, end) for own in self.pauses)), key=lambda b: b.since
        )
        if any(later.since < earlier.until for earlier, later in pairwise(breaks)):
            raise InputError("two of its breaks overlap; make them one")
        return Truck(name, place, max(start, 0), breaks=tuple(breaks), until=end if self.is_day else None)

    def _shift(self, cells: list[str]) -> tuple[int, int | None]:
        """Its start and its end. Even without a day's columns, the end shows who has gone home."""
        begins = self._field("available", cells)
        start = 0 if begins is None else seconds_at(self.origin, begins, 1 - LONGEST_SHIFT)
        end = self._end(cells, start)
        may_be_tomorrows = begins is not None and is_time_of_day(self.origin, begins)
        seems_past = start < -SURELY_BEGUN or (end is not None and end <= 0)
        if may_be_tomorrows and seems_past and start + DAY <= self.last_lift + RUNNING_LATE:
            return start + DAY, self._end(cells, start + DAY)
        return start, end

    def _end(self, cells: list[str], start: int) -> int | None:
        try:
            if (moment := self._field("until", cells)) is None:
                return None
            end = seconds_at(self.origin, moment, start + 1)
            require(end >= start, "until", cells[self.header.columns["until"]], "a time after the shift starts")
        except InputError:
            if self.is_day:
                raise
            return None
        return end

    def _break(self, pause: Pause, cells: list[str], start: int, end: int | None) -> Break | None:
        """None if the row has none here, or it is over by second 0."""
        texts = self._break_times(pause, cells)
        if not any(texts):
            return None
        columns = [pause.get(part, pause.get("span", 0)) for part in ("from", "until")]
        require(all(texts), "the break", " to ".join(texts), "both its start and its end")
        since = seconds_at(self.origin, self._moment("break from", texts[0], columns[0]), start)
        until = seconds_at(self.origin, self._moment("break until", texts[1], columns[1]), since)
        within = start <= since <= until <= (since + LONGEST_SHIFT if end is None else end)
        require(within, "the break", " to ".join(texts), "one that lies within the shift, and ends after it begins")
        return Break(max(since, 0), until, self._place(pause.get("at"), cells)) if until > 0 else None

    def _break_times(self, pause: Pause, cells: list[str]) -> tuple[str, str]:
        if {"from", "until"} <= pause.keys():
            return cells[pause["from"]], cells[pause["until"]]
        if not (text := cells[pause["span"]]):
            return "", ""
        found = _SPAN.fullmatch(text)
        require(bool(found), self.header.cells[pause["span"]], text, "its start and its end, such as 10:00-10:30")
        return (found[1], found[2]) if found else ("", "")


def _check_repeats(rows: dict[int, Truck], is_day: bool, faults: Faults) -> None:
    last: dict[str, tuple[int, Truck]] = {}
    for row, truck in sorted(rows.items(), key=lambda entry: entry[1].available):
        if truck.retiring:
            continue
        if truck.id in last:
            earlier, before = last[truck.id]
            if not is_day:
                faults.add(row, f"truck {quote(truck.id)} is repeated; list it once, or give `day` for several shifts")
            elif before.until is None or before.until > truck.available:
                faults.add(row, f"truck {quote(truck.id)} is still on its shift of row {earlier}; end that one sooner")
        last[truck.id] = row, truck


def _note_trucks(header: Header, rows: list[Truck], notes: Notes) -> None:
    if off := sorted({row.id for row in rows if row.retiring} - {row.id for row in rows if not row.retiring}):
        notes.add("roster", f"{listed(off)} off duty, since the shift is over when the work starts")
    if rows and all(_PERSON.fullmatch(row.id) for row in rows):
        notes.warn(
            f"the trucks are named by the roster's {quote(header.title('truck'))}, such as {quote(rows[0].id)}; "
            "if those are drivers, name the trucks' column with `roster_columns` truck=HEADER"
        )
