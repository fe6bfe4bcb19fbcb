"""The headers of a roster: each truck's name, place and shift, and any number of breaks."""

import re
from collections import Counter, defaultdict

from cpsched.errors import counted, listed
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.headers import Header, Spellings, find_header, split_unit
from cpsched.files.sheets.table import Sheet

_TITLES = {
    "truck": "truck, truck id, truck no, truck number, truck name, tractor, tractor id, tractor no, itv, itv id, "
    "itv no, tt, tt no, vehicle, vehicle id, vehicle no, prime mover, che name, che id, che, equipment, equipment id, "
    "集卡, id, name",
    "location": "location, start location, starting place, start place, place, position, block",
    "available": "available, available from, start time, starting time, shift start, shift from, start, log on, "
    "login, sign on, on duty, clock in, time in, from, time",
    "until": "until, available until, shift end, shift until, shift to, end time, end, log off, logout, sign off, "
    "off duty, clock out, time out, finish, to",
}
BREAK_PARTS = ("break from", "break until", "break at")
COLUMNS: Spellings = {field: [(name,) for name in names.split(", ")] for field, names in _TITLES.items()} | {
    part: [] for part in BREAK_PARTS
}
ONLY_IN_A_ROSTER = {keyword(field) for field in COLUMNS} - {"truck"}
_BREAK = re.compile(
    r"(?P<what>(?:meal|lunch|dinner|tea|rest|charging|charge)?(?:break|pause)|meal|lunch|dinner|rest|charging|charge)"
    r"(?P<number>\d*)(?:(?P<from>from|starts?|begins?)|(?P<until>until|to|ends?)|(?P<at>at|location|place))?"
    r"(?:time)?(?P<again>\d*)"
)
_LIKE_TIME_OFF = re.compile(r"break|meal|lunch|dinner|^rest|pause|charg|batter|end|off$|out$|until|finish|下班|休息")

Pause = dict[str, int]  # the columns of one break, by "from", "until" and "at", or by "span" for both times in one


def recognise(settings: Settings, sheet: Sheet) -> Header:
    header = find_header(sheet, COLUMNS, settings.roster_columns, "`roster_columns`")
    header.faults = [fault for fault in header.faults if settings.is_day or "could each be until" not in fault]
    header.require({"truck": "truck"}, "add one with the trucks' names, or name it with `roster_columns` truck=HEADER")
    return header


def break_columns(header: Header) -> list[Pause]:
    """Each break's. They may be numbered, or the same headers may come again."""
    pauses, seen = defaultdict[object, Pause](dict), Counter[object]()
    for part in BREAK_PARTS:
        if part in header.columns:
            pauses["named"][part.removeprefix("break ")] = header.columns[part]
    for column, title in enumerate(header.cells[:1000]):
        if column not in header.columns.values() and (found := _BREAK.fullmatch(split_unit(title)[0])):
            part = next((part for part in ("from", "until", "at") if found[part]), "span")
            name = found["what"], found["number"] or found["again"] or "1"
            pauses[name, seen[name, part]][part] = column
            seen[name, part] += 1
    return [pause for pause in pauses.values() if "span" in pause or {"from", "until"} <= pause.keys()]


def note_roster_columns(header: Header, pauses: list[Pause], trucks: int, is_day: bool, notes: Notes) -> None:
    of_a_day = [
        *(k for field, k in header.columns.items() if field == "until"),
        *(k for own in pauses for k in own.values()),
    ]
    unused = [title for k, title in enumerate(header.cells) if title and k not in {*header.columns.values(), *of_a_day}]
    doubtful = [title for title in unused if _LIKE_TIME_OFF.search(keyword(title))]
    notes.add("roster", counted(trucks, "truck") + f", ignoring {listed(unused)}" * bool(unused))
    if of_a_day and not is_day:
        notes.add("day", f"the roster's {listed(header.cells[k] for k in of_a_day)} found, and not used without `day`")
    if doubtful:
        notes.warn(
            f"the roster's {listed(doubtful)} may be about breaks or the end of a shift, and is not used; a shift ends "
            "at 'until', and each break or charge needs 'break from' and 'break until' (see `roster_columns`)"
        )
