"""The cells of an Excel or OpenDocument workbook, as the text that a CSV file would hold."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from cpsched.errors import InputError, quote
from cpsched.model import limits

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w{1,20}:)?c\s[^<>]*?\br="([A-Z]{1,7})(\d{1,10})"[^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<(?:\w{1,20}:)?(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/?)>")
_REPEATED = re.compile(rb"number-(?:rows|columns)-repeated\s*=\s*.(\d{1,18})")
_EXTENT = "cells from A1 to the last filled row and column"
UNCALCULATED = "#UNCALCULATED"  # for a formula with no stored value


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _reading():
            self.archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
            self.parts = self.archive.namelist() if self.archive else []
            if self.archive:
                _check_size(self.archive)
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def sheet(self, title: str) -> tuple[Iterator[list[str]], set[int] | None]:
        """Every row from the first, and the numbers of the hidden ones if the file tells."""
        from cpsched.files.sheets.xlsx import unseen_in

        with _reading():
            has_merges = "content.xml" not in self.parts  # the reader does not know those of an .ods
            sheet = self.book.get_sheet_by_name(title, load_merged_cells=has_merges)
            table: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
            unseen = unseen_in(self.archive, title) if self.archive and "xl/workbook.xml" in self.parts else None
            for row, column in unseen.formulas if unseen else ():
                if row < len(table) and column < len(table[row]) and table[row][column] is None:
                    table[row][column] = UNCALCULATED
            return _filled_down(table, sheet.merged_cell_ranges if has_merges else []), unseen and unseen.hidden


def _filled_down(table: list[list[Any]], merges: list[tuple[tuple[int, int], tuple[int, int]]]) -> Iterator[list[str]]:
    """A cell that is merged downwards counts in each of its rows."""
    for (top, left), (bottom, _) in merges:
        for row in table[top + 1 : bottom + 1]:
            row[left : left + 1] = table[top][left : left + 1]
    return (list(map(_text, row)) for row in table)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader reports some damage as a panic, which is no Exception
        why = quote(str(error))
        raise InputError(f"the workbook is damaged or locked ({why}); save it again with no password") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.at_most(limits.FILE_BYTES // 2**20, unpacked // 2**20, "MB when unpacked")
    for name in archive.namelist():
        if name == "content.xml":
            limits.at_most(limits.CELLS, _ods_cells(archive.read(name)), _EXTENT)
        elif name.endswith(".xml"):
            columns, last_row = {b"A"}, 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                columns.add(cell[1])
                last_row = max(last_row, int(cell[2]))
            width = max(sum((letter - 64) * 26**k for k, letter in enumerate(column[::-1])) for column in columns)
            limits.at_most(limits.CELLS, width * last_row, _EXTENT)


def _ods_cells(content: bytes) -> int:
    """Of the largest sheet. A count of repeats can put a cell very far away in a small file."""
    most = rows = columns = width = 0
    for tag, attributes in (found.groups() for found in _ODS_TAG.finditer(content)):
        count = int(repeated[1]) if (repeated := _REPEATED.search(attributes)) else 1
        if tag == b"table":
            rows = width = 0
        elif tag == b"table-row":
            rows, columns = rows + count, 0
        else:
            columns += count
            if b"value" in attributes or b"formula" in attributes or not attributes.endswith(b"/"):
                most = max(most, rows * (width := max(width, columns)))
    return most


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, CellError):
        return value.value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.10f}"  # never three decimals, like thousands
    if isinstance(value, timedelta):
        minutes, rest = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    return value.isoformat() if isinstance(value, datetime | date | time) else str(value)
