"""The vessels of a work list: their departures, their priorities, and the boxes that go from one to another."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from cpsched.errors import Faults, InputError, counted, listed, quote, require
from cpsched.files.day.clock import HOUR, seconds_at
from cpsched.files.settings import Notes
from cpsched.files.sheets.cells import fold, label
from cpsched.files.work.boxes import Box
from cpsched.files.work.lifts import Move
from cpsched.files.work.planned import Moment
from cpsched.files.work.rows import Rows
from cpsched.model import limits
from cpsched.model.parts import Vessel
from cpsched.model.times_of_day import show_duration, show_time

ONLY_VESSEL = "the vessel"  # its name, if the list has none
OVERDUE_IN_THE_PLAN = 6 * HOUR  # the most by which a departure's time of day may lie before the last planned lift
CONNECTION = HOUR  # from a box's discharge to its load, below which the load may come first


def name_vessels(rows: Rows) -> None:
    """Spell each vessel in one way. A list with departures and no names is of one vessel."""
    spelling: dict[str, str] = {}
    has_names = any(cells.get("vessel") for _, cells in rows)
    for _, cells in rows:
        if has_names:
            name = label(cells["vessel"].removeprefix("V-"))
            cells["vessel"] = spelling.setdefault(fold(name), name)
        elif cells.get("due") or cells.get("priority"):
            for _, own in rows:
                own["vessel"] = ONLY_VESSEL
            return


def read_priority(text: str | int) -> int:
    digits = label(str(text))
    sound = digits.isdecimal() and len(digits) < 5 and 1 <= int(digits) <= limits.PRIORITY
    require(sound, "priority", text, f"a whole number, 1 to {limits.PRIORITY}, where more counts for more")
    return int(digits)


def departure(origin: str | None, moment: Moment, last_planned: int) -> int:
    due = seconds_at(origin, moment, max(last_planned - OVERDUE_IN_THE_PLAN, 0))
    if due < 0:
        raise InputError(f"the departure is {show_duration(-due)} before the work starts; correct it")
    return due


def read_vessels(
    rows: Rows, last_planned: Mapping[str, int], origin: str | None, read_due: Callable[[str], Moment], faults: Faults
) -> list[Vessel]:
    """Those that have lifts, of which `last_planned` has each one's last. One row of a vessel is enough for a field."""
    values = {"due": dict[str, tuple[int, int]](), "priority": dict[str, tuple[int, int]]()}  # each with its row
    seen = set[tuple[str, str, str]]()
    for row, cells in rows:
        name = cells.get("vessel", "")
        for field, known in values.items():
            if not (text := cells.get(field)) or name not in last_planned or (name, field, text) in seen:
                continue
            seen.add((name, field, text))
            with faults.at(row):
                value = departure(origin, read_due(text), last_planned[name]) if field == "due" else read_priority(text)
                if (first := known.setdefault(name, (value, row)))[0] != value:
                    raise InputError(f"{quote(name)} has another {field} in row {first[1]}; make them agree")
    dues, priorities = ({name: value for name, (value, _) in known.items()} for known in values.values())
    return [Vessel(name, dues.get(name), priorities.get(name, 1)) for name in last_planned]


def check_one_at_a_time(crane: str, moves: Sequence[Move], faults: Faults) -> None:
    present: str | None = None
    left = set[str | None]()
    for move in (move for move in moves if move.vessel):
        if move.vessel in left:
            faults.add(
                move.row,
                f"crane {quote(crane)} goes back to {quote(move.vessel)} after {quote(present)}; a crane works one "
                "vessel at a time, so keep each vessel's lifts together",
            )
            return
        left |= {present} - {move.vessel}
        present = move.vessel


def with_transshipments(boxes: list[Box], faults: Faults) -> list[Box]:
    """A box may be discharged once and loaded once. Its load gets a name of its own, and both keep its number."""
    first: dict[tuple[str, str | None], int] = {}
    for box in boxes:
        if (row := first.setdefault((box.container, box.kind), box.row)) != box.row:
            faults.add(
                box.row, f"container {quote(box.container)} is repeated from row {row}; list it once, or see `where`"
            )
    kinds = defaultdict[str, set[str | None]](set)
    for name, kind in first:
        kinds[name].add(kind)
    return [_as_one_of_two(box) if len(kinds[box.container]) > 1 else box for box in boxes]


def _as_one_of_two(box: Box) -> Box:
    return box._replace(container=box.container + "#2" * (box.kind == "load"), unit=box.container)


def note_connections(moves: Sequence[tuple[Move, int]], origin: str | None, notes: Notes) -> None:
    """`moves` are all lifts, each with its planned second."""
    times = {
        (box.unit, move.shared["kind"]): (time, box.row)
        for move, time in moves
        for load in move.loads
        for box in load
        if box.unit
    }
    pairs = [
        (own, times[unit, "load"]) for (unit, kind), own in times.items() if kind != "load" and (unit, "load") in times
    ]
    notes.add("vessels", f"{counted(len(pairs), 'box')} discharged and loaded again" * bool(pairs))
    if tight := [(discharge, load) for discharge, load in pairs if load[0] - discharge[0] < CONNECTION]:
        (discharged, _), (loaded, _) = tight[0]
        notes.warn(
            f"row{'s' * (len(tight) > 1)} {listed(row for _, (_, row) in tight)}: the load is not planned well after "
            f"the box's discharge ({show_time(origin, loaded)} against {show_time(origin, discharged)}); no plan "
            "makes a load wait for its discharge, so plan it at least an hour later"
        )
