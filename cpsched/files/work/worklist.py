"""Read a work list or a move history, and make cranes of it."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

from cpsched.errors import Faults, InputError, quote
from cpsched.files.history.moves import quay_moves
from cpsched.files.settings import CYCLE, YARD_TIME, Notes, Settings
from cpsched.files.sheets.cells import Names, natural
from cpsched.files.sheets.table import find_sheet
from cpsched.files.travel.table import Travel
from cpsched.files.work.boxes import Box, read_boxes
from cpsched.files.work.choices import claim_columns, join_cells
from cpsched.files.work.columns import recognise
from cpsched.files.work.lifts import Move, moves_by_crane
from cpsched.files.work.planned import LEAD_IN, to_model_clock
from cpsched.files.work.plausibility import note_columns
from cpsched.files.work.rows import of_vessel, read_rows
from cpsched.model.parts import Container, Crane, Lift, Stop, labelled


@dataclass
class WorkList:
    moves: dict[str, list[Move]]
    planned: dict[str, list[int]]
    homes: dict[str, str]
    origin: str | None
    present: set[str]
    is_history: bool

    def boxes(self) -> list[Box]:
        return [box for own in self.moves.values() for move in own for load in move.loads for box in load]

    def cranes(self, settings: Settings, travel: Travel) -> list[Crane]:
        """What the list leaves open comes from the options, then from the travel table, and then from the defaults."""

        def stop(boxes: list[Box]) -> Stop:
            usual = (
                travel.yard_times.get(boxes[0].yard, YARD_TIME) if settings.yard_time is None else settings.yard_time
            )
            return Stop(boxes[0].yard, max(usual if box.yard_time is None else box.yard_time for box in boxes))

        def container(load: list[Box]) -> Container:
            """Two boxes that ride together can go only where both may, and trade places only with a like pair."""
            first, second = (stop(load), None) if load[0].yard == load[-1].yard else (stop(load[:1]), stop(load[1:]))
            shared = (block for block in load[0].alternatives or () if block in (load[-1].alternatives or ()))
            blocks = tuple(dict.fromkeys(block for block in shared if block != first.yard))
            like = (
                "+".join(sorted(str(box.load_class) for box in load)) if all(box.load_class for box in load) else None
            )
            return Container(load_name(load), first.yard, first.yard_time, second, blocks, like)

        cranes = []
        for crane, moves in self.moves.items():
            times, lifts = self.planned[crane], []
            quickest = travel.cycles.get(crane) if "planned" in self.present else None
            for move, time, following in zip(moves, times, [*times[1:], None], strict=True):
                cycle = None if quickest is None or following is None else min(quickest, following - time)
                given = move.shared.get
                containers = tuple(map(container, move.loads))
                handling = given("handling", settings.handling)
                lifts.append(
                    Lift(move.shared["kind"], time, handling, containers, given("cycle", cycle), given("position"))
                )
            cranes.append(Crane(crane, self.homes[crane], labelled(lifts, [move.label for move in moves])))
        return cranes


def load_name(load: list[Box]) -> str:
    return "+".join(box.container for box in load)


def read_work_list(
    data: bytes, places: Names, cycles: dict[str, int], settings: Settings, notes: Notes, history_only: bool
) -> WorkList:
    recognising = partial(recognise, settings, history_only)
    sheet, layout = find_sheet(data, settings, settings.sheet, "--sheet", recognising, lambda layout: layout.is_history)
    header, history = layout.header, layout.is_history
    with Faults(lenient=history) as faults:
        if not history:
            claim_columns(header, settings, notes)
        rows = read_rows(sheet, header, settings, notes, faults, fill_down=not history)
        rows = of_vessel(quay_moves(rows, notes, faults) if history else rows, settings.vessel, notes)
        join_cells(rows, settings)
        boxes, present, date_order = read_boxes(rows, header.units, sheet.decimal, places, settings, notes, faults)
        boxes = _named_apart(boxes) if history else _unique(boxes, faults)
        moves = moves_by_crane(boxes, present | ({"yard_crane"} if history else set()), settings.twins, notes, faults)
    with Faults() as unplaced:
        homes = {crane: _home(crane, work, places, unplaced) for crane, work in moves.items()}
    if faults and not boxes:
        raise InputError(faults.message())
    if faults:
        notes.warn(
            f"{len({row for row, _ in faults.found}):,} rows cannot be used, and are left out. {faults.message()}"
        )
    steps = {crane: cycles.get(crane, CYCLE) if settings.cycle is None else settings.cycle for crane in moves}
    timelines = [
        [(move.row, move.shared.get("planned", LEAD_IN + k * steps[crane])) for k, move in enumerate(work)]
        for crane, work in moves.items()
    ]
    planned, origin = to_model_clock(timelines, settings.start, date_order)
    note_columns(sheet, layout, present, date_order, notes)
    return WorkList(moves, dict(zip(moves, planned, strict=True)), homes, origin, present, history)


def _unique(boxes: list[Box], faults: Faults) -> list[Box]:
    first: dict[str, int] = {}
    for box in boxes:
        if (row := first.setdefault(box.container, box.row)) != box.row:
            faults.add(
                box.row, f"container {quote(box.container)} is repeated from row {row}; list it once, or see --where"
            )
    return boxes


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
