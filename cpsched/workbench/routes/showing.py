"""What the pages of a plan are given: the rows of its timeline, what has changed since, and one page of a long list."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from msgspec.structs import replace

from cpsched.report.timeline.lanes import Lane, Timeline
from cpsched.workbench.results.currency import Shown
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.routes.web import address
from cpsched.workbench.store.day import Day

T = TypeVar("T")


class Row(NamedTuple):
    lane: Lane
    address: str = ""  # that its name leads to
    is_under: bool = False  # the vessel of which it is another outcome


class Paging(NamedTuple):
    first: int
    last: int
    total: int
    number: int
    asked: dict[str, str]  # which the links to the other pages repeat


def leading(lane: Lane, page: str, field: str) -> Row:
    """Its name leads to a page, with that name as the field of the query."""
    return Row(lane, f"{page}?{urlencode({field: lane.name})}")


def overview(timeline: Timeline, plan: str, others: Sequence[tuple[str, Sequence[Lane]]] = ()) -> dict[str, Any]:
    """Under each vessel lie its `others`, by their titles. The names lead into the `plan` at that address, if any."""
    more, rows = [(title, lane) for title, lanes in others for lane in lanes], []
    vessels = {lane.name: leading(lane, f"{plan}/cranes", "vessel") if plan else Row(lane) for lane in timeline.vessels}
    for name in dict.fromkeys([*vessels, *(lane.name for _, lane in more)]):
        rows.append(vessels.get(name) or Row(Lane(name, "", [])))
        rows += [Row(replace(lane, name=title), is_under=True) for title, lane in more if lane.name == name]
    for lane in timeline.day:
        rows.append(Row(lane, plan and f"{plan}/{'cranes' if lane.name.startswith('Cranes') else 'trucks'}"))
    return {"timeline": timeline, "rows": rows, "axis": timeline.axis([lane for _, lane in more])}


def about_plan(day: Day, plan: Shown) -> dict[str, Any]:
    """A shift passes over all changes to the day since the plan that it began with."""
    view = Shift(day).view if plan.whose == "rest" else None
    first = view.first if view else plan.summary
    is_changed = first is not None and first.source != day.revision
    return {
        "plan": plan,
        "at": address(day, plan.whose),
        "changes": day.history.since(first.source) if first and is_changed else [],
        "is_passed_over": view is not None and is_changed,
    }


def paged(rows: list[T], page: int, size: int, **asked: str) -> tuple[list[T], Paging]:
    first = min(page - 1, max(len(rows) - 1, 0) // size) * size
    own = rows[first : first + size]
    return own, Paging(first, first + len(own), len(rows), first // size + 1, asked)
