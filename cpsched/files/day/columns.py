"""A work list's columns for a day. They are used only on request, since any file may have had them before."""

import re

from cpsched.errors import InputError, listed
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.headers import Header, split_unit
from cpsched.files.work.codes import KINDS
from cpsched.files.work.rows import Rows

_TITLES = {
    "due": re.compile(
        r"(vessel|ship)?(due|etd|ptd|((planned|est|estimated|expected|scheduled)?(timeof)?(departure|sailing))|deadline)"
        r"(date)?(time)?|离泊时间|开航时间"
    ),
    "priority": re.compile(r"(vessel|ship)?priority|优先级"),
    "slot": re.compile(r"(yard)?slot|yard(position|location)|箱位"),
    "stow": re.compile(r"stow(age)?(position|cell|location)?|cell|(vessel|ship)(cell|slot|position)|船箱位"),
}
_LIKE_A_DEPARTURE = re.compile(r"etd|^etc$|depart|sail|deadline|cutoff|duedate|duetime|unberth|castoff|离泊|开航")


def claim_day_columns(header: Header, settings: Settings, notes: Notes) -> None:
    """Add a day's columns to a header if they are asked for, and else say that they were found."""
    named = {field: header.columns.pop(field) for field in _TITLES if field in header.columns}
    unused = header.unused()
    found = {field: [named[field]] if field in named else _titled_as(field, header, unused) for field in _TITLES}
    alike = [k for k in unused if _LIKE_A_DEPARTURE.search(keyword(header.cells[k])) and k not in found["due"]]
    if not (settings.is_day or named):
        titles = [header.cells[k] for k in (*found["due"], *alike, *found["priority"])]
        notes.add("day", f"{listed(titles)} found, and not used without `day`" * bool(titles))
        return
    if len(found["due"]) > 1:
        titles = [header.cells[k] for k in found["due"]]
        raise InputError(f"row {header.row}: {listed(titles)} could each be due; choose with `columns` due=HEADER")
    header.columns |= {field: columns[0] for field, columns in found.items() if columns}
    if found["due"] and (unit := split_unit(header.title("due"))[1]):
        header.units["due"] = unit
    if alike:
        notes.warn(
            f"{listed(header.cells[k] for k in alike)} may be a departure, and is not used; "
            "if it is one, give `columns` due=HEADER"
        )


def _titled_as(field: str, header: Header, columns: list[int]) -> list[int]:
    if field in header.declined:
        return []
    return [k for k in columns if _TITLES[field].fullmatch(split_unit(header.cells[k])[0])]


def fill_labels(rows: Rows) -> None:
    """A slot is by default what the block was read from. A ship's cell is the move's other end, or else its bay."""
    for _, cells in rows:
        ship_end = "to" if KINDS.get(keyword(cells["kind"])) == "load" else "from"
        cells["slot"] = cells.get("slot") or cells["yard"]
        cells["stow"] = cells.get("stow") or cells.get(ship_end) or cells.get("hatch", "")
