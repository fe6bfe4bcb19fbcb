"""The vessels of a work list: their departures, their priorities, and the boxes that go from one to another."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from cpsched.clock.showing import show_duration
from cpsched.clock.wall import Clock
from cpsched.clock.written import DAY, Moment, Written
from cpsched.errors import Faults, InputError, quote, require
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import fold, keyword, label
from cpsched.files.sheets.times import Times, check_one_day, fitting
from cpsched.files.work.boxes import Box
from cpsched.files.work.rows import Rows
from cpsched.model import limits
from cpsched.model.parts import Vessel

ONLY_VESSEL = "the vessel"  # its name, if the list has none
_NOT_YET_KNOWN = re.compile(r"\d*(tb[acdn]|na|none|null|unknown|open|pending|待定)|")


def name_vessels(rows: Rows) -> None:
    """Spell each vessel in one way. A list with departures and no names is of one vessel."""
    names = {text: label(text.removeprefix("V-")) for text in dict.fromkeys(own.get("vessel", "") for _, own in rows)}
    spelling = {fold(name): name for name in reversed(names.values())}
    names = {text: spelling[fold(name)] for text, name in names.items()}
    if not any(names) and any(cells.get("due") or cells.get("priority") for _, cells in rows):
        names[""] = ONLY_VESSEL
    for _, cells in rows:
        cells["vessel"] = names[cells.get("vessel", "")]


def read_priority(text: str | int) -> int:
    digits = label(str(text))
    sound = digits.isdecimal() and len(digits) < 5 and 1 <= int(digits) <= limits.PRIORITY
    require(sound, "priority", text, f"a whole number, 1 to {limits.PRIORITY}, where more counts for more")
    return int(digits)


def departure(clock: Clock, moment: Moment, last_planned: int) -> int | None:
    """None for a date alone, which says only that the vessel leaves some time that day."""
    if isinstance(moment, Written) and moment.time is None:
        return None
    due = clock.departure(fitting(clock, moment), last_planned)
    if due < 0:
        raise InputError(f"the departure is {show_duration(-due)} before the work starts; correct it")
    if due > last_planned + limits.SECONDS:
        raise InputError(f"the departure is {(due - last_planned) // DAY:,} days after the last lift; correct its year")
    return due


def read_dues(rows: Rows, times: Times, unit: str | None, faults: Faults) -> dict[str, Moment]:
    """By the text of a cell. There is none for the like of TBA."""
    dues: dict[str, Moment] = {}
    for text, row in {cells["due"]: row for row, cells in reversed(rows) if cells.get("due")}.items():
        if not _NOT_YET_KNOWN.fullmatch(keyword(text)):
            with faults.at(row):
                dues[text] = times.read("due", text, unit)
    return dues


def read_vessels(
    rows: Rows, last_planned: Mapping[str, int], clock: Clock, dues: Mapping[str, Moment], notes: Notes, faults: Faults
) -> list[Vessel]:
    """Those that have lifts, of which `last_planned` has each one's last. One row of a vessel is enough for a field."""
    check_one_day(clock, dues.values(), "the departures")
    vessels, rows_of = {name: Vessel(name) for name in last_planned}, dict[tuple[str, str], int]()
    firsts = {
        (cells["vessel"], field, cells[field]): row
        for row, cells in reversed(rows)
        for field in ("due", "priority")
        if cells.get(field) and cells.get("vessel") in vessels
    }
    for (name, field, text), row in sorted(firsts.items(), key=lambda entry: entry[1]):
        with faults.at(row):
            if field == "priority":
                value: int | None = read_priority(text)
            elif text not in dues or (value := departure(clock, dues[text], last_planned[name])) is None:
                continue
            if (first := rows_of.setdefault((name, field), row)) != row and getattr(vessels[name], field) != value:
                raise InputError(f"{quote(name)} has another {field} in row {first}; make them agree")
            vessels[name] = replace(vessels[name], **{field: value})
    for name, text in {
        name: text for name, field, text in firsts if field == "due" and vessels[name].due is None
    }.items():
        notes.warn(f"{quote(name)} has no departure, since {quote(text)} is no time; give `due` if it has one")
    return list(vessels.values())


def with_transshipments(boxes: list[Box], known: Iterable[tuple[str, str | None]], faults: Faults) -> list[Box]:
    """A box may be discharged once and loaded once. Its load gets a name of its own, and both keep its number.

    `known` has each box and kind of a call under way.
    """
    first: dict[tuple[str, str | None], int] = {}
    for box in boxes:
        if (row := first.setdefault((box.container, box.kind), box.row)) != box.row:
            faults.add(
                box.row, f"container {quote(box.container)} is repeated from row {row}; list it once, or see `where`"
            )
    kinds = defaultdict[str, set[str | None]](set)
    for name, kind in (*first, *known):
        kinds[name].add(kind)
    return [_as_one_of_two(box) if len(kinds[box.container]) > 1 else box for box in boxes]


def _as_one_of_two(box: Box) -> Box:
    return box._replace(container=box.container + "#2" * (box.kind == "load"), unit=box.container)
