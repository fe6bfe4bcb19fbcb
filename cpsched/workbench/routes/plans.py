"""Plan a day, and show a plan: the day's own, or the one for the rest of its shift."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from cpsched.workbench.background import orders
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.plans import DOWNLOADS, PlanFolder
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.routes.web import FRESH, TheDay, TheForm, day_page, download, start
from cpsched.workbench.store.day import Day

router = APIRouter()
JOBS_A_PAGE = 100
FORECAST_SECONDS, LONGEST_SECONDS = 55, 3600
Whose = Literal["plan", "rest"]


def _folder(day: Day, whose: Whose) -> PlanFolder:
    return PlanFolder(day.plan) if whose == "plan" else Shift(day).plan


@router.post("/days/{number}/plan")
def plan(day: TheDay, typed: TheForm) -> Response:
    day.check_ready(typed.text("revision"))
    return start(day, orders.PlanDay(typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS)))


@router.post("/days/{number}/forecast")
def forecast(day: TheDay, typed: TheForm) -> Response:
    day.check_ready(typed.text("revision"))
    return start(day, orders.Forecast(FORECAST_SECONDS))


def _plan_page(day: Day, whose: Whose, source: str) -> Response:
    folder = _folder(day, whose)
    summary = folder.summary
    return day_page(
        "result.html",
        day,
        "plan" if whose == "plan" else "shift",
        whose=whose,
        summary=summary,
        is_stale=summary and summary.source != source,
        plan=summary and folder.findings,
        charts=summary and folder.charts.decode(),
        downloads=DOWNLOADS,
        forecast=AnswerFolder(day.forecast).answer,
    )


@router.get("/days/{number}/plan")
def show(day: TheDay) -> Response:
    return _plan_page(day, "plan", day.revision)


@router.get("/days/{number}/rest")
def show_rest(day: TheDay) -> Response:
    shift = Shift(day)
    return _plan_page(day, "rest", shift.stamp_and_serving()[0] if shift.is_begun else "")


@router.get("/days/{number}/{whose}/jobs")
def jobs(day: TheDay, whose: Whose, find: str = "", page: Annotated[int, Query(ge=1)] = 1) -> Response:
    listed = _folder(day, whose).jobs
    rows = listed.matching(find)
    first = min(page - 1, max(len(rows) - 1, 0) // JOBS_A_PAGE) * JOBS_A_PAGE
    return day_page(
        "jobs.html",
        day,
        "plan" if whose == "plan" else "shift",
        whose=whose,
        find=find,
        headings=listed.headings,
        rows=rows[first : first + JOBS_A_PAGE],
        first=first,
        count=len(rows),
        page_number=first // JOBS_A_PAGE + 1,
    )


@router.get("/days/{number}/{whose}/sheets")
def sheets(day: TheDay, whose: Whose) -> Response:
    return HTMLResponse(_folder(day, whose).download("sheets.html", day.about.name), headers=FRESH)


@router.get("/days/{number}/{whose}/files/{name}")
def plan_file(day: TheDay, whose: Whose, name: str) -> Response:
    return download(day, name, _folder(day, whose).download(name, day.about.name))


@router.get("/days/{number}/answers/{question}/{name}")
def answer_file(day: TheDay, question: Literal["forecast", "sizing"], name: str) -> Response:
    return download(day, name, AnswerFolder(day.forecast if question == "forecast" else day.sizing).download(name))
