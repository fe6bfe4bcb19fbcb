"""What was understood of a day's files: column by column, with each warning beside its rows."""

import re
from collections import defaultdict
from contextlib import suppress

from msgspec import Struct

from cpsched import __version__
from cpsched.clock.wall import Clock, ClockChange, clock_of
from cpsched.errors import InputError
from cpsched.files.day.roster_columns import break_columns
from cpsched.files.preview import Kind, Preview
from cpsched.files.sheets.cells import keyword
from cpsched.files.work import codes
from cpsched.files.work.call import Source
from cpsched.model.choices import has_choices
from cpsched.model.instance import clock_fields
from cpsched.model.parts import Vessel
from cpsched.model.shifts import shifts_of
from cpsched.report import wording
from cpsched.report.sheets.paper import shift_name
from cpsched.tasks.watching import Watcher
from cpsched.workbench.store.inputs import Inputs

FIRST_ROWS, MOST_COLUMNS, MOST_CODES = 4, 100, 30  # that are shown
FEW_ROWS = 3  # a name that is in no more rows than this points to them
_ROWS = re.compile(r"\brows? (\d+(?:, \d+)*)")
_QUOTED = re.compile(r"'([^']+)'")


class Line(Struct):
    row: int
    cells: list[str]
    remarks: list[str]


class Table(Struct):
    row: int  # of the header
    titles: list[str]
    fields: list[str]  # by column, or "" if it is not used
    breaks: dict[int, str]  # the columns of a roster that are known as a break's by their headers
    lines: list[Line]  # the first few, and those that a remark is about
    count: int
    sheets: list[str]
    is_history: bool
    is_matrix: bool
    codes: list[str]  # in the column for the kind of move, which mean nothing to cpsched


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
    time_zone: str | None = None
    clock_changes: tuple[ClockChange, ...] = ()

    @property
    def clock(self) -> Clock:
        return clock_of(self.origin, self.time_zone, self.clock_changes)


class Understanding(Struct):
    revision: str
    tables: dict[str, Table]  # by kind
    facts: Facts | None = None
    faults: list[str] = []
    warnings: list[str] = []
    version: str = ""  # of the cpsched that read it


def understand(inputs: Inputs) -> Understanding:
    found = Understanding(inputs.revision, {}, version=__version__)
    try:
        source = inputs.read(Watcher())
        found.facts, found.warnings = facts_of(source), source.notes.warnings
    except InputError as error:
        found.faults = str(error).split("\n  ")
    for kind in inputs.files:
        if kind != "work" or not inputs.is_instance:
            with suppress(InputError):  # the faults say so
                found.tables[kind] = _table(kind, inputs.preview(kind), _remarks_on(kind, inputs, found))
    return found


def facts_of(source: Source) -> Facts:
    day = source.instance
    shifts = shifts_of(source.roster or day.trucks)
    return Facts(
        size="; ".join([wording.size(day), wording.yard(day)]),
        **clock_fields(day.clock),
        notes={heading: texts for heading, texts in source.notes.lines.items() if heading not in ("size", "columns")},
        vessels=list(day.vessels),
        cranes=[crane.id for crane in day.cranes],
        zones={zone.id: zone.yard_cranes for zone in day.zones},
        shifts=[(shift_name(day.clock, shift), len(shift.rows)) for shift in shifts],
        may_choose=has_choices(day) or "choices" in source.notes.lines,
        chooses=has_choices(day),
    )


def _remarks_on(kind: Kind, inputs: Inputs, found: Understanding) -> list[str]:
    """Faults begin with the name of their file. A warning is about the work, unless it says otherwise."""
    if found.faults:
        name = f"{inputs.source(kind)}: "
        return [fault.removeprefix(name) for fault in found.faults] if found.faults[0].startswith(name) else []
    return [text for text in found.warnings if ("roster" if "roster's" in text else "work") == kind]


def _table(kind: Kind, table: Preview, remarks: list[str]) -> Table:
    header = table.header
    titles = header.cells[:MOST_COLUMNS]
    fields = {column: field.rstrip("0123456789 ") for field, column in reversed(header.columns.items())}
    beside = _by_row(table, remarks)
    shown = [line for k, line in enumerate(table.rows) if k < FIRST_ROWS or line[0] in beside]
    pauses = break_columns(header) if kind == "roster" else []
    return Table(
        row=header.row,
        titles=titles,
        fields=[fields.get(column, "") for column in range(len(titles))],
        breaks={column: part for pause in pauses for part, column in pause.items() if column not in fields},
        lines=[Line(row, (cells + [""] * len(titles))[: len(titles)], beside.get(row, [])) for row, cells in shown],
        count=len(table.rows),
        sheets=table.sheets,
        is_history=table.is_history,
        is_matrix=table.is_matrix,
        codes=_strange_codes(table) if kind == "work" else [],
    )


def _by_row(table: Preview, remarks: list[str]) -> dict[int, list[str]]:
    """A remark is about the rows that it numbers, or else about the few that hold a name which it quotes."""
    beside = defaultdict[int, list[str]](list)
    for remark in remarks:
        rows = {int(row) for numbers in _ROWS.findall(remark) for row in numbers.split(", ")}
        for name in () if rows else _QUOTED.findall(remark):
            holding = [row for row, cells in table.rows if name in cells]
            rows.update(holding if len(holding) <= FEW_ROWS else ())
        for row in rows:
            beside[row].append(remark)
    return beside


def _strange_codes(table: Preview) -> list[str]:
    if (column := table.header.columns.get("kind")) is None or table.is_history:
        return []
    given = {cells[column] for _, cells in table.rows if column < len(cells)} - {""}
    known = codes.KINDS.keys() | codes.YARD_MOVES.keys()
    strange = [code for code in given if keyword(code) not in known and not codes.CRANE_WORK.fullmatch(keyword(code))]
    return sorted(strange)[:MOST_CODES]
