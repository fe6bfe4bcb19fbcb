"""Rows of a work list that need no truck of ours: hatch covers, and moves in the yard or at the gate."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.errors import Faults, require
from cpsched.files.day.clock import HOUR, seconds_at
from cpsched.files.settings import CYCLE
from cpsched.files.sheets.cells import keyword, label, natural, seconds
from cpsched.files.sheets.headers import SECONDS
from cpsched.files.work.codes import HATCH_COVER, YARD_MOVES
from cpsched.files.work.lifts import Move
from cpsched.files.work.moments import Moments
from cpsched.files.work.planned import Moment
from cpsched.files.work.rows import Rows
from cpsched.model.parts import Lift

COVER, LONGEST_COVER = 240, 1800  # seconds of a crane's time: if nothing says, and the most that a gap in a plan says
ACROSS_THE_YARD = 300  # seconds from the first end of a yard move to its second


class YardWork(NamedTuple):
    """A visit to a block, for its yard cranes."""

    block: str
    at: int
    seconds: int | None  # by default the block's usual


class Readers(NamedTuple):
    """Of a work list's cells."""

    block: Callable[[str], str]
    planned: Callable[[str], Moment]
    due: Callable[[str], Moment]
    seconds: Callable[[str, str], int]  # by field

    @classmethod
    def of(cls, block: Callable[[str], str], moments: Moments, units: dict[str, str]) -> "Readers":
        def unit(field: str) -> float:
            return SECONDS.get(units.get(field, "s"), 60)

        def read_seconds(field: str, text: str) -> int:
            return seconds(field, text, moments.decimal, unit=unit(field))

        planned, due = (partial(moments.read, field, unit(field)) for field in ("planned", "due"))
        return cls(block, planned, due, read_seconds)


def split_off(rows: Rows, is_other: Callable[[str], object]) -> tuple[Rows, Rows]:
    """The rows that are left, and those of some kinds."""
    other_kinds = {kind for kind in {cells["kind"] for _, cells in rows} if is_other(keyword(kind))}
    others = [(row, cells) for row, cells in rows if cells["kind"] in other_kinds]
    return [(row, cells) for row, cells in rows if cells["kind"] not in other_kinds] if others else rows, others


def split_yard_moves(rows: Rows) -> tuple[Rows, Rows]:
    return split_off(rows, YARD_MOVES.__contains__)


def split_covers(rows: Rows) -> tuple[Rows, Rows]:
    return split_off(rows, HATCH_COVER.fullmatch)


def read_yard_work(
    rows: Rows, read: Readers, origin: str | None, span: tuple[int, int], faults: Faults
) -> list[YardWork]:
    """A move with no planned time falls evenly within the `span` of the quay's work."""
    work = []
    for count, (row, cells) in enumerate(rows):
        with faults.at(row):
            at = span[0] + (span[1] - span[0]) * count // len(rows)
            if cells.get("planned"):
                at = seconds_at(origin, read.planned(cells["planned"]), span[0] - 2 * HOUR)
            stated = read.seconds("yard_time", cells["yard_time"]) if cells.get("yard_time") else None
            ends = YARD_MOVES[keyword(cells["kind"])]
            texts = [cells[end] for end in ends if cells.get(end)] or [cells["yard"]]
            require(all(texts), "yard", "", "the block of this move")
            visits = (YardWork(read.block(text), at + k * ACROSS_THE_YARD, stated) for k, text in enumerate(texts))
            work += [visit for visit in visits if visit.at >= 0]
    return work


class Covers:
    """The hatch covers of one crane. Each takes its time before some lift."""

    def __init__(self, moves: Sequence[Move], planned: list[int], has_times: bool) -> None:
        self.moves, self.planned, self.has_times = moves, planned, has_times
        steps = [later - earlier for earlier, later in pairwise(planned)]
        self.usual = median_low(steps or [CYCLE])  # from one lift to the next
        self._stated: dict[int, list[int | None]] = {}  # by lift, the seconds of each cover before it

    def add(self, row: int, cells: dict[str, str], read: Readers, origin: str | None) -> bool:
        """Return whether a lift follows it."""
        field = next((field for field in ("cycle", "handling") if cells.get(field)), None)
        place = self._place(row, cells, read, origin)
        self._stated.setdefault(place, []).append(read.seconds(field, cells[field]) if field else None)
        return place < len(self.moves)

    def _place(self, row: int, cells: dict[str, str], read: Readers, origin: str | None) -> int:
        """The number of lifts before it: by its time, its label, or else its row."""
        if self.has_times and cells.get("planned"):
            at = seconds_at(origin, read.planned(cells["planned"]), self.planned[0] - 2 * HOUR)
            return sum(time < at for time in self.planned)
        if cells.get("lift") and not any("/" in move.label for move in self.moves):
            return sum(natural(move.label) < natural(label(cells["lift"])) for move in self.moves)
        return max(((move.row, k + 1) for k, move in enumerate(self.moves) if move.row < row), default=(0, 0))[1]

    def allowed_for(self, lifts: list[Lift]) -> list[Lift]:
        """The lifts with longer cycles before each cover. Planned times that the list does not give move too."""
        covers, later, timed = self._seconds(), 0, []
        for number, lift in enumerate(lifts):
            later += covers.get(number, 0) * (not self.has_times)
            lift = replace(lift, planned=lift.planned + later)
            if number + 1 in covers and number + 1 < len(lifts):
                lift = replace(lift, cycle=(self.usual if lift.cycle is None else lift.cycle) + covers[number + 1])
            timed.append(lift)
        return timed

    def _seconds(self) -> dict[int, int]:
        """By lift, for the covers before it. A gap in the planned times says how long those take that do not say."""
        found = {}
        for place, stated in self._stated.items():
            gap = self.planned[place] - self.planned[place - 1] - self.usual if 0 < place < len(self.moves) else 0
            is_planned_for = self.has_times and None in stated and self.usual / 2 < gap <= LONGEST_COVER
            found[place] = gap if is_planned_for else sum(COVER if own is None else own for own in stated)
        return found
