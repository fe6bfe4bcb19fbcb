"""Travel tables: a matrix, a list of pairs, or a layout."""

import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import Faults, InputError, listed, quote, require, several
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, caseless, fold, keyword, number
from cpsched.files.sheets.table import Row, Sheet, find_sheet
from cpsched.files.zoning import Zoning
from cpsched.model import limits
from cpsched.model.parts import Zone

MISSING = -1
_NAMES = {"name": "location", "origin": "from", "destination": "to", "secs": "seconds"}


@dataclass
class Travel:
    locations: list[str]
    seconds: NDArray[np.int32]
    remarks: list[str] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)

    def among(self, needed: Collection[str]) -> "Travel":
        """The table with no holes: a drive given one way only takes as long back, and unused holes are dropped."""
        seconds, remarks = self.seconds, self.remarks
        np.fill_diagonal(seconds, seconds.diagonal().clip(0))
        if one_way := np.count_nonzero((seconds == MISSING) & (seconds.T != MISSING)):
            seconds = np.where(seconds == MISSING, seconds.T, seconds)
            remarks = [*remarks, f"{one_way:,} missing drives taken from the opposite direction"]
        if (seconds != MISSING).all():
            return Travel(self.locations, seconds, remarks, self.zones)
        kept = [k for k, name in enumerate(self.locations) if name in needed]
        names, seconds = [self.locations[k] for k in kept], seconds[np.ix_(kept, kept)]
        if len(holes := np.argwhere(np.triu(seconds == MISSING))[:100]):
            raise InputError(
                several([f"no time from {quote(names[a])} to {quote(names[b])}; add it" for a, b in holes])
            )
        dropped = listed(name for name in self.locations if name not in needed)
        return Travel(names, seconds, [*remarks, f"unused locations left out, since some lack times: {dropped}"])


def read_travel(data: bytes, settings: Settings) -> Travel:
    sheet, read = find_sheet(data, settings, settings.travel_sheet, "--travel-sheet", partial(_recognise, settings))
    travel = read()
    require(bool(travel.locations), "the number of locations", 0, "a row for each below the header")
    travel.remarks += [f"travel table: {sheet.remark}"] if sheet.remark else []
    return travel


def _recognise(settings: Settings, sheet: Sheet) -> Callable[[], Travel]:
    for row, cells in sheet.head:
        words = [_NAMES.get(word, word) for word in map(keyword, cells)]
        if {"location", "x", "y"} <= set(words):
            rows = _select(sheet, row, words, ("location", "x", "y", "zone", "yardcranes"))
            return partial(_layout, rows, sheet.decimal, settings.speed, "yardcranes" in words)
        if {"from", "to", "seconds"} <= set(words):
            return partial(_pairs, _select(sheet, row, words, ("from", "to", "seconds")), sheet.decimal)
    for k, (row, header) in enumerate(sheet.head[:-1][:20]):
        below = [cells for _, cells in sheet.head[k + 1 : k + 11]]
        edge = min(next(column for column, cell in enumerate(cells) if cell) for cells in below)
        across = {fold(cell) for cell in header[edge + 1 :] if cell}
        if len(across) > 1 and 2 * len({fold(cells[edge]) for cells in below} & across) > len(below):
            return partial(_matrix, sheet, (row, header), edge)
    raise InputError(
        "this is not a travel table; expected the columns location,x,y, the columns from,to,seconds, "
        "or a matrix with the same names on both edges"
    )


def _select(sheet: Sheet, header: int, words: list[str], wanted: tuple[str, ...]) -> Iterator[Row]:
    columns = [words.index(word) if word in words else sys.maxsize for word in wanted]
    return ((row, [cells[k] if k < len(cells) else "" for k in columns]) for row, cells in sheet.below(header))


def _layout(rows: Iterator[Row], decimal: str | None, speed: float, zoned: bool) -> Travel:
    points: dict[str, tuple[float, float]] = {}
    zoning = Zoning()
    with Faults() as faults:
        for row, (name, x, y, zone, yard_cranes) in rows:
            with faults.at(row):
                require(bool(name), "location", name, "a name")
                point = number("x", x, decimal), number("y", y, decimal)
                require(max(map(abs, point)) < 1e9, "the position", (x, y), "metres, under 1,000,000,000")
                if points.setdefault(name, point) != point:
                    raise InputError(f"location {quote(name)} is repeated with another position; give it once")
                if zoned:
                    zoning.add(name, zone, yard_cranes)
            limits.at_most(limits.LOCATIONS, len(points), "locations or more")
    places, seconds = np.array([*points.values()]), np.empty((len(points), len(points)), np.int32)
    for k, name in enumerate(points):
        drives = np.rint(np.abs(places - places[k]).sum(axis=1) / speed)
        require(
            drives.max() <= limits.SECONDS, f"a drive from {quote(name)}", int(drives.max()), limits.seconds_from(0)
        )
        seconds[k] = drives
    return Travel(list(points), seconds, [f"driving at {speed:g} m/s"], zoning.zones())


def _drive(name: str, text: str, decimal: str | None) -> int:
    value = int(text) if text.isdecimal() and len(text) < 20 else number(name, text, decimal)
    require(0 <= value <= limits.SECONDS, name, text, f"0 to {limits.SECONDS:,} seconds")
    return round(value)


def _pairs(rows: Iterator[Row], decimal: str | None) -> Travel:
    index: dict[str, int] = {}
    seconds, spelling = np.full((0, 0), MISSING, np.int32), dict[str, str]()

    @cache
    def place(name: str) -> int:
        return index.setdefault(spelling.setdefault(caseless(name), name), len(index))

    with Faults() as faults:
        for row, (origin, target, text) in rows:
            pair = place(origin), place(target)
            if len(index) > len(seconds):
                limits.at_most(limits.LOCATIONS, len(index), "locations or more")
                seconds = np.pad(
                    seconds, (0, min(2 * len(index), limits.LOCATIONS) - len(seconds)), constant_values=MISSING
                )
            with faults.at(row):
                require(bool(origin and target), "from and to", (origin, target), "two names")
                drive = _drive("seconds", text, decimal)
                if seconds[pair] not in (MISSING, drive):
                    raise InputError(f"{quote(origin)} to {quote(target)} is repeated with another time; give it once")
                seconds[pair] = drive
    return Travel(list(index), seconds[: len(index), : len(index)])


def _matrix(sheet: Sheet, header: Row, edge: int) -> Travel:
    columns = [k for k, cell in enumerate(header[1]) if cell and k > edge]
    across = [header[1][k] for k in columns]
    limits.at_most(limits.LOCATIONS, len(across), "locations")
    index, names = {name: k for k, name in enumerate(across)}, Names(across, "the header")
    seconds, seen = np.full((len(across), len(across)), MISSING, np.int32), dict[str, int]()
    with Faults() as faults:
        for k, name in enumerate(across):
            if index[name] != k:
                faults.add(header[0], f"location {quote(name)} is repeated; give it once")
        for row, cells in sheet.below(header[0]):
            with faults.at(row):
                cells += [""] * (len(header[1]) - len(cells))
                if any(cells[columns[-1] + 1 :]):
                    raise InputError("there are more times than the header has names; remove or name the extra ones")
                name = names.match("location", cells[edge])
                if seen.setdefault(name, row) != row:
                    raise InputError(f"location {quote(name)} is repeated from row {seen[name]}; give it once")
                seconds[index[name]] = _matrix_row([cells[k] for k in columns], across, sheet.decimal)
    return Travel(across, seconds)


def _matrix_row(cells: list[str], across: list[str], decimal: str | None) -> list[int]:
    return [
        int(text)
        if text.isdecimal() and len(text) < 8
        else (MISSING if text in ("", "-") else _drive(f"the time to {quote(name)}", text, decimal))
        for name, text in zip(across, cells, strict=True)
    ]
