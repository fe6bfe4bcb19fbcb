"""Put a work list's boxes together into truckloads and lifts, in each crane's order."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from cpsched.errors import Faults, InputError, listed, quote
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import natural
from cpsched.files.work.boxes import Box
from cpsched.model.parts import Container, Stop, check_freedom

TWIN_SECONDS = 45  # in a history, between the records of two boxes that were lifted together
TANDEM_SECONDS = 5  # likewise for two trucks, where the next lift may follow soon


class Move(NamedTuple):
    """A lift, with the fields that its boxes share."""

    label: str
    loads: list[list[Box]]
    shared: dict[str, Any]

    @property
    def vessel(self) -> str | None:
        return next((box.vessel for load in self.loads for box in load if box.vessel), None)

    @property
    def row(self) -> int:
        return min(box.row for load in self.loads for box in load)


def moves_by_crane(
    boxes: list[Box], present: set[str], twins: bool, notes: Notes, faults: Faults
) -> dict[str, list[Move]]:
    by_crane = defaultdict(list)
    for box in boxes:
        by_crane[box.crane].append(box)
    moves: dict[str, list[Move]] = {}
    for crane in sorted(by_crane, key=natural):
        own = by_crane[crane]
        for label, rows in (
            _by_label(own) if "lift" in present else _by_time(own, "yard_crane" in present, twins)
        ).items():
            try:
                moves.setdefault(crane, []).append(_move(label, rows, present, twins))
            except InputError as error:
                faults.add(rows[0].row, str(error), [box.row for box in rows[1:]])
    _note_pairs(by_crane, [move for own in moves.values() for move in own], "lift" in present, notes)
    return {crane: own for crane, own in moves.items() if own}


def _note_pairs(by_crane: dict[str, list[Box]], moves: list[Move], labelled: bool, notes: Notes) -> None:
    place = {box.row: k for own in by_crane.values() for k, box in enumerate(own)}
    lifts = [[box for load in move.loads for box in load] for move in moves]
    doubtful = [
        rows
        for rows in lifts
        if labelled and (_hatches_differ(rows) or (rows[0].planned is None and _lie_apart(rows, place)))
    ]
    if doubtful:
        notes.warn(
            f"{len(doubtful):,} lifts are made of rows that lie apart or differ in hatch or bay, such as rows "
            f"{listed(sorted(box.row for box in doubtful[0]))}; if the numbers start again for each vessel, hatch or "
            "bay, name that column with `columns` vessel=HEADER"
        )
    pairs = [load for move in moves for load in move.loads if len(load) == 2]
    anyway = all(
        (one.truck and one.truck == other.truck) or (labelled and one.yard == other.yard) for one, other in pairs
    )
    notes.no_effect(anyway, "it finds no more pairs of 20 ft boxes with one lift number or planned time", "twins")


def _lie_apart(rows: list[Box], place: dict[int, int]) -> bool:
    """Whether other rows of their crane come between."""
    return max(place[box.row] for box in rows) - min(place[box.row] for box in rows) >= len(rows)


def _hatches_differ(rows: list[Box]) -> bool:
    """Twin 20 ft boxes stand in neighbouring bays."""
    hatches = {box.hatch for box in rows if box.hatch}
    if len(hatches) > 1 and all(box.size == 20 for box in rows) and all(h.isdecimal() and len(h) < 9 for h in hatches):
        return max(map(int, hatches)) - min(map(int, hatches)) > 2
    return len(hatches) > 1


def _by_label(boxes: list[Box]) -> dict[str, list[Box]]:
    """In an order that does not depend on the file's, unless the labels start again for each vessel, queue or hatch."""
    lifts = defaultdict(list)
    for box in boxes:
        lifts[natural(box.lift)].append(box)
    if (field := _labels_restart_by(boxes, [rows for rows in lifts.values() if len(rows) > 1])) is None:
        return {min(box.lift for box in rows): rows for _, rows in sorted(lifts.items())}
    parts = defaultdict(list)
    for box in boxes if None in (box.planned for box in boxes) else _in_time(boxes):
        parts[getattr(box, field)].append(box)
    return {f"{part}/{label}": rows for part, own in parts.items() for label, rows in _by_label(own).items()}


def _labels_restart_by(boxes: list[Box], shared: list[list[Box]]) -> str | None:
    """The field for whose values the labels start again, if any. `shared` has the boxes of each repeated label."""
    for field in ("vessel", "queue"):
        if any(len({getattr(box, field) for box in rows} - {None}) > 1 for rows in shared):
            return field
    place = {box.row: k for k, box in enumerate(boxes)}
    apart = sum(_hatches_differ(rows) and _lie_apart(rows, place) for rows in shared)
    return "hatch" if 2 * apart > len(shared) and not _is_shuffled(boxes) else None


def _is_shuffled(boxes: list[Box]) -> bool:
    """Whether some hatch's rows do not stand together, as when the column is the bay in the yard."""
    return len({box.hatch for box in boxes}) <= sum(one.hatch != other.hatch for one, other in pairwise(boxes))


def _by_time(boxes: list[Box], history: bool, twins: bool) -> dict[str, list[Box]]:
    """A lift for each row, but for two boxes at one time that have one truck, or with `twins` are both 20 ft."""
    lifts: list[list[Box]] = []
    latest: dict[str | None, list[Box]] = {}
    timed = all(box.planned is not None for box in boxes)
    for box in _in_time(boxes) if timed else boxes:
        first = latest.get(box.truck, [])
        if (
            timed
            and len(first) == 1
            and (box.truck or (twins and box.size == first[0].size == 20))
            and _is_twin(first[0], box, history)
        ):
            first.append(box._replace(planned=first[0].planned))
        else:
            lifts.append([box])
            latest[box.truck] = lifts[-1]
    lifts = _with_tandems(lifts) if history and timed else lifts
    return {str(number): rows for number, rows in enumerate(lifts, 1)}


def _with_tandems(loads: list[list[Box]]) -> list[list[Box]]:
    """Join the truckloads of a history that the crane moved at one moment. Times to the minute cannot show that."""
    if all((load[0].planned - loads[0][0].planned) % 60 == 0 for load in loads):
        return loads
    lifts, single = list[list[Box]](), False
    for load in loads:
        if single and _is_tandem(lifts[-1][0], load[0]):
            lifts[-1] += [box._replace(planned=lifts[-1][0].planned) for box in load]
            single = False
        else:
            lifts.append(load)
            single = True
    return lifts


def _is_tandem(one: Box, other: Box) -> bool:
    two_trucks = None not in (one.truck, other.truck) and one.truck != other.truck
    return two_trucks and one.kind == other.kind and abs(other.planned - one.planned) <= TANDEM_SECONDS


def _is_twin(one: Box, other: Box, history: bool) -> bool:
    together = abs(other.planned - one.planned) <= TWIN_SECONDS * history
    return together and one.kind == other.kind and (history or {one.size, other.size} <= {20, None})


def _in_time(boxes: list[Box]) -> list[Box]:
    return sorted(boxes, key=lambda box: box.planned)


def _move(label: str, rows: list[Box], present: set[str], twins: bool) -> Move:
    shared: dict[str, Any] = {}
    for field in ("kind", "planned", "handling", "cycle", "position"):
        if field in present:
            values = {getattr(box, field) for box in rows} - {None}
            if len(values) > 1:
                shown = " time" if field == "planned" else f", {listed(sorted(map(str, values)))}"
                raise InputError(f"{_name(label, rows)} has more than one {field}{shown}; make them agree")
            if values:
                shared[field] = values.pop()
            elif field in ("kind", "planned"):
                raise InputError(f"{field} is empty; fill it in")
    loads = _truckloads(rows, twins) if "lift" in present else _by_truck(rows)
    if len(loads) > 2:
        raise InputError(
            f"{_name(label, rows)} has {len(loads)} truckloads; a lift takes one or two, so split it or give `twins`"
        )
    for load in loads:
        for box in load:
            if box.alternatives or box.load_class:
                second = Stop(load[-1].yard, 0) if load[0].yard != load[-1].yard else None
                free = Container(box.container, box.yard, 0, second, box.alternatives or (), box.load_class)
                check_freedom(shared["kind"], free)
    return Move(label, loads, shared)


def _by_truck(rows: list[Box]) -> list[list[Box]]:
    loads = defaultdict(list)
    for box in sorted(rows, key=lambda box: natural(box.container)):
        loads[box.truck].append(box)
    return list(loads.values())


def _name(label: str, rows: list[Box]) -> str:
    return f"lift {quote(label)} of crane {quote(rows[0].crane)}"


def _truckloads(rows: list[Box], twins: bool) -> list[list[Box]]:
    """Two 20 ft boxes share a truck if the file names one for both, or they have the same block, or with `twins`."""
    if len(rows) == 1:
        return [rows]
    loads = [[box] for box in sorted(rows, key=lambda box: natural(box.container))]
    for field in ("truck", "yard", *["crane"] * twins):
        half_full: dict[object, list[Box]] = {}
        for load in loads:
            small = len(load) == 1 and (load[0].size == 20 or (load[0].size is None and field == "truck"))
            if small and (key := getattr(load[0], field)) is not None:
                if key in half_full:
                    half_full.pop(key).append(load.pop())
                else:
                    half_full[key] = load
    return [load for load in loads if load]
