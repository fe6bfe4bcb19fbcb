"""Read a work list or a move history, and make cranes of it."""

import re
from collections import Counter
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cpsched.clock.wall import OVERDUE_IN_THE_PLAN, Clock
from cpsched.clock.written import DAY, Moment, Written
from cpsched.errors import Faults, listed
from cpsched.files.day.columns import claim_day_columns, fill_labels, join_dates
from cpsched.files.day.other_work import Covers, Readers, YardWork, read_yard_work, split_covers, split_yard_moves
from cpsched.files.day.vessels import name_vessels, read_dues, read_vessels, with_transshipments
from cpsched.files.history.moves import other_moves, quay_moves
from cpsched.files.notes import Notes
from cpsched.files.settings import CYCLE, HANDLING, YARD_TIME, Settings
from cpsched.files.sheets.cells import Names, fold, label
from cpsched.files.sheets.table import Sheet, find_sheet
from cpsched.files.sheets.times import Times
from cpsched.files.travel.table import Travel
from cpsched.files.work import codes
from cpsched.files.work.boxes import Box, note_idle_options, present_in, read_boxes
from cpsched.files.work.choices import claim_columns, join_cells
from cpsched.files.work.columns import Layout, recognise
from cpsched.files.work.lifts import Move, moves_by_crane
from cpsched.files.work.planned import LEAD_IN, UnderWay, check_planned, placed
from cpsched.files.work.plausibility import note_columns
from cpsched.files.work.rows import Rows, of_vessel, read_rows
from cpsched.model import limits
from cpsched.model.parts import Container, Crane, Lift, Stop, Vessel, labelled
from cpsched.model.transshipment import connected


@dataclass
class WorkList:
    moves: dict[str, list[Move]]
    planned: dict[str, list[int]]
    homes: dict[str, str]
    clock: Clock
    present: set[str]
    is_history: bool
    units: dict[str, str]  # by field, where the header gives one
    vessels: list[Vessel] = field(default_factory=list)
    yard_work: list[YardWork] = field(default_factory=list)
    covers: dict[str, Covers] = field(default_factory=dict)  # by crane
    other_moves: list[tuple[str, int]] = field(default_factory=list)  # of a history: a yard crane, and a time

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
                timing = time, given("handling", settings.handling or HANDLING), containers, given("cycle", cycle)
                lifts.append(Lift(move.shared["kind"], *timing, given("position"), vessel=move.vessel))
            lifts = self.covers[crane].allowed_for(lifts) if crane in self.covers else lifts
            cranes.append(Crane(crane, self.homes[crane], labelled(lifts, [move.label for move in moves])))
        return cranes if self.is_history else list(connected(cranes, "planned" in self.present))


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
    unit, slot, stow = _labels(load)
    return Container(load_name(load), first.yard, first.yard_time, second, blocks, like, unit, slot, stow)


def _labels(load: list[Box]) -> list[str | None]:
    """Its unit, slot and stow. The first is needed only if its name is not its boxes' numbers."""
    units = [box.unit or box.container for box in load] if any(box.unit for box in load) else []
    slots = [box.slot for box in load if box.slot and box.slot != box.yard and fold(box.slot) != fold(box.yard)]
    cells = [box.stow for box in load if box.stow]
    return ["+".join(dict.fromkeys(own)) or None for own in (units, slots, cells)]


def load_name(load: list[Box]) -> str:
    return "+".join(box.container for box in load)


def read_work_list(
    data: bytes,
    places: Names,
    cycles: dict[str, int],
    settings: Settings,
    notes: Notes,
    history_only: bool,
    call: UnderWay | None,
) -> WorkList:
    recognising = partial(recognise, settings, history_only)
    sheet, layout = find_sheet(
        data, settings, settings.sheet, "`sheet`", recognising, lambda layout: layout.is_history, settings.corrections
    )
    history, units = layout.is_history, layout.header.units
    with Faults(lenient=history) as faults:
        rows = _rows(sheet, layout, settings, notes, faults)
        present = present_in(rows.quay)
        times, due_times = _times(rows.quay, sheet, layout, settings, notes, call)
        note_idle_options(rows.quay, present, places, settings, notes)
        boxes = read_boxes(rows.quay, present, layout, times, places, settings, faults)
        dues = read_dues(rows.quay, due_times, units.get("due"), faults)
    boxes, clock = placed(boxes, "lift" in present, list(dues.values()), settings, call)
    with faults:
        boxes = _named_apart(boxes) if history else with_transshipments(boxes, call.planned if call else (), faults)
        moves = moves_by_crane(boxes, present | ({"yard_crane"} if history else set()), settings.twins, notes, faults)
    if faults and not boxes:
        raise faults.error()
    if faults:
        notes.warn(
            f"{len({row for row, _ in faults.found}):,} rows cannot be used, and are left out. {faults.message()}"
        )
    with Faults() as faults:
        homes = {crane: _home(crane, work, places, faults) for crane, work in moves.items()}
        steps = {crane: cycles.get(crane, CYCLE) if settings.cycle is None else settings.cycle for crane in moves}
        planned = {crane: _planned(work, steps[crane], call, faults) for crane, work in moves.items()}
    work = WorkList(moves, planned, homes, clock, present, history, units)
    note_columns(sheet, layout, present, times.order, notes)
    block = partial(codes.block, places, settings.block_pattern, is_n4=layout.has_n4_positions)
    dues = _with_midnights(dues, work) if sheet.in_a_workbook else dues
    _add_the_day(work, rows, dues, Readers(block, times, units, clock), call, notes)
    return work


class _SortedRows(NamedTuple):
    quay: Rows
    covers: Rows
    yard: Rows


def _rows(sheet: Sheet, layout: Layout, settings: Settings, notes: Notes, faults: Faults) -> _SortedRows:
    header, history = layout.header, layout.is_history
    if not history:
        claim_columns(header, settings, notes)
        claim_day_columns(sheet, header)
    rows = read_rows(sheet, header, settings, notes, faults, fill_down=not history)
    join_dates(rows)
    rows, yard = quay_moves(rows, notes, faults) if history else split_yard_moves(rows)
    rows, covers = split_covers(of_vessel(rows, settings.vessel, notes))
    join_cells(rows, settings)
    name_vessels(rows)
    fill_labels(rows)
    return _SortedRows(rows, covers, yard)


def _times(
    rows: Rows, sheet: Sheet, layout: Layout, settings: Settings, notes: Notes, call: UnderWay | None
) -> tuple[Times, Times]:
    """The readers of the planned times and of the departures. Clock times in either say what bare numbers are."""
    cells = {field: {own.get(field, ""): row for row, own in reversed(rows)} for field in ("planned", "in_yard", "due")}
    every = sorted((row, text) for own in cells.values() for text, row in own.items() if text)
    planned, dues = (
        [text for text in cells[field] if text[:1].isdecimal() or ":" in text] for field in ("planned", "due")
    )
    notes.no_effect(not any(label(text).isdecimal() for _, text in every), "no time is a bare number", "clock")
    is_dated = settings.start or any(re.search(r"\w[-/. 年]\w+[-/., 月]+\d", text) for _, text in every)
    notes.no_effect(not is_dated, "the file has no date to which it applies", "date_order")
    times = Times(every, sheet.decimal, settings, notes)
    due_times, has_clock = copy(times), bool(settings.start or (call and call.clock))
    times.settle(planned, not settings.start and (has_clock or any(":" in text for text in dues)))
    due_times.is_bare_a_time |= bool(planned) and times.is_bare_a_time
    due_times.settle(dues, has_clock and not planned)
    if planned and not times.is_bare_a_time and "planned" not in layout.header.units and has_clock:
        notes.add("lifts", "planned times are read as seconds from `start`")
    return times, due_times


def _planned(moves: list[Move], step: int, call: UnderWay | None, faults: Faults) -> list[int]:
    times = [move.shared.get("planned", (call.now if call else 0) + LEAD_IN + k * step) for k, move in enumerate(moves)]
    check_planned([(move.row, move.label, time) for move, time in zip(moves, times, strict=True)], faults)
    if times[-1] > limits.SECONDS + (call.now if call else 0):
        faults.add(moves[-1].row, f"planned is {times[-1] // DAY:,} days after the start; the limit is one year")
    return times


def _with_midnights(dues: dict[str, Moment], work: WorkList) -> dict[str, Moment]:
    """A workbook has a departure at midnight as a date alone. One that lifts are planned after is no such."""
    last = max((times[-1] for times in work.planned.values()), default=0)
    is_dated = work.clock.is_dated
    dates = {text: own for text, own in dues.items() if isinstance(own, Written) and own.time is None and is_dated}
    return dues | {
        text: own._replace(time=0) for text, own in dates.items() if 0 <= work.clock.after(own, 0) - last < DAY
    }


def _add_the_day(
    work: WorkList, rows: _SortedRows, dues: dict[str, Moment], read: Readers, call: UnderWay | None, notes: Notes
) -> None:
    timed = sorted(work.timed_moves(), key=lambda pair: pair[1])
    last_planned = {vessel: time for move, time in timed if (vessel := move.vessel)}
    if call:  # the list may have only a part of a vessel's lifts
        last_planned = {
            name: max(own, call.dues.get(name, 0) - OVERDUE_IN_THE_PLAN) for name, own in last_planned.items()
        }
    with Faults() as faults:
        work.vessels = read_vessels(rows.quay, last_planned, work.clock, dues, notes, faults)
        span = (timed[0][1], timed[-1][1]) if timed else (0, 0)
        if work.is_history:
            work.other_moves = other_moves(rows.yard, partial(read.planned, first=span[0])) if timed else []
        else:
            work.yard_work = read_yard_work(rows.yard, read, span, faults)
        last = _add_covers(work, rows.covers, read, faults)
    counts = {
        "hatch covers or shifts on board": len(rows.covers),
        "yard or gate moves": len(rows.yard) * (not work.is_history),
    }
    notes.add("day", *(f"{count:,} {what}" for what, count in counts.items() if count))
    if last:
        notes.warn(
            f"row{'s' * (len(last) > 1)} {listed(last)}: no lift follows this work of the crane, so its time is not "
            "planned; allow for it in the departure"
        )


def _add_covers(work: WorkList, rows: Rows, read: Readers, faults: Faults) -> list[int]:
    """Return the rows of those that come after their crane's last lift."""
    cranes, last = Names(work.moves, "the cranes that have lifts"), []
    for row, cells in rows:
        if (crane := cranes.get(cells["crane"])) and crane not in work.covers:
            work.covers[crane] = Covers(work.moves[crane], work.planned[crane], "planned" in work.present)
        with faults.at(row):
            last += [] if crane and work.covers[crane].add(row, cells, read) else [row]
    return last


def _named_apart(boxes: list[Box]) -> list[Box]:
    """In a history a box may move twice. Its later move gets a number."""
    counts, seen = Counter(box.container for box in boxes), Counter[str]()
    renamed = {}
    for box in sorted((box for box in boxes if counts[box.container] > 1), key=lambda box: box.planned):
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
