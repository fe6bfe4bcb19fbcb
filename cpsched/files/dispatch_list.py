"""Read our own dispatch list back, after a planner has edited it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from cpsched.errors import Faults, InputError
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, label, number
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.sheets.headers import Header, find_header
from cpsched.files.sheets.table import Sheet, find_sheet
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan
from cpsched.model.room import discharges
from cpsched.model.times_of_day import DAY

BREAK_ROW = "(break)"  # in place of a container
_FIELDS = "truck", "container", "job", "kind", "start", "to", "instead_of", "place_of"
_COLUMNS = {field: [(field,)] for field in _FIELDS}


class _Row(NamedTuple):
    truck: str
    container: str | None  # None for a break
    job: float | None
    start: float


def _recognise(sheet: Sheet) -> Header:
    header = find_header(sheet, _COLUMNS, {}, "another header for")
    header.require({"truck": "truck", "container": "container"}, "a plan is JSON, or a dispatch list with that column")
    return header


def read_list(data: bytes, instance: Instance | None) -> Plan:
    """With the instance, names that a spreadsheet has changed are put right. Unknown ones stay, for a check to name."""
    sheet, header = find_sheet(data, Settings(), None, "a workbook of one such sheet", _recognise)
    trucks = Names([truck.id for truck in instance.trucks] if instance else (), "the fleet")
    boxes = Names([box.id for box in instance.containers] if instance else (), "the call")
    lines = {row: _by_field(header, cells) for row, cells in header.rows(sheet)}
    steps = _routes(_rows(lines, sheet.decimal, trucks, boxes))
    routes = {truck: [box for box in own if box is not None] for truck, own in steps.items()}
    breaks = {truck: _break_counts(own) for truck, own in steps.items()}
    jobs = [cells for cells in lines.values() if cells["container"] and not _is_break(cells, boxes)]
    by_box = {_name(boxes, cells["container"]): cells for cells in jobs}
    places = {box: _name(boxes, cells["place_of"]) for box, cells in by_box.items() if cells.get("place_of")}
    return Plan(routes, _yards(by_box, instance), places, breaks)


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
                    start = _start(cells.get("start", ""), order, decimal, rows[-1].start if rows else 0)
                    box = None if is_break else _name(boxes, cells["container"])
                    rows.append(_Row(_name(trucks, cells["truck"]), box, job, start))
    return rows


def _routes(rows: list[_Row]) -> dict[str, list[str | None]]:
    by_truck = defaultdict(list)
    for entry in _across_midnight(rows):
        by_truck[entry.truck].append(entry)
    grouped = len(list(groupby(entry.truck for entry in rows))) == len(by_truck)
    return {truck: [entry.container for entry in _in_order(own, grouped)] for truck, own in by_truck.items()}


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
    bare = text[1:] if re.match(r"'\s*[=+\-@＝＋－＠]", text) else text  # noqa: RUF001 (as `csv_bytes` guards them)
    return names.get(text) or names.get(bare) or label(bare)


def _date_order(cells: list[tuple[int, str]]) -> str:
    """Only the order of the times matters, which a wrong guess keeps within a month."""
    try:
        return find_date_order(cells, datetime.now().date())[0]
    except InputError:
        return "dmy"


def _start(text: str, order: str, decimal: str | None, above: float) -> float:
    if not text:
        return above
    if text.isdecimal() or (moment := parse_moment("start", text, order)) is None:
        return number("start", text, decimal)
    if isinstance(moment, timedelta):
        return moment.total_seconds() - 2 * DAY  # below 0, to tell it from seconds
    early = moment.year <= 1900  # a spreadsheet's way to show a time of day after midnight
    return (moment.replace(tzinfo=None) - datetime(1899, 12, 31)).total_seconds() - 2 * DAY * early


def _across_midnight(rows: list[_Row]) -> list[_Row]:
    """Times of day begin after their longest pause."""
    times = sorted({entry.start for entry in rows})
    if not times or times[-1] >= -DAY:
        return rows
    _, first = max((later - earlier, later) for earlier, later in pairwise([times[-1] - DAY, *times]))
    return [entry._replace(start=entry.start + DAY * (entry.start < first)) for entry in rows]


def _in_order(rows: list[_Row], grouped: bool) -> list[_Row]:
    """By job numbers that were changed, else by rows that were moved. A row from another truck goes by its time."""
    by_time, jobs = sorted(rows, key=lambda entry: entry.start), [entry.job or 0 for entry in rows]
    if len(set(jobs)) == len(rows) and 0 not in jobs:
        by_job = sorted(rows, key=lambda entry: entry.job or 0)
        complete = sorted(jobs) == list(range(1, len(rows) + 1))
        if (complete and by_job != by_time) or any(job % 1 for job in jobs):
            return by_job
        if complete and grouped:
            return rows
    return by_time
