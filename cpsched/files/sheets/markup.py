"""Tables that come as HTML or XML, often under a spreadsheet's name, and files that are no table at all."""

import re
from html.parser import HTMLParser

from cpsched.errors import InputError
from cpsched.files.sheets.workbook import MOST_CELLS
from cpsched.model import limits

_START = rb"[\s\xef\xbb\xbf\xff\xfe]*"
_ROWS, _CELLS = ("tr", "row", "columns"), ("td", "th", "cell", "field", "column")  # HTML, Excel's XML, and N4's
WIDEST = 16_384  # columns, as in Excel


def _opening(data: bytes) -> bytes:
    return data[:2000].replace(b"\0", b"")


def is_markup(data: bytes) -> bool:
    return bool(re.match(_START + rb"<(\?xml|!doctype|!--|[a-z][\w:-]*(\s[^<>]*)?>\s*<)", _opening(data), re.I))


def refuse_other_formats(data: bytes) -> None:
    advice = "export the work list from the terminal's system as CSV or Excel"
    if re.match(_START + rb"(UNA.{6}\s*)?UN[BH]\+", _opening(data)):
        kind = re.search(rb"UNH\+[^+']*\+([A-Z]{6})", _opening(data))
        raise InputError(f"this is an EDIFACT {kind[1].decode() + ' ' if kind else ''}message, and no table; {advice}")
    for mark, name in (rb"ISA\*\d\d\*", "an X12 message"), (rb"%PDF-", "a PDF document"):
        if re.match(_START + mark, _opening(data)):
            raise InputError(f"this is {name}, and no table; {advice}")


class _Tables(HTMLParser):
    """It expands no entity that a file defines, and fetches nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.cell: int | None = None  # the column that text goes to
        self.size = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        name = tag.rpartition(":")[2]
        if name in _ROWS:
            self.rows.append([])
            self.cell = None
        elif name in _CELLS and self.rows:
            self._begin_cell(self.rows[-1], {key.rpartition(":")[2]: value or "" for key, value in attrs})
        elif name in ("br", "p", "div"):
            self.handle_data(" ")

    def _begin_cell(self, row: list[str], attributes: dict[str, str]) -> None:
        """Excel's XML may skip to an `index`, and a cell may span several columns."""
        index, span = (_count(attributes.get(key, "")) for key in ("index", "colspan"))
        self.cell = max(len(row), index - 1)
        added = self.cell - len(row) + max(span, 1) + _count(attributes.get("mergeacross", ""))
        self.size += added
        limits.at_most(MOST_CELLS, self.size, "cells or more")
        row += [""] * added

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in (*_CELLS, *_ROWS):
            self.cell = None

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.rows[-1][self.cell] += data

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))


def _count(text: str) -> int:
    return min(int(text), WIDEST) if text.isdecimal() and len(text) < 9 else 0


def markup_rows(text: str) -> list[list[str]]:
    tables = _Tables()
    try:
        tables.feed(text)
        tables.close()
    except AssertionError as error:  # how the parser reports a broken declaration
        raise InputError(f"this XML or HTML is damaged ({error}); open it in Excel and save it as .xlsx") from None
    if not any(map(any, tables.rows)):
        raise InputError("this is XML or HTML with no table in it; export the list as CSV or Excel")
    return [[" ".join(cell.split()) for cell in row] for row in tables.rows]
