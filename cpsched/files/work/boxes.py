"""Read the rows of a work list, one box each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from cpsched.errors import Faults, InputError, quote, require
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, fold, keyword, label, seconds
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.sheets.table import Sheet
from cpsched.files.work.columns import REQUIRED, Header
from cpsched.files.work.planned import Moment
from cpsched.model import limits
from cpsched.model.parts import Kind

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("load", "loading", "l", "lo", "装船"), "load"),
    **dict.fromkeys(("discharge", "discharging", "d", "di", "dsch", "卸船"), "discharge"),
}


_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)")
_NO_NUMBER = re.compile(rf"{_ERROR.pattern}|nan|n/?a|null|none|-?inf(inity)?|-", re.IGNORECASE)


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


class Boxes(NamedTuple):
    boxes: list[Box]
    present: set[str]  # the fields that some row fills
    date_order: str


def read_boxes(sheet: Sheet, header: Header, places: Names, settings: Settings, faults: Faults) -> Boxes:
    rows = _cells(sheet, header, faults)
    present = {field for field in header.columns if field in REQUIRED or any(cells[field] for _, cells in rows)}
    order = settings.date_order or find_date_order((row, cells["planned"]) for row, cells in rows if "planned" in cells)
    spelling: dict[str, str] = {}
    readers: dict[str, Callable[[str], object]] = {
        "crane": lambda text: places.get(text) or spelling.setdefault(fold(text), label(text)),
        "yard": partial(places.match, "yard"),
        "container": partial(_id, "container", _ERROR),
        "lift": partial(_id, "lift", _NO_NUMBER),
        "kind": _kind,
        "size": _size,
        "planned": lambda text: _moment(text, order, sheet.decimal),
        "handling": lambda text: seconds("handling", text, sheet.decimal, 1),
        "yard_time": lambda text: seconds("yard_time", text, sheet.decimal),
        "cycle": lambda text: seconds("cycle", text, sheet.decimal),
        "position": partial(places.match, "position"),
    }
    readers = {field: cache(read) for field, read in readers.items() if field in present}
    boxes, blank, needed = [], dict.fromkeys(Box._fields), {"crane", "yard", "container", "lift"}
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


def _cells(sheet: Sheet, header: Header, faults: Faults) -> list[tuple[int, dict[str, str]]]:
    """The rows by field. An empty crane cell means "as above", and so then does an empty lift cell."""
    rows: list[tuple[int, dict[str, str]]] = []
    width, above = len(header.cells), dict[str, str]()
    for row, line in sheet.below(header.row):
        if line == header.cells:  # repeated on each printed page
            continue
        if any(line[width:]):
            faults.add(
                row,
                f"it has more cells than the header's {width}, such as {quote(max(line[width:]))}; quote or remove it",
            )
            continue
        line += [""] * (width - len(line))
        cells = {field: line[column] for field, column in header.columns.items()}
        if not any(cells.values()):
            continue
        if not cells["crane"]:
            cells |= {field: above[field] for field in ("crane", "lift") if field in above and not cells[field]}
        rows.append((row, above := cells))
        if len(rows) > (2 if "size" in cells else 1) * limits.CONTAINERS:
            raise InputError(f"row {row}: the list passes the limit of {limits.CONTAINERS:,} containers")
    return rows


def _id(field: str, wrong: re.Pattern[str], text: str) -> str:
    require(not wrong.fullmatch(text), field, text, "a name or number, and not a spreadsheet's mark for a missing one")
    return label(text)


def _kind(text: str) -> Kind:
    require(keyword(text) in _KINDS, "kind", text, "load (L, LO, 装船) or discharge (D, DI, DSCH, 卸船)")
    return _KINDS[keyword(text)]


def _size(text: str) -> int:
    require(bool(re.fullmatch(r"(20|40|45)\s?(['’′尺]|[a-z]{2,4})?", fold(text))), "size", text, "20, 40 or 45")
    return int(fold(text)[:2])


def _moment(text: str, order: str, decimal: str | None) -> Moment:
    if not text.isdecimal() and (moment := parse_moment("planned", text, order)) is not None:
        return moment
    require(not re.search(r"[^\d.,'’\s+eE-]", text), "planned", text, "seconds, a time of day or a date-time")
    if re.fullmatch(r"(0|4\d{4})[.,]\d{4,}", text) and not label(text).isdecimal():
        raise InputError(f"planned {quote(text)} looks like a date or time shown as a number; format the cells as such")
    return seconds("planned", text, decimal)
