"""A table as it stands in its file, and what each column is taken for, even if it cannot be read yet."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

from cpsched.errors import InputError
from cpsched.files.day import roster_columns
from cpsched.files.day.columns import claim_day_columns
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.headers import Header, Spellings, find_header
from cpsched.files.sheets.table import Row, Sheet, find_sheet
from cpsched.files.sheets.workbook import Workbook, is_workbook
from cpsched.files.travel.reading import COLUMNS as TRAVEL_COLUMNS
from cpsched.files.travel.reading import find_matrix
from cpsched.files.work import columns
from cpsched.files.work.choices import claim_columns

Kind = Literal["work", "travel", "roster"]
FIELDS: dict[Kind, Spellings] = {
    "work": {**columns.WORK_LIST, **columns.ENDS},
    "travel": TRAVEL_COLUMNS,
    "roster": roster_columns.COLUMNS,
}
# The options that are about each kind of file.
COLUMNS: dict[Kind, str] = {"work": "columns", "travel": "travel_columns", "roster": "roster_columns"}
SHEETS: dict[Kind, str] = {"work": "sheet", "travel": "travel_sheet", "roster": "roster_sheet"}
CORRECTIONS: dict[Kind, str] = {"work": "corrections", "travel": "travel_corrections", "roster": "roster_corrections"}


class Preview(NamedTuple):
    header: Header
    rows: list[Row]
    sheets: list[str]  # of a workbook
    is_history: bool = False
    doubtful: Sequence[str] = ()  # the titles of a roster's unused columns that could change who works
    is_matrix: bool = False  # of drives, whose columns are places and not fields


def preview(kind: Kind, data: bytes, settings: Settings) -> Preview:
    """Raise an `InputError` only if the file holds no table at all."""
    sheets = Workbook(data).visible if is_workbook(data) else []
    named, mapped, corrections = (getattr(settings, options[kind]) for options in (SHEETS, COLUMNS, CORRECTIONS))
    guess = partial(_guess, kind, settings, mapped)
    titles: list[str | None] = [named] if named in sheets else [*sheets] or [None]
    sheet, layout = _likeliest_sheet(
        partial(find_sheet, data, settings, option="", recognise=guess, corrections=corrections), titles
    )
    if kind == "travel" and (matrix := find_matrix(sheet, layout.header)):
        return Preview(matrix[0], list(matrix[0].rows(sheet)), sheets, is_matrix=True)
    header, rows = layout.header, list(layout.header.rows(sheet))
    if not rows:
        raise InputError("there is no table in it; expected a row of headers, and rows below that")
    if len(header.columns) < (1 if kind == "roster" else 2) and not _is_even(header, rows):
        raise InputError("this is not a table; expected CSV or Excel, with a row of headers and the same columns below")
    doubtful = roster_columns.doubtful_columns(sheet, header) if kind == "roster" else []
    return Preview(header, rows, sheets, layout.is_history, [header.cells[k] for k in doubtful])


def _likeliest_sheet(
    find: Callable[[str | None], tuple[Sheet, columns.Layout]], titles: list[str | None]
) -> tuple[Sheet, columns.Layout]:
    found, fault = [], InputError("the workbook has no visible sheet")
    for title in titles:
        try:
            found.append(find(title))
        except InputError as error:
            fault = error
    if not found:
        raise fault
    return max(found, key=lambda fit: (fit[1].is_history, len(fit[1].header.columns), len(fit[0].head)))


def _guess(kind: Kind, settings: Settings, mapped: Mapping[str, str], sheet: Sheet) -> columns.Layout:
    fields = roster_columns.fields_for(settings) if kind == "roster" else FIELDS[kind]
    layout = columns.Layout(find_header(sheet, fields, mapped, "`columns`"), is_history=False)
    if not layout.header.columns:  # a title may stand above the headers
        row, cells = max(sheet.head[:10], key=lambda line: sum(map(bool, line[1])))
        layout.header = Header(row, cells, {}, {}, [])
    if kind == "roster":
        with suppress(InputError):
            layout.header = roster_columns.recognise(settings, sheet)
    if kind == "work":
        with suppress(InputError):
            layout = columns.recognise(settings, False, sheet)
        if not layout.is_history:
            with suppress(InputError):
                claim_day_columns(sheet, layout.header)
                claim_columns(layout.header, settings, Notes())
    return layout


def _is_even(header: Header, rows: list[Row]) -> bool:
    """Whether most rows are as wide as the header, as lines of prose are not."""
    width = len(header.cells)
    return width > 1 and sum(len(cells) == width for _, cells in rows) >= 0.8 * len(rows)
