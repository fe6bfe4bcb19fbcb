"""Tables as CSV files and workbooks, in which text stays text."""

import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

_FORMULA = r"^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001 (spreadsheets take the wide signs too)
MOST_PAGES = 1024  # on a sheet, which holds no more page breaks
PAGE_WIDTH, WIDEST, LONGEST_LINE = 95, 34, 125  # signs: across A4 at full size, in a cell, and in a line of text
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 20},
    "caption": {"bold": True, "font_size": 13},
    "heading": {"bold": True, "bottom": 1},
    "cell": {"bottom": 7, "shrink": True},
    "text": {},
}
_FORMATS = {"M": "yyyy-mm-dd hh:mm:ss", "m": "hh:mm:ss"}


class Table(NamedTuple):
    """Every cell is text, with its unit. One with no headings is a list of sentences."""

    caption: str
    headings: list[str]
    rows: list[list[str]]


class Page(NamedTuple):
    title: str
    about: str
    tables: list[Table]
    caution: str = ""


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


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], printed: Mapping[str, Sequence[Page]] | None = None) -> bytes:
    """A sheet for each table, and then for each kind of page that is to be `printed`."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        for title, table in sheets.items():
            _fill(book, book.add_worksheet(title), table)
        for title, pages in (printed or {}).items():
            for number, first in enumerate(range(0, len(pages), MOST_PAGES), 1):
                sheet = book.add_worksheet(title + f" {number}" * (number > 1))
                _fill_pages(book, sheet, pages[first : first + MOST_PAGES])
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
    styles = {name: book.add_format(style) for name, style in _STYLES.items()}
    widths = _widths(pages)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    row, breaks = 0, []
    for page in pages:
        sheet.set_row(row, 28)
        for style, cells in _lines(page):
            for column, text in enumerate(cells):
                sheet.write_string(row, column, text, styles[style])
            row += 1
        breaks.append(row)
    sheet.set_h_pagebreaks(breaks[:-1])
    sheet.set_paper(9)
    sheet.set_margins(0.5, 0.5, 0.5, 0.5)
    sheet.set_print_scale(max(min(70, 100 * PAGE_WIDTH // sum(width + 1 for width in widths)), 10))


def _lines(page: Page) -> Iterator[tuple[str, list[str]]]:
    """Each with the name of its style."""
    yield "title", [page.title]
    yield from [("caption", [page.caution])] * bool(page.caution)
    yield "text", [page.about]
    for table in page.tables:
        if table.caption:
            yield from (("text", []), ("caption", [table.caption]))
        if table.headings:
            yield "heading", table.headings
            yield from (("cell", cells) for cells in table.rows)
        else:
            yield from (("text", [line]) for cells in table.rows for line in textwrap.wrap(cells[0], LONGEST_LINE))


def _widths(pages: Sequence[Page]) -> list[int]:
    rows = (
        cells for page in pages for table in page.tables if table.headings for cells in (table.headings, *table.rows)
    )
    widths = [min(max(map(len, column)) + 2, WIDEST) for column in zip_longest(*rows, fillvalue="")]
    return widths or [WIDEST]
