"""Read the rows of a work list, one box each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from cpsched.errors import Faults, InputError, listed, quote, require
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import Names, fold, label, seconds
from cpsched.files.sheets.headers import SECONDS
from cpsched.files.sheets.xlsx import UNCALCULATED
from cpsched.files.work import codes
from cpsched.files.work.choices import alternatives
from cpsched.files.work.columns import REQUIRED, Layout
from cpsched.files.work.moments import Moments
from cpsched.files.work.planned import Moment
from cpsched.files.work.rows import Rows
from cpsched.model.parts import Kind

_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|#+)")
_NO_NUMBER = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|-", re.IGNORECASE)
_MADE_A_NUMBER = re.compile(r"\d(\.\d+)?E\+\d+")  # by a spreadsheet, of a slot such as 1E0203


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
    queue: str | None  # the work queue, in each of which the sequence starts again
    slot: str | None
    stow: str | None
    unit: str | None  # its number, if it moves twice and so needs another name


class Boxes(NamedTuple):
    boxes: list[Box]
    present: set[str]  # the fields that some row fills
    moments: Moments


def read_boxes(
    rows: Rows,
    layout: Layout,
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
        for field in ("planned", "in_yard", "due")
        if field in present
        for row, cells in rows
        if cells[field]
    ]
    moments = Moments(times, decimal, settings, notes)
    spelling: dict[str, str] = {}
    _note_idle_options(rows, present, [text for _, text in times], places, settings, notes)

    if numbers := [row for row, cells in rows if _is_made_a_number(cells["yard"], places)]:
        notes.warn(
            f"row{'s' * (len(numbers) > 1)} {listed(numbers)}: a spreadsheet seems to have made a number of the slot, "
            "as it does of 1E0203, so its block is wrong; format that column as text, and export the list again"
        )

    def unit(field: str) -> float:
        units = layout.header.units
        name = {"m": "min"}.get(units.get(field, ""), units.get(field, "s"))
        require(name in SECONDS, f"the unit of {field}", name, "s, min or h")
        return SECONDS[name]

    readers: dict[str, Callable[[str], object]] = {
        "crane": lambda text: places.get(text) or spelling.setdefault(fold(text), label(text)),
        "yard": partial(codes.block, places, settings.block_pattern, is_n4=layout.has_n4_positions),
        "container": label,
        "lift": _lift,
        "kind": codes.kind,
        "size": codes.size,
        "planned": partial(moments.read, "planned", unit("planned")),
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
        "in_yard": partial(moments.read, "planned", 1),
        "alternatives": partial(alternatives, places, settings.block_pattern),
        "load_class": str,
        "queue": label,
        "slot": str,
        "stow": label,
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
    return Boxes(boxes, present, moments)


def _is_made_a_number(text: str, places: Names) -> bool:
    return "E+" in text and bool(_MADE_A_NUMBER.fullmatch(text)) and label(text) == text and not places.get(text)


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
        if field in ("truck", "vessel", "hatch", "yard_crane", "queue", "slot", "stow"):  # a plan can do without these
            return None
        if text == UNCALCULATED:
            raise InputError(f"{field} is a formula with no stored value; open the workbook in Excel, and save it")
        raise InputError(f"{field} is {quote(text)}; expected a value, and not a spreadsheet's mark for a missing one")
    return read(text)


def _lift(text: str) -> str:
    require(not _NO_NUMBER.fullmatch(text), "lift", text, "a name or number, and not a mark for a missing one")
    return label(text)
