"""The fleet and its shifts. The roster keeps its own headers and times, so that it serves on other days too."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import pandas as pd
from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.files.day.roster_columns import break_columns
from cpsched.files.day.roster_table import roster_table
from cpsched.files.sheets.cells import unguarded
from cpsched.files.sheets.writing import csv_bytes
from cpsched.model import limits
from cpsched.model.shifts import shifts_of, staffed
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms.typed import Typed, whole
from cpsched.workbench.store.inputs import Inputs, Upload

MOST_CREWS = 200  # beyond that, a spreadsheet is the better editor
TYPED = "the fleet as typed"


class Crew(NamedTuple):
    """Trucks whose rows in the roster are the same."""

    names: list[str]
    cells: list[str]


class Crews(NamedTuple):
    truck_title: str
    titles: list[str]
    crews: list[Crew]
    spare: int  # of the last titles, which are for one more break


def crews_of(inputs: Inputs) -> Crews | None:
    """None if the roster cannot be edited here."""
    if not inputs.file("roster"):
        return Crews("Truck", ["Shift start", "Shift end", "Break from", "Break until"], [], 2)
    try:
        header, rows, *_ = inputs.preview("roster")
    except InputError:
        return None
    if (truck := header.columns.get("truck")) is None:
        return None
    number = len(break_columns(header)) + 1
    spare = [f"Break {number} from", f"Break {number} until"]
    columns = [k for k in range(len(header.cells)) if k != truck]
    alike = defaultdict[tuple[str, ...], list[str]](list)
    for _, cells in rows:
        cells = [*map(unguarded, cells), *[""] * len(header.cells)]
        alike[*(cells[k] for k in columns), "", ""].append(cells[truck])
    crews = [Crew(names, list(cells)) for cells, names in alike.items()]
    titles = [header.cells[k] for k in columns] + spare
    return Crews(header.cells[truck], titles, crews, len(spare)) if len(crews) <= MOST_CREWS else None


def joined(names: Sequence[str]) -> str:
    return ", ".join('"{}"'.format(name.replace('"', '""')) if {*name} & {*',"'} else name for name in names)


def set_fleet(draft: Inputs, typed: Typed) -> list[str]:
    if (shown := crews_of(draft)) is None:
        raise InputError("This roster cannot be edited here. Change it in your spreadsheet, and drop it in again.")
    lines = typed.rows("count", "names", *(f"cell {k}" for k in range(len(shown.titles))))
    named = [_names(text) for _, text, *_ in lines]
    taken = {name for names in named for name in names}
    fresh = (name for number in count(1) if (name := f"T{number}") not in taken)
    before = [len(crew.names) for crew in shown.crews] + [0] * len(lines)
    rows = [
        [name, *cells]
        for (wanted, _, *cells), names, had in zip(lines, named, before, strict=False)
        for name in _crew(wanted, names, had, fresh, has_times=any(cells))
    ]
    if not rows:
        raise InputError("Give the number of trucks, or their names, in at least one row.")
    titles = [shown.truck_title, *shown.titles]
    is_spare_used = any(cell for row in rows for cell in row[-shown.spare :])
    width = len(titles) - shown.spare * (not is_spare_used)
    _write(draft, pd.DataFrame([row[:width] for row in rows], columns=titles[:width]))
    return ["roster", "roster_columns"]


def _names(text: str) -> list[str]:
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), []) if name.strip()]
    except csv.Error as error:
        raise InputError(f"The trucks' names cannot be read ({error}). Put a comma between them.") from None


def _crew(wanted: str, names: list[str], had: int, fresh: Iterator[str], has_times: bool) -> list[str]:
    """A number that was changed wins over the names. Trucks with no name get one."""
    if has_times and not (wanted or names or had):
        raise InputError("A row has times and no trucks. Give their number, or clear the row.")
    size = whole("Trucks", wanted, 0, limits.TRUCKS) if wanted else had
    return names if size == had else [*names[:size], *islice(fresh, max(size - len(names), 0))]


def _write(draft: Inputs, table: pd.DataFrame) -> None:
    name = draft.source("roster") if draft.file("roster") else TYPED
    draft.put("roster", Upload(name, csv_bytes(table)))


def restaff(draft: Inputs, counts: dict[int, int]) -> None:
    """Give some shifts, by their places in the day, so many trucks. New trucks have the breaks of the others."""
    source = draft.read(Watcher())
    shifts = shifts_of(source.roster or source.instance.trucks)
    if max(counts) >= len(shifts):
        raise InputError("The day no longer has that shift.")
    trucks = staffed(shifts, [counts.get(k, len(shift.rows)) for k, shift in enumerate(shifts)])
    if not source.roster or len(set(source.roster_rows)) < len(source.roster):  # a row is for several shifts
        draft.set(roster_columns=None)
        return _write(draft, roster_table(trucks, source.instance.clock))
    header, rows, *_ = draft.preview("roster")
    width, column = len(header.cells), header.columns["truck"]
    by_row = {row: (cells + [""] * width)[:width] for row, cells in rows}
    lines = {truck: by_row[row] for truck, row in zip(source.roster, source.roster_rows, strict=True)}
    alike = {replace(truck, id=""): cells for truck, cells in lines.items()}
    table = [cells for truck, cells in lines.items() if truck in trucks or truck.retiring]
    for extra in (truck for truck in trucks if truck not in lines):
        table.append([extra.id if k == column else cell for k, cell in enumerate(alike[replace(extra, id="")])])
    return _write(draft, pd.DataFrame(table, columns=header.cells))
