"""Tables as CSV files and workbooks, in which text stays text."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

_FORMULA = r"^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001 (spreadsheets take the wide signs too)
MOST_PAGES = 1024  # on a sheet, which holds no more page breaks
_FORMATS = {"M": "yyyy-mm-dd hh:mm:ss", "m": "hh:mm:ss"}


class Page(NamedTuple):
    title: str
    about: str
    headings: list[str]
    rows: list[list[str]]


def csv_bytes(table: pd.DataFrame) -> bytes:
    """An apostrophe keeps a spreadsheet from running text as a formula, and a byte-order mark from misreading it."""
    safe = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "m":
            safe[name] = (pd.Timestamp(2000, 1, 1) + column).dt.strftime("%H:%M:%S")
        elif pd.api.types.is_string_dtype(column):
            safe[name] = column.str.replace(_FORMULA, "'", regex=True)
    text = safe.to_csv(index=False, lineterminator="\r\n", date_format="%Y-%m-%d %H:%M:%S")
    return bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], driver_pages: Sequence[Page] = ()) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        for title, table in sheets.items():
            _fill(book, book.add_worksheet(title), table)
        for number, first in enumerate(range(0, len(driver_pages), MOST_PAGES), 1):
            sheet = book.add_worksheet("Drivers" + f" {number}" * (number > 1))
            _fill_pages(book, sheet, driver_pages[first : first + MOST_PAGES])
    return buffer.getvalue()


def _fill(book: Any, sheet: Any, table: pd.DataFrame) -> None:
    sheet.write_row(0, 0, table.columns, book.add_format({"bold": True, "bottom": 1}))
    styles, columns = [], []
    for k, (name, column) in enumerate(table.items()):
        kind = column.dtype.kind
        styles.append(book.add_format({"num_format": _FORMATS.get(kind, "General"), "align": "left"}))
        longest = len(_FORMATS[kind]) if kind in _FORMATS else max(map(len, map(str, column[:500])), default=0)
        sheet.set_column(k, k, min(max(longest, len(name) + 2) + 2, 60))
        if kind in _FORMATS:  # spreadsheets count in days
            column = (column - pd.Timestamp(1899, 12, 30) if kind == "M" else column) / pd.Timedelta(days=1)
        columns.append(column.tolist())
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for k, value in enumerate(values):
            if isinstance(value, str):
                if value:
                    sheet.write_string(row, k, value)
            elif not pd.isna(value):
                sheet.write_number(row, k, value, styles[k])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(columns) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _fill_pages(book: Any, sheet: Any, pages: Sequence[Page]) -> None:
    """Each starts a printed page. The scale is fixed, since Excel drops page breaks when it fits a sheet."""
    title, heading = book.add_format({"bold": True, "font_size": 20}), book.add_format({"bold": True, "bottom": 1})
    cell = book.add_format({"bottom": 7, "shrink": True})
    for k, width in enumerate((4, 11, 22, 8, 11, 13, 11, 10, 7)):
        sheet.set_column(k, k, width)
    row, breaks = 0, []
    for page in pages:
        sheet.set_row(row, 28)
        sheet.write_string(row, 0, page.title, title)
        sheet.write_string(row + 1, 0, page.about)
        for number, cells in enumerate([page.headings, *page.rows]):
            for k, text in enumerate(cells):
                sheet.write_string(row + 2 + number, k, text, cell if number else heading)
        breaks.append(row := row + 3 + len(page.rows))
    sheet.set_h_pagebreaks(breaks[:-1])
    sheet.set_paper(9)
    sheet.set_margins(0.5, 0.5, 0.5, 0.5)
    sheet.set_print_scale(70)
