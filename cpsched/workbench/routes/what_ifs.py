"""Ask what if, and how many trucks. An answer can be adopted."""

from collections.abc import Sequence
from functools import partial

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.what_ifs import Change, Trucks, apply_all, questions, read_change
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.currency import plan_of
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.results.what_ifs import AS_IT_IS, WhatIfs, side_by_side
from cpsched.workbench.routes.frame import framed
from cpsched.workbench.routes.plans import LONGEST_SECONDS
from cpsched.workbench.routes.showing import overview
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, go, held, start
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}")


@router.get("/what-if")
@held
def show(day: TheDay) -> Response:
    if (facts := day.understood.facts) is None:
        return RedirectResponse(address(day, "inputs"))
    what_ifs, plan, revision = WhatIfs(day), plan_of(day, "plan"), day.revision
    is_planned = plan.summary is not None and plan.summary.source == revision
    timeline, cases = plan.folder.timeline if is_planned else facts.timeline, what_ifs.cases
    return framed(
        "what_if.html",
        day,
        "what-if",
        **overview(timeline, address(day, "plan") * is_planned, what_ifs.lanes(revision, timeline.vessels)),
        questions=questions(facts),
        cases=cases,
        compared=side_by_side([case.figures if case.revision == revision else None for case in cases]),
        sizing=AnswerFolder(day.sizing).answer,
        has_shift=Shift(day).is_begun,
    )


def _try(day: Day) -> Response:
    """Work that is trying what-ifs already takes up new ones too."""
    activity = Activity(day)
    if not isinstance(activity.running, orders.TryWhatIfs):
        activity.start(orders.TryWhatIfs())
    return go(address(day, "what-if"))


@router.post("/what-if")
@held
def ask(day: TheDay, typed: TheForm) -> Response:
    facts, what_ifs = day.ready(typed.text("revision")), WhatIfs(day)
    if not isinstance(Activity(day).running, orders.TryWhatIfs):
        Activity(day).check_idle()
    base = what_ifs.case(typed.whole("base", "On top of", 0, 10**9) if typed.text("base") else AS_IT_IS)
    changes = [*base.changes, read_change(typed)]
    with day.snapshot() as draft:
        what_ifs.add(changes, apply_all(changes, draft, facts))
    return _try(day)


@router.post("/what-if/try")
@held
def try_again(day: TheDay, typed: TheForm) -> Response:
    day.ready(typed.text("revision"))
    return _try(day)


@router.post("/what-if/{case}/remove")
def remove(day: TheDay, case: int) -> Response:
    WhatIfs(day).remove(case)
    return go("")


def _adopt(day: Day, seen: str, changes: Sequence[Change]) -> Response:
    said = day.change(seen, lambda draft: f"Adopted: {'; '.join(apply_all(changes, draft))}")
    return go(address(day), said + ("." if Shift(day).is_begun else ". Plan the day again to get its lists."))


@router.post("/what-if/{case}/adopt")
@held
def adopt(day: TheDay, case: int, typed: TheForm) -> Response:
    return _adopt(day, typed.text("revision"), WhatIfs(day).case(case).changes)


@router.post("/what-if/{case}/copy")
def as_a_day(data: TheData, day: TheDay, case: int) -> Response:
    chosen = WhatIfs(day).case(case)
    with day.snapshot() as inputs:
        copy = data.add(inputs, f"{inputs.about.name}: {chosen.title}", partial(apply_all, chosen.changes))
    return go(address(copy), "This is a day of its own, with the change.")


@router.post("/sizing")
@held
def size_shifts(day: TheDay, typed: TheForm) -> Response:
    day.ready(typed.text("revision"))
    confidence = typed.whole("confidence", "On time on", 50, 99) / 100
    return start(day, orders.SizeShifts(confidence, typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS)))


@router.post("/sizing/adopt")
@held
def adopt_trucks(day: TheDay, typed: TheForm) -> Response:
    facts, answer = day.ready(typed.text("revision")), AnswerFolder(day.sizing).answer
    if answer is None or not answer.counts or answer.revision != day.revision:
        raise ConflictError("The day has changed since that answer. Ask again.")
    names = (name for name, _ in facts.shifts)
    return _adopt(day, day.revision, [Trucks(dict(zip(names, answer.counts, strict=True)))])
