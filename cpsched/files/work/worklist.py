"""Read a work list or a move history, and make cranes of it."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cpsched.errors import Faults, InputError, listed
from cpsched.files.day.columns import claim_day_columns, fill_labels
from cpsched.files.day.other_work import Covers, Readers, YardWork, read_yard_work, split_covers, split_yard_moves
from cpsched.files.day.vessels import (
    check_one_at_a_time,
    name_vessels,
    note_connections,
    read_vessels,
    with_transshipments,
)
from cpsched.files.history.moves import quay_moves
from cpsched.files.settings import CYCLE, YARD_TIME, Notes, Settings
from cpsched.files.sheets.cells import Names, fold, natural
from cpsched.files.sheets.table import Sheet, find_sheet
from cpsched.files.travel.table import Travel
from cpsched.files.work import codes
from cpsched.files.work.boxes import Box, read_boxes
from cpsched.files.work.choices import claim_columns, join_cells
from cpsched.files.work.columns import Layout, recognise
from cpsched.files.work.lifts import Move, moves_by_crane
from cpsched.files.work.planned import LEAD_IN, Timeline, to_model_clock
from cpsched.files.work.plausibility import note_columns
from cpsched.files.work.rows import Rows, of_vessel, read_rows
from cpsched.model.parts import Container, Crane, Lift, Stop, Vessel, labelled


@dataclass
class WorkList:
    moves: dict[str, list[Move]]
    planned: dict[str, list[int]]
    homes: dict[str, str]
    origin: str | None
    present: set[str]
    is_history: bool
    vessels: list[Vessel] = field(default_factory=list)  # like the next two, only for a day
    yard_work: list[YardWork] = field(default_factory=list)
    covers: dict[str, Covers] = field(default_factory=dict)  # by crane

    def boxes(self) -> list[Box]:
        return [box for own in self.moves.values() for move in own for load in move.loads for box in load]

    def timed_moves(self) -> list[tuple[Move, int]]:
        return [pair for crane, own in self.moves.items() for pair in zip(own, self.planned[crane], strict=True)]

    def cranes(self, settings: Settings, travel: Travel) -> list[Crane]:
        """What the list leaves open comes from the options, then from the travel table, and then from the defaults."""
        cranes = []
        for crane, moves in self.moves.items():
            times, lifts = self.planned[crane], []
            quickest = travel.cycles.get(crane) if "planned" in self.present else None
            for move, time, following in zip(moves, times, [*times[1:], None], strict=True):
                cycle = None if quickest is None or following is None else min(quickest, following - time)
                given = move.shared.get
                containers = tuple(_container(load, settings, travel) for load in move.loads)
                timing = time, given("handling", settings.handling), containers, given("cycle", cycle)
                vessel = move.vessel if self.vessels else None
                lifts.append(Lift(move.shared["kind"], *timing, given("position"), vessel=vessel))
            lifts = self.covers[crane].allowed_for(lifts) if crane in self.covers else lifts
            cranes.append(Crane(crane, self.homes[crane], labelled(lifts, [move.label for move in moves])))
        return cranes


def _stop(boxes: list[Box], settings: Settings, travel: Travel) -> Stop:
    usual = travel.yard_times.get(boxes[0].yard, YARD_TIME) if settings.yard_time is None else settings.yard_time
    return Stop(boxes[0].yard, max(usual if box.yard_time is None else box.yard_time for box in boxes))


def _container(load: list[Box], settings: Settings, travel: Travel) -> Container:
    """Two boxes that ride together can go only where both may, and trade places only with a like pair."""
    is_one_stop = load[0].yard == load[-1].yard
    first = _stop(load if is_one_stop else load[:1], settings, travel)
    second = None if is_one_stop else _stop(load[1:], settings, travel)
    shared = (block for block in load[0].alternatives or () if block in (load[-1].alternatives or ()))
    blocks = tuple(dict.fromkeys(block for block in shared if block != first.yard))
    like = "+".join(sorted(str(box.load_class) for box in load)) if all(box.load_class for box in load) else None
    labels = _labels(load) if settings.is_day else ()
    return Container(load_name(load), first.yard, first.yard_time, second, blocks, like, *labels)


def _labels(load: list[Box]) -> list[str | None]:
    """Its unit, slot and stow. The first is needed only if its name is not its boxes' numbers."""
    units = [box.unit or box.container for box in load] if any(box.unit for box in load) else []
    slots = [box.slot for box in load if box.slot and fold(box.slot) != fold(box.yard)]
    cells = [box.stow for box in load if box.stow]
    return ["+".join(dict.fromkeys(own)) or None for own in (units, slots, cells)]


def load_name(load: list[Box]) -> str:
    return "+".join(box.container for box in load)


def read_work_list(
    data: bytes, places: Names, cycles: dict[str, int], settings: Settings, notes: Notes, history_only: bool
) -> WorkList:
    recognising = partial(recognise, settings, history_only)
    sheet, layout = find_sheet(data, settings, settings.sheet, "`sheet`", recognising, lambda layout: layout.is_history)
    history = layout.is_history
    with Faults(lenient=history) as faults:
        rows = _rows(sheet, layout, settings, notes, faults)
        boxes, present, moments = read_boxes(rows.quay, layout, sheet.decimal, places, settings, notes, faults)
        boxes = _named_apart(boxes) if history else with_transshipments(boxes, faults)
        moves = moves_by_crane(boxes, present | ({"yard_crane"} if history else set()), settings.twins, notes, faults)
    with Faults() as unplaced:
        homes = {crane: _home(crane, work, places, unplaced) for crane, work in moves.items()}
    if faults and not boxes:
        raise InputError(faults.message())
    if faults:
        notes.warn(
            f"{len({row for row, _ in faults.found}):,} rows cannot be used, and are left out. {faults.message()}"
        )
    planned, origin = to_model_clock(_timelines(moves, cycles, settings), settings.start, moments.order)
    work = WorkList(moves, dict(zip(moves, planned, strict=True)), homes, origin, present, history)
    note_columns(sheet, layout, present, moments.order, notes)
    note_connections(work.timed_moves(), origin, notes)
    if settings.is_day:
        block = partial(codes.block, places, settings.block_pattern, is_n4=layout.has_n4_positions)
        _add_the_day(work, rows, Readers.of(block, moments, layout.header.units), notes)
    return work


class _SortedRows(NamedTuple):
    quay: Rows
    covers: Rows
    yard: Rows


def _rows(sheet: Sheet, layout: Layout, settings: Settings, notes: Notes, faults: Faults) -> _SortedRows:
    header, history = layout.header, layout.is_history
    if not history:
        claim_columns(header, settings, notes)
        claim_day_columns(header, settings, notes)
    rows = read_rows(sheet, header, settings, notes, faults, fill_down=not history)
    rows, yard = (quay_moves(rows, notes, faults), Rows()) if history else split_yard_moves(rows)
    rows, covers = split_covers(of_vessel(rows, settings.vessel, settings.is_day, notes))
    join_cells(rows, settings)
    if settings.is_day:
        name_vessels(rows)
        fill_labels(rows)
    else:
        counts = {"hatch covers": len(covers), "yard or gate moves": len(yard)}
        notes.add("day", *(f"{n:,} {what} found, and not used without `day`" for what, n in counts.items() if n))
    return _SortedRows(rows, covers, yard)


def _timelines(moves: dict[str, list[Move]], cycles: dict[str, int], settings: Settings) -> list[Timeline]:
    steps = {crane: cycles.get(crane, CYCLE) if settings.cycle is None else settings.cycle for crane in moves}
    return [
        [(move.row, move.shared.get("planned", LEAD_IN + k * steps[crane])) for k, move in enumerate(work)]
        for crane, work in moves.items()
    ]


def _add_the_day(work: WorkList, rows: _SortedRows, read: Readers, notes: Notes) -> None:
    timed = sorted(work.timed_moves(), key=lambda pair: pair[1])
    last_planned = {move.vessel: time for move, time in timed if move.vessel}
    with Faults() as faults:
        for crane, moves in work.moves.items():
            check_one_at_a_time(crane, moves, faults)
        work.vessels = read_vessels(rows.quay, last_planned, work.origin, read.due, faults)
        span = (timed[0][1], timed[-1][1]) if timed else (0, 0)
        work.yard_work = read_yard_work(rows.yard, read, work.origin, span, faults)
        last = _add_covers(work, rows.covers, read, faults)
    counts = {"hatch covers": len(rows.covers), "yard or gate moves": len(rows.yard)}
    notes.add("day", *(f"{count:,} {what}" for what, count in counts.items() if count))
    if last:
        notes.warn(
            f"row{'s' * (len(last) > 1)} {listed(last)}: no lift follows this hatch cover, so its time is not planned; "
            "allow for it in the departure"
        )


def _add_covers(work: WorkList, rows: Rows, read: Readers, faults: Faults) -> list[int]:
    """Return the rows of those that come after their crane's last lift."""
    cranes, last = Names(work.moves, "the cranes that have lifts"), []
    for row, cells in rows:
        with faults.at(row):
            crane = cranes.match("crane", cells["crane"])
            if crane not in work.covers:
                work.covers[crane] = Covers(work.moves[crane], work.planned[crane], "planned" in work.present)
            last += [row] * (not work.covers[crane].add(row, cells, read, work.origin))
    return last


def _named_apart(boxes: list[Box]) -> list[Box]:
    """In a history a box may move twice. Its later move gets a number."""
    counts, seen = Counter(box.container for box in boxes), Counter[str]()
    renamed = {}
    for box in sorted((box for box in boxes if counts[box.container] > 1), key=lambda box: natural(str(box.planned))):
        seen[box.container] += 1
        if seen[box.container] > 1:
            renamed[box.row] = box._replace(container=f"{box.container}#{seen[box.container]}")
    return [renamed.get(box.row, box) for box in boxes]


def _home(crane: str, work: list[Move], places: Names, faults: Faults) -> str:
    """The location named like the crane. One whose lifts all have positions needs none."""
    unplaced = [move for move in work if "position" not in move.shared]
    if not unplaced:
        return places.get(crane) or str(work[0].shared["position"])
    with faults.at(unplaced[0].row):
        return places.match("crane", crane)
    return crane
