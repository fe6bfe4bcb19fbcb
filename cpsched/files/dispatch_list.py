"""Read our own dispatch list back, after a planner has edited it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from cpsched.clock.written import DAY, date_order, read_time
from cpsched.errors import Faults, InputError, listed
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, label, number, unguarded
from cpsched.files.sheets.headers import Header, find_header
from cpsched.files.sheets.table import Sheet, find_sheet
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan
from cpsched.model.room import discharges

BREAK_ROW = "(break)"  # in place of a container
_FIELDS = "truck", "container", "job", "kind", "set_off", "start", "from", "to", "crane", "instead_of", "place_of"
_COLUMNS = {field: [(field,)] for field in _FIELDS}


class _Row(NamedTuple):
    truck: str
    container: str | None  # None for a break
    job: float | None
    start: float
    lead: float | None  # seconds from setting off to the start


def _recognise(sheet: Sheet) -> Header:
    header = find_header(sheet, _COLUMNS, {}, "another header for")
    header.require({"truck": "truck", "container": "container"}, "a plan is JSON, or a dispatch list with that column")
    return header


def _has_jobs(header: Header) -> bool:
    """The printed sheets in a plan's workbook have trucks and containers too."""
    return "job" in header.columns


def read_list(data: bytes, instance: Instance | None, warn: Callable[[str], object]) -> Plan:
    """With the instance, names that a spreadsheet has changed are put right. Unknown ones stay, for a check to name."""
    sheet, header = find_sheet(data, Settings(), None, "a workbook of one such sheet", _recognise, _has_jobs)
    trucks = Names([truck.id for truck in instance.trucks] if instance else (), "the fleet")
    boxes = Names([box.id for box in instance.containers] if instance else (), "the call")
    lines = {row: _by_field(header, cells) for row, cells in header.rows(sheet)}
    steps = _routes(_rows(lines, sheet.decimal, trucks, boxes))
    routes = {truck: [box for box in own if box is not None] for truck, own in steps.items()}
    breaks = {truck: _break_counts(own) for truck, own in steps.items()}
    jobs = [cells for cells in lines.values() if cells["container"] and not _is_break(cells, boxes)]
    by_box = {_name(boxes, cells["container"]): cells for cells in jobs}
    places = {box: _name(boxes, cells["place_of"]) for box, cells in by_box.items() if cells.get("place_of")}
    plan = Plan(routes, _yards(by_box, instance), places, breaks)
    if instance and (rows := list(_edits_not_taken(lines, boxes, instance, plan))):
        warn(
            f"row{'s' * (len(rows) > 1)} {listed(rows)}: the new block or crane is not taken, since a list changes "
            "only trucks, their order, and the choices that the call allows; change the work list, or use replan `move`"
        )
    return plan


def _edits_not_taken(lines: dict[int, dict[str, str]], boxes: Names, instance: Instance, plan: Plan) -> Iterator[int]:
    places, cranes = Names(instance.locations, "the call"), Names([crane.id for crane in instance.cranes], "the call")
    work = {
        box.id: (crane.id, lift.kind, box)
        for crane in instance.cranes
        for lift in crane.lifts
        for box in lift.containers
    }
    for row, cells in lines.items():
        if (name := _name(boxes, cells["container"])) in work:
            crane, kind, box = work[name]
            end, block = ("from", box.yard) if kind == "load" else ("to", plan.yards.get(name, box.stops[-1].yard))
            if _differs(places, cells.get(end), block) or _differs(cranes, cells.get("crane"), crane):
                yield row


def _differs(names: Names, text: str | None, name: str) -> bool:
    return bool(text) and _name(names, text or "") != name


def _is_break(cells: dict[str, str], boxes: Names) -> bool:
    kind = cells.get("kind", "").casefold()
    return kind == "break" or (not kind and cells["container"] == BREAK_ROW and not boxes.get(BREAK_ROW))


def _break_counts(steps: list[str | None]) -> list[int]:
    """For each break, the containers before it."""
    positions = [position for position, box in enumerate(steps) if box is None]
    return [position - earlier for earlier, position in enumerate(positions)]


def _by_field(header: Header, cells: Sequence[str]) -> dict[str, str]:
    return {field: "".join(cells[k : k + 1]) for field, k in header.columns.items()}


def _rows(lines: dict[int, dict[str, str]], decimal: str | None, trucks: Names, boxes: Names) -> list[_Row]:
    order = _date_order([(row, cells.get("start", "")) for row, cells in lines.items()])
    rows: list[_Row] = []
    with Faults() as faults:
        for row, cells in lines.items():
            with faults.at(row):
                is_break = _is_break(cells, boxes)
                if cells["truck"] and (
                    cells["container"] or is_break
                ):  # a container with no truck is for the check to name
                    job = number("job", cells["job"], decimal) if cells.get("job") else None
                    set_off, start = (_second(end, cells.get(end, ""), order, decimal) for end in ("set_off", "start"))
                    lead = None if set_off is None or start is None else (start - set_off) % DAY
                    start = (rows[-1].start if rows else 0) if start is None else start
                    box = None if is_break else _name(boxes, cells["container"])
                    rows.append(_Row(_name(trucks, cells["truck"]), box, job, start, lead))
    return rows


def _routes(rows: list[_Row]) -> dict[str, list[str | None]]:
    rows = _across_midnight(rows)
    moved, by_truck = _moved_rows(rows), defaultdict(list)
    for entry in rows:
        by_truck[entry.truck].append(entry)
    staying = [entry.truck for entry in rows if entry not in moved]
    grouped = len(list(groupby(staying))) == len(set(staying))
    return {truck: [entry.container for entry in _in_order(own, moved, grouped)] for truck, own in by_truck.items()}


def _moved_rows(rows: list[_Row]) -> set[_Row]:
    """Those that seem to have come from another truck, so that their job numbers say nothing of their new places."""
    jobs = defaultdict[str, Counter[float | None]](Counter)
    for entry in rows:
        jobs[entry.truck][entry.job] += 1
    moved = {*_retyped(rows, jobs), *_pasted(rows, jobs)}
    staying = sorted((entry for entry in rows if entry not in moved), key=lambda entry: entry.truck)
    for _, route in groupby(staying, lambda entry: entry.truck):  # a number may happen to be one that its truck lacked
        moved.update(_out_of_place(list(route), staying))
    return moved


def _retyped(rows: list[_Row], jobs: dict[str, Counter[float | None]]) -> Iterator[_Row]:
    """Those whose truck was changed in its cell. `jobs` counts each truck's job numbers."""
    for run in _numbered_runs(rows):
        owner, count = Counter(entry.truck for entry in run).most_common(1)[0]
        if count < len(run) and all(entry.truck == owner or not jobs[owner][entry.job] for entry in run):
            yield from (entry for entry in run if entry.truck != owner or 2 * count <= len(run))


def _pasted(rows: list[_Row], jobs: dict[str, Counter[float | None]]) -> Iterator[_Row]:
    """Those that were cut from another truck's rows, with their job numbers."""
    missing = {job for own in jobs.values() for job in range(1, own.total() + 2) if not own[job]}
    for entry in rows:
        own = jobs[entry.truck]
        is_extra = entry.job in missing and (entry.job or 0) > own.total() and _lacks_only_one(own)
        if is_extra or own[entry.job] > 1 or not entry.job:
            yield entry


def _out_of_place(rows: list[_Row], others: list[_Row]) -> Iterator[_Row]:
    """Jobs that no one truck can have been doing together. If the list does not tell, a last one that starts sooner."""
    jobs = sorted((entry for entry in rows if entry.container), key=lambda entry: entry.start)
    for earlier, later in pairwise(jobs):
        if later.lead is not None and later.start - later.lead < earlier.start:
            yield from (earlier, later)
    if jobs and (last := max(jobs, key=lambda entry: entry.job or 0)).lead is None and last.start < jobs[-1].start:
        routes = (list(route) for _, route in groupby(others, lambda entry: entry.truck))
        if any(_fills_a_gap(last, route) for route in routes):
            yield last


def _fills_a_gap(entry: _Row, route: list[_Row]) -> bool:
    """Whether a route lacks the row's job number, at the row's time."""
    earlier = sum(own.start <= entry.start for own in route)
    return earlier + 1 == entry.job and all(own.job != entry.job for own in route)


def _numbered_runs(rows: list[_Row]) -> Iterator[list[_Row]]:
    """Rows in a row whose job numbers count up."""
    for _, run in groupby(enumerate(rows), lambda entry: (entry[1].job or -entry[0]) - entry[0]):
        yield [entry for _, entry in run]


def _lacks_only_one(jobs: Counter[float | None]) -> bool:
    """Whether all rows of a truck but one are numbered from 1, with no gap."""
    return all(jobs[job] for job in range(1, jobs.total()))


def _yards(by_box: dict[str, dict[str, str]], instance: Instance | None) -> dict[str, str]:
    """A discharge goes where its row says. Without the instance, only a row that says so has a new block."""
    if instance is None:
        return {box: label(cells["to"]) for box, cells in by_box.items() if cells.get("instead_of") and cells.get("to")}
    if not (has_choices(instance) or any(cells.get("instead_of") for cells in by_box.values())):
        return {}
    blocks, goals = Names(instance.locations, "the call"), {box: cells.get("to") for box, cells in by_box.items()}
    named = ((box, _name(blocks, goal)) for box in discharges(instance.cranes) if (goal := goals.get(box.id)))
    return {box.id: block for box, block in named if block != box.stops[-1].yard}


def _name(names: Names, text: str) -> str:
    bare = unguarded(text)
    return names.get(text) or names.get(bare) or label(bare)


def _date_order(cells: list[tuple[int, str]]) -> str:
    """Only the order of the times matters, which a wrong guess keeps within a month."""
    try:
        return date_order(cells, date.today())[0]
    except InputError:
        return "dmy"


def _second(field: str, text: str, order: str, decimal: str | None) -> float | None:
    """A time of day is below 0, to tell it from seconds."""
    if not text or not (moment := read_time(text, order)):
        return number(field, text, decimal) if text else None
    return (moment.time or 0) + DAY * (moment.day.toordinal() if moment.day else moment.later - 2)


def _across_midnight(rows: list[_Row]) -> list[_Row]:
    """Times of day begin after their longest pause."""
    times = sorted({entry.start for entry in rows})
    if not times or times[-1] >= -DAY:
        return rows
    _, first = max((later - earlier, later) for earlier, later in pairwise([times[-1] - DAY, *times]))
    return [entry._replace(start=entry.start + DAY * (entry.start < first)) for entry in rows]


def _in_order(rows: list[_Row], moved: set[_Row], grouped: bool) -> list[_Row]:
    """By job numbers that were changed, else by rows that were moved. A row from another truck goes in by its time."""
    route = [entry for entry in rows if entry not in moved]
    by_job, by_time = sorted(route, key=lambda entry: entry.job or 0), sorted(route, key=lambda entry: entry.start)
    if by_job != by_time or not grouped or any((entry.job or 0) % 1 for entry in route):
        route = by_job
    latest = list(accumulate((entry.start for entry in route), max))
    for entry in sorted((entry for entry in rows if entry in moved), key=lambda entry: entry.start):
        place = bisect_right(latest, entry.start)
        route.insert(place, entry)
        latest.insert(place, entry.start)
    return route
