"""Put a work list's boxes together into containers, lifts and cranes."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

from cpsched.errors import Faults, InputError, listed, quote
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, natural
from cpsched.files.sheets.table import find_sheet
from cpsched.files.work.boxes import Box, read_boxes
from cpsched.files.work.columns import find_header
from cpsched.files.work.planned import LEAD_IN, to_model_clock
from cpsched.model.parts import Container, Crane, Lift


class WorkList(NamedTuple):
    cranes: list[Crane]
    origin: str | None
    remarks: list[str]  # what was read, and which defaults filled in


class _Move(NamedTuple):
    """A lift whose planned time is still as the list gives it."""

    row: int
    containers: tuple[Container, ...]
    shared: dict[str, Any]


def read_work_list(data: bytes, places: Names, settings: Settings) -> WorkList:
    sheet, header = find_sheet(data, settings, settings.sheet, "--sheet", partial(find_header, settings.columns))
    with Faults() as faults:
        boxes, present, date_order = read_boxes(sheet, header, places, settings, faults)
        _check_repeats(boxes, faults)
        moves: dict[str, list[_Move]] = defaultdict(list)
        for rows in _by_lift(boxes):
            try:
                moves[rows[0].crane].append(_move(rows, present, settings))
            except InputError as error:
                faults.add(rows[0].row, str(error), [box.row for box in rows[1:]])
        homes = {crane: _home(crane, work, places, faults) for crane, work in moves.items()}
    timelines = [
        [(move.row, move.shared.get("planned", LEAD_IN + k * settings.cycle)) for k, move in enumerate(work)]
        for work in moves.values()
    ]
    planned, origin = to_model_clock(timelines, settings.start, date_order)
    cranes = [
        Crane(crane, homes[crane], tuple(_lift(move, time, settings) for move, time in zip(work, times, strict=True)))
        for (crane, work), times in zip(moves.items(), planned, strict=True)
    ]
    remarks = [sheet.remark, f"{len(boxes):,} boxes", *_defaults(present, settings)]
    return WorkList(cranes, origin, [remark for remark in remarks if remark])


def _check_repeats(boxes: list[Box], faults: Faults) -> None:
    first: dict[str, int] = {}
    for box in boxes:
        if (row := first.setdefault(box.container, box.row)) != box.row:
            faults.add(box.row, f"container {quote(box.container)} is repeated from row {row}; list it once")


def _by_lift(boxes: list[Box]) -> list[list[Box]]:
    """Each lift's rows, in an order that does not depend on the file's."""
    cranes: dict[str, dict[tuple[str | int, ...], list[Box]]] = defaultdict(lambda: defaultdict(list))
    for box in boxes:
        cranes[box.crane][natural(box.lift)].append(box)
    return [rows for crane in sorted(cranes, key=natural) for _, rows in sorted(cranes[crane].items())]


def _move(rows: list[Box], present: set[str], settings: Settings) -> _Move:
    shared: dict[str, Any] = {}
    for field in ("kind", "planned", "handling", "cycle", "position"):
        if field in present:
            values = {getattr(box, field) for box in rows} - {None}
            if len(values) > 1:
                raise InputError(
                    f"{_name(rows)} has more than one {field}, {listed(sorted(map(str, values)))}; make them agree"
                )
            if values:
                shared[field] = values.pop()
            elif field in ("kind", "planned"):
                raise InputError(f"{field} is empty; fill it in")
    loads = _truckloads(rows)
    if len(loads) > 2:
        raise InputError(f"{_name(rows)} has {len(loads)} truckloads; a lift takes one or two, so split it")
    containers = tuple(
        Container(
            "+".join(box.container for box in load),
            load[0].yard,
            max(settings.yard_time if box.yard_time is None else box.yard_time for box in load),
        )
        for load in loads
    )
    return _Move(rows[0].row, containers, shared)


def _name(rows: list[Box]) -> str:
    return f"lift {quote(rows[0].lift)} of crane {quote(rows[0].crane)}"


def _truckloads(rows: list[Box]) -> list[list[Box]]:
    """Two 20 ft boxes for the same block share a truck."""
    if len(rows) == 1:
        return [rows]
    loads: list[list[Box]] = []
    half_full: dict[str, list[Box]] = {}
    for box in sorted(rows, key=lambda box: natural(box.container)):
        if box.size == 20 and box.yard in half_full:
            half_full.pop(box.yard).append(box)
        else:
            loads.append([box])
            if box.size == 20:
                half_full[box.yard] = loads[-1]
    return loads


def _home(crane: str, work: list[_Move], places: Names, faults: Faults) -> str:
    """The location named like the crane. One whose lifts all have positions needs none."""
    unplaced = [move.row for move in work if "position" not in move.shared]
    if not unplaced:
        return places.get(crane) or str(work[0].shared["position"])
    with faults.at(min(unplaced)):
        return places.match("crane", crane)
    return crane


def _lift(move: _Move, planned: int, settings: Settings) -> Lift:
    given = move.shared.get
    handling = given("handling", settings.handling)
    return Lift(move.shared["kind"], planned, handling, move.containers, given("cycle"), given("position"))


def _defaults(present: set[str], settings: Settings) -> list[str]:
    defaults = {
        "lift": "one lift a row",
        "container": "containers numbered by row",
        "size": "size 40",
        "planned": f"lifts {settings.cycle} s apart from {LEAD_IN} s",
        "handling": f"handling {settings.handling} s",
        "yard_time": f"yard time {settings.yard_time} s",
        "cycle": "cycle as the planned step",
        "position": "cranes at their own locations",
    }
    return ["defaults: " + ", ".join(text for field, text in defaults.items() if field not in present)] * (
        not defaults.keys() <= present
    )
