"""Find a table's header, the column of each field, and the units that they are in."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cpsched.errors import InputError, quote, require, several
from cpsched.files.sheets.cells import caseless, keyword
from cpsched.files.sheets.table import Row, Sheet

Spellings = Mapping[str, Sequence[Sequence[str]]]  # by field, its headers from the surest to the least sure
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "ft": 0.3048}
_UNITS = {
    "s": "s|secs?|seconds?|秒",
    "min": "mins?|minutes?|分钟?",
    "h": "h|hrs?|hours?",
    "mm": "mm|millimet(?:re|er)s?",
    "cm": "cm",
    "m": "m|met(?:re|er)s?|米",
    "km": "km|kilomet(?:re|er)s?",
    "ft": "ft|feet|foot",
    "deg": "deg|degrees?|°",
}
_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in _UNITS.items())
_WITH_UNIT = re.compile(rf"(?P<name>.+?)(?:\s*[(\[]\s*(?:in )?|\s+in\s+|[\s_/,]+)(?:{_UNIT})\.?\s*[)\]]?")
_UNIT_CELL = re.compile(
    rf"[(\[]?(?:{_UNIT}|-+|kg|t|teu|units?|text|id|no\.?|#|%|m/s|[dmyhs]{{2,4}}([-/.: ]+[dmyhs]{{2,4}})+)[)\]]?"
)
_TOTAL = re.compile(r"(grand |sub-? ?|\S+ )?totals?:?( \S+)?|sum:?|合计:?|总计:?|小计:?")
MOST_SHOWN = 100
NO_COLUMN = "-"  # in place of a header, for a field that is to have none


@dataclass
class Header:
    row: int
    cells: list[str]
    columns: dict[str, int]
    units: dict[str, str]  # by field
    faults: list[str]
    declined: frozenset[str] = frozenset()  # the fields that the user wants no column for
    ignored: frozenset[int] = frozenset()  # the columns that the user wants no field for

    def unused(self) -> list[int]:
        """The columns that have a title, and are no field's."""
        return [
            k for k, title in enumerate(self.cells[:1000]) if title and k not in {*self.columns.values(), *self.ignored}
        ]

    def title(self, field: str) -> str:
        return self.cells[self.columns[field]]

    def listing(self) -> str:
        titles = [quote(cell) for cell in self.cells if cell]
        return ", ".join(titles[:MOST_SHOWN]) + " and more" * (len(titles) > MOST_SHOWN)

    def require(self, wanted: Mapping[str, str], advice: str) -> None:
        """`wanted` describes each field that must be there, and `advice` says how to name a `{field}`."""
        missing = [
            f"no column {what}; {advice.format(field=field)}"
            for field, what in wanted.items()
            if field not in self.columns
        ]
        if faults := [f"row {self.row}: {fault}" for fault in self.faults + missing]:
            raise InputError(f"{several(faults)}\n  The headers are {self.listing()}")

    def rows(self, sheet: Sheet, with_left_out: bool = False) -> Iterator[Row]:
        """The rows below, less repeated headers, totals, and a row of units, which is heeded."""
        for count, (row, cells) in enumerate(sheet.below(self.row)):
            if cells == self.cells or is_total(cells) or (row in sheet.left_out and not with_left_out):
                continue
            if count == 0 and all(_UNIT_CELL.fullmatch(caseless(cell)) for cell in cells if cell):
                marks = {
                    field: _unit(_UNIT_CELL.fullmatch(caseless(cells[k])))
                    for field, k in self.columns.items()
                    if k < len(cells)
                }
                self.units = {field: unit for field, unit in marks.items() if unit} | self.units
                continue
            yield row, cells


def is_total(cells: list[str]) -> bool:
    """A row that opens with the word, and has nothing else but numbers."""
    first, *rest = filter(None, cells)
    return (
        len(first) < 40
        and bool(_TOTAL.fullmatch(first.casefold()))
        and not any(re.search(r"[^\W\d]", cell) for cell in rest)
    )


def _unit(found: re.Match[str] | None) -> str | None:
    return next((unit for unit in _UNITS if found and found[unit]), None)


def split_unit(title: str) -> tuple[str, str | None]:
    """A header's keyword without its unit, and that unit."""
    found = _WITH_UNIT.fullmatch(caseless(title[:200]))
    return keyword(found["name"] if found else title), _unit(found)


def find_header(sheet: Sheet, spellings: Spellings, mapped: Mapping[str, str], option: str) -> Header:
    """The first row that names most fields. `mapped` gives the user's own header for a field, from `option`."""
    own = _own_titles(spellings, mapped, option)
    if not sheet.head:
        raise InputError("there are no rows; expected a header and rows below it")
    ranks = {field: [set(map(keyword, rank)) for rank in ranks] for field, ranks in spellings.items()}
    readings = ((row, cells, _candidates(cells[:1000], ranks, own)) for row, cells in sheet.head)
    row, cells, found = max(readings, key=lambda reading: len(reading[2]))
    faults = [
        f"{', '.join(quote(cells[k]) for k in columns[:8])} could each be {field}; choose with {option} {field}=HEADER"
        for field, columns in found.items()
        if _is_ambiguous(sheet, row, cells, columns)
    ]
    absent = {field: title for field, title in own.items() if field not in found}
    faults += [f"no column {quote(title)}, which {option} names" for title in absent.values() if title != NO_COLUMN]
    units = {field: unit for field, columns in found.items() if (unit := split_unit(cells[columns[0]])[1])}
    return Header(row, cells, {field: columns[0] for field, columns in found.items()}, units, faults, frozenset(absent))


def _own_titles(spellings: Spellings, mapped: Mapping[str, str], option: str) -> dict[str, str]:
    fields = {keyword(field): field for field in spellings}
    for field in mapped:
        require(keyword(field) in fields, f"the field in {option}", field, f"one of {', '.join(spellings)}")
    return {fields[keyword(field)]: title for field, title in mapped.items()}


def _candidates(cells: list[str], ranks: dict[str, list[set[str]]], own: dict[str, str]) -> dict[str, list[int]]:
    """By field, the columns that could be it, if this row is the header."""
    claimed = set(map(caseless, own.values()))
    whole = [None if caseless(cell) in claimed else keyword(cell) for cell in cells]
    bare = [word and split_unit(cell)[0] for word, cell in zip(whole, cells, strict=True)]
    found = {field: _surest(whole, tiers) or _surest(bare, tiers) for field, tiers in ranks.items()}
    for field, title in own.items():
        found[field] = [k for k, cell in enumerate(cells) if caseless(cell) == caseless(title)]
    return {field: columns for field, columns in found.items() if columns}


def _surest(words: Sequence[str | None], ranks: list[set[str]]) -> list[int]:
    """The places of the words that are in the first rank to have any."""
    rank = next((rank for rank in ranks if not rank.isdisjoint(words)), None)
    return [k for k, word in enumerate(words) if word in rank] if rank else []


def _is_ambiguous(sheet: Sheet, row: int, cells: list[str], columns: list[int]) -> bool:
    """A column that is only repeated, with the same title and cells, leaves no doubt."""
    return len({caseless(cells[k]) for k in columns}) > 1 or (len(columns) > 1 and _differ(sheet, row, columns))


def _differ(sheet: Sheet, header: int, columns: list[int]) -> bool:
    return any(len({cells[k] for k in columns if k < len(cells)}) > 1 for row, cells in sheet.head if row > header)
