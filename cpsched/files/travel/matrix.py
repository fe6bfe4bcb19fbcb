"""Read a travel matrix, with names on both edges."""

import re
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import Faults, InputError, quote
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, caseless, keyword
from cpsched.files.sheets.headers import METRES, SECONDS, Header, split_unit
from cpsched.files.sheets.table import Sheet
from cpsched.files.travel.table import MISSING, Travel
from cpsched.files.travel.units import drive_or_mark, seconds_in
from cpsched.model import limits

_TO_IN_ROWS = re.compile(r"(to|destinations?)\W+(from|origins?)\b")  # the rows' word comes first
ASIDE = re.compile(r"(grand)?totals?|sum|remarks?|notes?|comments?|备注|合计")


def read_matrix(sheet: Sheet, header: Header, edge: int, square: bool, settings: Settings, notes: Notes) -> Travel:
    """One that is not `square` has other names down its side than across, such as cranes by blocks."""
    columns = [k for k, cell in enumerate(header.cells) if cell and k > edge and not ASIDE.fullmatch(keyword(cell))]
    across = [header.cells[k] for k in columns]
    limits.at_most(limits.LOCATIONS, len(across), "locations")
    index, names = {name: k for k, name in enumerate(across)}, Names(across, "the header", open=not square)
    lines, seen = dict[str, NDArray[np.int32]](), dict[str, int]()
    rows = header.rows(sheet)
    rows = chain(list(islice(rows, 1)), rows)
    corner = split_unit(f"in {header.cells[edge]}")[1] or _unit_in_title(sheet, header)
    scale = seconds_in(unit := settings.travel_unit or header.units.get("seconds") or corner, settings, notes)
    with Faults() as faults:
        for k, name in enumerate(across):
            if index[name] != k:
                faults.add(header.row, f"location {quote(name)} is repeated; give it once")
        for row, cells in rows:
            with faults.at(row):
                cells += [""] * (len(header.cells) - len(cells))
                if any(cell for k, cell in enumerate(cells) if k > columns[-1] and not any(header.cells[k : k + 1])):
                    raise InputError("there are more times than the header has names; remove or name the extra ones")
                name = names.match("location", cells[edge])
                if seen.setdefault(name, row) != row:
                    raise InputError(f"location {quote(name)} is repeated from row {seen[name]}; give it once")
                lines[name] = np.array(_matrix_row([cells[k] for k in columns], across, sheet.decimal, scale), np.int32)
            limits.at_most(limits.LOCATIONS, len(names.known), "locations or more")
    seconds = np.full((len(names.known), len(names.known)), MISSING, np.int32)
    for k, name in enumerate(names.known):
        seconds[k, : len(across)] = lines.get(name, MISSING)
    if _TO_IN_ROWS.match(caseless(header.cells[edge])):
        notes.add("travel", "the rows are where a drive goes to, as the corner says")
        seconds = seconds.T.copy()
    return Travel(names.known, seconds, unit=unit)


def _unit_in_title(sheet: Sheet, header: Header) -> str | None:
    """Of the like of "Distance matrix (metres)" or "Distances", above the header."""
    titles = [cell for row, cells in sheet.head if row < header.row for cell in cells[:20] if cell]
    units = (split_unit(title)[1] or ("m" if "distance" in keyword(title) else None) for title in titles)
    return next((unit for unit in units if unit in SECONDS or unit in METRES), None)


def _matrix_row(cells: list[str], across: list[str], decimal: str | None, scale: float) -> list[int]:
    return [
        int(text)
        if scale == 1 and text.isdecimal() and len(text) < 4
        else drive_or_mark(f"the time to {quote(name)}", text, decimal, scale)
        for name, text in zip(across, cells, strict=True)
    ]
