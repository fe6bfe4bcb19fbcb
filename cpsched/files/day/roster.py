"""A roster: the trucks' real names, and where and when each starts."""

from datetime import datetime, timedelta

from cpsched.errors import Faults, InputError, listed, quote, require
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import Names, label, seconds
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.sheets.headers import SECONDS, Header, Spellings, find_header
from cpsched.files.sheets.table import Sheet, find_sheet
from cpsched.model.parts import Truck
from cpsched.model.times_of_day import DAY, as_clock, to_seconds

_COLUMNS: Spellings = {
    field: [(name,) for name in names.split(", ")]
    for field, names in {
        "truck": "truck, truck id, truck no, tractor, vehicle, prime mover, che name, id, name, 集卡",
        "location": "location, start location, starting place, start place, place, position, block",
        "available": "available, available from, start time, starting time, shift start, start, from, time",
    }.items()
}


def _recognise(sheet: Sheet) -> Header:
    header = find_header(sheet, _COLUMNS, {}, "another header for")
    header.require({"truck": "truck"}, "add one with the trucks' names")
    return header


def read_roster(data: bytes, places: Names, origin: str | None, settings: Settings, notes: Notes) -> list[Truck]:
    sheet, header = find_sheet(
        data, settings, None, "a workbook of one sheet", _recognise, lambda found: len(found.columns) > 1
    )
    rows = [
        (row, {field: "".join(cells[k : k + 1]) for field, k in header.columns.items()})
        for row, cells in header.rows(sheet)
    ]
    times = [(row, cells.get("available", "")) for row, cells in rows]
    order, trucks = settings.date_order or find_date_order(times, datetime.now().date())[0], {}

    def available(text: str) -> int:
        text = str(as_clock(origin, text))
        if (moment := None if text.isdecimal() else parse_moment("available", text, order)) is None:
            return seconds("available", text, sheet.decimal, unit=SECONDS.get(header.units.get("available", "s"), 60))
        if isinstance(moment, timedelta):
            return max(to_seconds(origin, (datetime.min + moment).time().isoformat(), (0, DAY // 2)), 0)
        return max(to_seconds(origin, moment.isoformat()), 0)

    with Faults() as faults:
        for row, cells in rows:
            with faults.at(row):
                require(bool(name := label(cells["truck"])) and name[0] != "#", "truck", name, "a name")
                if name in trucks:
                    raise InputError(f"truck {quote(name)} is repeated; list it once")
                place = places.match("location", cells["location"]) if cells.get("location") else None
                trucks[name] = Truck(name, place, available(cells.get("available") or "0"))
    ignored = [title for k, title in enumerate(header.cells) if title and k not in header.columns.values()]
    notes.add("roster", f"{len(trucks):,} trucks" + f", ignoring {listed(ignored)}" * bool(ignored))
    return list(trucks.values())
