"""What was understood of the files of a day or of the terminal, and what keeps them from being read."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from cpsched import __version__
from cpsched.clock.showing import as_typed
from cpsched.clock.wall import Clock, ClockChange, clock_of
from cpsched.errors import SHOWN, InputError, by_fault, listed
from cpsched.files.preview import CORRECTIONS, Kind, Preview, preview
from cpsched.files.sheets.text import read_bytes
from cpsched.files.work.call import Source
from cpsched.model.choices import has_choices
from cpsched.model.instance import clock_fields
from cpsched.model.parts import Vessel
from cpsched.model.shifts import Shift, shifts_of
from cpsched.report import wording
from cpsched.report.sheets.paper import shift_name
from cpsched.report.timeline.day import as_listed
from cpsched.report.timeline.lanes import Timeline
from cpsched.tasks.watching import Watcher
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.tables import Table, in_the_files_words, table_of
from cpsched.workbench.store.without_work import check_without_work


class Facts(Struct):
    """Of a day that can be read."""

    size: str
    origin: str | None
    notes: dict[str, list[str]]
    vessels: list[Vessel]
    cranes: list[str]
    zones: dict[str, int]  # and their yard cranes
    shifts: list[tuple[str, int]]  # and their trucks
    may_choose: bool  # blocks or places
    chooses: bool
    timeline: Timeline  # with no plan
    time_zone: str | None = None
    clock_changes: tuple[ClockChange, ...] = ()

    @property
    def clock(self) -> Clock:
        return clock_of(self.origin, self.time_zone, self.clock_changes)


class Fault(Struct):
    text: str
    place: str = ""  # the id of the part of the page that can mend it


class Understanding(Struct):
    revision: str
    tables: dict[str, Table]  # by kind
    facts: Facts | None = None
    faults: list[Fault] = []
    warnings: list[str] = []
    version: str = ""  # of the cpsched that read it


def understand(inputs: Inputs) -> Understanding:
    found, error = Understanding(inputs.revision, {}, version=__version__), None
    try:
        if inputs.file("work"):
            source = inputs.read_by_paths(Watcher())
            found.facts, found.warnings = facts_of(source), source.notes.warnings
        else:
            check_without_work(inputs)
    except InputError as raised:
        error = raised
    return _with_tables(found, inputs, error)


def _with_tables(found: Understanding, inputs: Inputs, error: InputError | None) -> Understanding:
    """An error begins with the path of its file. A warning is about the work, unless it says otherwise."""
    blamed = next((kind for kind, path in inputs.files.items() if str(error).startswith(f"{path}: ")), None)
    if error:
        found.faults = [Fault(inputs.with_users_names(str(error)), f"table-{blamed}" if blamed else "")]
    for kind in (kind for kind in inputs.files if kind != "work" or not inputs.is_instance):
        rows = error.rows if error and kind == blamed else ()
        warnings = [text for text in found.warnings if ("roster" if "roster's" in text else "work") == kind]
        with suppress(InputError):  # the faults say so
            table = preview(kind, read_bytes(inputs.files[kind]), replace(inputs.profile, **{CORRECTIONS[kind]: {}}))
            found.tables[kind] = table_of(kind, table, getattr(inputs.profile, CORRECTIONS[kind]), rows, warnings)
            if rows and table.header.row not in dict(rows):
                found.faults = list(_row_faults(inputs, kind, table, rows))
    return found


def _row_faults(inputs: Inputs, kind: Kind, table: Preview, found: Sequence[tuple[int, str]]) -> Iterator[Fault]:
    """A typed fleet has no rows that the planner could see, so its faults name trucks."""
    faults, is_typed = by_fault(found), kind == "roster" and inputs.has_typed_fleet
    for fault, rows in list(faults.items())[:SHOWN]:
        text = in_the_files_words(kind, table.header, fault)
        if is_typed:
            trucks = listed(cells[table.header.columns["truck"]] for row, cells in table.rows if row in rows)
            yield Fault(f"The fleet, {trucks}: {re.sub(r'its shift of row [0-9]+', 'another shift', text)}", "fleet")
        else:
            where = f"row{'s' * (len(rows) > 1)} {listed(rows)}"
            yield Fault(f"{inputs.source(kind)}, {where}: {text}", f"row-{kind}-{rows[0]}")
    if len(faults) > SHOWN:
        yield Fault(f"And {len(faults) - SHOWN:,} more.", f"table-{kind}")


def named_shifts(source: Source) -> dict[str, Shift]:
    """Those with the same hours are told apart by their days."""
    clock, shifts = source.instance.clock, shifts_of(source.roster or source.instance.trucks)
    names = [shift_name(clock, shift) for shift in shifts]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else f"{name} (from {as_typed(clock, shift.since)})": shift
        for name, shift in zip(names, shifts, strict=True)
    }


def facts_of(source: Source) -> Facts:
    day = source.instance
    return Facts(
        size="; ".join([wording.size(day), wording.yard(day)]),
        **clock_fields(day.clock),
        notes={heading: texts for heading, texts in source.notes.lines.items() if heading not in ("size", "columns")},
        vessels=list(day.vessels),
        cranes=[crane.id for crane in day.cranes],
        zones={zone.id: zone.yard_cranes for zone in day.zones},
        shifts=[(name, len(shift.rows)) for name, shift in named_shifts(source).items()],
        may_choose=has_choices(day) or "choices" in source.notes.lines,
        chooses=has_choices(day),
        timeline=as_listed(day, source.roster),
    )
