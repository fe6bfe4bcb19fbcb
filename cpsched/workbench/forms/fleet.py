"""The fleet and its shifts. The roster keeps its own headers and times, so that it serves on other days too."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import NamedTuple

import pandas as pd
from msgspec.structs import replace

from cpsched.errors import InputError, counted, listed, suggest
from cpsched.files.day.roster_columns import break_columns
from cpsched.files.day.roster_table import roster_table
from cpsched.files.preview import Preview
from cpsched.files.sheets.cells import Names, fold, unguarded
from cpsched.files.sheets.writing import csv_bytes
from cpsched.files.work.call import Source
from cpsched.model import limits
from cpsched.model.parts import Truck
from cpsched.model.shifts import staffed
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms.typed import Typed, whole
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.records import QuestionError
from cpsched.workbench.store.understanding import named_shifts

MOST_CREWS = 200  # beyond that, a spreadsheet is the better editor


class Crew(NamedTuple):
    """Trucks whose rows in the roster are the same."""

    names: list[str]
    cells: list[str]


class Crews(NamedTuple):
    truck_title: str
    titles: list[str]
    crews: list[Crew]
    spare: int  # of the last titles, which are for one more break


def crews_of(inputs: Inputs, is_read: bool = True) -> Crews | None:
    """None if the roster cannot be edited here, or not until it `is_read` from one of its sheets."""
    if not inputs.file("roster"):
        return Crews("Truck", ["Shift start", "Shift end", "Break from", "Break until"], [], 2)
    try:
        header, rows, sheets, *_ = inputs.preview("roster")
    except InputError:
        return None
    is_sheet_open = len(sheets) > 1 and not inputs.profile.roster_sheet and not is_read
    if (truck := header.columns.get("truck")) is None or is_sheet_open:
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


def set_fleet(draft: Inputs, typed: Typed) -> str:
    if (shown := crews_of(draft)) is None:
        raise InputError("This roster cannot be edited here. Change it in your spreadsheet, and drop it in again.")
    lines = typed.rows("count", "names", *(f"cell {k}" for k in range(len(shown.titles))))
    known = [name for crew in shown.crews for name in crew.names]
    named = [_matched(_names(text), known, bool(typed.text("yes"))) for _, text, *_ in lines]
    taken = {fold(name) for names in named for name in names}
    fresh = (name for number in count(1) if fold(name := f"T{number}") not in taken)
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
    draft.put_fleet(csv_bytes(pd.DataFrame([row[:width] for row in rows], columns=titles[:width])))
    return f"The fleet, now of {counted(len({row[0] for row in rows}), 'truck')}"


def _matched(names: list[str], known: list[str], may_be_new: bool) -> list[str]:
    """As the fleet spells them."""
    if known and not may_be_new:
        check_no_new_trucks(names, known)
    fleet = Names(known, "the fleet")
    return [fleet.get(name) or name for name in names]


def check_no_new_trucks(names: list[str], known: Sequence[str]) -> None:
    """A new name may be a slip, so it needs a yes."""
    fleet = Names(known, "the fleet")
    if new := [name for name in names if fleet.get(name) is None]:
        what = "it as a new truck" if len(new) == 1 else "them as new trucks"
        raise QuestionError(f"The fleet has no {listed(new)} ({suggest(new[0], known)}). Add {what}?")


def _names(text: str) -> list[str]:
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), []) if name.strip()]
    except csv.Error as error:
        raise InputError(f"The trucks' names cannot be read ({error}). Put a comma between them.") from None


def _crew(wanted: str, names: list[str], had: int, fresh: Iterator[str], has_times: bool) -> list[str]:
    """A number that was changed wins over the names. Trucks with no name get one."""
    if has_times and not (wanted or names or had):
        raise InputError("A row has times and no trucks. Give their number, or clear the row.")
    if not wanted:
        return names
    size = whole("Trucks", wanted, 0, limits.TRUCKS)
    return names if names and size == had else [*names[:size], *islice(fresh, max(size - len(names), 0))]


def restaff(draft: Inputs, counts: Mapping[str, int]) -> None:
    """Give some shifts, by their names, so many trucks. New trucks have the breaks of the others."""
    source = draft.read(Watcher())
    shifts = named_shifts(source)
    if gone := [name for name, count in counts.items() if count and name not in shifts]:
        raise InputError(f"The day no longer has the shift {gone[0]}.")
    had = {name: len(shift.rows) for name, shift in shifts.items()}
    wanted = [counts.get(name, count) for name, count in had.items()]
    if wanted == list(had.values()):
        return
    trucks = staffed(list(shifts.values()), wanted)
    if not trucks:
        raise InputError("That would leave the day with no trucks.")
    if not source.roster or len(set(source.roster_rows)) < len(source.roster):  # a row is for several shifts
        draft.set(roster_columns=None)
        table = roster_table(trucks, source.instance.clock)
    else:
        table = _in_the_rosters_words(trucks, source, draft.preview("roster"))
    draft.put_fleet(csv_bytes(table))


def _in_the_rosters_words(trucks: list[Truck], source: Source, roster: Preview) -> pd.DataFrame:
    """A truck keeps its own row, and a new one gets a copy of one that is like it."""
    header, rows, *_ = roster
    width, column = len(header.cells), header.columns["truck"]
    by_row = {row: (cells + [""] * width)[:width] for row, cells in rows}
    lines = {truck: by_row[row] for truck, row in zip(source.roster, source.roster_rows, strict=True)}
    alike = {replace(truck, id=""): cells for truck, cells in lines.items()}
    table = [cells for truck, cells in lines.items() if truck in trucks or truck.retiring]
    for extra in (truck for truck in trucks if truck not in lines):
        table.append([extra.id if k == column else cell for k, cell in enumerate(alike[replace(extra, id="")])])
    return pd.DataFrame(table, columns=header.cells)
