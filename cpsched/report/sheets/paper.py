"""What all printed sheets share: their shifts, their times, and their length."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from cpsched.clock.showing import show_minute
from cpsched.clock.wall import Clock
from cpsched.files.sheets.writing import Page, Table
from cpsched.model.shifts import Shift

ROWS_A_PAGE = 56


class ShiftFinder:
    def __init__(self, shifts: Sequence[Shift]) -> None:
        self._starts: dict[str, list[tuple[int, int]]] = {}
        for number, shift in enumerate(shifts):
            for row in shift.rows:
                self._starts.setdefault(row.id, []).append((row.available, number))

    def at(self, truck: str, time: int) -> int:
        """The number of the last of a truck's shifts to have begun by then, or else of its first."""
        starts = self._starts[truck]
        return max((own for own in starts if own[0] <= time), default=starts[0])[1]


def shift_name(clock: Clock, shift: Shift) -> str:
    since = show_minute(clock, shift.since)
    return f"from {since}" if shift.until is None else f"{since} to {show_minute(clock, shift.until)}"


def minutes(seconds: float) -> str:
    """Blank for under half a minute."""
    return f"{round(seconds / 60):,} min" if round(seconds / 60) else ""


def paged(title: str, about: str, things: str, headings: list[str], rows: Sequence[list[str]]) -> Iterator[Page]:
    """A long list goes on over several pages, each with its title and headings."""
    for first in range(0, len(rows), ROWS_A_PAGE):
        own = list(rows[first : first + ROWS_A_PAGE])
        part = f"{things} {first + 1} to {first + len(own)} of {len(rows)}"
        yield Page(title, f"{about}; {part}", [Table("", headings, own)])


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For hundreds of small tables, this is several times as quick as `to_dict`."""
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in table.to_numpy(object).tolist()]
