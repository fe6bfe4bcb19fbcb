"""The headers of a roster: each truck's name, place, status, days and shift, and any number of breaks."""

import re
from collections import Counter, defaultdict
from contextlib import suppress

from cpsched.clock.written import bare_time, is_no_count, read_time, weekday
from cpsched.errors import InputError, listed
from cpsched.files.day.roster_cells import is_on, spans_in, weekdays_in
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import caseless, keyword
from cpsched.files.sheets.headers import Header, Spellings, find_header, split_unit
from cpsched.files.sheets.table import Sheet

_TITLES = {
    "truck": "truck, truck id, truck no, truck number, truck name, tractor, tractor id, tractor no, itv, itv id, "
    "itv no, tt, tt no, agv, agv id, agv no, vehicle, vehicle id, vehicle no, prime mover, che name, che id, che, "
    "equipment, equipment id, 集卡, 集卡号, 车号, 车辆, id, name",
    "location": "location, start location, starting place, start place, place, position, block, 位置",
    "available": "shift start, shift from, available from, start time, starting time, start, log on, login, sign on, "
    "clock in, time in, from, 上班时间, 上班, 开始时间, available, on duty, time",
    "until": "until, available until, shift end, shift until, shift to, end time, end, log off, logout, sign off, "
    "clock out, time out, finish, to, 下班时间, 下班, 结束时间, off duty",
    "shift": "shift, shift time, shift times, shift hours, working hours, duty, hours, shift length, 班次, 工作时间",
    "date": "date, shift date, work date, day, days, weekday, weekdays, 日期, 星期",
    "status": "status, truck status, state, availability, in service, active, working, 状态",
    "out": "out of service, unavailable, absent, off, sick, maintenance",
}
_PARTS = ("from", "until", "at", "length")
OFFERED_BREAKS = 3  # where each field must be listed. Any number can be named.
COLUMNS: Spellings = {field: [(name,) for name in names.split(", ")] for field, names in _TITLES.items()} | {
    f"break {number} {part}".replace(" 1", ""): [] for number in range(1, OFFERED_BREAKS + 1) for part in _PARTS
}
_BREAK = re.compile(
    r"(?P<what>(?:meal|lunch|dinner|tea|coffee|rest|charging|charge)?(?:breaks?|pause)|meals?|lunch|dinner|rest|charging"
    r"|charge|用餐|就餐|休息|充电)(?P<number>\d*)(?:window)?(?:(?P<from>from|starts?|begins?|earliest|开始)"
    r"|(?P<until>until|to|ends?|latest|结束)|(?P<at>at|location|place|地点)|(?P<length>length|duration|时长))?"
    r"(?:times?|时间)?(?P<again>\d*)"
)
_ABOUT_WORK = re.compile(
    r"break|meal|lunch|dinner|^rest|pause|charg|^end|end$|off$|out$|until|finish|status|avail"
    r"|absen|leave|sick|overtime|下班|休息"
)

Pause = dict[str, int]  # the columns of one break, by "from", "until", "at" and "length", or by "span" for its times


def fields_for(settings: Settings) -> Spellings:
    """A break's fields can be named as its headers can be spelled, such as "break 4 from" or "charging at"."""
    known = set(map(keyword, COLUMNS))
    own = [
        field for field in settings.roster_columns if keyword(field) not in known and _BREAK.fullmatch(keyword(field))
    ]
    return {**COLUMNS, **{field: [] for field in own}}


def recognise(settings: Settings, sheet: Sheet) -> Header:
    header = find_header(sheet, fields_for(settings), settings.roster_columns, "`roster_columns`")
    header.require({"truck": "truck"}, "add one with the trucks' names, or name it with `roster_columns` truck=HEADER")
    ignored = set(map(caseless, settings.roster_ignore))
    header.ignored = frozenset(k for k, title in enumerate(header.cells) if caseless(title) in ignored)
    header.columns = {field: k for field, k in header.columns.items() if k not in header.ignored or field == "truck"}
    _claim_flags(sheet, header)
    return header


def _claim_flags(sheet: Sheet, header: Header) -> None:
    """Available and Off duty head a column of times in one roster, and one of yes and no in another."""
    for column, title in enumerate(header.cells[:1000]):
        field = {"available": "status", "onduty": "status", "offduty": "out"}.get(keyword(title))
        if field and field not in {*header.columns, *header.declined} and column not in header.ignored:
            cells = sheet.first_cells(header.row, column)
            if cells - {"0"} and all(is_on(text) is not None for text in cells):
                header.columns = {own: k for own, k in header.columns.items() if k != column} | {field: column}


def break_columns(header: Header) -> list[Pause]:
    """Each break's. They may be numbered, or the same headers may come again."""
    pauses, seen = defaultdict[object, Pause](dict), Counter[object]()
    named = {k: field for field, k in header.columns.items()}
    for column, title in enumerate(header.cells[:1000]):
        bare, unit = split_unit(title)
        if column not in header.ignored and (found := _BREAK.fullmatch(keyword(named.get(column, bare)))):
            part = next((part for part in _PARTS if found[part]), "length" if unit else "span")
            name = found["what"], found["number"] or found["again"] or "1"
            pauses[name, seen[name, part]][part] = column
            seen[name, part] += 1
    return [pause for pause in pauses.values() if pause.keys() != {"at"}]


def day_columns(header: Header) -> list[int]:
    """Those that are headed by a weekday or a date, as in a roster for a week."""
    return [k for k in header.unused() if weekday(header.cells[k]) is not None or _is_a_date(header.cells[k])]


def _is_a_date(text: str) -> bool:
    with suppress(InputError):
        return bool((moment := read_time(text, "dmy")) and moment.day)
    return True  # with the month first


def unused_columns(header: Header) -> list[int]:
    used = {*day_columns(header), *(k for pause in break_columns(header) for k in pause.values())}
    return [k for k in header.unused() if k not in used]


def doubtful_columns(sheet: Sheet, header: Header) -> list[int]:
    """Those that are not used, and could change who works when: by their titles, or by what they hold."""
    has_hours = {"available", "until"} <= header.columns.keys()
    filled = {k: cells for k in unused_columns(header) if (cells := sheet.first_cells(header.row, k))}
    return [
        k
        for k, cells in filled.items()
        if _ABOUT_WORK.search(title := keyword(header.cells[k]))
        or (not has_hours and re.search("shift|班", title))
        or any(map(_is_about_work, cells))
        or (all(map(bare_time, cells)) and all(len(text) > 2 and text.endswith("0") for text in cells))
    ]


def _is_about_work(text: str) -> bool:
    with suppress(InputError):
        is_a_word = not text.isdecimal() and len(text) > 1
        says_who = is_a_word and (is_on(text) is False or weekdays_in(text) is not None)
        return bool(says_who or is_no_count(text) or spans_in(text) or (is_a_word and read_time(text, "dmy")))
    return True  # a date with the month first


def check_all_used(sheet: Sheet, header: Header) -> None:
    said_so = set(map(keyword, (title for field in header.declined for (title,) in COLUMNS.get(field, ()))))
    doubtful = [header.cells[k] for k in doubtful_columns(sheet, header)]
    if doubtful := [title for title in doubtful if split_unit(title)[0] not in said_so]:
        raise InputError(
            f"row {header.row}: {listed(doubtful)} could change who works when. Say what each is, as `roster_columns` "
            'until=HEADER, status=HEADER, date=HEADER or "break 2 from=HEADER" do, or else give `roster_ignore` HEADER'
        )
