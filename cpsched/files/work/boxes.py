"""Read the rows of a work list, one box each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from cpsched.errors import Faults, InputError, quote, require
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, fold, label, seconds
from cpsched.files.sheets.times import Times, seconds_in
from cpsched.files.sheets.workbook import UNCALCULATED
from cpsched.files.work import codes
from cpsched.files.work.choices import alternatives
from cpsched.files.work.columns import REQUIRED, Layout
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
    planned: Any  # as it is written, until `placed` makes a second of it. So is `in_yard`.
    handling: int | None
    yard_time: int | None
    cycle: int | None
    position: str | None
    truck: str | None
    vessel: str | None
    hatch: str | None
    yard_crane: str | None  # in a history: the machine at the block, and when it was done
    in_yard: Any
    alternatives: tuple[str, ...] | None
    load_class: str | None
    queue: str | None  # the work queue, in each of which the sequence starts again
    slot: str | None
    stow: str | None
    unit: str | None  # its number, if it moves twice and so needs another name


def present_in(rows: Rows) -> set[str]:
    """The fields that some row fills."""
    fields = rows[0][1] if rows else ()
    return {field for field in fields if field in REQUIRED or any(cells[field] for _, cells in rows)}


def read_boxes(
    rows: Rows, present: set[str], layout: Layout, times: Times, places: Names, settings: Settings, faults: Faults
) -> list[Box]:
    readers = {
        field: cache(partial(_read, field, read))
        for field, read in _readers(layout, times, places, settings).items()
        if field in present
    }
    boxes, blank = [], dict.fromkeys(Box._fields)
    needed = {"crane", "yard", "container", "lift"} | ({"planned"} if layout.is_history else set())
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
    _check_labels(boxes, faults)
    return boxes


def _readers(layout: Layout, times: Times, places: Names, settings: Settings) -> dict[str, Callable[[str], object]]:
    spelling: dict[str, str] = {}
    units = layout.header.units

    def duration(field: str, least: int = 0) -> Callable[[str], int]:
        return partial(seconds, field, decimal=times.decimal, least=least, unit=seconds_in(field, units.get(field)))

    def block(text: str) -> str:
        if "E+" in text and _MADE_A_NUMBER.fullmatch(text) and label(text) == text and not places.get(text):
            raise InputError(
                f"yard is {quote(text)}, as when a spreadsheet makes a number of a slot such as 1E0203; format that "
                "column as text, and export the list again"
            )
        return codes.block(places, settings.block_pattern, text, layout.has_n4_positions)

    return {
        "crane": lambda text: places.get(text) or spelling.setdefault(fold(text), label(text)),
        "yard": block,
        "container": label,
        "lift": _lift,
        "kind": codes.kind,
        "size": codes.size,
        "planned": partial(times.read, "planned", unit=units.get("planned")),
        "handling": duration("handling", least=1),
        "yard_time": duration("yard_time"),
        "cycle": duration("cycle"),
        "position": partial(places.match, "position"),
        "truck": lambda text: (
            None if _NO_NUMBER.fullmatch(text) else spelling.setdefault(f"truck {fold(text)}", label(text))
        ),
        "vessel": str,
        "hatch": fold,
        "yard_crane": label,
        "in_yard": partial(times.read, "planned"),
        "alternatives": partial(alternatives, places, settings.block_pattern),
        "load_class": str,
        "queue": label,
        "slot": str,
        "stow": label,
    }


def _check_labels(boxes: list[Box], faults: Faults) -> None:
    """Among numbers, words would sort last."""
    if 2 * sum(box.lift.isdecimal() for box in boxes) >= len(boxes):
        for box in boxes:
            if not box.lift[0].isdecimal() and (" " in box.lift or not any(map(str.isdecimal, box.lift))):
                faults.add(box.row, f"lift is {quote(box.lift)}; expected a number, as in the other rows")


def note_idle_options(rows: Rows, present: set[str], places: Names, settings: Settings, notes: Notes) -> None:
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
