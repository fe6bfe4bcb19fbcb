"""Read the rows of a work list, one box each."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from cpsched.errors import Faults, InputError, quote, require
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import Names, caseless, fold, label, seconds
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.sheets.headers import SECONDS
from cpsched.files.sheets.xlsx import UNCALCULATED
from cpsched.files.work import codes
from cpsched.files.work.choices import alternatives
from cpsched.files.work.columns import REQUIRED
from cpsched.files.work.planned import Moment
from cpsched.files.work.rows import Rows
from cpsched.model.parts import Kind

_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|#+)")
_NO_NUMBER = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|-", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)?")
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-3])([0-5]\d)|([01]\d|2[0-3])([0-5]\d)([0-5]\d)")


class Box(NamedTuple):
    """A row. None stands for an empty cell or an absent column."""

    row: int
    crane: str
    yard: str
    container: str
    lift: str
    kind: Kind | None
    size: int | None
    planned: Moment | None
    handling: int | None
    yard_time: int | None
    cycle: int | None
    position: str | None
    truck: str | None
    vessel: str | None
    hatch: str | None
    yard_crane: str | None  # in a history: the machine at the block, and when it was done
    in_yard: Moment | None
    alternatives: tuple[str, ...] | None
    load_class: str | None


class Boxes(NamedTuple):
    boxes: list[Box]
    present: set[str]  # the fields that some row fills
    date_order: str


def read_boxes(
    rows: Rows,
    units: dict[str, str],
    decimal: str | None,
    places: Names,
    settings: Settings,
    notes: Notes,
    faults: Faults,
) -> Boxes:
    fields = rows[0][1] if rows else ()
    present = {field for field in fields if field in REQUIRED or any(cells[field] for _, cells in rows)}
    times = [
        (row, cells[field])
        for field in ("planned", "in_yard")
        if field in present
        for row, cells in rows
        if cells[field]
    ]
    order, choice = (settings.date_order, None) if settings.date_order else find_date_order(times, date.today())
    if choice:
        notes.warn(choice)
    # Seconds are not written with a leading zero.
    clock = settings.clock or (all(_BARE_CLOCK.fullmatch(t) for _, t in times) and any(t[0] == "0" for _, t in times))
    spelling: dict[str, str] = {}
    _note_idle_options(rows, present, [text for _, text in times], places, settings, notes)

    def unit(field: str) -> float:
        name = {"m": "min"}.get(units.get(field, ""), units.get(field, "s"))
        require(name in SECONDS, f"the unit of {field}", name, "s, min or h")
        return SECONDS[name]

    readers: dict[str, Callable[[str], object]] = {
        "crane": lambda text: places.get(text) or spelling.setdefault(fold(text), label(text)),
        "yard": partial(codes.block, places, settings.block_pattern),
        "container": label,
        "lift": _lift,
        "kind": codes.kind,
        "size": codes.size,
        "planned": partial(_moment, order, decimal, clock, unit("planned")),
        "handling": partial(seconds, "handling", decimal=decimal, least=1, unit=unit("handling")),
        "yard_time": partial(seconds, "yard_time", decimal=decimal, unit=unit("yard_time")),
        "cycle": partial(seconds, "cycle", decimal=decimal, unit=unit("cycle")),
        "position": partial(places.match, "position"),
        "truck": lambda text: (
            None if _NO_NUMBER.fullmatch(text) else spelling.setdefault(f"truck {fold(text)}", label(text))
        ),
        "vessel": str,
        "hatch": fold,
        "yard_crane": label,
        "in_yard": partial(_moment, order, decimal, clock, 1),
        "alternatives": partial(alternatives, places, settings.block_pattern),
        "load_class": str,
    }
    readers = {field: cache(partial(_read, field, read)) for field, read in readers.items() if field in present}
    boxes, blank = [], dict.fromkeys(Box._fields)
    needed = {"crane", "yard", "container", "lift"} | ({"planned"} if "in_yard" in fields else set())
    for count, (row, cells) in enumerate(rows, 1):
        values, before = blank | {"row": row, "container": f"C{count}", "lift": str(count)}, len(faults)
        for field, read in readers.items():
            try:
                if cells[field]:
                    values[field] = read(cells[field])
                elif field in needed:
                    raise InputError(f"{field} is empty; fill it in, or remove the row")
            except InputError as error:
                faults.add(row, str(error))
        if len(faults) == before:
            boxes.append(Box(**values))  # type: ignore[arg-type]
    return Boxes(boxes, present, order)


def _note_idle_options(
    rows: Rows, present: set[str], times: list[str], places: Names, settings: Settings, notes: Notes
) -> None:
    notes.no_effect(not any(label(text).isdecimal() for text in times), "no planned time is a bare number", "clock")
    dated = settings.start or any(re.search(r"\w[-/. 年]\w+[-/., 月]+\d", text) for text in times)
    notes.no_effect(not dated, "the file has no date to which it applies", "date_order")
    for field in ("handling", "yard_time"):
        notes.no_effect(all(cells.get(field) for _, cells in rows), "every row has its own", field)
    notes.no_effect("planned" in present, "the list has planned times", "cycle")
    numbers = (cells[field] for field in present & {"planned", "handling", "yard_time", "cycle"} for _, cells in rows)
    if settings.decimal and len(places.known) == 1:  # a travel table may need it too
        notes.no_effect(not any(re.search("[.,]", text) for text in numbers), "no number has a mark in it", "decimal")
    known = all(cells["yard"] in places.found for _, cells in rows)
    notes.no_effect(known, "every block is in the travel table as it stands", "block_pattern")


def _read(field: str, read: Callable[[str], object], text: str) -> object:
    if text[0] == "#" and (text == UNCALCULATED or _ERROR.fullmatch(text)):
        if field in ("truck", "vessel", "hatch", "yard_crane"):  # a plan can do without these
            return None
        if text == UNCALCULATED:
            raise InputError(f"{field} is a formula with no stored value; open the workbook in Excel, and save it")
        raise InputError(f"{field} is {quote(text)}; expected a value, and not a spreadsheet's mark for a missing one")
    return read(text)


def _lift(text: str) -> str:
    require(not _NO_NUMBER.fullmatch(text), "lift", text, "a name or number, and not a mark for a missing one")
    return label(text)


def _moment(order: str, decimal: str | None, clock: bool, unit: float, text: str) -> Moment:
    whole = f"{float(text):.0f}" if re.fullmatch(r"\d\.\d{7,13}E\+1[13]", text) else caseless(label(text)).upper()
    if compact := _COMPACT.fullmatch(whole):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    if clock and label(text).isdecimal():
        digits = _BARE_CLOCK.fullmatch(label(text).zfill(4))
        require(bool(digits), "planned", text, "a time of day such as 0758")
        text = ":".join(filter(None, digits.groups() if digits else ()))
    if not text.isdecimal() and (moment := parse_moment("planned", text, order)) is not None:
        return moment
    require(not re.search(r"[^\d.,'’\s+eE-]", text), "planned", text, "seconds, a time of day or a date-time")
    if unit == 1 and re.fullmatch(r"(0|4\d{4})[.,]\d{4,}", text) and not label(text).isdecimal():
        raise InputError(f"planned {quote(text)} looks like a date or time shown as a number; format the cells as such")
    return seconds("planned", text, decimal, unit=unit)
