"""The list of days, with their dates and verdicts. A day is added, copied and deleted here."""

from datetime import datetime
from pathlib import PurePath
from typing import NamedTuple

from fastapi import APIRouter, Response
from msgspec import Struct

from cpsched.clock.wall import clock_of
from cpsched.errors import InputError
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.files import take_files
from cpsched.workbench.results.currency import plan_of
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, go, page
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.document import UNDERSTOOD
from cpsched.workbench.store.records import load

router = APIRouter()


class _Origin(Struct):
    origin: str | None


class _Glimpse(Struct):
    """Of what was last understood. To read every day's files for the list would take too long."""

    facts: _Origin | None


class Entry(NamedTuple):
    address: str
    name: str
    date: datetime | None
    verdict: str
    tone: str = ""


def _entry(day: Day) -> Entry:
    try:
        with day.held():
            glimpse = load(day.folder / UNDERSTOOD, _Glimpse) or day.understood
            clock = clock_of(glimpse.facts.origin if glimpse.facts else None, None, ())
            is_faulty = glimpse.facts is None
            return Entry(
                address(day), day.about.name, clock.zero if clock.is_dated else None, *_verdict(day, is_faulty)
            )
    except (InputError, OSError) as error:  # one damaged day must not hide the others
        return Entry(address(day), day.folder.name, None, str(error), "bad")


def _verdict(day: Day, is_faulty: bool) -> tuple[str, str]:
    if order := Activity(day).running:
        return f"{order.title}…", ""
    if (plan := plan_of(day)).summary is None:
        return ("Its files cannot be read yet.", "warn") if is_faulty else ("Not planned yet.", "")
    if plan.is_stale:
        return plan.caution, "warn"
    lead = f"Its shift stands at {view.at}. " if (view := Shift(day).view) else ""
    return lead + (plan.summary.verdict or "Planned."), plan.summary.tone


@router.get("/")
def days(data: TheData) -> Response:
    entries = sorted(map(_entry, data.days()), key=lambda own: (own.date or datetime.max).date(), reverse=True)
    with (terminal := data.terminal).held():
        kept = {kind: terminal.source(kind) for kind in terminal.files}
    return page("days.html", entries=entries, kept=kept, folder=data.folder)


@router.post("/example")
def add_example(data: TheData) -> Response:
    return go(address(data.add_example()))


@router.post("/days")
def add(data: TheData, typed: TheForm) -> Response:
    if "work" not in typed.uploads:
        raise InputError("Choose a work list first.")
    name = typed.text("name") or PurePath(typed.uploads["work"].name).stem.strip() or "A new day"
    with data.terminal.snapshot() as usual:
        return go(address(data.add(usual, name, lambda draft: take_files(draft, typed))))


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
