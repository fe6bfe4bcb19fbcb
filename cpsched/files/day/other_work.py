"""Rows that need no truck of ours: hatch covers, shifts on board, and moves in the yard or at the gate."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.clock.wall import Clock
from cpsched.clock.written import HOUR
from cpsched.errors import Faults, require
from cpsched.files.settings import CYCLE
from cpsched.files.sheets.cells import keyword, label, natural, seconds
from cpsched.files.sheets.times import Times, fitting, seconds_in
from cpsched.files.work.codes import CRANE_WORK, HATCH_COVER, YARD_MOVES
from cpsched.files.work.lifts import Move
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
    times: Times
    units: dict[str, str]  # by field
    clock: Clock

    def planned(self, text: str, first: int) -> int:
        """`first` is when the work that it belongs to begins."""
        moment = self.times.read("planned", text, self.units.get("planned"))
        return self.clock.after(fitting(self.clock, moment), first - 2 * HOUR)

    def seconds(self, field: str, text: str) -> int:
        return seconds(field, text, self.times.decimal, unit=seconds_in(field, self.units.get(field)))


def split_off(rows: Rows, is_other: Callable[[str], object]) -> tuple[Rows, Rows]:
    """The rows that are left, and those of some kinds."""
    other_kinds = {kind for kind in {cells["kind"] for _, cells in rows} if is_other(keyword(kind))}
    others = [(row, cells) for row, cells in rows if cells["kind"] in other_kinds]
    return [(row, cells) for row, cells in rows if cells["kind"] not in other_kinds] if others else rows, others


def split_yard_moves(rows: Rows) -> tuple[Rows, Rows]:
    return split_off(rows, YARD_MOVES.__contains__)


def split_covers(rows: Rows) -> tuple[Rows, Rows]:
    return split_off(rows, CRANE_WORK.fullmatch)


def read_yard_work(rows: Rows, read: Readers, span: tuple[int, int], faults: Faults) -> list[YardWork]:
    """A move with no planned time falls evenly within the `span` of the quay's work."""
    work = []
    for count, (row, cells) in enumerate(rows):
        with faults.at(row):
            at = span[0] + (span[1] - span[0]) * count // len(rows)
            if cells.get("planned"):
                at = read.planned(cells["planned"], span[0])
            stated = read.seconds("yard_time", cells["yard_time"]) if cells.get("yard_time") else None
            ends = YARD_MOVES[keyword(cells["kind"])]
            texts = [cells[end] for end in ends if cells.get(end)] or [cells["yard"]]
            require(all(texts), "yard", "", "the block of this move")
            visits = (YardWork(read.block(text), at + k * ACROSS_THE_YARD, stated) for k, text in enumerate(texts))
            work += [visit for visit in visits if visit.at >= 0]
    return work


class Covers:
    """The hatch covers of one crane, and its shifts on board. Each takes its time before some lift."""

    def __init__(self, moves: Sequence[Move], planned: list[int], has_times: bool) -> None:
        self.moves, self.planned, self.has_times = moves, planned, has_times
        self._before: dict[int, list[tuple[int, bool]]] = {}  # by lift: the seconds of each, and if its row gives them

    @cached_property
    def usual(self) -> int:
        """The seconds from one lift to the next, where no cover comes between."""
        steps = enumerate((later - earlier for earlier, later in pairwise(self.planned)), 1)
        return median_low([step for place, step in steps if place not in self._before or not self.has_times] or [CYCLE])

    def add(self, row: int, cells: dict[str, str], read: Readers) -> bool:
        """Return whether a lift follows it."""
        field = next((field for field in ("cycle", "handling") if cells.get(field)), None)
        place = self._place(row, cells, read)
        usual = COVER if HATCH_COVER.fullmatch(keyword(cells["kind"])) else CYCLE
        self._before.setdefault(place, []).append((read.seconds(field, cells[field]) if field else usual, bool(field)))
        return place < len(self.moves)

    def _place(self, row: int, cells: dict[str, str], read: Readers) -> int:
        """The number of lifts before it: by its time, its label, or else its row."""
        if self.has_times and cells.get("planned"):
            at = read.planned(cells["planned"], self.planned[0])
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
        for place, covers in self._before.items():
            gap = self.planned[place] - self.planned[place - 1] - self.usual if 0 < place < len(self.moves) else 0
            own, are_given = sum(seconds for seconds, _ in covers), all(is_given for _, is_given in covers)
            is_planned_for = self.has_times and not are_given and self.usual / 2 < gap <= max(LONGEST_COVER, 2 * own)
            found[place] = gap if is_planned_for else own
        return found
