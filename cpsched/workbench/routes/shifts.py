"""Carry on through the shift: begin it, prepare a step, take it, and take it back."""

from fastapi import APIRouter, Response
from msgspec.structs import replace

from cpsched.errors import InputError, blaming
from cpsched.files.output import as_command
from cpsched.live.shift.opening import open_shift
from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.forms.files import corrected
from cpsched.workbench.forms.fleet import check_no_new_trucks
from cpsched.workbench.forms.reports import events_of, joining, read_reports, reports
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.results.currency import plan_of
from cpsched.workbench.results.shifts import CHANGED, Draft, Shift
from cpsched.workbench.routes.frame import framed
from cpsched.workbench.routes.plans import LONGEST_SECONDS
from cpsched.workbench.routes.showing import about_plan, overview
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, download, go, held, start
from cpsched.workbench.store.records import ConflictError

router = APIRouter(prefix="/days/{number}/shift")


@router.get("")
@held
def show(day: TheDay) -> Response:
    if not (shift := Shift(day)).is_begun:
        return framed("shift.html", day, "shift")
    now, view, plan = shift.now, shift.view, plan_of(day, "rest")
    draft, preview = shift.draft(now), shift.preview(now)
    values = about_plan(day, plan)
    if plan.summary:
        others = [("With this step", preview.vessels)] if preview else []
        values |= overview(plan.folder.timeline, address(day, "rest"), others)
    return framed(
        "shift.html",
        day,
        "shift",
        **values,
        now=now,
        view=view,
        reports=reports(view.names if view else {}),
        draft=draft,
        newer=shift.newer_list(draft),
        preview=preview,
        had_preview=bool(draft.id and shift.stored_preview),
        commands=[as_command(name, "--shift", shift.path) for name in ("report", "serve")],
    )


@router.post("/begin")
@held
def begin(day: TheDay, typed: TheForm) -> Response:
    day.check_unchanged(typed.text("revision"))
    if Shift(day).is_begun:
        raise ConflictError("This shift has begun already, perhaps in another tab.")
    if (plan := plan_of(day, "plan")).summary is None or plan.is_stale:
        raise InputError("A shift begins with a plan. Plan the day as it is now first.")
    return start(day, orders.BeginShift())


@router.post("/look")
def look(day: TheDay) -> Response:
    return start(day, orders.LookAtShift())


def _as_seen(shift: Shift, typed: Typed) -> Draft:
    """The step that is being prepared, if the page knew it and it may be changed now."""
    if isinstance(Activity(shift.day).running, orders.KeepStep):
        raise ConflictError("The step is being taken just now. Report this in the next one.")
    if (draft := shift.draft(shift.now)).id not in ("", typed.text("draft")):
        raise ConflictError("The step has been changed elsewhere, perhaps in another tab, so nothing was done.")
    return draft


def _save_draft(shift: Shift, typed: Typed) -> Draft:
    old, reported = _as_seen(shift, typed), read_reports(typed)
    if not typed.text("yes"):
        fleet = view.names["trucks"] if (view := shift.view) else []
        check_no_new_trucks(joining(reported), [*fleet, *joining(old.reports)])
    draft = replace(old, at=typed.text("at"), reports=reported, may_cancel=bool(typed.text("may cancel")))
    if upload := typed.uploads.get("work"):
        with blaming(upload.name):
            shift.day.check_is_work(upload)
        draft = replace(draft, list_name=upload.name, list_file=shift.put_list(upload), corrections={})
    elif typed.text("remove") == "list":
        draft = replace(draft, list_name="", list_file="", corrections={})
    shift.set_draft(draft)
    return draft


@router.post("/draft")
@held
def save_draft(day: TheDay, typed: TheForm) -> Response:
    draft = _save_draft(Shift(day), typed)
    return go("", focus=f"report-{len(draft.reports)}" if typed.text("add") else "add" if typed.text("remove") else "")


@router.post("/list")
@held
def correct_list(day: TheDay, typed: TheForm) -> Response:
    draft = _as_seen(shift := Shift(day), typed)
    if (table := shift.newer_list(draft)) is None:
        raise ConflictError("That list is gone.")
    del typed.values["draft"]
    corrections, said = corrected(draft.corrections, table, typed)
    shift.set_draft(replace(draft, corrections=corrections))
    return go("", f"{draft.list_name}: {said}")


@router.post("/preview")
@held
def preview(day: TheDay, typed: TheForm) -> Response:
    order = orders.PreviewStep(typed.whole("seconds", "Time to search", 1, LONGEST_SECONDS))
    Activity(day).check_idle()
    if (now := (shift := Shift(day)).now).stamp != typed.text("stamp") and not now.is_served:
        raise ConflictError(f"{CHANGED} Read it again first.")
    if not (draft := _save_draft(shift, typed)).at:
        raise InputError("Give the time that it is now, such as 08:20.")
    events_of(draft.reports)
    return start(day, order)


@router.post("/keep")
@held
def keep(day: TheDay, typed: TheForm) -> Response:
    shown = (shift := Shift(day)).preview(shift.now)
    if shown is None or shown.id != typed.text("preview"):
        raise ConflictError("That step has been taken or changed since it was shown. See what changes once more.")
    return start(day, orders.KeepStep(shown.draft))


@router.post("/discard")
@held
def discard(day: TheDay, typed: TheForm) -> Response:
    Activity(day).check_idle()
    _as_seen(shift := Shift(day), typed)
    shift.drop_step()
    return go("", "The step is discarded, and the shift is as it was.")


@router.post("/undo")
def undo(day: TheDay, typed: TheForm) -> Response:
    return start(day, orders.UndoStep(typed.text("stamp")))


@router.post("/delete")
@held
def delete(data: TheData, day: TheDay) -> Response:
    Activity(day).check_idle()
    Shift(day).check_not_served()
    data.delete_shift(day)
    return go("", "The shift is deleted. Its file is now in the folder “deleted”.")


@router.get("/file")
def shift_file(day: TheDay) -> Response:
    with open_shift(Shift(day).path, writing=False) as file:
        return download(day, "shift.db", file.content())
