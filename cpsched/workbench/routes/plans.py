"""Plan a day, and show a plan: its timeline, its cranes and trucks, its jobs, and what is printed of it."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.report.pages import sheets_page
from cpsched.report.timeline.lanes import Lane, Timeline
from cpsched.workbench.background import orders
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.currency import Shown, Whose, plan_of
from cpsched.workbench.results.plans import DOWNLOADS, PAGE
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.results.what_ifs import WhatIfs
from cpsched.workbench.routes.frame import framed
from cpsched.workbench.routes.web import FRESH, TheDay, TheForm, address, download, held, start
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}")
JOBS_A_PAGE, TRUCKS_A_PAGE = 100, 50
FORECAST_SECONDS, LONGEST_SECONDS = 55, 3600
PageNumber = Annotated[int, Query(ge=1)]
T = TypeVar("T")


@router.post("/plan")
@held
def plan(day: TheDay, typed: TheForm) -> Response:
    day.ready(typed.text("revision"))
    return start(day, orders.PlanDay(typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS)))


@router.post("/forecast")
@held
def forecast(day: TheDay, typed: TheForm) -> Response:
    day.ready(typed.text("revision"))
    return start(day, orders.Forecast(FORECAST_SECONDS))


def overview(timeline: Timeline, plan: str, others: Sequence[tuple[str, Sequence[Lane]]] = ()) -> dict[str, Any]:
    """For a page's timeline. Under each vessel lie its `others`, and its name leads into the `plan`, if any."""
    rows: list[tuple[Lane, str, bool]] = []
    for name in dict.fromkeys(lane.name for lanes in (timeline.vessels, *(own for _, own in others)) for lane in lanes):
        cranes = plan and f"{plan}/cranes?{urlencode({'vessel': name})}"
        rows += [(lane, cranes, False) for lane in timeline.vessels if lane.name == name] or [
            (Lane(name, "", []), "", False)
        ]
        rows += [(replace(lane, name=title), "", True) for title, own in others for lane in own if lane.name == name]
    rows += [
        (lane, plan and f"{plan}/{'cranes' if 'Cranes' in lane.name else 'trucks'}", False) for lane in timeline.day
    ]
    return {"timeline": timeline, "rows": rows, "axis": timeline.axis([lane for _, own in others for lane in own])}


def about_plan(day: Day, plan: Shown) -> dict[str, Any]:
    """What each page that shows a plan says of it."""
    view = Shift(day).view if plan.whose == "rest" else None
    first = view.first if view else plan.summary
    is_changed = bool(first and first.source != day.revision)
    changes, is_passed_over = day.history.since(first.source) if first and is_changed else [], bool(view and is_changed)
    return {"plan": plan, "at": address(day, plan.whose), "changes": changes, "is_passed_over": is_passed_over}


def _schedule(day: Day, plan: Shown) -> Response:
    if plan.summary:
        timeline = plan.folder.timeline
    elif (facts := day.understood.facts) and plan.whose == "plan":
        timeline = facts.timeline
    else:
        return RedirectResponse(address(day, "inputs" if plan.whose == "plan" else "shift"))
    has_what_ifs = plan.whose == "plan" and (not plan.summary or plan.summary.source == day.revision)
    others = WhatIfs(day).lanes(day.revision, timeline.vessels) if has_what_ifs else []
    return framed(
        "schedule.html",
        day,
        "plan",
        **about_plan(day, plan),
        **overview(timeline, address(day, plan.whose) if plan.summary else "", others),
        findings=plan.folder.findings,
        downloads=DOWNLOADS,
        forecast=AnswerFolder(day.forecast).answer,
    )


@router.get("")
@held
def show(day: TheDay) -> Response:
    return _schedule(day, plan_of(day))


@router.get("/answers/{question}/{name}")
def answer_file(day: TheDay, question: Literal["forecast", "sizing"], name: str) -> Response:
    folder = AnswerFolder(day.forecast if question == "forecast" else day.sizing)
    if (answer := folder.answer) and answer.revision != day.revision:
        raise ConflictError("That answer is out of date, since the day has changed. Ask again.")
    return download(day, name, folder.download(name))


@router.get("/{whose}")
@held
def show_one(day: TheDay, whose: Whose) -> Response:
    return _schedule(day, plan_of(day, whose))


def _planned(day: Day, whose: Whose) -> Shown:
    with day.held():
        if (plan := plan_of(day, whose)).summary is None:
            raise InputError("There is no such plan yet.")
    return plan


@router.get("/{whose}/cranes")
@held
def cranes(day: TheDay, whose: Whose, vessel: str = "") -> Response:
    timeline, trucks = (plan := _planned(day, whose)).folder.timeline, address(day, f"{whose}/trucks")
    own = timeline.cranes_of.get(vessel)
    rows = [(lane, "", False) for lane in timeline.vessels if own is None or lane.name == vessel]
    rows += [
        (lane, f"{trucks}?{urlencode({'crane': lane.name})}", False)
        for lane in timeline.cranes
        if own is None or lane.name in own
    ]
    title = "Cranes" if own is None else f"Cranes of {vessel}"
    return framed("lanes.html", day, "plan", **about_plan(day, plan), timeline=timeline, rows=rows, title=title)


def _paged(rows: list[T], page: int, size: int, **asked: str) -> tuple[list[T], dict[str, Any]]:
    """Those of one page, and what the links to the others need."""
    first = min(page - 1, max(len(rows) - 1, 0) // size) * size
    own = rows[first : first + size]
    return own, {
        "first": first,
        "last": first + len(own),
        "count": len(rows),
        "number": first // size + 1,
        "asked": asked,
    }


@router.get("/{whose}/trucks")
@held
def trucks(day: TheDay, whose: Whose, crane: str = "", page: PageNumber = 1) -> Response:
    timeline, jobs = (plan := _planned(day, whose)).folder.timeline, address(day, f"{whose}/jobs")
    own = timeline.trucks_of.get(crane)
    lanes, paging = _paged(
        [lane for lane in timeline.trucks if own is None or lane.name in own], page, TRUCKS_A_PAGE, crane=crane
    )
    rows = [(lane, "", False) for lane in timeline.cranes if lane.name == crane]
    rows += [(lane, f"{jobs}?{urlencode({'truck': lane.name})}", False) for lane in lanes]
    title = "Trucks" if own is None else f"Trucks that serve {crane}"
    return framed(
        "lanes.html", day, "plan", **about_plan(day, plan), timeline=timeline, rows=rows, title=title, paging=paging
    )


@router.get("/{whose}/jobs")
@held
def jobs(day: TheDay, whose: Whose, find: str = "", truck: str = "", page: PageNumber = 1) -> Response:
    listed, timeline = (plan := _planned(day, whose)).folder.jobs, plan.folder.timeline
    found = [row for row in listed.matching(find) if truck in ("", row[0])]
    shown, paging = _paged(found, page, JOBS_A_PAGE, find=find, truck=truck)
    return framed(
        "jobs.html",
        day,
        "plan",
        **about_plan(day, plan),
        timeline=timeline,
        rows=[(lane, "", False) for lane in timeline.trucks if lane.name == truck],
        title=f"Jobs of {truck}" if truck else "Jobs",
        headings=listed.headings,
        jobs=shown,
        paging=paging,
    )


@router.get("/{whose}/sheets")
def sheets(day: TheDay, whose: Whose, whom: Annotated[str, Query(alias="for")] = "") -> Response:
    printed = (plan := _planned(day, whose)).folder.sheets(plan.caution)
    return HTMLResponse(
        sheets_page(day.about.name, {whom: printed[whom]} if whom in printed else printed), headers=FRESH
    )


@router.get("/{whose}/report")
def report(day: TheDay, whose: Whose) -> Response:
    plan = _planned(day, whose)
    return HTMLResponse(plan.folder.download(PAGE, day.about.name, plan.caution), headers=FRESH)


@router.get("/{whose}/files/{name}")
def plan_file(day: TheDay, whose: Whose, name: str) -> Response:
    plan = _planned(day, whose)
    data = plan.folder.download(name, day.about.name, plan.caution)
    return download(day, name, data, plan.caution.partition(":")[0].upper())
