"""The cells of an Excel or OpenDocument workbook, as the text that a CSV file would hold."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cpsched.errors import InputError, quote
from cpsched.files.sheets.xlsx import hidden_rows, with_errors_as_text
from cpsched.model import limits

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w{1,20}:)?c\s[^<>]*?\br="([A-Z]{1,7})(\d{1,10})"[^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<(?:\w{1,20}:)?(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/?)>")
_REPEATED = re.compile(rb"number-(?:rows|columns)-repeated\s*=\s*.(\d{1,18})")
_EXTENT = "cells from A1 to the last filled row and column"
MOST_CELLS = 20_000_000  # from A1 to a sheet's last row and column, all of which the reader holds in memory


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        self.hidden: dict[str, set[int]] = {}  # rows, by sheet
        with _reading():
            if data.startswith(_ZIP):
                _check_size(archive := zipfile.ZipFile(io.BytesIO(data)))
                data, self.hidden = with_errors_as_text(archive) or data, hidden_rows(archive)
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def rows(self, title: str) -> Iterator[list[str]]:
        """Every row from the first. A cell that is merged downwards counts in each of its rows."""
        with _reading():
            sheet = self.book.get_sheet_by_name(title)
            merges = defaultdict(list)
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
                merges[top].append((left, bottom))
            table = sheet.to_python(skip_empty_area=False)
        carried: dict[int, tuple[str, int]] = {}
        for number, row in enumerate(table):
            cells = list(map(_text, row))
            carried |= {left: (cells[left], bottom) for left, bottom in merges.get(number, ()) if left < len(cells)}
            for column, (text, bottom) in carried.items():
                if number <= bottom:
                    cells[column] = text
            yield cells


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
            limits.at_most(MOST_CELLS, _ods_cells(archive.read(name)), _EXTENT)
        elif name.endswith(".xml"):
            columns, last_row = {b"A"}, 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                columns.add(cell[1])
                last_row = max(last_row, int(cell[2]))
            width = max(sum((letter - 64) * 26**k for k, letter in enumerate(column[::-1])) for column in columns)
            limits.at_most(MOST_CELLS, width * last_row, _EXTENT)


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
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.10f}"  # never three decimals, like thousands
    if isinstance(value, timedelta):
        minutes, rest = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    return value.isoformat() if isinstance(value, datetime | date | time) else str(value)
