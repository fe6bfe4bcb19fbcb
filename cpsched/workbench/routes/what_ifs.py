"""Ask what if, and how many trucks. An answer can be adopted."""

from functools import partial

from fastapi import APIRouter, Response

from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.what_ifs import Trucks, apply_all, questions, read_change
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.what_ifs import AS_IT_IS, WhatIfs, side_by_side
from cpsched.workbench.routes.plans import LONGEST_SECONDS
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, day_page, go, start
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}")
ADOPTED = "The day now has this change. Plan it again to get its lists."


@router.get("/what-if")
def show(day: TheDay) -> Response:
    understood, cases = day.understood, WhatIfs(day).cases
    figures = [case.figures if case.revision == understood.revision else None for case in cases]
    return day_page(
        "what_if.html",
        day,
        "what-if",
        understood=understood,
        questions=questions(understood.facts) if understood.facts else [],
        cases=cases,
        figures=figures,
        rows=side_by_side(figures),
        sizing=AnswerFolder(day.sizing).answer,
    )


def _try(day: Day) -> Response:
    """Work that is trying what-ifs already takes up new ones too."""
    activity = Activity(day)
    if not isinstance(activity.running, orders.TryWhatIfs):
        activity.start(orders.TryWhatIfs())
    return go(address(day, "what-if"))


@router.post("/what-if")
def ask(day: TheDay, typed: TheForm) -> Response:
    day.check_ready(typed.text("revision"))
    if not isinstance(Activity(day).running, orders.TryWhatIfs):
        Activity(day).check_idle()
    what_ifs = WhatIfs(day)
    base = what_ifs.case(typed.whole("base", "On top of", 0, 10**9) if typed.text("base") else AS_IT_IS)
    changes = [*base.changes, read_change(typed)]
    with day.lock, day.snapshot() as draft:
        said = apply_all(changes, draft, day.understood.facts)
    what_ifs.add(changes, said)
    return _try(day)


@router.post("/what-if/try")
def try_again(day: TheDay, typed: TheForm) -> Response:
    day.check_ready(typed.text("revision"))
    return _try(day)


@router.post("/what-if/{case}/remove")
def remove(day: TheDay, case: int) -> Response:
    WhatIfs(day).remove(case)
    return go(address(day, "what-if"))


@router.post("/what-if/{case}/adopt")
def adopt(day: TheDay, case: int, typed: TheForm) -> Response:
    what_ifs = WhatIfs(day)
    with day.lock:
        chosen = what_ifs.case(case)
        day.change(typed.text("revision"), partial(apply_all, chosen.changes))
        what_ifs.adopted(chosen)
    return go(address(day, "plan"), ADOPTED)


@router.post("/what-if/{case}/copy")
def as_a_day(data: TheData, day: TheDay, case: int) -> Response:
    chosen = WhatIfs(day).case(case)
    with day.snapshot() as inputs:
        copy = data.add(inputs, f"{inputs.about.name}: {'; '.join(chosen.said)}", partial(apply_all, chosen.changes))
    return go(address(copy, "plan"), "This is a day of its own, with the change.")


@router.post("/sizing")
def size_shifts(day: TheDay, typed: TheForm) -> Response:
    day.check_ready(typed.text("revision"))
    confidence = typed.whole("confidence", "On time on", 50, 99) / 100
    return start(day, orders.SizeShifts(confidence, typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS)))


@router.post("/sizing/adopt")
def adopt_trucks(day: TheDay, typed: TheForm) -> Response:
    answer = AnswerFolder(day.sizing).answer
    if answer is None or not answer.counts or answer.revision != day.revision:
        raise ConflictError("The day has changed since that answer. Ask again.")
    day.change(typed.text("revision"), partial(apply_all, [Trucks(dict(enumerate(answer.counts)))]))
    return go(address(day, "plan"), ADOPTED)
