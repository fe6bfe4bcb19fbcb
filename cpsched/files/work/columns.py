"""Find a work list's header, and the column of each field."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.errors import InputError, listed, quote, require, several
from cpsched.files.sheets.cells import caseless, keyword
from cpsched.files.sheets.table import Sheet

OTHER_NAMES = {
    "crane": ("QC", "QC_M", "POW", "岸桥"),
    "kind": ("JOB_TYPE", "Move Kind", "作业类型"),
    "yard": ("block", "YARD_BLOCK", "箱区"),
    "lift": ("seq", "QC_JOB_SEQ", "作业顺序"),
    "container": ("CONTAINER_NO", "Unit Nbr", "箱号"),
    "size": ("尺寸",),
    "planned": ("计划时间",),
    "handling": (),
    "yard_time": (),
    "cycle": (),
    "position": (),
}
REQUIRED = ("crane", "kind", "yard")


class Header(NamedTuple):
    row: int
    cells: list[str]
    columns: dict[str, int]


def find_header(mapped: Mapping[str, str], sheet: Sheet) -> Header:
    """The first row that names most fields. `mapped` gives the user's own header for a field."""
    by_keyword = {keyword(field): field for field in OTHER_NAMES}
    spellings = {field: [{keyword(field)}, set(map(keyword, others))] for field, others in OTHER_NAMES.items()}
    own = {}
    for field, title in mapped.items():
        require(keyword(field) in by_keyword, "the field in --column", field, f"one of {', '.join(OTHER_NAMES)}")
        own[by_keyword[keyword(field)]] = title
    claimed = set(map(caseless, own.values()))

    def candidates(cells: list[str]) -> dict[str, list[int]]:
        words = [None if caseless(cell) in claimed else keyword(cell) for cell in cells]
        found = {}
        for field, ranks in spellings.items():
            fits = ([k for k, word in enumerate(words) if word in rank] for rank in ranks)
            found[field] = next(filter(None, fits), [])
        for field, title in own.items():
            found[field] = [k for k, cell in enumerate(cells) if caseless(cell) == caseless(title)]
        return {field: columns for field, columns in found.items() if columns}

    if not sheet.head:
        raise InputError("there are no rows; expected a header with crane, kind and yard")
    rows = ((row, cells, candidates(cells[:1000])) for row, cells in sheet.head)
    row, cells, found = max(rows, key=lambda entry: len(entry[2]))
    faults = [
        f"row {row}: {listed(cells[k] for k in columns)} could each be {field}; choose with --column {field}=HEADER"
        for field, columns in found.items()
        if len(columns) > 1
    ]
    for field in dict.fromkeys((*REQUIRED, *own)):
        if field not in found:
            column = quote(own[field]) if field in own else f"{field} (or {', '.join(OTHER_NAMES[field])})"
            headers = listed(filter(None, cells))
            faults.append(f"row {row}: no column {column} among {headers}; name it with --column {field}=HEADER")
    if faults:
        raise InputError(several(faults))
    return Header(row, cells, {field: columns[0] for field, columns in found.items()})
