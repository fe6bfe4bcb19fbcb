"""Carry on through the shift: begin it, prepare a step, take it, and take it back."""

from fastapi import APIRouter, Response

from cpsched.errors import InputError, blaming
from cpsched.files.output import as_command
from cpsched.live.shift.opening import open_shift
from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.reports import read_reports, reports
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.results.plans import DOWNLOADS, PlanFolder
from cpsched.workbench.results.shifts import Draft, Shift
from cpsched.workbench.routes.plans import LONGEST_SECONDS
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, day_page, download, go, start
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}/shift")


def _has_a_plan(day: Day) -> bool:
    return (summary := PlanFolder(day.plan).summary) is not None and summary.source == day.revision


@router.get("")
def show(day: TheDay) -> Response:
    if not (shift := Shift(day)).is_begun:
        return day_page("shift.html", day, "shift", shift=shift, has_a_plan=_has_a_plan(day))
    (stamp, is_served), view, preview = shift.stamp_and_serving(), shift.view, shift.preview
    return day_page(
        "shift.html",
        day,
        "shift",
        shift=shift,
        view=view,
        is_stale=view is None or view.stamp != stamp,
        is_served=is_served,
        plan=shift.plan.findings,
        downloads=DOWNLOADS,
        reports=reports(view.names if view else {}),
        draft=shift.draft,
        preview=preview if preview and (is_served or preview.stamp == stamp) else None,
        path=shift.path,
        command=as_command,
    )


@router.post("/begin")
def begin(day: TheDay, typed: TheForm) -> Response:
    day.check_unchanged(typed.text("revision"))
    if Shift(day).is_begun:
        raise ConflictError("This shift has begun already, perhaps in another tab. Reload the page.")
    if not _has_a_plan(day):
        raise InputError("A shift begins with a plan. Plan the day as it is now first.")
    return start(day, orders.BeginShift())


@router.post("/look")
def look(day: TheDay) -> Response:
    return start(day, orders.LookAtShift())


@router.post("/preview")
def preview(day: TheDay, typed: TheForm) -> Response:
    order = orders.PreviewStep(typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS))
    with day.lock:
        Activity(day).check_idle()
        (shift := Shift(day)).check_as_seen(typed.text("stamp"), typed.text("draft"))
        shift.set_draft(_draft(shift, typed))
        return start(day, order)


def _draft(shift: Shift, typed: Typed) -> Draft:
    if not (at := typed.text("at")):
        raise InputError("Give the time that it is now, such as 08:20.")
    draft = Draft(at, read_reports(typed), may_cancel=bool(typed.text("may cancel")))
    if upload := typed.uploads.get("work"):
        with blaming(upload.name):
            shift.day.check_is_work(upload)
        draft.list_name, draft.list_file = upload.name, f"newer{upload.extension}"
        shift.put_list(draft.list_file, upload.data)
    elif typed.text("same list"):
        draft.list_name, draft.list_file = shift.draft.list_name, shift.draft.list_file
    return draft


@router.post("/keep")
def keep(day: TheDay, typed: TheForm) -> Response:
    with day.lock:
        if (shown := Shift(day).preview) is None or shown.id != typed.text("preview"):
            raise ConflictError("That step has been taken or changed, perhaps in another tab. Reload the page.")
        return start(day, orders.KeepStep())


@router.post("/discard")
def discard(day: TheDay, typed: TheForm) -> Response:
    with day.lock:
        Activity(day).check_idle()
        (shift := Shift(day)).check_draft(typed.text("draft"))
        shift.drop_step()
    return go(address(day, "shift"), "The step is discarded, and the shift is as it was.")


@router.post("/undo")
def undo(day: TheDay, typed: TheForm) -> Response:
    return start(day, orders.UndoStep(typed.text("stamp")))


@router.post("/delete")
def delete(data: TheData, day: TheDay) -> Response:
    with day.lock:
        Activity(day).check_idle()
        Shift(day).check_not_served()
        data.delete_shift(day)
    return go(address(day, "shift"), "The shift is deleted. Its file is now in the folder “deleted”.")


@router.get("/file")
def shift_file(day: TheDay) -> Response:
    with open_shift(Shift(day).path, writing=False) as file:
        return download(day, "shift.db", file.content())
