"""A file as the page shows it: what each column is taken for, and the rows that need a look."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from msgspec import Struct

from cpsched.errors import by_fault
from cpsched.files.day.roster_columns import break_columns
from cpsched.files.preview import FIELDS, Kind, Preview
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.corrections import Corrected, cell_name
from cpsched.files.sheets.headers import Header
from cpsched.files.work import codes

FIRST_ROWS = {"work": 3, "travel": 40, "roster": 3}  # a layout's slip shows as faults of the work list
MOST_ROWS, MOST_COLUMNS, MOST_CODES = 40, 100, 30  # that are shown: rows with a remark, or with a correction
ROWS_A_FAULT = 5  # the next are shown as these are mended
FEW_ROWS = 3  # a name that is in no more rows than this points to them
_ROWS = re.compile(r"\brows? (\d+(?:, \d+)*)")
_QUOTED = re.compile(r"'([^']+)'")


class Cell(Struct, array_like=True):
    name: str
    text: str
    was: str  # in the file
    is_wrong: bool


class Line(Struct):
    row: int
    cells: list[Cell]
    remarks: list[str]
    is_left_out: bool


class Table(Struct):
    row: int  # of the header
    titles: list[str]
    fields: list[str]  # by column, or "" if it is not used
    breaks: dict[int, str]  # the columns of a roster that are known as a break's by their headers
    lines: list[Line]
    count: int
    faulty: list[int]  # all rows that have a fault
    sheets: list[str]
    is_fixed: bool  # a history's or a matrix's columns cannot be chosen
    doubtful: Sequence[str]  # a roster's columns that could change who works, and are not used
    codes: list[str]  # in the column for the kind of move, which mean nothing to cpsched


def sure_titles(header: Header) -> dict[str, str]:
    """By field. One that several columns could be has none, so that the planner chooses."""
    in_doubt = re.findall(r"could each be (.+?);", "\n".join(header.faults))
    return {field: header.title(field) for field in header.columns if field not in in_doubt}


def in_the_files_words(kind: Kind, header: Header, fault: str) -> str:
    """A fault of a row begins with a field, which the planner knows by its column's header."""
    field, _, rest = fault.partition(" ")
    return f"“{header.title(field)}” {rest}" if field in FIELDS[kind] and field in header.columns else fault


def table_of(
    kind: Kind, table: Preview, corrections: Mapping[str, str], faults: Sequence[tuple[int, str]], warnings: list[str]
) -> Table:
    """`table` is as it stands in the file."""
    header, corrected = table.header, Corrected(corrections)
    beside = _by_row(table, warnings)
    for row, fault in faults:
        beside[row].append(in_the_files_words(kind, header, fault))
    shown = _rows_to_show(kind, table, beside, corrected)
    widths = (k + 1 for _, cells in shown for k, text in enumerate(cells) if text)
    titles = (header.cells + [""] * MOST_COLUMNS)[: min(max([len(header.cells), *widths]), MOST_COLUMNS)]
    fields = {header.columns[field]: field.rstrip("0123456789 ") for field in reversed(sure_titles(header))}
    pauses = break_columns(header) if kind == "roster" else []
    return Table(
        row=header.row,
        titles=titles,
        fields=[fields.get(column, "") for column in range(len(titles))],
        breaks={column: part for pause in pauses for part, column in pause.items() if column not in fields},
        lines=[_line(row, cells, titles, corrected, beside.get(row, [])) for row, cells in shown],
        count=len(table.rows),
        faulty=sorted({row for row, _ in faults}),
        sheets=table.sheets,
        is_fixed=table.is_history or table.is_matrix,
        doubtful=table.doubtful,
        codes=_strange_codes(table, corrected) if kind == "work" else [],
    )


def _rows_to_show(
    kind: Kind, table: Preview, beside: Mapping[int, list[str]], corrected: Corrected
) -> list[tuple[int, list[str]]]:
    """The first few, a few for each remark, and those that were mended."""
    alike = by_fault((row, remark) for row, remarks in beside.items() for remark in remarks).values()
    marked = [row for rows in alike for row in rows[:ROWS_A_FAULT]]
    wanted = {*marked[:MOST_ROWS], *sorted(corrected.cells.keys() | corrected.left_out)[: 4 * MOST_ROWS]}
    return [line for k, line in enumerate(table.rows) if k < FIRST_ROWS[kind] or line[0] in wanted]


def _line(row: int, given: list[str], titles: list[str], corrected: Corrected, remarks: list[str]) -> Line:
    given = given + [""] * len(titles)
    cells = [
        Cell(cell_name(row, k), text, was, any(remark.startswith(f"“{title}”") for remark in remarks))
        for k, (title, text, was) in enumerate(zip(titles, corrected.row(row, given), given, strict=False))
    ]
    return Line(row, cells, remarks, row in corrected.left_out)


def _by_row(table: Preview, warnings: list[str]) -> dict[int, list[str]]:
    """A warning is about the rows that it numbers, or else about the few that hold a name which it quotes."""
    beside = defaultdict[int, list[str]](list)
    for warning in warnings:
        rows = {int(row) for numbers in _ROWS.findall(warning) for row in numbers.split(", ")}
        for name in () if rows else _QUOTED.findall(warning):
            holding = [row for row, cells in table.rows if name in cells]
            rows.update(holding if len(holding) <= FEW_ROWS else ())
        for row in rows:
            beside[row].append(warning)
    return beside


def _strange_codes(table: Preview, corrected: Corrected) -> list[str]:
    if (column := table.header.columns.get("kind")) is None or table.is_history:
        return []
    lines = (corrected.row(row, cells) for row, cells in table.rows if row not in corrected.left_out)
    given = {cells[column] for cells in lines if column < len(cells)} - {""}
    known = codes.KINDS.keys() | codes.YARD_MOVES.keys()
    strange = [code for code in given if keyword(code) not in known and not codes.CRANE_WORK.fullmatch(keyword(code))]
    return sorted(strange)[:MOST_CODES]
