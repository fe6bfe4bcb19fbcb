"""A CSV file or a workbook as sheets of text cells, with the row numbers that a spreadsheet shows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

from cpsched.errors import InputError, listed, quote
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import PADDING, Names, decimal_mark
from cpsched.files.sheets.corrections import Corrected
from cpsched.files.sheets.markup import is_markup, markup_rows, refuse_other_formats
from cpsched.files.sheets.text import decoded
from cpsched.files.sheets.workbook import Workbook, is_workbook

T = TypeVar("T")
Row = tuple[int, list[str]]
HEAD = 200  # rows in which to look for a header, a delimiter and a decimal mark
LONGEST_LINE = 2**20
LONGEST_GAP = 2**21  # empty rows; twice what a spreadsheet can hold
_MARKDOWN = re.compile(r"\s*(?:(?:```|~~~)[\w ]*|\|(?: ?:?-{3,}:? ?\|)+)\s*")  # a fence, or the line under a header
_ENCODING_NAMES = {"gb2312": "GBK", "gb18030": "GBK", "cp1252": "Windows-1252"}


@dataclass
class Sheet:
    """Its rows can be gone through once. Empty ones are left out."""

    head: list[Row]
    rest: Iterator[Row]
    decimal: str | None
    remark: str  # what was chosen or guessed to read it
    hidden: Collection[int] | None = ()  # rows, or None if the file does not tell
    in_a_workbook: bool = False
    left_out: Collection[int] = ()  # rows that the user does not want

    def below(self, row: int) -> Iterator[Row]:
        return chain((line for line in self.head if line[0] > row), self.rest)

    def first_cells(self, row: int, column: int) -> set[str]:
        """What a column holds in the first rows below one."""
        lines = (cells for number, cells in self.head if number > row and number not in self.left_out)
        return {cells[column] for cells in lines if column < len(cells)} - {""}


def find_sheet(
    data: bytes,
    settings: Settings,
    name: str | None,
    option: str,
    recognise: Callable[[Sheet], T],
    prefer: Callable[[T], bool] = lambda _: False,
    corrections: Mapping[str, str] = {},
) -> tuple[Sheet, T]:
    """The sheet called `name`, or else the only one for which `recognise` does not raise, and what that returned.

    Of several, those that are `prefer`red put the others aside.
    """
    corrected = Corrected(corrections)
    if not is_workbook(data):
        if name is not None:
            raise InputError(f"{option} is {quote(name)}, but this file is not a workbook; leave the option out")
        refuse_other_formats(data)
        text, encoding = decoded(data, settings.encoding)
        if is_markup(text):
            sheet = _sheet(iter(markup_rows(text)), settings, corrected, None, "a table in HTML or XML")
        else:
            sheet = _delimited(text, encoding, settings, corrected)
        return sheet, recognise(sheet)
    book, fits, faults = Workbook(data), {}, []
    for title in book.visible if name is None else [Names(book.titles, "the workbook").match(option, name)]:
        rows, hidden = book.sheet(title)
        sheet = _sheet(rows, settings, corrected, ".", f"sheet {quote(title)}")
        sheet.hidden, sheet.in_a_workbook = hidden, True
        try:
            fits[title] = sheet, recognise(sheet)
        except InputError as error:
            faults.append((-len(sheet.head), f"sheet {quote(title)}: {error}"))
    fits = {title: fit for title, fit in fits.items() if prefer(fit[1])} or fits
    if len(fits) > 1:
        raise InputError(f"the sheets {listed(fits)} could each be meant; choose one with {option}")
    if not fits:
        raise InputError(min(faults)[1] if faults else "the workbook has no visible sheet")
    return fits.popitem()[1]


def _sheet(
    cells: Iterator[list[str]], settings: Settings, corrected: Corrected, usual_decimal: str | None, remark: str
) -> Sheet:
    rows = _numbered(cells, corrected)
    head = list(islice(rows, HEAD))
    stated = {"point": ".", "comma": ","}.get(settings.decimal or "")
    proven = decimal_mark(cell for _, row in head for cell in row[:100])
    remark = ", ".join(filter(None, [remark, *corrected.remarks]))
    return Sheet(head, rows, stated or proven or usual_decimal, remark, left_out=corrected.left_out)


def _numbered(cells: Iterator[list[str]], corrected: Corrected) -> Iterator[Row]:
    number = filled = 0
    try:
        for number, row in enumerate(cells, 1):
            if any(trimmed := [cell.strip(PADDING) for cell in corrected.row(number, row)]):
                filled = number
                yield number, trimmed
            elif number - filled > LONGEST_GAP:
                raise InputError(f"over {LONGEST_GAP:,} empty rows follow row {filled}; remove them")
    except csv.Error as error:
        raise InputError(f"row {number + 1}: not valid CSV ({error}); look for a stray quotation mark") from None


def _delimited(text: str, encoding: str, settings: Settings, corrected: Corrected) -> Sheet:
    lines = _lines(io.StringIO(text, newline=""))
    head = list(islice(lines, HEAD))
    if head and (stated := re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t ]*\s*', head[0], re.IGNORECASE)):
        delimiter, head = stated[1], head[1:]
    else:
        delimiter = max("\t;,|", key=lambda candidate: _evenness(head, candidate))
    guessed = encoding in _ENCODING_NAMES and settings.encoding is None
    remark = f"encoding guessed to be {_ENCODING_NAMES[encoding]} (see `encoding`)" if guessed else ""
    padded = re.compile(f'" +(?={re.escape(delimiter)}|[\r\n]|$)')
    tidy = (padded.sub('"', line) if '" ' in line else line for line in chain(head, lines))
    cells = csv.reader(tidy, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    return _sheet(cells, settings, corrected, "." if delimiter == "," else None, remark)


def _lines(stream: io.StringIO) -> Iterator[str]:
    while line := stream.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise InputError(f"a line is over the limit of {LONGEST_LINE:,} characters; expected a table")
        yield "\n" if _MARKDOWN.fullmatch(line) else line


def _evenness(lines: list[str], delimiter: str) -> int:
    """How many lines a delimiter cuts into the same number of cells, three or more if it can."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines)
    return max((count * (len(lines) + 1 if marks > 1 else 1) for marks, count in widths.items() if marks), default=0)
