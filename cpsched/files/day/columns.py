"""A work list's columns for a day: departures, priorities, and the labels of a box."""

import re
from contextlib import suppress

from cpsched.clock.written import bare_time, is_no_count, read_time
from cpsched.errors import InputError, listed
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.headers import Header, split_unit
from cpsched.files.sheets.table import Sheet
from cpsched.files.work.codes import KINDS
from cpsched.files.work.rows import Rows

_TITLES = {
    "due": re.compile(
        r"(vessel|ship)?(due|etd|ptd|((planned|est|estimated|expected|scheduled)?(timeof)?(departure|sailing))|deadline)"
        r"(date)?(time)?|离泊(时间|日期)|开航(时间|日期)"
    ),
    "planned_date": re.compile(r"(planned|plan|move|work|scheduled)?(date|day)|(计划)?日期"),
    "priority": re.compile(r"(vessel|ship)?priority|优先级"),
    "slot": re.compile(r"(yard)?slot|yard(position|location)|箱位"),
    "stow": re.compile(r"stow(age)?(position|cell|location)?|cell|(vessel|ship)(cell|slot|position)|船箱位"),
}
_LIKE_A_DEPARTURE = re.compile(r"etd|^etc$|depart|sail|deadline|cutoff|duedate|duetime|unberth|castoff|离泊|开航")


def claim_day_columns(sheet: Sheet, header: Header) -> None:
    """Add a day's columns to a header. A date may have a column of its own, beside its time."""
    unused = header.unused()
    found = {field: _titled_as(field, header, unused) for field in _TITLES}
    dates = [k for k in found["due"] if _holds(sheet, header, k) == {"date"}]
    found["due_date"] = dates if len(dates) < len(found["due"]) + ("due" in header.columns) else []
    found["due"] = [k for k in found["due"] if k not in found["due_date"]]
    has_times_alone = "planned" in header.columns and _holds(sheet, header, header.columns["planned"]) <= {"time"}
    found["planned_date"] = [
        k for k in found["planned_date"] if has_times_alone and _holds(sheet, header, k) == {"date"}
    ]
    found = {field: own for field, own in found.items() if own and field not in {*header.columns, *header.declined}}
    if len(found.get("due", ())) > 1:
        titles = [header.cells[k] for k in found["due"]]
        raise InputError(f"row {header.row}: {listed(titles)} could each be due; choose with `columns` due=HEADER")
    header.columns |= {field: columns[0] for field, columns in found.items()}
    if "due" in found and (unit := split_unit(header.title("due"))[1]):
        header.units["due"] = unit
    _refuse_what_may_be_due(sheet, header)


def _refuse_what_may_be_due(sheet: Sheet, header: Header) -> None:
    """A list must not lose its departures because their column has a title that is not known."""
    alike = [
        k for k in header.unused() if _LIKE_A_DEPARTURE.search(keyword(header.cells[k])) and _holds(sheet, header, k)
    ]
    if alike and "due" not in {*header.columns, *header.declined}:
        raise InputError(
            f"row {header.row}: {listed(header.cells[k] for k in alike)} may be the departure; give `columns` "
            "due=HEADER, or `columns` due=- if none is"
        )


def _titled_as(field: str, header: Header, columns: list[int]) -> list[int]:
    if field in header.declined:
        return []
    return [k for k in columns if _TITLES[field].fullmatch(split_unit(header.cells[k])[0])]


def _holds(sheet: Sheet, header: Header, column: int) -> set[str]:
    """Which of "date", "time" and "both" the first cells of a column have."""
    kinds = set()
    for text in sheet.first_cells(header.row, column):
        with suppress(InputError):
            if moment := read_time(text, "dmy") or (bare_time(text) if is_no_count(text) or len(text) == 4 else None):
                kinds.add("date" if moment.time is None else "both" if moment.day else "time")
            continue
        kinds.add("both" if ":" in text else "date")  # with the month first
    return kinds


def join_dates(rows: Rows) -> None:
    """Put each date in front of its time. One date for times on both sides of midnight is only the shift's."""
    for field in ("planned", "due"):
        date = f"{field}_date"
        if not (rows and {field, date} <= rows[0][1].keys()):
            continue
        hours = {cells[field].partition(":")[0].zfill(2) for _, cells in rows}
        if field == "planned" and len({cells[date] for _, cells in rows}) == 1 and {"23", "00"} <= hours:
            continue
        for _, cells in rows:
            time = cells[field].zfill(4) if cells[field].isdecimal() else cells[field]
            cells[field] = f"{cells[date]} {time}".strip() if time[:1].isdecimal() or field == "due" else time


def fill_labels(rows: Rows) -> None:
    """A slot is by default what the block was read from. A ship's cell is the move's other end, or else its bay."""
    ends = {kind: "to" if KINDS.get(keyword(kind)) == "load" else "from" for kind in {own["kind"] for _, own in rows}}
    for _, cells in rows:
        cells["slot"] = cells.get("slot") or cells["yard"]
        cells["stow"] = cells.get("stow") or cells.get(ends[cells["kind"]]) or cells.get("hatch", "")
