"""The page of a day's inputs, and its forms."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response

from cpsched.files.output import as_command
from cpsched.workbench.forms import files, fleet, settings, times
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, address, day_page, download, go
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import PROFILE, Inputs

router = APIRouter()
_FORMS: dict[str, Callable[[Inputs, Typed], list[str]]] = {
    "files": files.take_files,
    "columns": files.set_columns,
    "fleet": fleet.set_fleet,
    "vessels": times.set_vessels,
    "breaks": times.set_breaks,
    "settings": settings.set_settings,
}
_STEP_BY_STEP = ("files", "columns")  # a new file may need several corrections before it can be read


def _command(day: Day) -> str:
    return as_command("solve", day.file("work"), "--profile", day.folder / PROFILE)


@router.get("/days/{number}")
def show(day: TheDay) -> Response:
    understood, profile = day.understood, day.profile
    return day_page(
        "day.html",
        day,
        "",
        understood=understood,
        files=files,
        settings=settings,
        joined=fleet.joined,
        crews=fleet.crews_of(day),
        vessels=times.vessel_rows(understood.facts) if understood.facts else [],
        machines=times.machine_options(understood.facts, profile),
        breaks=times.break_rows(profile),
        command=_command(day),
    )


@router.post("/days/{number}/inputs/{form}")
def change(data: TheData, day: TheDay, form: str, typed: TheForm) -> Response:
    if form not in _FORMS:
        raise HTTPException(404)
    options: list[str] = []
    day.change(typed.text("revision"), lambda draft: options.extend(_FORMS[form](draft, typed)), form in _STEP_BY_STEP)
    if is_kept := bool(typed.text("keep") and options):
        data.keep(day, options)
    return go(address(day), "Saved, and kept for later days." if is_kept else "Saved.")


@router.post("/days/{number}/undo")
def undo(day: TheDay, typed: TheForm) -> Response:
    day.undo(typed.text("revision"))
    return go(address(day), "The day is as it was before the last change.")


@router.get("/days/{number}/inputs/{name}")
def own_file(day: TheDay, name: str) -> Response:
    paths = {PROFILE: day.folder / PROFILE, **{str(kind): path for kind, path in day.files.items()}}
    if name not in paths:
        raise HTTPException(404)
    return download(day, paths[name].name, paths[name].read_bytes())
