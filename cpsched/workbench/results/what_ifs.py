"""A day's what-ifs: the changes of each, how it turned out, and all of them side by side."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict, replace

from cpsched.clock.showing import show_duration, show_minute
from cpsched.clock.wall import ClockChange
from cpsched.errors import InputError
from cpsched.model.instance import clock_in
from cpsched.model.limits import NEVER
from cpsched.report.day.vessels import VesselSummary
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


class WhatIf(Struct):
    number: int
    changes: list[Change]
    said: list[str]  # the changes in words
    revision: str = ""  # of the day that it was last tried on
    figures: Figures | None = None
    error: str = ""


class _Stored(Struct):
    cases: list[WhatIf]
    last_number: int = AS_IT_IS


class WhatIfs:
    def __init__(self, day: Day) -> None:
        self.day, self._path = day, day.folder / "what-ifs.json"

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
        raise ConflictError("That what-if is gone. Reload the page to see the others.")

    def untried(self, revision: str) -> list[WhatIf]:
        cases = self.cases
        return [case for case in cases if case.revision != revision and len(cases) > 1]

    def add(self, changes: list[Change], said: list[str]) -> None:
        with self.day.lock:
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

    def adopted(self, adopted: WhatIf) -> None:
        """Its changes are now the day's own, so no what-if makes them a second time."""

        def rest(case: WhatIf) -> WhatIf | None:
            pairs = zip(case.changes, adopted.changes, strict=False)
            shared = next((k for k, (own, its) in enumerate(pairs) if own != its), len(adopted.changes))
            is_left = case.number == AS_IT_IS or case.changes[shared:]
            return replace(case, changes=case.changes[shared:], said=case.said[shared:]) if is_left else None

        self._edit(rest)

    def _edit(self, edit: Callable[[WhatIf], WhatIf | None]) -> None:
        with self.day.lock:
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


def _verdict(own: Figures, vessel: VesselSummary) -> tuple[str, str]:
    """Words and their tone. A plan must do all of the work, so it keeps drivers on where the roster has none."""
    if vessel.overdue:
        return f", {show_duration(vessel.overdue)} overdue", "bad"
    if vessel.end > own.roster_ends:
        return f", {show_duration(vessel.end - own.roster_ends)} after the last shift", "bad"
    if vessel.due is None:
        return "", ""
    return (", in a plan with overtime", "") if own.overtime else (", on time", "good")


def _cells(own: Figures, first: Figures) -> Iterator[tuple[str, Cell]]:
    def against(seconds: int, before: int, less: str, more: str) -> str:
        if own is first:
            return ""
        if abs(seconds - before) < 60:
            return "about the same"
        return f"{round(abs(seconds - before) / 60):,} min {less if seconds < before else more}"

    ends = {vessel.vessel: vessel.end for vessel in first.vessels}
    for vessel in own.vessels:
        verdict, tone = _verdict(own, vessel)
        text = f"ends {show_minute(clock_in(asdict(own)), vessel.end)}{verdict}"
        remark = against(vessel.end, ends.get(vessel.vessel, vessel.end), "sooner", "later")
        yield f"Vessel {vessel.vessel}", Cell(text, remark, tone)
    yield (
        "All work ends",
        Cell(show_minute(clock_in(asdict(own)), own.end), against(own.end, first.end, "sooner", "later")),
    )
    yield "Moves an hour, each crane", Cell(f"{own.moves_per_hour:.1f}")
    yield "Empty driving", Cell(show_duration(own.empty), against(own.empty, first.empty, "less", "more"))
    yield "Drivers' overtime", Cell(show_duration(own.overtime) if own.overtime else "none")
