"""Plan a day, and show a plan: its timeline, its cranes and trucks, its jobs, and what is printed of it."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from cpsched.errors import InputError
from cpsched.report.pages import sheets_page
from cpsched.workbench.background import orders
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.currency import Shown, Whose, plan_of
from cpsched.workbench.results.plans import DOWNLOADS, PAGE
from cpsched.workbench.results.what_ifs import WhatIfs
from cpsched.workbench.routes.frame import framed
from cpsched.workbench.routes.showing import Row, about_plan, leading, overview, paged
from cpsched.workbench.routes.web import FRESH, TheDay, TheForm, address, download, held, start
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}")
JOBS_A_PAGE, TRUCKS_A_PAGE = 100, 50
FORECAST_SECONDS, LONGEST_SECONDS = 55, 3600
PageNumber = Annotated[int, Query(ge=1)]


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
    rows = [Row(lane) for lane in timeline.vessels if own is None or lane.name == vessel]
    rows += [leading(lane, trucks, "crane") for lane in timeline.cranes if own is None or lane.name in own]
    title = "Cranes" if own is None else f"Cranes of {vessel}"
    return framed("lanes.html", day, "plan", **about_plan(day, plan), timeline=timeline, rows=rows, title=title)


@router.get("/{whose}/trucks")
@held
def trucks(day: TheDay, whose: Whose, crane: str = "", page: PageNumber = 1) -> Response:
    timeline, jobs = (plan := _planned(day, whose)).folder.timeline, address(day, f"{whose}/jobs")
    own = timeline.trucks_of.get(crane)
    serving = [lane for lane in timeline.trucks if own is None or lane.name in own]
    lanes, paging = paged(serving, page, TRUCKS_A_PAGE, crane=crane)
    rows = [Row(lane) for lane in timeline.cranes if lane.name == crane]
    rows += [leading(lane, jobs, "truck") for lane in lanes]
    title = "Trucks" if own is None else f"Trucks that serve {crane}"
    return framed(
        "lanes.html", day, "plan", **about_plan(day, plan), timeline=timeline, rows=rows, title=title, paging=paging
    )


@router.get("/{whose}/jobs")
@held
def jobs(day: TheDay, whose: Whose, find: str = "", truck: str = "", page: PageNumber = 1) -> Response:
    listed, timeline = (plan := _planned(day, whose)).folder.jobs, plan.folder.timeline
    found = [row for row in listed.matching(find) if truck in ("", row[0])]
    shown, paging = paged(found, page, JOBS_A_PAGE, find=find, truck=truck)
    return framed(
        "jobs.html",
        day,
        "plan",
        **about_plan(day, plan),
        timeline=timeline,
        rows=[Row(lane) for lane in timeline.trucks if lane.name == truck],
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
