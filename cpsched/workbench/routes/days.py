"""The list of days. A day is added, named, copied and deleted, and its work in the background is followed."""

from pathlib import PurePath
from typing import NamedTuple

from fastapi import APIRouter, Response

from cpsched.errors import InputError
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.files import take_files
from cpsched.workbench.results.plans import PlanFolder
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, activity_of, address, as_json, go, page
from cpsched.workbench.store.data import day_name
from cpsched.workbench.store.day import Day

router = APIRouter()


class Entry(NamedTuple):
    address: str
    name: str
    state: str


def _entry(day: Day) -> Entry:
    try:
        return Entry(address(day), day.about.name, _state(day))
    except InputError as error:  # one damaged day must not hide the others
        return Entry(address(day), day.folder.name, str(error))


def _state(day: Day) -> str:
    if order := Activity(day).running:
        return f"{order.title}…"
    if Shift(day).is_begun:
        return "Its shift has begun."
    if (summary := PlanFolder(day.plan).summary) is None:
        return "Not planned yet."
    return (summary.verdict or "Planned.") if summary.source == day.revision else "Changed since it was planned."


@router.get("/")
def days(data: TheData) -> Response:
    kept = data.terminal.about.sources
    return page("days.html", entries=list(map(_entry, data.days())), kept=kept, folder=data.folder)


@router.post("/example")
def add_example(data: TheData) -> Response:
    return go(address(data.add_example()))


@router.post("/days")
def add(data: TheData, typed: TheForm) -> Response:
    if "work" not in typed.uploads:
        raise InputError("Choose a work list first.")
    options: list[str] = []
    name = typed.text("name") or PurePath(typed.uploads["work"].name).stem.strip() or "A new day"
    day = data.add(data.terminal, name, lambda draft: options.extend(take_files(draft, typed)))
    if typed.text("keep"):
        data.keep(day, options)
    return go(address(day))


@router.post("/days/{number}/name")
def rename(day: TheDay, typed: TheForm) -> Response:
    with day.lock:
        day.check_named(typed.text("old name"))
        day.describe(name=day_name(typed.text("name")))
    return go(address(day), "The day has its new name.")


@router.post("/days/{number}/copy")
def copy(data: TheData, day: TheDay) -> Response:
    with day.snapshot() as inputs:
        return go(address(data.add(inputs, f"Copy of {inputs.about.name}")), "This is the copy.")


@router.post("/days/{number}/delete")
def delete(data: TheData, day: TheDay) -> Response:
    Activity(day).check_idle()
    Shift(day).check_not_served()
    data.delete(day)
    return go("/", "The day is deleted. Its files are now in the folder “deleted”.")


@router.get("/days/{number}/activity")
def activity(day: TheDay) -> Response:
    return as_json(activity_of(day) | {"revision": day.revision})


@router.post("/days/{number}/stop")
def stop(day: TheDay) -> Response:
    Activity(day).stop()
    return as_json({})
