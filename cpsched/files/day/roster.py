"""Read a roster: the trucks' real names, and each one's place, shifts and breaks."""

import re
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.clock.showing import show_time
from cpsched.clock.wall import Clock
from cpsched.clock.written import HOUR
from cpsched.errors import Faults, InputError, counted, listed, quote, require
from cpsched.files.day.roster_breaks import Breaks
from cpsched.files.day.roster_cells import is_on, length_of, spans_in, weekdays_in
from cpsched.files.day.roster_columns import break_columns, check_all_used, day_columns, recognise, unused_columns
from cpsched.files.day.roster_shifts import Days, Hours, RosterTimes
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, fold, keyword, label, unguarded
from cpsched.files.sheets.headers import Header
from cpsched.files.sheets.table import Row, Sheet, find_sheet
from cpsched.files.sheets.times import Times, check_one_day
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Truck

HANDOVER = HOUR  # two shifts of a truck overlap by less while one driver takes over from the other
_PERSON = re.compile(r"[^\W\d]{2,}(,? [^\W\d]+\.?)+")


class Roster(NamedTuple):
    shifts: list[Truck]  # one for each truck and shift, which may begin before second 0. With none, it is `retiring`.
    rows: list[int]  # in the file, of each
    clock: Clock  # the call's, with what the roster's offsets have shown


def find_roster(data: bytes, settings: Settings) -> tuple[Sheet, Header]:
    finding, name, corrections = partial(recognise, settings), settings.roster_sheet, settings.roster_corrections
    sheet, header = find_sheet(
        data, settings, name, "`roster_sheet`", finding, lambda own: len(own.columns) > 1, corrections
    )
    check_all_used(sheet, header)
    return sheet, header


def read_roster(data: bytes, call: Instance, settings: Settings, notes: Notes) -> Roster:
    sheet, header = find_roster(data, settings)
    lines = [(row, cells + [""] * (len(header.cells) - len(cells))) for row, cells in header.rows(sheet)]
    limits.at_most(limits.TRUCKS + limits.TRUCK_BREAKS, len(lines), "rows")
    reader, shifts = _Reader(sheet, header, lines, call, settings, notes), list[tuple[int, Truck]]()
    with Faults() as faults:
        for row, cells in lines:
            with faults.at(row):
                shifts += [(row, shift) for shift in reader.shifts(cells)]
            limits.at_most(limits.TRUCKS + limits.TRUCK_BREAKS, len(shifts), "shifts or more")
        _hand_over(shifts, faults)
    check_one_day(call.clock, reader.times.starts, "the shifts")
    roster = Roster([shift for _, shift in shifts], [row for row, _ in shifts], reader.times.clock)
    _note(header, roster, reader, notes)
    notes.add("roster", sheet.remark)
    return roster


class _Reader:
    def __init__(
        self, sheet: Sheet, header: Header, lines: list[Row], call: Instance, settings: Settings, notes: Notes
    ) -> None:
        self.header, self.decimal, self.week = header, sheet.decimal, day_columns(header)
        self.places = Names(call.locations, "the call's locations")
        self.codes = {fold(key[7:]): str(word) for key, word in settings.codes.items() if key.startswith("status:")}
        self.why_off: dict[str, str] = {}  # by truck
        pauses, field = break_columns(header), header.columns.get
        singles = [field("available"), field("until"), *(own.get(end) for own in pauses for end in ("from", "until"))]
        spans = [field("shift"), *self.week, *(own.get("span") for own in pauses)]
        self.times = RosterTimes(header, lines, singles, spans, call)
        dates = [(header.row, header.cells[k]) for k in self.week] + [
            (row, self._cell("date", own)) for row, own in lines
        ]
        self.times.settle(Times([*self.times.cells, *dates], sheet.decimal, settings, notes), notes)
        self.breaks = Breaks(pauses, header, self.times, self.places, sheet.decimal)
        self.statuses = {self._word(self._cell("status", cells)) for _, cells in lines}
        timed = [k for k in (field("available"), field("until"), field("shift")) if k is not None]
        is_for_exceptions = len(timed) == 1 and keyword(header.cells[timed[0]]) in ("available", "until")
        self.needs_hours = not is_for_exceptions and any(re.search(r"\d", own[k]) for _, own in lines for k in timed)

    def _cell(self, field: str, cells: list[str]) -> str:
        return cells[self.header.columns[field]] if field in self.header.columns else ""

    def _word(self, text: str) -> bool | None:
        return is_on(self.codes.get(fold(text), text))

    def shifts(self, cells: list[str]) -> list[Truck]:
        name = label(unguarded(self._cell("truck", cells)))
        require(bool(name) and name[0] != "#", "truck", name, "a name")
        if why := self._kept_off(cells):
            spans = []
        else:
            spans = sorted(span for hours, days in self._duties(cells) for span in self.times.spans(hours, days))
            why = "no shift at the time of the work"
        if not spans:
            self.why_off.setdefault(name, why)
            return [Truck(name, retiring=True)]
        text = self._cell("location", cells)
        place = self.places.match("location", unguarded(text)) if text else None
        return [
            Truck(name, place, span.start or 0, breaks=breaks, until=span.end)
            for span, breaks in zip(spans, self.breaks.of(cells, spans), strict=True)
        ]

    def _kept_off(self, cells: list[str]) -> str | None:
        """What keeps a row's truck from work, whatever the time."""
        status, out = self._cell("status", cells), self._cell("out", cells)
        if status and self._word(status) is None:
            raise InputError(
                f"status {quote(status)} does not say whether the truck works; give `codes` status:{status}=on or "
                f"`codes` status:{status}=off"
            )
        if not status and True in self.statuses:  # only those that work may be marked
            require(False not in self.statuses, "status", status, "one, as in the other rows")
            return "no status"
        if status and not self._word(status):
            return status
        if out and keyword(label(out)) not in ("no", "n", "0", "false", ""):
            return self.header.title("out")
        hours = [self._cell(field, cells) for field in ("available", "until", "shift")]
        if word := next((text for text in hours if text and text != "0" and self._word(text) is False), None):
            return word if keyword(word) or not any(re.search(r"\d", text) for text in hours) else None
        return "no times" if self.needs_hours and not any(hours) and not self.week else None

    def _duties(self, cells: list[str]) -> list[tuple[Hours, Days]]:
        if not self.week:
            return [(hours, self._days(self._cell("date", cells))) for hours in self._hours(cells)]
        duties = []
        for k in self.week:
            if cells[k] and (works := self._word(cells[k])) is not False:
                own = self._hours(cells) if works else self._spans(self.header.cells[k], cells[k])
                duties += [(hours, self._days(self.header.cells[k])) for hours in own]
        return duties

    def _days(self, text: str) -> Days:
        return (weekdays_in(text) or self.times.date_in(text)) if text else None

    def _spans(self, title: str, text: str) -> list[Hours]:
        spans = spans_in(text) or spans_in(re.sub(r"^[^\d]*|\)$", "", text))  # as in Early (06:00-14:00)
        if not spans:
            raise InputError(f"{title} is {quote(text)}; expected its start and its end, such as 06:00-14:00")
        return [Hours(self.times.read(title, begins), self.times.read(title, ends)) for begins, ends in spans]

    def _hours(self, cells: list[str]) -> list[Hours]:
        """A shift's own cell may hold its span, its length, or a name that its times make needless."""
        shift, available = self._cell("shift", cells), self._cell("available", cells)
        if not self._cell("until", cells) and spans_in(available):
            return self._spans(self.header.title("available"), available)
        begins, ends = (self.times.field(field, cells) for field in ("available", "until"))
        if not shift or (begins is not None and ends is not None):
            return [Hours(begins, ends)]
        title = self.header.title("shift")
        if begins is not None and re.search("hours|length", keyword(title)) and not spans_in(shift):
            return [Hours(begins, None, length_of(title, shift, self.header.units.get("shift", "h"), self.decimal))]
        return self._spans(title, shift)


def _hand_over(shifts: list[tuple[int, Truck]], faults: Faults) -> None:
    """End each shift by the time that its truck's next one begins."""
    working = [k for k, (_, shift) in enumerate(shifts) if not shift.retiring]
    for k, following in pairwise(sorted(working, key=lambda k: (shifts[k][1].id, shifts[k][1].available))):
        (earlier, before), (row, shift) = shifts[k], shifts[following]
        if before.id != shift.id or (before.until is not None and before.until <= shift.available):
            continue
        if before.until is None or before.until - shift.available >= HANDOVER:
            faults.add(row, f"truck {quote(shift.id)} is still on its shift of row {earlier}; end that one sooner")
        elif max(before.available, 0) == max(shift.available, 0):  # the work begins during the handover
            shifts[k if before.until < (shift.until or limits.NEVER) else following] = (
                earlier,
                Truck(shift.id, retiring=True),
            )
        else:
            end = shift.available
            breaks = (Break(own.since, min(own.until, end), own.location) for own in before.breaks if own.since < end)
            shifts[k] = earlier, replace(before, until=end, breaks=tuple(breaks))


def _note(header: Header, roster: Roster, reader: _Reader, notes: Notes) -> None:
    unused = [header.cells[k] for k in unused_columns(header)]
    working = {shift.id for shift in roster.shifts if not shift.retiring}
    notes.add("roster", counted(len(working), "truck") + (f", ignoring {listed(unused)}" if unused else ""))
    off = {name: why for name, why in reader.why_off.items() if name not in working}
    reasons = [
        f"{listed(name for name in off if off[name] == why)} off duty ({why})" for why in dict.fromkeys(off.values())
    ]
    notes.add("roster", *reasons, reader.breaks.remark)
    if off and not working:
        days = sorted({str(day) for day in reader.times.dates})
        dated = f"; its dates are {listed(days)}, and the work begins at {show_time(roster.clock, 0)}" if days else ""
        raise InputError(f"no truck is at work: {'; '.join(reasons)}{dated}")
    if roster.shifts and all(_PERSON.fullmatch(shift.id) for shift in roster.shifts):
        notes.warn(
            f"the trucks are named by the roster's {quote(header.title('truck'))}, such as "
            f"{quote(roster.shifts[0].id)}; if those are drivers, give `roster_columns` truck=HEADER"
        )
