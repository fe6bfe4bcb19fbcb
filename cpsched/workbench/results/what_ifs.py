"""A day's what-ifs: the changes of each, how it turned out, and all of them side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from cpsched.clock.showing import show_duration, show_minute
from cpsched.clock.wall import Clock, ClockChange, clock_of
from cpsched.errors import InputError
from cpsched.model.limits import NEVER
from cpsched.report.day.vessels import VesselSummary, standing
from cpsched.report.timeline.day import all_work, vessel_lane
from cpsched.report.timeline.lanes import Lane
from cpsched.workbench.forms.what_ifs import Change
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError, load, save

MOST = 8  # that fit side by side
AS_IT_IS = 0  # the number of the one with no change


class Figures(Struct):
    origin: str | None
    vessels: list[VesselSummary]
    end: int
    moves_per_hour: float
    overtime: int
    empty: int
    objective: float
    time_zone: str | None = None
    clock_changes: tuple[ClockChange, ...] = ()
    roster_ends: int = NEVER  # when the last driver goes home

    @property
    def clock(self) -> Clock:
        return clock_of(self.origin, self.time_zone, self.clock_changes)

    def lanes(self, starts: Mapping[str, int]) -> list[Lane]:
        """`starts` has the day's own, by vessel."""
        return [
            vessel_lane(
                self.clock,
                own,
                min(own.start or starts.get(own.vessel, 0), own.end),
                self.overtime > 0,
                self.roster_ends,
            )
            for own in self.vessels or [all_work(self.end)]
        ]


class WhatIf(Struct):
    number: int
    changes: list[Change]
    said: list[str]  # the changes in words
    revision: str = ""  # of the day that it was last tried on
    figures: Figures | None = None
    error: str = ""

    @property
    def title(self) -> str:
        return "; and ".join(self.said) or "The day as it is"


class _Stored(Struct):
    cases: list[WhatIf]
    last_number: int = AS_IT_IS


class WhatIfs:
    def __init__(self, day: Day) -> None:
        self.day, self._path = day, day.what_ifs

    def _load(self) -> _Stored:
        return load(self._path, _Stored) or _Stored([WhatIf(AS_IT_IS, [], [])])

    @property
    def cases(self) -> list[WhatIf]:
        """The day as it is comes first."""
        return self._load().cases

    def case(self, number: int) -> WhatIf:
        for case in self.cases:
            if case.number == number:
                return case
        raise ConflictError("That what-if is gone.")

    def lanes(self, revision: str, days_own: Sequence[Lane]) -> list[tuple[str, list[Lane]]]:
        """By its title, the vessels of each that was tried on this version of the day."""
        starts, cases = {lane.name: lane.bars[0].since for lane in days_own}, self.cases
        tried = [
            (case, case.figures) for case in cases if case.figures and case.revision == revision and len(cases) > 1
        ]
        return [
            (f"What if: {case.title}" if case.changes else "With no change", own.lanes(starts)) for case, own in tried
        ]

    def untried(self, revision: str) -> list[WhatIf]:
        cases = self.cases
        return [case for case in cases if case.revision != revision and len(cases) > 1]

    def add(self, changes: list[Change], said: list[str]) -> None:
        with self.day.held():
            stored = self._load()
            if len(stored.cases) > MOST:
                raise InputError(f"{MOST} what-ifs fit side by side. Remove one first.")
            number = stored.last_number + 1
            save(self._path, _Stored([*stored.cases, WhatIf(number, changes, said)], number))

    def update(self, new: WhatIf) -> None:
        """Unless it was removed or changed meanwhile."""
        self._edit(lambda case: new if (case.number, case.changes) == (new.number, new.changes) else case)

    def remove(self, number: int) -> None:
        self._edit(lambda case: None if case.number == number != AS_IT_IS else case)

    def _edit(self, edit: Callable[[WhatIf], WhatIf | None]) -> None:
        with self.day.held():
            stored = self._load()
            save(self._path, replace(stored, cases=list(filter(None, map(edit, stored.cases)))))


class Cell(NamedTuple):
    text: str = ""
    remark: str = ""
    tone: str = ""


def side_by_side(columns: Sequence[Figures | None]) -> list[tuple[str, list[Cell]]]:
    """Rows of a heading and a cell for each column. Each is set against the first."""
    if (first := columns[0]) is None:
        return []
    cells = [dict(_cells(figures, first)) if figures else {} for figures in columns]
    return [(heading, [own.get(heading, Cell()) for own in cells]) for heading in cells[0]]


def _cells(own: Figures, first: Figures) -> Iterator[tuple[str, Cell]]:
    def against(seconds: int, before: int, less: str, more: str) -> str:
        if own is first:
            return ""
        if abs(seconds - before) < 60:
            return "about the same"
        return f"{round(abs(seconds - before) / 60):,} min {less if seconds < before else more}"

    ends = {vessel.vessel: vessel.end for vessel in first.vessels}
    for vessel in own.vessels:
        words, tone = standing(vessel, own.overtime > 0, own.roster_ends)
        text = f"ends {show_minute(own.clock, vessel.end)}, {words}"
        remark = against(vessel.end, ends.get(vessel.vessel, vessel.end), "sooner", "later")
        yield f"Vessel {vessel.vessel}", Cell(text, remark, tone)
    yield (
        "All work ends",
        Cell(show_minute(own.clock, own.end), against(own.end, first.end, "sooner", "later")),
    )
    yield "Moves an hour, each crane", Cell(f"{own.moves_per_hour:.1f}")
    yield "Empty driving", Cell(show_duration(own.empty), against(own.empty, first.empty, "less", "more"))
    yield "Drivers' overtime", Cell(show_duration(own.overtime) if own.overtime else "none")
