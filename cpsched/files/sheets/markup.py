"""Tables that come as HTML or XML, often under a spreadsheet's name, and files that are no table at all."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from cpsched.errors import InputError
from cpsched.model import limits

_ROWS = "{*}tr", "{*}Row", "{*}row", "{*}columns"  # in HTML, in Excel's XML, and in N4's
_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!doctype|!--|[a-z][\w:-]*(\s[^<>]*)?>\s*<)", text[:2000], re.I))


def refuse_other_formats(data: bytes) -> None:
    advice = "export the work list from the terminal's system as CSV or Excel"
    opening = data[:2000].replace(b"\0", b"").lstrip(b" \t\r\n\xef\xbb\xbf\xff\xfe")
    if re.match(rb"(UNA.{6}\s*)?UN[BH]\+", opening):
        kind = re.search(rb"UNH\+[^+']*\+([A-Z]{6})", opening)
        raise InputError(f"this is an EDIFACT {kind[1].decode() + ' ' if kind else ''}message, and no table; {advice}")
    for mark, name in (rb"ISA\*\d\d\*", "an X12 message"), (rb"%PDF-", "a PDF document"):
        if re.match(mark, opening):
            raise InputError(f"this is {name}, and no table; {advice}")


def markup_rows(text: str) -> list[list[str]]:
    """No entity that the file defines is expanded, and nothing is fetched."""
    from lxml import etree

    is_html = re.search("<(html|td)[ >]", text[:100_000], re.I)
    parser = (etree.HTMLParser if is_html else partial(etree.XMLParser, resolve_entities=False))(encoding="utf-8")
    try:
        root = etree.fromstring(text.strip().encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"this XML is damaged ({error}); open it in Excel and save it as .xlsx") from None
    rows, size = [], 0
    for row in root.iter(*_ROWS) if root is not None else ():
        rows.append(list(_cells(row)))
        limits.at_most(limits.CELLS, size := size + len(rows[-1]), "cells or more")
    if not any(map(any, rows)):
        raise InputError("this is XML or HTML with no table in it; export the list as CSV or Excel")
    return rows


def _cells(row: Any) -> Iterator[str]:
    """Excel's XML may skip to an index, and a cell may span several columns."""
    width = 0
    for cell in row.iterchildren("{*}*"):
        skipped = max(_count(cell.get(f"{_EXCEL}Index")) - 1 - width, 0)
        spanned = max(_count(cell.get("colspan")) - 1, _count(cell.get(f"{_EXCEL}MergeAcross")))
        for line in cell.iter("br", "p", "div"):
            line.text = f" {line.text or ''}"
        yield from [*[""] * skipped, " ".join("".join(cell.itertext()).split()), *[""] * spanned]
        limits.at_most(limits.COLUMNS, width := width + skipped + 1 + spanned, "columns or more")


def _count(text: str | None) -> int:
    return min(int(text), limits.COLUMNS) if text and text.isdecimal() and len(text) < 9 else 0
